"""The live predictor: samples and markers in, a prediction or a reason for every trial out."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import cutting
from decoder.epochs import LEAD_S, Layout, Window
from decoder.model import Model
from paradigms.protocol.decoding import Decoding

Publish = Callable[[str, float, dict[str, Any]], None]

NO_MODEL = "no model yet"
ENDED_EARLY = "the trial ended before the window did"
# A marker may trail its samples by this long.
BACKLOG_S = 12.0
# How long after a trial's end its samples may still arrive.
PATIENCE_S = 1.0
# How long a trial may stay open once the next has begun. Trials of a replay can overlap.
ORPHAN_S = 300.0


@dataclass
class _Trial:
    """All that the predictor knows of a trial. The answer is not among it."""

    number: int
    block: int | None
    ruled_out: str | None
    model: tuple[str, Model] | None
    window: Window
    event_s: float | None = None
    go_s: float = math.inf
    give_up_s: float = math.inf


class _History:
    """The latest samples, with their stamps and the moments at which they arrived."""

    def __init__(self, size: int, n_channels: int) -> None:
        self._volts = np.zeros((size, n_channels), np.float32)
        self._times = np.zeros((2, size))
        self._count = 0

    def add(self, volts: NDArray[Any], stamps: NDArray[np.float64], arrived: float) -> None:
        size = len(self._volts)
        self._count += len(stamps)
        rows = np.arange(self._count - min(len(stamps), size), self._count) % size
        self._volts[rows], self._times[0, rows] = volts[-size:], stamps[-size:]
        self._times[1, rows] = arrived

    def cut(
        self, event_s: float, window: Window, layout: Layout
    ) -> tuple[NDArray[np.float32], float] | str:
        """The epoch and when its last sample arrived, or why there is none."""
        size = len(self._volts)
        rows = np.arange(max(self._count - size, 0), self._count) % size
        where = cutting.locate(self._times[0, rows], event_s, window, layout)
        if isinstance(where, str):
            return where
        rows = rows[where]
        return cutting.decimate(self._volts[rows], layout), float(self._times[1, rows[-1]])


class Predictor:
    """Cuts each trial's window and publishes what the model makes of it.

    `clock` is the markers' clock. Without one, as in a replay that runs faster than time, a
    prediction is dated from its window's end. `timer` measures latency; a virtual session has none.
    """

    def __init__(
        self,
        decoding: Decoding,
        layout: Layout,
        publish: Publish,
        *,
        clock: Callable[[], float] | None,
        timer: Callable[[], float] | None = time.perf_counter,
        lag_s: float = 0.0,
        lead_s: float = LEAD_S,
    ) -> None:
        self._decoding, self._layout, self._publish = decoding, layout, publish
        self._clock, self._timer, self._lag_s = clock, timer, lag_s
        self._window = Window(*decoding.live_window_s, lead_s)
        size = cutting.n_source_samples(self._window, layout) + BACKLOG_S * layout.source_rate_hz
        self._history = _History(round(size), len(layout.labels))
        self._model: tuple[str, Model] | None = None
        self._bad_channels: tuple[str, ...] = ()
        self._open: dict[int, _Trial] = {}
        self._offset_s, self._newest_stamp, self._now_s = 0.0, -math.inf, 0.0

    def load(self, path: Path, recipe: str | None = None) -> None:
        """Use this model from the next trial on. Safe to call while another thread feeds."""
        model = Model.load(path, recipe=recipe)
        model.check_fits(self._layout)
        model.warm_up(self._layout)
        self._model = (path.stem, model)

    def set_bad_channels(self, labels: Sequence[str]) -> None:
        self._bad_channels = tuple(labels)

    @property
    def due_s(self) -> float:
        """When samples are next needed, on the markers' clock."""
        return min((self._end_s(trial) for trial in self._open.values()), default=math.inf)

    def feed_eeg(
        self,
        volts: NDArray[Any],
        stamps: NDArray[np.float64],
        offset_s: float,
        arrived: float | None = None,
    ) -> None:
        """`offset_s` takes `stamps` to the markers' clock; `arrived` is a reading of the timer."""
        most = round(self._layout.source_rate_hz)
        arrived = self._read_timer() if arrived is None else arrived
        self._offset_s = offset_s
        for start in range(0, len(stamps), most):  # A burst must not overrun a waiting window.
            part = slice(start, start + most)
            self._history.add(volts[part], stamps[part], arrived)
            self._newest_stamp = float(stamps[part].max())
            self._settle_due()

    def feed_marker(self, time_s: float, marker: Mapping[str, Any]) -> None:
        event, number = marker.get("event"), marker.get("trial")
        if not isinstance(number, int):
            return
        if event == "trial_start":
            self._begin(number, marker)
        trial = self._open.get(number)
        if trial is None:
            return
        if event == self._decoding.event and trial.event_s is None:
            trial.event_s = time_s
        if event == self._decoding.go_event:
            trial.go_s = min(trial.go_s, time_s)
        if event == "trial_end":
            trial.give_up_s = self._now_s + PATIENCE_S
            if time_s < self._end_s(trial) - self._lag_s:
                self._answer(trial, reason=ENDED_EARLY)
        self._settle_due()

    def tick(self, now_s: float) -> None:
        """Give up on windows whose samples have not come."""
        self._now_s = now_s
        for trial in [trial for trial in self._open.values() if now_s > trial.give_up_s]:
            self._answer(trial, reason=cutting.NO_DATA)

    def _begin(self, number: int, marker: Mapping[str, Any]) -> None:
        for trial in self._open.values():  # Its end marker was lost, with the stimulus process.
            trial.give_up_s = min(trial.give_up_s, self._now_s + ORPHAN_S)
        known, model = self._decoding.exclude_equal, self._model
        ruled_out = str(marker[known]) if known and known in marker else None
        window = model[1].window if model else self._window
        self._open[number] = _Trial(number, marker.get("block"), ruled_out, model, window)

    def _end_s(self, trial: _Trial) -> float:
        if trial.event_s is None:
            return math.inf
        return trial.event_s + self._lag_s + trial.window.end_s

    def _eeg_time_s(self, trial: _Trial) -> float | None:
        return None if trial.event_s is None else trial.event_s + self._lag_s - self._offset_s

    def _settle_due(self) -> None:
        for trial in list(self._open.values()):
            event_s = self._eeg_time_s(trial)
            if event_s is None:
                continue
            if self._newest_stamp > cutting.due_stamp(event_s, trial.window, self._layout):
                self._predict(trial, event_s)

    def _predict(self, trial: _Trial, event_s: float) -> None:
        cut = self._history.cut(event_s, trial.window, self._layout)
        if isinstance(cut, str) or trial.model is None:
            self._answer(trial, reason=cut if isinstance(cut, str) else NO_MODEL)
            return
        (epoch, arrived), model = cut, trial.model[1]
        said = model.decide(epoch, self._layout, bad_channels=self._bad_channels)
        if isinstance(said, str):
            self._answer(trial, reason=said)
        else:
            self._answer(trial, chances=_given(model.classes, said, trial.ruled_out), since=arrived)

    def _answer(
        self,
        trial: _Trial,
        *,
        reason: str = "",
        chances: dict[str, float] | None = None,
        since: float | None = None,
    ) -> None:
        del self._open[trial.number]
        took_s = None if since is None or self._timer is None else self._timer() - since
        window_end_s = self._end_s(trial) if trial.event_s is not None else self._now_s
        time_s = self._clock() if self._clock else window_end_s + (took_s or 0.0)
        message = {
            "block": trial.block,
            "trial": trial.number,
            "predicted": max(chances, key=chances.__getitem__) if chances else None,
            "probabilities": chances or {},
            "reason": reason,
            "model": trial.model[0] if trial.model else None,
            "latency_ms": None if took_s is None else round(took_s * 1000, 3),
            "late": bool(chances and time_s > trial.go_s),
            "eeg_time_s": self._eeg_time_s(trial),
            "bad_channels": list(self._bad_channels),
        }
        self._publish("prediction", time_s, message)

    def _read_timer(self) -> float:
        return self._timer() if self._timer else 0.0


def _given(
    classes: Sequence[str], chances: NDArray[np.float64], ruled_out: str | None
) -> dict[str, float]:
    """The probabilities, given that the class `ruled_out` cannot be the answer."""
    if ruled_out in classes:
        chances = np.where(np.array(classes) == ruled_out, 0.0, np.maximum(chances, 1e-300))
        chances /= chances.sum()
    return dict(zip(classes, chances.tolist(), strict=True))
