// The page's side of the routes: what it knows of the session, and sending actions.

import { $, html, setChildren } from "./dom.js";

export const state = {
  phase: "connecting", lost: false, revision: 0, rows: [], alarms: [], notices: [], notes: [],
  models: [], classes: [], layout: {}, preflight: [], bad_channels: [], excluded_blocks: [],
  recipes: [], summary: {}, streams: {}, processes: {},
  scores: { running: [], blocks: [], confusion: [] },
};
/** The latest answer of the signals route, and what the operator has chosen to look at. */
export const live = { signals: {}, firstChannel: 0, channel: null };

const TICKET_MS = 1000;

/** From another computer: back to the way in, once revoked or when the next session has begun. */
async function watchTicket() {
  const response = await fetch("paired", { signal: AbortSignal.timeout(4000) }).catch(() => null);
  await response?.text().catch(() => null); // An answer that is not read holds its connection.
  if (response?.status === 403) location.replace("/");
  setTimeout(watchTicket, TICKET_MS);
}

if (location.protocol === "https:") watchTicket();

async function get(route, from) {
  const response = await fetch(`${route}?from=${from}`, { signal: AbortSignal.timeout(4000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** Bring `state` up to date, and return the names of the keys that changed. */
export async function readState() {
  const { rows, first_row: firstRow, ...changes } = await get("state", state.revision);
  Object.assign(state, changes);
  if (rows) state.rows = state.rows.slice(0, firstRow).concat(rows);
  return Object.keys(changes).concat(rows ? ["rows"] : []);
}

export async function readSignals() {
  live.signals = await get("signals", live.firstChannel);
}

/** Have an action carried out, show what came of it, and return whether it was. */
export async function act(action) {
  let result;
  try {
    const response = await fetch("action", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(action),
    });
    result = await response.json();
  } catch {
    result = { error: "The session did not answer. See the terminal for whether this was done." };
  }
  toast(result.error ?? result.answer, Boolean(result.error));
  return !result.error;
}

let toastTimer;

function toast(text, refused) {
  setChildren("toast", text);
  Object.assign($("toast"), { hidden: false, className: refused ? "refused" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), refused ? 8000 : 2500);
}

/** Ask first. `action` is called on a yes, so it can read the fields in `body`. */
export function ask({ question, body, yes, style = "primary", action }) {
  setChildren("question", question);
  $("choices").replaceChildren(...body.map((part) => (part.nodeType ? part : html("p", {}, part))));
  setChildren("confirm", yes);
  $("confirm").className = style;
  $("cancel").onclick = () => $("ask").close();
  $("confirm").onclick = () => {
    $("ask").close();
    act(action());
  };
  $("ask").showModal();
  $("cancel").focus();
}
