// The subject's screen, and the operator's message to it.

import { $, setChildren } from "./dom.js";
import { act, state } from "./link.js";

const RETRY_MS = 500;
const picture = $("mirror");
let requested = null;
let isLoading = false;

/** One picture is under way at a time, so a slow network shows fewer, and never older ones. */
function loadLatest() {
  if (isLoading || document.hidden || state.screen == null || state.screen === requested) return;
  isLoading = true;
  requested = state.screen;
  picture.src = `screen?from=${requested}`;
}

picture.onload = () => {
  isLoading = false;
  loadLatest();
};
picture.onerror = () => {
  isLoading = false;
  requested = null;
  if (state.phase !== "ended") setTimeout(loadLatest, RETRY_MS);
};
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

picture.onclick = () => picture.classList.toggle("enlarged");
$("message-form").onsubmit = async (event) => {
  event.preventDefault();
  const text = $("message").value;
  if ((await act({ do: "message", text })) && $("message").value === text) $("message").value = "";
};
$("clear-message").onclick = () => act({ do: "message", text: "" });
