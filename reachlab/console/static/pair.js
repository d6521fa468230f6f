// The way in from another computer: pair once, then trade the secret for this run's page.

// Unlike a cookie, local storage belongs to this port alone.
const SECRET = "reachlab-secret";
const RETRY_MS = 1000;

const $ = (id) => document.getElementById(id);

function tell(text, style = "dim") {
  Object.assign($("answer"), { textContent: text, className: style });
}

/** The answer's JSON, with its `status`. That is 0 if nothing answered. */
async function post(route, body = {}) {
  try {
    const response = await fetch(route, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(4000),
    });
    return { ...(await response.json()), status: response.status };
  } catch {
    return { status: 0, error: "The rig does not answer. Is a session or the monitor running?" };
  }
}

async function enter() {
  const secret = localStorage.getItem(SECRET);
  const answer = secret ? await post("/enter", { secret }) : { status: 403 };
  if (answer.page) {
    // Cookies that are blocked would otherwise send the browser round in circles.
    const admitted = await fetch(`${answer.page}paired`).catch(() => null);
    if (admitted?.ok) return location.replace(answer.page);
    tell("Connecting. If this lasts, allow cookies for this address.", "warn");
  } else if (answer.status === 403) {
    if (secret) tell("This browser is no longer paired.", "warn");
    $("pair").hidden = false;
    return $("code").focus();
  } else {
    tell(answer.error, "warn");
  }
  setTimeout(enter, RETRY_MS);
}

$("pair").onsubmit = async (event) => {
  event.preventDefault();
  const answer = await post("/pair", { code: $("code").value, name: $("name").value });
  if (answer.error) return tell(answer.error, "bad");
  localStorage.setItem(SECRET, answer.secret);
  $("pair").hidden = true;
  tell("Paired.");
  enter();
};

$("show").onclick = async () => {
  const answer = await post("/code");
  if (answer.error) tell(answer.error, "bad");
  else tell("The code is in the terminal at the rig.");
};

enter().catch(() => tell("Allow this address to store data in the browser, and load it again.", "bad"));
