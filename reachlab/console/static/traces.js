// Scrolling EEG, a page of channels at a time, with the tracked hand in a lane below.

import { choose, stateOf } from "./electrodes.js";
import { $, clipped, html, put, sizeOf } from "./dom.js";
import { live } from "./link.js";

const PAGE = 16;
const LEFT_PX = 52;
const HAND_PX = 44;
const SILENT_S = 1;
const INKS = { good: "#a9c7e8", unknown: "#a9c7e8", line: "#f5b93e", noisy: "#ff6b61", flat: "#b79cff", marked: "#56647a" };
const AXIS_INKS = ["#f2a65a", "#4cc38a", "#b79cff"];
const SCALES = { 25: "25 µV", 50: "50 µV", 100: "100 µV", 250: "250 µV", 1000: "1 mV" };
let lanePx = 1;

export function drawTraces() {
  const { eeg, motion, problem } = live.signals;
  const silence = eeg?.silent_s > SILENT_S && `No EEG for ${Math.round(eeg.silent_s)} s`;
  put("no-signal", eeg ? silence : problem || "Waiting for the EEG stream");
  const [width, height] = sizeOf("traces");
  const pen = blank(width, height);
  if (!eeg?.traces_uv.length) return;
  const { first, channels, span_s: spanS, traces_uv: traces } = eeg;
  put("trace-range", `${first + 1}–${first + traces.length} of ${channels.length} · last ${spanS} s`);
  $("earlier").disabled = first === 0;
  $("later").disabled = first + PAGE >= channels.length;
  const [pxPerS, laneUv] = [(width - LEFT_PX) / spanS, Number($("scale").value)];
  pen.fillStyle = "#242d3a";
  for (let second = 0; second < spanS; second++) pen.fillRect(LEFT_PX + second * pxPerS, 0, 1, height);
  lanePx = (height - (motion ? HAND_PX : 0)) / (traces.length + 1);
  traces.forEach((trace, at) => {
    const channel = channels[first + at];
    const [middle, chosen] = [(at + 1) * lanePx, channel.label === live.channel];
    pen.fillStyle = pen.strokeStyle = chosen ? "#fff" : INKS[stateOf(channel)];
    pen.fillText(clipped(channel.label, 7), 0, middle);
    // A wild channel is cut off, or it would hide its neighbours; a noisy one keeps to its lane.
    const most = channel.state === "noisy" && !chosen ? 0.45 : 1.5;
    const lanes = (uv) => Math.max(-most, Math.min(most, uv / laneUv));
    stroke(pen, trace.map((uv) => middle - lanes(uv) * lanePx), width, pxPerS / eeg.rate_hz);
  });
  if (motion) drawHand(pen, motion, width, height - HAND_PX / 2, pxPerS);
}

/** x, y and z about their middles, on a common scale of at least 10 cm. */
function drawHand(pen, { path_m: path, rate_hz: rateHz }, width, middle, pxPerS) {
  const axes = [0, 1, 2].map((axis) => path.map((point) => point[axis]));
  const ranges = axes.map((all) => all.filter((m) => m != null)).map((seen) => [Math.min(...seen), Math.max(...seen)]);
  const pxPerM = (HAND_PX - 6) / Math.max(0.1, ...ranges.map(([low, high]) => high - low));
  pen.fillStyle = "#98a5b8";
  pen.fillText("hand", 0, middle - 7);
  axes.forEach((values, axis) => {
    const centre = (ranges[axis][0] + ranges[axis][1]) / 2;
    pen.fillStyle = pen.strokeStyle = AXIS_INKS[axis];
    pen.fillText("xyz"[axis], axis * 11, middle + 7);
    stroke(pen, values.map((m) => (m == null ? null : middle - (m - centre) * pxPerM)), width, pxPerS / rateHz);
  });
}

/** The newest value lies at `right`. A null leaves a gap. */
function stroke(pen, ys, right, stepPx) {
  pen.beginPath();
  ys.forEach((y, at) => {
    const x = right - (ys.length - 1 - at) * stepPx;
    if (y != null) pen[ys[at - 1] == null ? "moveTo" : "lineTo"](x, y);
  });
  pen.stroke();
}

function blank(width, height) {
  const canvas = Object.assign($("traces"), { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "bevel" });
}

put("scale", Object.entries(SCALES).map(([uv, name]) => html("option", { value: uv }, name)));
$("scale").value = "100";
const turn = (pages) => (live.firstChannel = Math.max((live.signals.eeg?.first ?? 0) + pages * PAGE, 0));
$("earlier").onclick = () => turn(-1);
$("later").onclick = () => turn(1);
$("traces").onclick = ({ offsetY }) => {
  const { eeg } = live.signals;
  const lane = Math.round(offsetY / lanePx) - 1;
  if (eeg?.traces_uv[lane]) choose(eeg.channels[eeg.first + lane].label);
};
