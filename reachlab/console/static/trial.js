// The trial under way: the decoder's probabilities on the task's targets, then the outcome.

import { KINDS } from "./behaviour.js";
import { $, html, label, percent, setChildren, sizeOf, svg, truncated, words } from "./dom.js";
import { drawEvidence } from "./evidence.js";
import { state } from "./link.js";

// The next trial begins at once, so a finished one stays this long, or until the next prediction.
const OUTCOME_MS = 700;
const N_RECENT = 10;
const MAX_BARS = 8;
const RADII_PX = [54, 46, 40, 34, 30, 26, 22, 18, 14];
let lastEnded = { trial: null, atMs: 0 };

/** A row of the live score, or the trial under way in a row's shape. */
function shownTrial() {
  const last = state.rows.at(-1);
  if (last && last.trial !== lastEnded.trial) lastEnded = { trial: last.trial, atMs: performance.now() };
  const justEnded = last && performance.now() - lastEnded.atMs < OUTCOME_MS && !state.prediction;
  if (!state.trial || state.trial.number === last?.trial || justEnded) return last;
  const { number, conditions } = state.trial;
  return { probabilities: {}, ...state.prediction, trial: number, conditions, label: conditions[state.contrast]?.toString() };
}

/** The classes or, in a behavioural session, which has none, the task's targets. */
const shownNames = () => (state.decodes === false ? Object.keys(state.layout) : state.classes);

export function drawTrial() {
  if ($("trial").hidden) return;
  const trial = shownTrial() ?? { conditions: {}, probabilities: {} };
  setChildren("trial-name", trial.trial ? `Trial ${trial.trial}` : "Trial");
  setChildren("conditions", Object.entries(trial.conditions).filter(([, value]) => value != null).map(([name, value]) => `${words(name)} ${value}`).join(" · "));
  drawEvidence(trial);
  const onTargets = shownNames().length > 0 && shownNames().every((name) => Object.hasOwn(state.layout, name));
  setChildren("targets", (onTargets ? targets : bars)(trial, ...sizeOf("targets")));
  setChildren("verdict", trial.trial && verdict(trial));
  setChildren("recent", state.rows.slice(-N_RECENT).map(recent));
}

function judgement(row) {
  if (row.correct != null) return row.correct ? ["good", "✓", "correct"] : ["bad", "✕", "wrong"];
  if (row.late) return ["warn", "L", "late"];
  return ["dim", "·", row.outcome ? "not scored" : ""];
}

function verdict(trial) {
  const [style, , text] = judgement(trial);
  const kind = state.behaviour?.trials.find((each) => each.trial === trial.trial)?.kind ?? "other";
  const outcome = trial.outcome && html("span", { class: `outcome ${KINDS[kind][0]}` }, words(trial.outcome));
  if (trial.predicted == null) {
    const guess = trial.guess ? `; guess ${trial.guess}` : "";
    const why = trial.reason ? `No prediction: ${trial.reason}${guess}` : "Waiting for the decoder";
    return [outcome, html("span", { class: "dim", title: why }, why)];
  }
  return [outcome, "Predicted ", html("b", {}, trial.predicted), text && html("b", { class: style }, ` ${text}`)];
}

function recent(row) {
  const [style, sign] = judgement(row);
  const title = `Trial ${row.trial}: ${row.label ?? "no class"}, ${words(row.outcome)}; ${row.predicted == null ? row.reason : `predicted ${row.predicted}`}`;
  return html("li", { class: style, title }, sign);
}

function probabilityStyle(trial, name) {
  if (name !== trial.predicted) return "belief";
  if (trial.correct == null) return "belief predicted";
  return trial.correct ? "belief right" : "belief wrong";
}

/** Each disc's area is its target's probability. The cued target has the bright ring. */
function targets(trial, width, height) {
  const places = Object.entries(state.layout).filter(([name]) => shownNames().includes(name) || name === trial.label);
  const { toPx, radius, crowded } = fit(places.map(([, at]) => at), width, height);
  const drawn = places.map(([name, at]) => {
    const [cx, cy] = toPx(at);
    const share = trial.probabilities[name];
    const cued = name === trial.label;
    return svg("g", { "data-target": name },
      svg("title", {}, name),
      svg("circle", { cx, cy, r: radius, class: cued ? "target cued" : "target" }),
      share != null && svg("circle", { cx, cy, r: (radius - 3) * Math.sqrt(share), class: probabilityStyle(trial, name) }),
      share != null && label(cx, cy, percent(share), "share"),
      (cued || !crowded) && label(cx, cy + radius + 9, truncated(name, 18), cued ? "strong" : null));
  });
  const [x, y] = toPx([0, 0]);
  return [svg("path", { d: `M${x - 5},${y}h10m-5,-5v10`, class: "grid" }), drawn];
}

/** The largest discs that do not touch. Only a crowded layout is stretched to fill the panel. */
function fit(places, width, height) {
  const spans = [0, 1].map((axis) => places.map((at) => at[axis]).concat(0)).map((all) => [Math.min(...all), Math.max(...all)]);
  const [across, up] = spans.map(([low, high]) => high - low || 1e-6);
  const [midX, midY] = spans.map(([low, high]) => (low + high) / 2);
  const attempt = (radius, crowded) => {
    const most = [(width - 2 * radius - 56) / across, (height - 2 * radius - 24) / up];
    const [kx, ky] = crowded ? most : [Math.min(...most), Math.min(...most)];
    const gaps = places.flatMap((a, i) => places.slice(0, i).map((b) => Math.hypot((a[0] - b[0]) * kx, (a[1] - b[1]) * ky)));
    const toPx = ([x, y]) => [width / 2 + (x - midX) * kx, height / 2 - 8 - (y - midY) * ky];
    return { radius, crowded, toPx, fits: Math.min(...gaps) >= 2 * radius + (crowded ? 4 : 24) };
  };
  const radii = RADII_PX.filter((radius) => radius <= height / 6);
  const tries = [...radii.filter((radius) => radius > 24).map((r) => attempt(r, false)), ...radii.map((r) => attempt(r, true))];
  return tries.find(({ fits }) => fits) ?? attempt(RADII_PX.at(-1), true);
}

/** For classes that are not places. Of many, the likeliest and the true one are shown. */
function bars(trial, width, height) {
  const known = [...new Set([...state.classes, ...Object.keys(trial.probabilities)])];
  const weight = (name) => (name === trial.label ? 2 : trial.probabilities[name] ?? 0);
  const kept = [...known].sort((a, b) => weight(b) - weight(a)).slice(0, MAX_BARS);
  const names = known.filter((name) => kept.includes(name));
  const pitch = Math.min(56, height / (names.length || 1));
  const x = 110;
  const full = Math.max(width - 165, 1);
  return names.map((name, at) => {
    const share = trial.probabilities[name];
    const cued = name === trial.label;
    const middle = height / 2 + (at - (names.length - 1) / 2) * pitch;
    const box = { x, y: middle - pitch * 0.3, height: pitch * 0.6, rx: 3 };
    return svg("g", { "data-target": name },
      label(x - 10, middle, truncated(name, 14), cued ? "end strong" : "end"),
      svg("rect", { ...box, width: full, class: cued ? "target cued" : "target" }),
      share != null && svg("rect", { ...box, width: full * share, class: probabilityStyle(trial, name) }),
      share != null && label(x + full + 8, middle, percent(share), "share start"));
  });
}
