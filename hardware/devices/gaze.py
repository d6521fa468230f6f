"""Where the eyes look on the screen, from an eye tracker's stream or from the EOG."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware.devices.amplifier import EegView
from hardware.devices.channel_names import channels_named
from hardware.devices.eye_trackers import GazeView
from hardware.devices.hidden_markers import Dropouts
from hardware.errors import DeviceError
from hardware.lsl.streams import Floats, StreamSpec
from hardware.rig.schema import Rig
from reachlab_base.input_events import InputEvent

# The eyes rest when they stay this near for this long. The top of a blink is briefer.
FIXATION_S = 0.12
FIXATION_DEG = 2.0
# EOG is averaged over this span, which holds a whole period of the mains or nearly.
BIN_S = 0.02


class StreamGaze:
    """An eye tracker's positions as places on the screen."""

    def __init__(self, rig: Rig) -> None:
        assert rig.gaze is not None
        self.dropouts = Dropouts()
        self._settings = rig.gaze
        self._size_m = np.array([rig.screen.width_cm, rig.screen.height_cm]) / 100

    def open(self, spec: StreamSpec) -> None:
        """Find the eyes' channels, and refuse positions that cannot be placed on the screen."""
        self.view = GazeView.of(spec, self._settings)
        if self.view.corners is None:
            what = "in pixels, and the screen's edges are not known. Set gaze.corners, or"
            if self.view.is_head_mounted:
                what = (
                    "in the frame of a camera on the head (coordinate_system is world), not on "
                    "the screen. Stream gaze that is mapped to the screen, or fix the head and"
                )
            raise DeviceError(
                f"Gaze stream {spec.name!r} gives gaze {what} run check with --calibrate gaze."
            )
        self._corners = np.reshape(self.view.corners, (2, 2))

    def notice(self, marker: Mapping[str, Any]) -> None:
        """An eye tracker keeps its own zero."""

    def feed(self, samples: NDArray[Any], times_s: Floats) -> list[InputEvent]:
        """An event for each sample in which an eye is seen, and looks at the screen."""
        low, high = self._corners
        places_m = ((self.view.positions(samples) - low) / (high - low) - 0.5) * self._size_m
        self.dropouts.add(times_s, np.isfinite(places_m[:, 0]))
        # Some trackers report a blink as a place on or beyond the screen's edge.
        seen = (np.abs(places_m) < self._size_m / 2).all(axis=1)
        rows = zip(times_s[seen].tolist(), places_m[seen].tolist(), strict=True)
        return [InputEvent(time_s, "gaze", x_m, y_m) for time_s, (x_m, y_m) in rows]


class EogGaze:
    """Reports each new fixation, stamped with its start.

    EOG drifts, so the first fixation after a marker in `gaze.zero_at` is taken as the centre.
    `uv_per_deg` (channels, right and up) is the rig's, until an eye calibration gives its own.
    """

    def __init__(self, rig: Rig) -> None:
        assert rig.gaze is not None
        self._eeg = rig.eeg
        self._settings = rig.gaze
        self._distance_m = rig.screen.distance_cm / 100
        self._bins: deque[tuple[float, Floats]] = deque(maxlen=round(FIXATION_S / BIN_S))
        self._rest = np.empty((0, 3))
        self._zero_deg = np.zeros(2)
        self._reported_deg = np.zeros(2)
        self._must_zero = True
        self.uv_per_deg: Floats = np.diag(rig.gaze.uv_per_deg)

    def open(self, spec: StreamSpec) -> None:
        """Find the two EOG channels in the amplifier's stream."""
        self._view = view = EegView.of(spec, self._eeg)
        names = self._settings.channels or ("HEOG", "VEOG")
        found = [channels_named(name, view.labels) for name in names]
        if not all(found):
            raise DeviceError(
                f"Gaze from the EOG needs channels {' and '.join(names)}. "
                "Define them in eeg.eog, or name others as gaze.channels."
            )
        self._columns = [columns[0] for columns in found]
        self._samples_per_bin = max(1, round(BIN_S * spec.rate_hz))

    def notice(self, marker: Mapping[str, Any]) -> None:
        """Take one of the task's markers, which may reset the zero."""
        if marker.get("event") in self._settings.zero_at:
            self._must_zero = True

    def level_uv(self) -> Floats | None:
        """The two channels' mean over the last moment; None before there is a signal."""
        recent = [each for _, each in self._bins.copy()]
        return self.uv_per_deg @ np.mean(recent, axis=0) if recent else None

    def feed(self, samples: NDArray[Any], times_s: Floats) -> list[InputEvent]:
        """The fixations that begin in this chunk of the amplifier's stream."""
        microvolts = self._view.volts(samples)[:, self._columns] * 1e6
        degrees = microvolts @ np.linalg.inv(self.uv_per_deg).T
        rows = np.vstack([self._rest, np.column_stack([times_s, degrees])])
        whole = len(rows) - len(rows) % self._samples_per_bin
        self._rest = rows[whole:]
        means = rows[:whole].reshape(-1, self._samples_per_bin, 3).mean(axis=1)
        events = [self._add(float(row[0]), row[1:]) for row in means]
        return [event for event in events if event]

    def _add(self, time_s: float, at_deg: Floats) -> InputEvent | None:
        self._bins.append((time_s, at_deg))
        recent = np.array([each for _, each in self._bins])
        if len(recent) != self._bins.maxlen or not np.ptp(recent, axis=0).max() < FIXATION_DEG:
            return None
        fixed_deg = recent.mean(axis=0)
        if self._must_zero:
            self._zero_deg = fixed_deg
            self._must_zero = False
        elif np.abs(fixed_deg - self._reported_deg).max() < FIXATION_DEG:
            return None
        self._reported_deg = fixed_deg
        angles = np.radians(np.clip(fixed_deg - self._zero_deg, -80, 80))
        x_m, y_m = (self._distance_m * np.tan(angles)).tolist()
        return InputEvent(self._bins[0][0], "gaze", x_m, y_m)
