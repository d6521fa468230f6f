// The subject's screen, and the operator's message to it.

import { $, html, setChildren } from "./dom.js";
import { sleep } from "./follow.js";
import { act, live, state } from "./link.js";

const RETRY_MS = 500;
const picture = $("mirror");
let shown = null;
let isLoading = false;

/** On a canvas, as the browser would keep hundreds of megabytes of an image's earlier sources. */
async function load(number) {
  const response = await fetch(`screen?from=${number}`, { signal: AbortSignal.timeout(4000) });
  const bitmap = await createImageBitmap(await response.blob());
  if (picture.width !== bitmap.width) picture.width = bitmap.width;
  if (picture.height !== bitmap.height) picture.height = bitmap.height;
  picture.getContext("2d").drawImage(bitmap, 0, 0);
  bitmap.close();
  shown = number;
  picture.dispatchEvent(new Event("load"));
}

/** One picture is under way at a time, so a slow network shows fewer, and never older ones. */
async function loadLatest() {
  if (isLoading) return;
  isLoading = true;
  while (state.screen != null && state.screen !== shown && !document.hidden && state.phase !== "ended") {
    await load(state.screen).catch(() => sleep(RETRY_MS));
  }
  isLoading = false;
}

document.addEventListener("visibilitychange", loadLatest);

export function drawMirror() {
  const hasScreen = Boolean(state.protocol) && state.kind !== "replay";
  picture.hidden = state.screen == null;
  const absent = hasScreen ? "The task is starting." : "reachlab draws no screen in this session.";
  setChildren("no-screen", picture.hidden && state.kind && absent);
  setChildren("page", state.page && `page ${state.page[0]} of ${state.page[1]}`);
  $("message-form").hidden = !hasScreen;
  const isBetweenTrials = ["waiting", "paused", "break"].includes(state.phase);
  $("message").disabled = $("show-message").disabled = !isBetweenTrials;
  $("message").placeholder = isBetweenTrials ? "Message to the subject" : "Pause to send a message";
  $("clear-message").hidden = !state.message;
  loadLatest();
}

export function drawHand() {
  setChildren("hand", handText());
}

function handText() {
  const { touch, motion, cursor } = live.signals;
  if (cursor) return `cursor ${cursor.map((at, axis) => `${"xyz"[axis]} ${at.toFixed(1)}`).join(", ")}`;
  const cm = (at) => `${at.map((m) => Math.round(m * 100)).join(", ")} cm`;
  const tracked = motion?.path_m.at(-1);
  if (tracked) {
    const seen = tracked[0] != null && motion.silent_s < 1;
    return seen ? `${motion.marker} ${cm(tracked)}` : html("b", { class: "warn" }, `${motion.marker} not seen`);
  }
  return touch && `hand ${touch.down ? "down " : ""}at ${cm(touch.at_m)}`;
}

picture.onclick = () => picture.classList.toggle("enlarged");
$("message-form").onsubmit = async (event) => {
  event.preventDefault();
  const text = $("message").value;
  if ((await act({ do: "message", text })) && $("message").value === text) $("message").value = "";
};
$("clear-message").onclick = () => act({ do: "message", text: "" });
