// The header and the banners: where the session stands, and the controls that move it.

import { $, html, minutes, setChildren } from "./dom.js";
import { act, ask, state } from "./link.js";

const STALE_S = 5;
const PHASES = {
  connecting: "Connecting", starting: "Starting up", waiting: "Ready to start", ready: "Get ready",
  running: "Running", break: "Break", paused: "Paused", alarm: "ALARM", finishing: "Finishing",
  ended: "Ended", lost: "Not connected",
};

/** Until the first trial can run, alarms only say what is still starting. */
function shownPhase() {
  if (state.phase === "ended") return "ended";
  if (state.lost || state.age_s > STALE_S) return "lost";
  if (state.phase === "starting") return "starting";
  if (state.alarms.length) return "alarm";
  return state.paused && state.phase !== "finishing" ? "paused" : state.phase;
}

export function drawStatus() {
  const phase = shownPhase();
  const countdown = phase === "break" && state.break_left_s != null;
  const doing = phase === "running" && state.calibrating_eyes ? "Eye calibration" : PHASES[phase] ?? phase;
  const name = doing + (countdown ? ` ${minutes(state.break_left_s)}` : "");
  const origin = [state.simulated && "SIMULATED", state.kind === "replay" && "REPLAY"];
  const isWarned = state.behaviour?.warnings.length > 0 && phase !== "ended";
  const title = [name, isWarned && "CHECK THE SUBJECT", ...origin, state.subject, "reachlab"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
  if (document.body.dataset.phase !== phase) document.body.dataset.phase = phase;
  setChildren("phase", name);
  setChildren("subject", state.subject ?? "reachlab");
  setChildren("protocol", state.protocol ?? state.kind);
  setChildren("origin", origin.filter(Boolean).join(" "));
  $("origin").hidden = !origin.some(Boolean);
  setChildren("banners", banners(phase));
  drawProgress();
  drawControls(phase);
}

function banners(phase) {
  const banner = (style, head, text) => html("p", { class: style }, html("strong", {}, head), text);
  if (phase === "ended") {
    return banner("", "The session has ended.", `The terminal says how it went. Its files are in ${state.session}`);
  }
  if (phase === "lost") {
    const head = state.lost ? "No connection to the session." : "The session is not responding.";
    return banner("alarm", head, "What you see is out of date. Look at the terminal.");
  }
  if (phase === "starting") return state.alarms.length > 0 && banner("", "Starting up.", state.alarms.join(" "));
  return [
    state.alarms.map((text) => banner("alarm", state.kind === "attach" ? "PAUSE THE EXPERIMENT" : "TASK PAUSED", text)),
    (state.behaviour?.warnings ?? []).map((text) => banner("caution", "Subject", text)),
    state.eeg_warnings?.length > 0 && banner("caution", "EEG", state.eeg_warnings.join(" ")),
  ];
}

function drawProgress() {
  const { block, n_blocks: nBlocks, n_done: nDone, n_planned: nPlanned, time_left_s: leftS } = state;
  const where = block === 0 ? "Practice" : block && `Block ${block}${nBlocks ? ` of ${nBlocks}` : ""}`;
  const trials = nDone != null && `${nDone}${nPlanned ? ` of ${nPlanned}` : ""} trials done`;
  setChildren("position", [where, trials].filter(Boolean).join(" · "));
  const left = leftS < 60 ? "under a minute" : `about ${Math.round(leftS / 60)} min`;
  setChildren("time-left", leftS > 0 && state.phase !== "ended" && `${left} left`);
  const blocksDone = (block ?? 1) - (state.phase === "running" || !block ? 1 : 0);
  if (nPlanned) $("done").value = nDone / nPlanned;
  else $("done").value = nBlocks ? blocksDone / nBlocks : 0;
}

/** What the button that moves the session on says; null if there is nothing for it to do. */
function goLabel() {
  if (state.phase === "waiting") return "Start";
  if (state.paused) return "Resume";
  return state.phase === "break" && state.kind !== "replay" ? "End break" : null;
}

function drawControls(phase) {
  const over = state.lost || phase === "ended" || phase === "connecting";
  for (const group of document.querySelectorAll("fieldset.controls")) group.disabled = over;
  const go = goLabel();
  setChildren("go", go);
  $("go").hidden = !go;
  $("pause").hidden = Boolean(state.paused) || state.phase === "waiting";
  $("repeat").hidden = !state.protocol;
  $("repeat").disabled = !state.rows.length && !state.trial;
  if (over) $("ask").close();
}

// Pause and Resume take each other's place, so the second half of a double click is dropped.
$("go").onclick = ({ detail }) => detail < 2 && act({ do: state.phase === "waiting" ? "start" : "resume" });
for (const button of document.querySelectorAll("[data-do]")) {
  button.onclick = ({ detail }) => detail < 2 && act({ do: button.dataset.do });
}
$("repeat").onclick = () => ask({
  question: "Repeat the latest block?",
  body: ["It is run once more when it is over. The trials already recorded are kept."],
  yes: "Repeat the block",
  action: () => ({ do: "repeat_block" }),
});
$("stop").onclick = () => ask({
  question: "Stop the session?",
  body: ["Every finished trial is kept.", ...(state.kind === "replay" ? [] : ["To go on later, use reachlab run --resume."])],
  yes: "Stop the session",
  style: "danger",
  action: () => ({ do: "stop" }),
});
