// How the subject is doing: the running measures, and each recent trial's outcome and reaction time.

import { html, label, percent, plural, setChildren, sizeOf, svg, words } from "./dom.js";
import { state } from "./link.js";

/** Each kind of outcome has a colour and a sign. */
export const KINDS = {
  success: ["good", "●"], error: ["bad", "✕"], early: ["warn", "◀"],
  no_response: ["flat", "?"], other: ["dim", "·"],
};
const N_SIGNS = 20;
const MARGIN = { left: 40, top: 6, bottom: 6 };

const milliseconds = (seconds) => (seconds == null ? "–" : `${Math.round(seconds * 1000)} ms`);

export function drawBehaviour() {
  const { trials = [], at_first: first, ...now } = state.behaviour ?? {};
  setChildren("behaviour-span", now.n_trials > 0 && `last ${plural(now.n_trials, "trial")}`);
  setChildren("measures",
    tile("Hits", percent(now.hit_rate), first && percent(first.hit_rate)),
    tile("Reaction", milliseconds(now.reaction_s), first && milliseconds(first.reaction_s)),
    tile("Early", percent(now.early_rate), first && percent(first.early_rate)),
    tile("Blinks", now.blinks_per_min == null ? "–" : `${Math.round(now.blinks_per_min)}/min`));
  const shown = trials.slice(-N_SIGNS);
  setChildren("outcomes", shown.map(sign));
  setChildren("reactions", reactions(shown, first?.reaction_s, ...sizeOf("reactions")));
  setChildren("outcome-key", outcomeKey(shown));
}

function tile(name, value, atFirst) {
  return html("div", {}, html("dt", {}, name), html("dd", {}, value), atFirst && html("dd", { class: "dim" }, `first ${atFirst}`));
}

function sign({ trial, outcome, kind }) {
  const [style, mark] = KINDS[kind];
  return html("li", { class: `${style} ${kind}`, title: `Trial ${trial}: ${words(outcome)}` }, mark);
}

/** The outcomes among the signs, with their counts. */
function outcomeKey(trials) {
  const counts = new Map();
  for (const { outcome, kind } of trials) {
    const text = `${KINDS[kind][1]} ${words(outcome)}`;
    counts.set(text, [kind, (counts.get(text)?.[1] ?? 0) + 1]);
  }
  return [...counts].map(([text, [kind, count]]) => html("span", { class: KINDS[kind][0] }, `${text} ${count}`));
}

/** Each reaction time stands above its trial's sign. The dashed line is the median at first. */
function reactions(trials, firstS, width, height) {
  const times = trials.map((each) => each.reaction_s).filter((seconds) => seconds != null);
  if (!times.length || height < 24) return null;
  const low = Math.floor(Math.min(...times, firstS ?? Infinity) * 10) / 10;
  const high = Math.max(Math.ceil(Math.max(...times, firstS ?? 0) * 10) / 10, low + 0.1);
  const x = (at) => MARGIN.left + ((at + 0.5) / N_SIGNS) * (width - MARGIN.left);
  const y = (seconds) => MARGIN.top + ((high - seconds) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);
  const rule = (seconds, style) => svg("path", { d: `M${MARGIN.left},${y(seconds)}H${width}`, class: style });
  return [
    [low, high].map((seconds) => [rule(seconds, "grid"), label(MARGIN.left - 4, y(seconds), `${seconds.toFixed(1)} s`, "end")]),
    firstS != null && rule(firstS, "level"),
    trials.map(({ trial, reaction_s: seconds }, at) => seconds != null &&
      svg("circle", { cx: x(at), cy: y(seconds), r: 2.5, class: "point" }, svg("title", {}, `Trial ${trial}: ${milliseconds(seconds)}`))),
  ];
}
