"""What the console's mirror adds to a frame of the subject's window.

    xvfb-run -a -s "-screen 0 1280x1024x24" python -m benchmarks.mirror

Each trial is run twice in one window, with the mirror and without, in alternating order. With it,
another process receives every view through a session's pipe and draws its PNG, as the console does.
A frame costs its work, as in `frame.py`, plus how late the thread woke for the flip: another thread
that holds Python's lock would show in either.
"""

import argparse
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable

import numpy as np

from benchmarks.frame import FRAME_MS, SCREEN, Stopwatch, WindowAndSubject
from paradigms.engine.displays import Metronome
from paradigms.engine.schedule import Schedule
from paradigms.engine.stage import Stage
from paradigms.protocol.file import load_protocol
from paradigms.protocol.loading import make_task
from paradigms.window import StimulusWindow
from reachlab.console.mirror import Mirror
from reachlab.session.processes.mirror import MirrorSender, SubjectView
from reachlab.session.processes.pipes import PipeEnd, new_pipe
from reachlab.session.supervision.operator import Operator


class WakingStopwatch(Stopwatch):
    """Adds to each frame's work the time by which its sleep overran."""

    def __init__(self, flip: Callable[[], object]) -> None:
        super().__init__(flip)
        self._metronome = Metronome(time.perf_counter, 1000 / FRAME_MS, self._sleep)

    def _sleep(self, seconds: float) -> None:
        began_s = time.perf_counter()
        time.sleep(seconds)
        self._work_ms[-1] += 1000 * (time.perf_counter() - began_s - seconds)


def draw_pictures(pipe: PipeEnd) -> None:
    operator = Operator()
    mirror = Mirror(operator)
    while True:
        operator.screen = pipe.recv()
        mirror.read(None)


def compare(
    window: StimulusWindow, watch: Stopwatch, pipe: PipeEnd, name: str, n_frames: int
) -> tuple[dict[str, list[float]], int]:
    """Each side's costs a frame in ms, and the number of views that were sent."""
    task = make_task(load_protocol(name), SCREEN)
    window.prepare(task)
    subject = WindowAndSubject(window)
    stage = Stage(window, subject, mark=lambda *_: None, intend=subject.intend)
    is_mirrored = threading.Event()
    sent: list[SubjectView] = []

    def send(view: SubjectView) -> None:
        is_mirrored.wait()  # Without the mirror, its thread rests here.
        pipe.send(view)
        sent.append(view)

    sender = MirrorSender(SCREEN, None)
    sender.start(stage.hand, send)
    window.on_flip = lambda _, scene: sender.on_flip(scene)
    schedule = Schedule(task, 0)
    costs_ms: dict[str, list[float]] = {"without": [], "with": []}
    order = list(costs_ms)
    while len(costs_ms["with"]) < n_frames:
        trial = schedule.peek()
        assert trial is not None
        for side in order:
            if side == "with":
                is_mirrored.set()
            watch.start(costs_ms[side])
            outcome = stage.run_trial(task, trial).outcome
            is_mirrored.clear()
        schedule.record(trial, outcome)
        order.reverse()
    return costs_ms, len(sent)


def main() -> None:
    parser = argparse.ArgumentParser(description="What the mirror adds to a frame.")
    parser.add_argument("--frames", type=int, default=3000, help="for each side and protocol")
    n_frames = parser.parse_args().frames
    sys.setswitchinterval(0.001)  # As in a session's stimulus process.
    ours, theirs = new_pipe()
    spawn = multiprocessing.get_context("spawn")
    spawn.Process(target=draw_pictures, args=(theirs,), daemon=True).start()
    with StimulusWindow(SCREEN, fullscreen=True, allow_no_vsync=True, allow_silent=True) as window:
        window._metronome = None
        watch = window.native.flip = WakingStopwatch(window.native.flip)
        print(f"{'cost a frame (ms)':<24}{'frames':>8}{'p50':>8}{'p99':>8}")
        for name in ("center-out", "six-position"):
            costs_ms, n_sent = compare(window, watch, ours, name, n_frames)
            for side, values in costs_ms.items():
                figures = "".join(f"{each:8.2f}" for each in np.percentile(values, [50, 99]))
                print(f"{name + ', ' + side:<24}{len(values):8}{figures}")
            without_ms, with_ms = (np.percentile(values, 99) for values in costs_ms.values())
            print(f"  p99: {with_ms - without_ms:+.2f} ms, with {n_sent} pictures")


if __name__ == "__main__":
    main()
