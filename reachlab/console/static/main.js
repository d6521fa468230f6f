// Polls the session, and redraws each panel when something that it shows has changed.

import { drawElectrodes } from "./electrodes.js";
import { drawLog } from "./log.js";
import { readSignals, readState, state } from "./link.js";
import { drawModels } from "./models.js";
import { drawScores } from "./scores.js";
import { drawSetup } from "./setup.js";
import { drawStatus } from "./status.js";
import { drawStreams } from "./streams.js";
import { drawTraces } from "./traces.js";
import { drawTrial } from "./trial.js";

const STATE_MS = 100;
const SIGNALS_MS = 200;
const RETRY_MS = 1000;

const PANELS = [
  [drawStatus, ["revision", "lost"]],
  [drawSetup, ["phase", "preflight", "subject", "rows"]],
  [drawTraces, ["signals", "bad_channels", "choice"]],
  [drawElectrodes, ["signals", "bad_channels", "choice"]],
  [drawStreams, ["streams", "processes", "scores", "display", "eeg_faults"]],
  [drawTrial, ["trial", "prediction", "rows", "phase", "signals"]],
  [drawScores, ["scores", "summary", "models", "model"]],
  [drawModels, ["models", "model", "candidate", "training", "scores"]],
  [drawLog, ["notices", "notes"]],
];

/** Without `changed`, every panel. One that fails must not take the alarms down with it. */
function draw(changed) {
  for (const [drawPanel, keys] of PANELS) {
    try {
      if (!changed || keys.some((key) => changed.includes(key))) drawPanel();
    } catch (error) {
      reportError(error);
    }
  }
}

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

async function followState() {
  let failures = 0;
  while (state.phase !== "ended") {
    const changed = await readState().catch(() => null);
    failures = changed ? 0 : failures + 1;
    state.lost = failures > 1;
    draw(changed ?? ["lost"]);
    await sleep(state.lost ? RETRY_MS : STATE_MS);
  }
}

async function followSignals() {
  while (state.phase !== "ended") {
    if (!document.hidden && !state.lost) await readSignals().then(() => draw(["signals"]), () => {});
    await sleep(SIGNALS_MS);
  }
}

const resized = new ResizeObserver(() => requestAnimationFrame(() => draw()));
document.querySelectorAll(".plot").forEach((plot) => resized.observe(plot));
document.addEventListener("choice", () => draw(["choice"]));
// A clicked button gives up the focus, or the subject's space bar could press it again.
document.addEventListener("click", (click) => click.detail && click.target.closest("button")?.blur(), true);
followState();
followSignals();
