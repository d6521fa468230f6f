// Polls the routes, and redraws each panel when something that it shows has changed.

import { readSignals, readState, state } from "./link.js";

const SIGNALS_MS = 200;
const RETRY_MS = 1000;

export const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

/** Each panel is a function that draws it, and the keys that it depends on. */
export function follow(panels, stateMs) {
  /** Without `changed`, every panel. One that fails must not take the alarms down with it. */
  function draw(changed) {
    for (const [drawPanel, keys] of panels) {
      try {
        if (!changed || keys.some((key) => changed.includes(key))) drawPanel();
      } catch (error) {
        reportError(error);
      }
    }
  }

  async function followState() {
    let failures = 0;
    while (state.phase !== "ended") {
      const changed = await readState().catch(() => null);
      failures = changed ? 0 : failures + 1;
      state.lost = failures > 1;
      draw(changed ?? ["lost"]);
      await sleep(state.lost ? RETRY_MS : stateMs);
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
  followState();
  followSignals();
}
