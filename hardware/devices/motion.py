"""The hand in a motion stream: where it is, when it sets off, and which LED it touches."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hardware.devices.hidden_markers import (
    Dropouts,
    bare_label,
    confidence_columns,
    doubted_frames,
    hide_unseen,
)
from hardware.errors import DeviceError
from hardware.lsl.streams import Floats, StreamSpec
from hardware.rig.device_schema import Tracker
from hardware.rig.schema import Rig
from reachlab_base.input_events import InputEvent

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "centimeter": 0.01}
_METRES |= {"mm": 0.001, "millimeter": 0.001, "millimetre": 0.001, "centimetre": 0.01}
# Speed is taken over this span, which keeps a marker's noise of 0.1 mm far below any threshold.
SPEED_SPAN_S = 0.02
# An onset needs this much rest before it and this much movement after it.
REST_S = 0.1
MOVING_S = 0.02
# A longer gap in the data hides whatever happened in it.
GAP_S = 0.1
# Hysteresis: a contact ends at this multiple of the radius at which it begins.
LEAVE_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class MarkerView:
    """Finds the rig's markers in a motion stream, by the names `<marker>_x`, `_y` and `_z`."""

    spec: StreamSpec
    columns: NDArray[np.intp]
    scale: float
    confidence_columns: list[int | None]

    @classmethod
    def of(cls, spec: StreamSpec, tracker: Tracker) -> Self:
        labels = [bare_label(label) for label in spec.labels]
        wanted = [f"{marker}_{axis}" for marker in tracker.markers for axis in "xyz"]
        missing = [name for name in wanted if bare_label(name) not in labels]
        if missing:
            raise DeviceError(
                f"Motion stream {spec.name!r} has no channel {missing[0]!r}; it has: "
                f"{', '.join(filter(None, spec.labels[:30])) or 'no labels'}. "
                "Correct tracker.markers, or label the stream's channels so."
            )
        columns = np.array([labels.index(bare_label(name)) for name in wanted]).reshape(-1, 3)
        unit = spec.channels[columns[0, 0]].unit
        scale = _METRES.get(unit.lower().removesuffix("s"))
        if not scale:
            raise DeviceError(
                f"Motion stream {spec.name!r} gives its unit as {unit!r}. "
                "Make its program declare meters, centimeters or millimeters."
            )
        return cls(spec, columns, scale, confidence_columns(spec.labels, tracker.markers))

    def metres(self, samples: NDArray[Any]) -> Floats:
        """(n, markers, 3) in the tracker's own frame; NaN while hidden."""
        values = samples[:, self.columns].astype(np.float64)
        hide_unseen(values, doubted_frames(self.spec, samples, self.confidence_columns))
        return values * self.scale


class OnsetDetector:
    """Finds the moment at which a resting hand's speed rose above a threshold and stayed there."""

    def __init__(self, threshold_m_s: float) -> None:
        self._threshold_m_s = threshold_m_s
        self._recent: deque[tuple[float, Floats]] = deque()
        self._slow_since_s: float | None = None
        self._fast_since_s: float | None = None
        self._rested = False

    def feed(self, time_s: float, at_m: Floats) -> float | None:
        """Take one visible position. Returns the onset's time, once it is confirmed."""
        if self._recent and not 0 < time_s - self._recent[-1][0] <= GAP_S:
            self._recent.clear()
            self._slow_since_s = None
            self._fast_since_s = None
            self._rested = False
        self._recent.append((time_s, at_m))
        while len(self._recent) > 2 and self._recent[1][0] <= time_s - SPEED_SPAN_S + 1e-4:
            self._recent.popleft()
        then_s, then_m = self._recent[0]
        if then_s == time_s:
            return None
        speed_m_s = float(np.linalg.norm(at_m - then_m)) / (time_s - then_s)
        return self._judge((time_s + then_s) / 2, speed_m_s > self._threshold_m_s)

    def _judge(self, time_s: float, is_fast: bool) -> float | None:
        if not is_fast:
            self._fast_since_s = None
            self._slow_since_s = time_s if self._slow_since_s is None else self._slow_since_s
            self._rested |= time_s - self._slow_since_s >= REST_S
            return None
        self._slow_since_s = None
        self._fast_since_s = time_s if self._fast_since_s is None else self._fast_since_s
        # One stray frame looks fast for two spans of speed at most, with a slow stretch between.
        if self._rested and time_s - self._fast_since_s >= MOVING_S:
            self._rested = False
            return self._fast_since_s
        return None


class HandWatcher:
    """Turns a motion stream into onset, contact and, if the tracker is the hand, move events."""

    def __init__(self, rig: Rig) -> None:
        assert rig.tracker is not None
        self._tracker = tracker = rig.tracker
        self._hand = tracker.markers.index(tracker.hand_marker)
        self._onsets = OnsetDetector(tracker.onset_m_s)
        self._to_table = np.array(tracker.calibration or np.eye(3, 4))
        self._steers = rig.hand.device == "tracker"
        has_sensors = bool(rig.arduino and rig.arduino.contact_pins)
        self._leds_m = np.array(() if has_sensors else tracker.leds_m).reshape(-1, 3)
        self._touching: int | None = None
        #: None unless a task's outcome rests on the tracker.
        self.dropouts = Dropouts() if self._steers or len(self._leds_m) else None

    def open(self, spec: StreamSpec) -> None:
        self._view = MarkerView.of(spec, self._tracker)

    def feed(self, samples: NDArray[Any], times_s: Floats) -> list[InputEvent]:
        """The events in this chunk. Hidden frames give none."""
        events = []
        path_m = self._view.metres(samples)[:, self._hand]
        if self.dropouts and len(times_s):
            self.dropouts.add(times_s, np.isfinite(path_m[:, 0]))
        for time_s, at_m in zip(times_s.tolist(), path_m, strict=True):
            if np.isnan(at_m[0]):
                continue
            x_m, y_m, _ = (self._to_table @ np.append(at_m, 1)).tolist()
            onset_s = self._onsets.feed(time_s, at_m)
            if onset_s is not None:
                events.append(InputEvent(onset_s, "onset", x_m, y_m))
            led = self._new_contact(at_m)
            if led is not None:
                events.append(InputEvent(time_s, "contact", x_m, y_m, str(led)))
            if self._steers:
                events.append(InputEvent(time_s, "move", x_m, y_m))
        return events

    def _new_contact(self, at_m: Floats) -> int | None:
        if not len(self._leds_m):
            return None
        radii = np.linalg.norm(self._leds_m - at_m, axis=1) * 100 / self._tracker.contact_cm
        if self._touching is not None and radii[self._touching] < LEAVE_FACTOR:
            return None
        self._touching = int(radii.argmin()) if radii.min() <= 1 else None
        return self._touching
