// Each class's probability as it grows through the delay of the latest trial.

import { $, label, percent, points, setChildren, sizeOf, svg, truncated } from "./dom.js";
import { live } from "./link.js";

// The chart's margins, in pixels.
const LEFT = 36;
const RIGHT = 128;
const TOP = 7;
const BOTTOM = 16;

/** The cued class has the bright line. */
export function drawEvidence(trial) {
  const samples = live.signals.evidence ?? [];
  $("evidence-plot").hidden = !samples.length;
  if (!samples.length) return;
  if (samples[0].trial !== trial.trial) return setChildren("evidence", chart([], trial));
  setChildren("evidence", chart(samples, trial));
}

function chart(samples, trial) {
  const [width, height] = sizeOf("evidence");
  const last = samples.at(-1);
  const from = Math.min((samples[0]?.after_s ?? 0.1) - 0.1, 0);
  const to = Math.max(last?.after_s ?? 0, 1);
  const x = (seconds) => LEFT + ((seconds - from) / (to - from)) * (width - LEFT - RIGHT);
  const y = (share) => TOP + (1 - share) * Math.max(height - TOP - BOTTOM, 1);
  const names = Object.keys(last?.probabilities ?? {}).sort((a, b) => last.probabilities[a] - last.probabilities[b]);
  const path = (name) => points(samples.map((each) => [x(each.after_s), y(each.probabilities[name])]));
  const decided = samples.find((each) => each.decision != null);
  const best = names.at(-1);
  return [
    [0, 1].map((share) => [svg("path", { d: `M${x(from)},${y(share)}H${x(to)}`, class: "grid" }), label(LEFT - 4, y(share), percent(share), "end")]),
    label(x(from), height - 6, "evidence", "start"),
    label(x(to), height - 6, `${to.toFixed(1)} s`, "end"),
    names.map((name) => svg("polyline", { points: path(name), class: name === trial.label ? "curve" : "rival", "data-class": name })),
    decided && svg("circle", { cx: x(decided.after_s), cy: y(decided.probabilities[decided.decision]), r: 4, class: "point" }),
    best && label(x(last.after_s) + 6, y(last.probabilities[best]), `${truncated(best, 12)} ${percent(last.probabilities[best])}`, "start strong"),
  ];
}
