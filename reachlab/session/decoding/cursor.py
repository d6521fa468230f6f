"""The cursor controller in a session: EEG and markers in; steps, weights and predictions out."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis.session.folder import SessionFolder
from decoder.cursor.controller import Controller, Options, chances
from decoder.cursor.spectra import STEP_S, WINDOW_S
from decoder.cursor.steering import Reader, Values, moved, stacked
from decoder.cursor.targets import AXES, place_of, places
from decoder.cutting import timing_fault
from decoder.epochs import Layout
from reachlab.session.decoding.classifier import Publish
from reachlab.session.decoding.cursor_training import carried_controller, train_controller

__all__ = ["CursorLoop", "carried_controller", "train_controller"]

# In a fast replay, markers can trail their EEG by seconds.
_KEPT_S, _KEPT_IN_REPLAY_S = 2.0, 15.0
_VOID = ("void", "interrupted")


class _Recent:
    """The latest EEG. `times` are on the markers' clock and never go back."""

    def __init__(self, layout: Layout, kept_s: float) -> None:
        self._rate_hz, self._kept_s = layout.source_rate_hz, kept_s
        self._volts, self._stamps = np.empty((0, len(layout.labels))), np.empty(0)
        self._times = np.empty(0)
        self.newest_s = -math.inf

    def add(self, volts: np.ndarray, stamps: np.ndarray, offset_s: float, keep_s: float) -> None:
        first = np.searchsorted(self._times, min(keep_s, self.newest_s) - self._kept_s)
        if stamps[-1] + offset_s < self.newest_s - _KEPT_S:  # The amplifier's clock was reset.
            first = np.intp(len(self._times))
        self._volts = np.concatenate([self._volts[first:], volts])
        self._stamps = np.concatenate([self._stamps[first:], stamps])
        self._times = np.maximum.accumulate(
            np.concatenate([self._times[first:], stamps + offset_s])
        )
        self.newest_s = float(self._times[-1])

    def window(self, end_s: float) -> tuple[np.ndarray, float] | str:
        """The 400 ms up to `end_s` with its last raw stamp, or why they cannot be used."""
        end = int(np.searchsorted(self._times, end_s, side="right"))
        at = slice(end - round(WINDOW_S * self._rate_hz), end)
        if at.start < 0 or end_s - self._times[end - 1] > 2 * STEP_S:
            return "gap in the data"
        if not np.isfinite(self._volts[at]).any(axis=1).all():
            return "gap in the data"
        fault = timing_fault(self._stamps[at], self._rate_hz)
        return fault or (self._volts[at], float(self._stamps[end - 1]))


@dataclass
class _Trial:
    """It holds no target until the trial has ended."""

    names: dict[str, Any]
    stage: str
    is_decoded: bool
    controller: Controller | None = None
    model: str | None = None
    cue_s: float = math.inf
    start_s: float = math.inf
    stop_s: float = math.inf
    position: np.ndarray = field(default_factory=lambda: np.zeros(3))
    steps: list[Values] = field(default_factory=list)
    is_answered: bool = False
    fault: str = ""
    end: dict[str, Any] | None = None

    @property
    def due_s(self) -> float:
        """When the next step's window ends."""
        due_s = self.start_s + STEP_S * (len(self.steps) + 1)
        return due_s if due_s <= self.stop_s and self.controller and not self.fault else math.inf


class CursorLoop:
    """Works through trials in order, as far as the EEG has come. Weights change between trials."""

    def __init__(self, session: SessionFolder, layout: Layout, publish: Publish) -> None:
        self._decoding, self._layout, self._publish = session.decoding, layout, publish
        self._options: Options = Options.checked(self._decoding.options, "decoding.options")
        self._is_live = session.rig is not None
        classes = session.info["classes"]
        self._places = places(classes) if classes else {}
        self._eeg = _Recent(layout, _KEPT_S if self._is_live else _KEPT_IN_REPLAY_S)
        self._trials: list[_Trial] = []
        self._controller: Controller | None = None
        self._model: str | None = None
        self._bad_channels: list[str] = []
        self._reader: Reader | None = None
        self._now_s, self._arrived = 0.0, time.perf_counter()
        self._is_timed = session.info["kind"] != "simulate"

    @property
    def due_s(self) -> float:
        """The next time up to which EEG is needed."""
        steps_s = [trial.due_s for trial in self._trials]
        windows_s = [self._window_s(trial)[1] for trial in self._trials if not trial.is_answered]
        return min([*steps_s, *windows_s], default=math.inf) + 1 / self._layout.source_rate_hz

    def load(self, path: Path) -> None:
        controller = Controller.load(path)
        Reader(controller, self._layout)  # Refuses a cap that lacks its channels.
        self._controller, self._model = controller, path.stem
        self._advance()

    def set_bad_channels(self, labels: Sequence[str]) -> None:
        self._bad_channels = list(labels)

    def feed_eeg(self, volts: np.ndarray, stamps: np.ndarray, offset_s: float) -> None:
        self._arrived = time.perf_counter()
        needed_s = [min(t.due_s, math.inf if t.is_answered else t.cue_s) for t in self._trials]
        self._eeg.add(volts, stamps, offset_s, min(needed_s, default=math.inf))
        self._advance()

    def feed_marker(self, time_s: float, marker: dict[str, Any]) -> None:
        event, self._now_s = marker.get("event"), max(self._now_s, time_s)
        if event == "trial_start":
            for trial in self._trials:  # Its end was lost in a crash.
                trial.end = trial.end or {"outcome": "interrupted"}
            names = {"block": marker.get("block"), "trial": marker.get("trial")}
            stage = str(marker.get("stage", ""))
            self._trials.append(_Trial(names, stage, self._decoding.selects(marker)))
        elif self._trials and marker.get("trial") == self._trials[-1].names["trial"]:
            self._note(self._trials[-1], time_s, marker)
        self._advance()

    def tick(self, now_s: float) -> None:
        if self._is_live:
            self._now_s = max(self._now_s, now_s)

    def _note(self, trial: _Trial, time_s: float, marker: dict[str, Any]) -> None:
        event = marker.get("event")
        if event == self._decoding.event:
            trial.cue_s = time_s
            if not trial.stage:  # An outside recording: the cursor moves during the window.
                trial.start_s, trial.stop_s = (time_s + s for s in self._decoding.live_window_s)
        elif event == "cursor":
            trial.start_s = time_s
            trial.position = np.array([marker.get(f"start_{axis}", 0.0) for axis in AXES], float)
        elif event in ("result", "trial_end"):
            trial.stop_s = min(trial.stop_s, time_s)
            trial.end = marker if event == "trial_end" else None

    def _advance(self) -> None:
        while self._trials:
            trial = self._trials[0]
            if not trial.controller and self._controller and trial.stage != "screening":
                self._equip(trial, self._controller)
            if not trial.is_answered and self._eeg.newest_s > self._window_s(trial)[1]:
                self._predict(trial)
            while trial.due_s < self._eeg.newest_s:
                self._step(trial)
            if trial.end is None:
                return
            is_cut_short = self._is_live or trial.end.get("outcome") in _VOID
            if not is_cut_short and self._eeg.newest_s <= trial.stop_s and len(self._trials) < 9:
                return
            self._close(self._trials.pop(0))

    def _equip(self, trial: _Trial, controller: Controller) -> None:
        trial.controller, trial.model = controller, self._model
        self._reader = Reader(controller, self._layout, bad_channels=self._bad_channels)
        self._tell(trial, "weights", controller=controller.model_dump(mode="json"))

    def _window_s(self, trial: _Trial) -> tuple[float, float]:
        start_s, end_s = self._decoding.live_window_s
        return trial.cue_s + start_s, trial.cue_s + end_s

    def _predict(self, trial: _Trial) -> None:
        if not trial.is_decoded:
            return self._answer(trial, reason="not a decoded trial")
        if not trial.controller or not self._reader:
            return self._answer(trial, reason="no model yet")
        start_s, end_s = self._window_s(trial)
        n_windows = max(1, round((end_s - start_s - WINDOW_S) / STEP_S) + 1)
        found = [self._eeg.window(end_s - STEP_S * back) for back in range(n_windows)]
        if faults := [each for each in found if isinstance(each, str)]:
            return self._answer(trial, reason=faults[0])
        values = self._reader.values(np.array([each[0] for each in found]))
        signals = trial.controller.signals(values).mean(axis=0)
        return self._answer(trial, probabilities=chances(signals, self._places))

    def _answer(
        self, trial: _Trial, *, reason: str = "", probabilities: dict[str, float] | None = None
    ) -> None:
        trial.is_answered, odds = True, probabilities or {}
        took_ms = round(1000 * (time.perf_counter() - self._arrived), 3)
        message = {
            "predicted": max(odds, key=odds.__getitem__, default=None),
            "probabilities": odds,
            "reason": reason,
            "model": trial.model,
            "latency_ms": took_ms if odds and self._is_timed else None,
            "late": bool(odds and self._is_live and self._time_s > trial.start_s),
        }
        self._publish("prediction", self._time_s, trial.names | message)

    def _step(self, trial: _Trial) -> None:
        assert trial.controller and self._reader
        due_s = trial.due_s
        if isinstance(found := self._eeg.window(due_s), str):
            trial.fault = found
            self._tell(trial, "fault", fault=found)
            return
        trial.steps.append(self._reader.values(found[0]))
        signals = trial.controller.signals(trial.steps[-1])
        axes, speed = trial.stage or AXES, self._options.speed
        trial.position = moved(trial.position, signals, axes=axes, speed=speed)
        step = {"event": "step", "step": len(trial.steps), "eeg_time_s": found[1]}
        state = {"signal": signals.tolist(), "position": trial.position.tolist()}
        self._publish("control", due_s, trial.names | step | state)

    def _close(self, trial: _Trial) -> None:
        """Only now is the target read, and learned from."""
        assert trial.end is not None
        if not trial.is_answered:
            self._answer(trial, reason="the trial ended before the window did")
        label = str(trial.end.get("target"))
        target = self._places.get(label, place_of(label))
        is_void = trial.fault or trial.end.get("outcome") in _VOID
        if is_void or target is None or not trial.controller or not trial.steps:
            return
        steps = trial.steps[: max(1, int((trial.stop_s - trial.start_s) / STEP_S + 1e-6))]
        if trial.model == self._model:  # Otherwise a newer controller has come meanwhile.
            self._controller = trial.controller.learned(stacked(steps), target, self._options)
            self._tell(trial, "learned", controller=self._controller.model_dump(mode="json"))

    def _tell(self, trial: _Trial, event: str, **details: Any) -> None:
        facts = {"event": event, "model": trial.model, "bad_channels": self._bad_channels}
        self._publish("control", self._time_s, trial.names | facts | details)

    @property
    def _time_s(self) -> float:
        return max(self._now_s, self._eeg.newest_s)
