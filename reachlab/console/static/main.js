// The session's page: its panels, and what each depends on.

import { drawBehaviour } from "./behaviour.js";
import { drawElectrodes } from "./electrodes.js";
import { follow } from "./follow.js";
import { drawLog } from "./log.js";
import { drawHand, drawMirror } from "./mirror.js";
import { drawModels } from "./models.js";
import { drawScores } from "./scores.js";
import { drawSetup } from "./setup.js";
import { drawSpectrum } from "./spectrum.js";
import { drawStatus } from "./status.js";
import { drawStreams } from "./streams.js";
import { drawTraces } from "./traces.js";
import { drawTrial } from "./trial.js";

const STATE_MS = 100;

const PANELS = [
  [drawStatus, ["revision", "lost"]],
  [drawSetup, ["phase", "preflight", "subject", "rows"]],
  [drawTraces, ["signals", "bad_channels", "choice"]],
  [drawSpectrum, ["signals", "bad_channels", "choice"]],
  [drawElectrodes, ["signals", "bad_channels", "choice"]],
  [drawStreams, ["streams", "processes", "scores", "display", "eeg_faults"]],
  [drawMirror, ["screen", "phase", "protocol", "kind", "page", "message"]],
  [drawHand, ["signals"]],
  [drawBehaviour, ["behaviour"]],
  [drawTrial, ["trial", "prediction", "rows", "phase", "signals"]],
  [drawScores, ["scores", "summary", "models", "model"]],
  [drawModels, ["models", "model", "candidate", "training", "scores"]],
  [drawLog, ["notices", "notes"]],
];

// A clicked button gives up the focus, or the subject's space bar could press it again.
document.addEventListener("click", (click) => click.detail && click.target.closest("button")?.blur(), true);
follow(PANELS, STATE_MS);
