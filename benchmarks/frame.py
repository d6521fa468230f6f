"""Our work a frame against a bare PsychoPy loop that draws the same scene.

    xvfb-run -s "-screen 0 1280x1024x24" python benchmarks/frame.py

Both sides use one window, in turns of one trial, paced at 60 Hz. A frame's work is the wall time
from one flip's return to the call of the next flip, less the wait for the refresh. Ours runs
whole trials: scripts, watches, polling, markers encoded as JSON, and drawing. The bare loop
draws the same shapes, frame for frame, from stimuli made beforehand.
"""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from paradigms.engine.displays import Metronome
from paradigms.engine.schedule import Schedule
from paradigms.engine.stage import Stage
from paradigms.preview.ideal_subject import IdealSubject
from paradigms.protocol.file import load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.scene import Circle, Cross, Scene, Shape, hex_color
from paradigms.script.screen import Screen
from paradigms.window import StimulusWindow
from reachlab_base.input_events import InputEvent

SCREEN = Screen()
FRAME_MS = 1000 / SCREEN.refresh_hz


class Stopwatch:
    """Wraps the window's flip, and does the pacing so that it can leave the wait out."""

    def __init__(self, flip: Callable[[], object]) -> None:
        self._flip = flip
        self._metronome = Metronome(time.perf_counter, SCREEN.refresh_hz, time.sleep)
        self.start([])

    def start(self, work_ms: list[float]) -> None:
        self._work_ms = work_ms
        self._since_s = time.perf_counter()

    def __call__(self) -> None:
        self._work_ms.append(1000 * (time.perf_counter() - self._since_s))
        self._metronome.wait()
        self._flip()
        self._since_s = time.perf_counter()


class WindowAndSubject(IdealSubject):
    """Polls the real window as a session does, and adds a hand that does the task."""

    def __init__(self, window: StimulusWindow) -> None:
        super().__init__(time.perf_counter)
        self._window = window

    def poll(self) -> list[InputEvent]:
        self._window.poll()
        return super().poll()


class BareLoop:
    """What one would write by hand: a stimulus an object, moved only if it is the cursor."""

    def __init__(self, native: Any) -> None:
        self._native = native
        self._stimuli = dict[Shape, Any]()
        self._px_per_m = native.clientSize[0] / SCREEN.width_m

    def script(self, scenes: list[Scene]) -> list[list[tuple[Any, Any]]]:
        """For each frame, its stimuli, each with a new position or None."""
        places: dict[int, Any] = {}
        frames = []
        for scene in scenes:
            frames.append([])
            for shape in scene.shapes:
                stimulus = self._stimulus(shape)
                at = self._px_per_m * np.array(shape.at)
                moved = shape.color == "blue" and places.get(id(stimulus)) != shape.at
                places[id(stimulus)] = shape.at
                frames[-1].append((stimulus, at if moved else None))
        return frames

    def run(self, frames: list[list[tuple[Any, Any]]]) -> None:
        for frame in frames:
            for stimulus, position in frame:
                if position is not None:
                    stimulus.pos = position
                stimulus.draw()
            self._native.flip()

    def _stimulus(self, shape: Shape) -> Any:
        from psychopy import visual

        key = shape.moved((0, 0)) if shape.color == "blue" else shape
        if key not in self._stimuli:
            place = {"pos": np.array(shape.at), "size": np.array(shape.extent_m)}
            common = {name: self._px_per_m * value for name, value in place.items()}
            color = hex_color(shape.color)
            if isinstance(shape, Circle) and shape.blurred:
                made = visual.GratingStim(self._native, None, "raisedCos", color=color, **common)
            else:
                outline = {Circle: "circle", Cross: "cross"}.get(type(shape), "rectangle")
                made = visual.ShapeStim(
                    self._native, vertices=outline, fillColor=color, lineColor=None, **common
                )
            made.draw()
            self._native.clearBuffer()
            self._stimuli[key] = made
        return self._stimuli[key]


def compare(
    window: StimulusWindow, watch: Stopwatch, name: str, n_frames: int
) -> dict[str, list[float]]:
    task = make_task(load_protocol(name), SCREEN)
    window.prepare(task)
    subject = WindowAndSubject(window)
    bare = BareLoop(window.native)
    schedule = Schedule(task, 0)
    stage = Stage(window, subject, mark=lambda _, marker: json.dumps(marker), intend=subject.intend)
    work_ms: dict[str, list[float]] = {"ours": [], "bare": []}
    scenes: list[Scene] = []
    window.on_flip = lambda _, scene: scenes.append(scene)
    while len(work_ms["ours"]) < n_frames:
        scenes.clear()
        watch.start(work_ms["ours"])
        trial = schedule.peek()
        assert trial is not None
        schedule.record(trial, stage.run_trial(task, trial).outcome)
        frames = bare.script(scenes)
        watch.start(work_ms["bare"])
        bare.run(frames)
    return work_ms


def main() -> None:
    parser = argparse.ArgumentParser(description="Our work a frame against bare PsychoPy.")
    parser.add_argument("--frames", type=int, default=3000, help="for each side and protocol")
    n_frames = parser.parse_args().frames
    with StimulusWindow(SCREEN, fullscreen=True, allow_no_vsync=True, allow_silent=True) as window:
        window._metronome = None
        watch = window.native.flip = Stopwatch(window.native.flip)
        print(f"{'work a frame (ms)':<24}{'frames':>8}{'p50':>8}{'p99':>8}{'max':>8}")
        for name in ("center-out", "six-position"):
            work_ms = compare(window, watch, name, n_frames)
            for side, values in work_ms.items():
                figures = "".join(f"{each:8.2f}" for each in np.percentile(values, [50, 99, 100]))
                print(f"{name + ', ' + side:<24}{len(values):8}{figures}")
            ours_ms, bare_ms = (np.percentile(values, 99) for values in work_ms.values())
            print(f"  p99: {ours_ms - bare_ms:+.2f} ms, of a frame's {FRAME_MS:.1f}")


if __name__ == "__main__":
    main()
