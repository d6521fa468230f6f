"""A short run of a task with mouse and keys, and what it says about the task's timing."""

import statistics
from collections import Counter, deque
from dataclasses import dataclass
from functools import partial
from typing import Any

from paradigms.engine.pages import Booklet
from paradigms.engine.results import PhaseTiming
from paradigms.engine.schedule import INTERRUPTED, Schedule
from paradigms.engine.stage import Stage, TrialResult
from paradigms.preview.rehearsal import rehearse
from paradigms.preview.stand_in import StandInController, StandInDecoder, by_keys
from paradigms.protocol.weights import without_weight
from paradigms.script.scene import Shape, Text
from paradigms.script.task import Task
from paradigms.window import StimulusWindow

_LINE_M = 0.006
_N_MARKERS_SHOWN = 6


@dataclass(frozen=True)
class PhaseSummary:
    """Means over the times a phase ran its course, or over all if the subject always ended it."""

    phase: str
    n: int
    asked_s: float | None
    planned_s: float | None
    measured_s: float
    worst_error_s: float | None


class Overlay:
    """The phase, the time within it and the latest markers, down the left of the window."""

    def __init__(self, task: Task) -> None:
        self._screen = task.screen
        results = [rehearsal.result for rehearsal in rehearse(task)]
        self._phases = {phase.mark for result in results for phase in result.phases}
        self._events = {event for result in results for event in result.events}
        self._columns = list(without_weight(task.rows[0]))[:2]
        self._markers: deque[str] = deque(maxlen=_N_MARKERS_SHOWN)
        self._trial = ""
        self._phase = ""
        self._onset_s = 0.0
        self._now_s = 0.0
        self.markers: list[dict[str, Any]] = []

    def mark(self, time_s: float, marker: dict[str, Any]) -> None:
        self.markers.append({"time_s": time_s, **marker})
        event = marker["event"]
        self._trial = f"{marker['trial']}: " + ", ".join(
            str(marker[name]) for name in self._columns
        )
        self._markers.append(f"{event}: {marker['outcome']}" if "outcome" in marker else event)
        if event in self._phases or "planned_s" in marker:
            self._phase = event
            self._onset_s = time_s

    def tick(self, time_s: float) -> None:
        self._now_s = time_s

    def likely_texts(self) -> list[Shape]:
        """To preload, so that laying out the overlay's text does not cost the pilot frames."""
        heads = [*self._phases, *(f"{tenths / 10:.1f} s" for tenths in range(51))]
        lines = [(text, "orange") for text in heads] + [(text, "grey") for text in self._events]
        return [Text(text=text, size_m=_LINE_M, color=color) for text, color in lines]

    def shapes(self) -> list[Shape]:
        """One text a line, since each distinct text is laid out once and then kept."""
        if not self._trial:
            return []
        elapsed = f"{max(0.0, self._now_s - self._onset_s):.1f} s"
        lines = [(self._trial, "orange"), (self._phase, "orange"), (elapsed, "orange")]
        lines += [(marker, "grey") for marker in self._markers]
        x_m = 0.05 - self._screen.width_m / 2
        top_m = self._screen.height_m / 2 - _LINE_M
        return [
            Text((x_m, top_m - 1.2 * _LINE_M * row), text=text, size_m=_LINE_M, color=color)
            for row, (text, color) in enumerate(lines)
            if text
        ]


def run_pilot(
    task: Task,
    window: StimulusWindow,
    schedule: Schedule,
    *,
    n_trials: int,
    predict: str | None = None,
) -> dict[str, Any]:
    """Run the schedule's next trials, and report outcomes, timing and the session's length.

    `predict` is what a stand-in decoder is to answer, if there is to be one.
    """
    overlay = Overlay(task)
    decoder = StandInDecoder(task, window.feedback, predict) if predict else None

    def mark(time_s: float, marker: dict[str, Any]) -> None:
        overlay.mark(time_s, marker)
        if decoder:
            decoder.mark(time_s, marker)

    def on_flip(time_s: float, scene: object) -> None:
        overlay.tick(time_s)
        if decoder:
            decoder.on_flip(time_s)

    # The block and the instructions that were shown last.
    shown_block = None
    shown_pages = None
    window.prepare(task)
    window.preload(overlay.likely_texts())
    window.overlay = overlay.shapes
    window.on_flip = on_flip
    stage = Stage(window, window, mark=mark)
    stage.intend = partial(StandInController(window.feedback).hear, push=by_keys(stage.hand))
    stage.set_up(task)
    stage.turner.task_keys = window.task_keys
    results: list[TrialResult] = []
    while len(results) < n_trials and not stage.stop_requested and (trial := schedule.peek()):
        booklet = Booklet(task, trial.conditions)
        if trial.block != shown_block and booklet.pages != shown_pages:
            shown_block = trial.block
            shown_pages = booklet.pages
            _instruct(stage, booklet, task.protocol.texts.fill("pilot"))
        result = stage.run_trial(task, trial)
        schedule.record(trial, result.outcome, result.end_s - result.start_s)
        if result.outcome != INTERRUPTED:
            results.append(result)
    return {
        "n_trials": len(results),
        "n_planned": sum(Schedule(task, 0).block_sizes),
        "reads_decoder": any(result.feedback_read for result in results),
        "outcomes": dict(Counter(result.outcome for result in results)),
        "dropped_frames": sum(result.dropped_frames for result in results),
        "phases": [vars(summary) for summary in summarise(results)],
        "session_s": session_length_s(task, results),
        "markers": overlay.markers,
    }


def _instruct(stage: Stage, booklet: Booklet, how_to: str) -> None:
    """The pages as the subject turns them. The last also says how to pilot."""
    while not (booklet.is_read or stage.stop_requested):
        slide = booklet.slide(operator_starts=False)
        if booklet.page == len(booklet.pages):
            slide = slide._replace(text=f"{slide.text}\n\n{how_to}", prompt="")
        stage.show_slide(slide)
        booklet.turn(stage.page_step if slide.listens else int(stage.continue_requested))


def summarise(results: list[TrialResult]) -> list[PhaseSummary]:
    """Planned against measured durations, phase by phase."""
    by_mark: dict[str, list[PhaseTiming]] = {}
    for phase in (phase for result in results for phase in result.phases):
        by_mark.setdefault(phase.mark, []).append(phase)
    return [_summary(mark, phases) for mark, phases in by_mark.items()]


def session_length_s(task: Task, results: list[TrialResult]) -> float:
    """The full session, breaks included and repeats not, at the pace of the trials done well.

    With none of those, the pace is an ideal subject's.
    """
    protocol = task.protocol
    plan = task.protocol.trials
    usable = [each for each in results if each.outcome in protocol.decoding.outcomes]
    paced = usable or [rehearsal.result for rehearsal in rehearse(task)]
    frame_s = 1 / task.screen.refresh_hz
    trial_s = statistics.fmean(each.end_s - each.start_s + frame_s for each in paced)
    sizes = Schedule(task, 0).block_sizes
    n_blocks = len(sizes)
    trials_s = n_blocks * plan.block_s if plan.block_s else sum(sizes) * trial_s
    breaks_s = sum(map(protocol.break_after, range(0 if plan.practice else 1, n_blocks)))
    return trials_s + plan.practice * trial_s + breaks_s


def _summary(mark: str, phases: list[PhaseTiming]) -> PhaseSummary:
    timed = [
        (phase.asked_s, phase.planned_s, phase.measured_s)
        for phase in phases
        if phase.asked_s is not None and phase.planned_s is not None
    ]
    if not timed:
        measured_s = statistics.fmean(phase.measured_s for phase in phases)
        return PhaseSummary(mark, len(phases), None, None, measured_s, None)
    asked_s, planned_s, measured_s = map(statistics.fmean, zip(*timed, strict=True))
    worst_s = max((measured - planned for _, planned, measured in timed), key=abs)
    return PhaseSummary(mark, len(timed), asked_s, planned_s, measured_s, worst_s)
