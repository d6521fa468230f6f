"""The last seconds of EEG, as traces and as each electrode's quality."""

import math
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.epochs import Layout
from hardware.devices import quality
from hardware.devices.amplifier import EegView
from hardware.lsl.streams import StreamSpec
from hardware.rig.schema import Rig

SPAN_S, QUALITY_S, N_TRACES = 5.0, 2.0, 16
# Samples are averaged down to no less than these rates. The first keeps 98% of the mains' hum.
KEPT_HZ, DRAWN_HZ = 500.0, 100.0
JUDGE_EVERY_S = 1.0
# A warning may rest on a single sample, so it stays up long enough to be read.
WARNING_S = 10.0


class Scope:
    """One thread adds samples, and any may read."""

    def __init__(self, spec: StreamSpec, rig: Rig | None) -> None:
        self._view = view = EegView.of(spec, rig.eeg if rig else None)
        self._line_hz = rig.line_hz if rig else None
        self._step = max(int(spec.rate_hz // KEPT_HZ), 1)
        self._rate_hz = spec.rate_hz / self._step
        self._places = _places(Layout.of(view.labels, view.kinds, spec.rate_hz, view.positions_m))
        self._ring = np.zeros((math.ceil(SPAN_S * self._rate_hz), len(view.labels)), np.float32)
        self._count = 0
        self._left_over = np.empty((0, len(view.labels)))
        self._last_sample: NDArray[Any] | None = None
        self._warned_at, self._judged_at = -math.inf, -math.inf
        self._warnings: list[str] = []
        self._quality: quality.Quality | None = None
        self._lock = threading.Lock()

    def add(self, samples: NDArray[Any]) -> None:
        """(n, the stream's channels), as sent."""
        with np.errstate(all="ignore"):  # A broken channel may hold anything.
            self._listen_to_amplifier(samples)
            volts = np.concatenate([self._left_over, self._view.volts(samples)])
            self._left_over = volts[len(volts) - len(volts) % self._step :]
            kept = _averaged(volts, self._step)[-len(self._ring) :].astype(np.float32)
        with self._lock:
            self._ring[np.arange(self._count, self._count + len(kept)) % len(self._ring)] = kept
            self._count += len(kept)

    def read(self, first: int) -> dict[str, Any]:
        """Every channel's quality, and the traces of up to `N_TRACES` from the index `first`."""
        with self._lock:
            rows = np.arange(max(self._count - len(self._ring), 0), self._count)
            volts, start = self._ring[rows % len(self._ring)], self._count - len(rows)
        self._judge(volts)
        first = max(min(first, len(self._view.labels) - N_TRACES), 0)
        step = max(int(self._rate_hz // DRAWN_HZ), 1)
        recent = time.monotonic() - self._warned_at < WARNING_S
        return {
            "channels": self._channels(),
            "line_hz": self._quality and self._quality.line_hz,
            "warnings": self._warnings if recent else [],
            "first": first,
            "span_s": SPAN_S,
            "rate_hz": self._rate_hz / step,
            # Averaging the same samples each time keeps a trace's shape still as it scrolls.
            "traces_uv": self._traces_uv(volts[-start % step :], step, first),
        }

    def _listen_to_amplifier(self, samples: NDArray[Any]) -> None:
        last, self._last_sample = self._last_sample, samples[-1:]
        joined = samples if last is None else np.concatenate([last, samples])
        if warnings := quality.amplifier_warnings(self._view, joined):
            self._warnings, self._warned_at = warnings, time.monotonic()

    def _judge(self, volts: NDArray[np.float32]) -> None:
        if len(volts) >= self._rate_hz and time.monotonic() - self._judged_at >= JUDGE_EVERY_S:
            self._judged_at = time.monotonic()
            latest = volts[-round(QUALITY_S * self._rate_hz) :].astype(np.float64)
            kinds = self._view.kinds
            self._quality = quality.measure(latest, self._rate_hz, kinds, line_hz=self._line_hz)

    def _channels(self) -> list[dict[str, Any]]:
        channels: list[dict[str, Any]] = [
            {"label": label, "at": place, "state": "unknown"}
            for label, place in zip(self._view.labels, self._places, strict=True)
        ]
        if found := self._quality:
            figures_uv = (np.c_[found.rms_v, found.line_v] * 1e6).round(1).tolist()
            for channel, state, (rms, line) in zip(channels, found.states, figures_uv, strict=True):
                channel |= {"state": state, "rms_uv": rms, "line_uv": line}
        return channels

    def _traces_uv(self, volts: NDArray[np.float32], step: int, first: int) -> list[list[int]]:
        """Each about its own mean, and EEG against the mean of the sound electrodes.

        A flat channel is not referenced, which would make it look alive.
        """
        if len(volts) < step:
            return []
        with np.errstate(all="ignore"):
            shown = _averaged(volts, step).astype(np.float64)
            shown = np.nan_to_num(shown - shown.mean(axis=0), posinf=0.0, neginf=0.0)
        states = np.array(self._quality.states if self._quality else "good")
        live = (np.array(self._view.kinds) == "eeg") & (states != "flat")
        if (sound := live & (states == "good")).sum() >= 4:
            shown[:, live] -= shown[:, sound].mean(axis=1, keepdims=True)
        picked_uv = np.clip(shown[:, first : first + N_TRACES].T * 1e6, -9999, 9999)
        return picked_uv.round().astype(int).tolist()


def _averaged(values: NDArray[Any], step: int) -> NDArray[Any]:
    whole = len(values) // step
    return values[: whole * step].reshape(whole, step, values.shape[1]).mean(axis=1)


def _places(layout: Layout) -> list[list[float] | None]:
    """Seen from above, nose up, with the head's equator at radius 1. None where unknown."""
    x, y, z = montage.directions(layout).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    places = np.c_[radius * np.cos(angle), radius * np.sin(angle)].round(3)
    return [place.tolist() if np.isfinite(place).all() else None for place in places]
