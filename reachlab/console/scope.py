"""The last seconds of EEG, as traces, as each electrode's quality, and as blinks."""

import math
import threading
import time
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.cleaning.blinks import FLANK_S, find_blinks
from decoder.cleaning.eyes import vertical_derivation
from decoder.epochs import Layout
from hardware.devices import quality
from hardware.devices.amplifier import VOLTS, EegView
from hardware.lsl.streams import StreamSpec
from hardware.rig.schema import Rig
from reachlab_base.electrodes import rule
from reachlab_base.electrodes.rule import block_means

SPAN_S = 5.0
N_TRACES = 16
# Traces are averaged down to no less than this rate.
DRAWN_HZ = 100.0
JUDGE_EVERY_S = 1.0
# A fault must show in most of this many windows, so that a swallow or a frown is none.
N_WINDOWS = 3
SPECTRUM_HZ = 100.0
# A warning may rest on a single sample, so it stays up long enough to be read.
WARNING_S = 10.0
# Blinks are counted over this much signal, and their rate is given from the second figure on.
BLINKS_S = 60.0
FIRST_BLINK_RATE_S = 15.0


class Scope:
    """One thread adds samples, and any may read."""

    def __init__(self, spec: StreamSpec, rig: Rig | None) -> None:
        self._view = view = EegView.of(spec, rig.eeg if rig else None)
        self._line_hz = rig.line_hz if rig else None
        self._step = rule.decimation_factor(spec.rate_hz)
        self._rate_hz = spec.rate_hz / self._step
        layout = Layout.of(view.labels, view.kinds, spec.rate_hz, view.positions_m)
        self._map_positions = _map_positions(layout)
        self._vertical = vertical_derivation(layout)
        #: The latest blinks' samples, counted from the first that was added.
        self._blinks: deque[int] = deque(maxlen=1000)
        self._buffer = np.zeros((math.ceil(SPAN_S * self._rate_hz), len(view.labels)), np.float32)
        self._count = 0
        self._left_over = np.empty((0, len(view.labels)))
        self._last_sample: NDArray[Any] | None = None
        self._warned_at = -math.inf
        self._judged_at = -math.inf
        self._warnings: list[str] = []
        self._quality: rule.Quality | None = None
        self._recent_faults: deque[tuple[str, ...]] = deque(maxlen=N_WINDOWS)
        self._verdicts: list[dict[str, Any]] = [{"state": "unknown"}] * len(view.labels)
        self._unit = view.unit
        self._judged_s = 0.0
        self._lock = threading.Lock()
        self._judging = threading.Lock()

    def add(self, samples: NDArray[Any]) -> None:
        """(n, the stream's channels), as sent."""
        with np.errstate(all="ignore"):  # A broken channel may hold anything.
            self._check_amplifier(samples)
            volts = np.concatenate([self._left_over, self._view.volts(samples)])
            self._left_over = volts[len(volts) - len(volts) % self._step :]
            kept = block_means(volts, self._step)[-len(self._buffer) :].astype(np.float32)
        with self._lock:
            self._buffer[np.arange(self._count, self._count + len(kept)) % len(self._buffer)] = kept
            self._count += len(kept)

    def health(self) -> dict[str, Any]:
        """Every channel's quality, the warnings and the blink rate. Ask at least every 3 s."""
        return self._health(*self._latest())

    def read(self, first: int) -> dict[str, Any]:
        """The `health`, and the traces of up to `N_TRACES` channels from the index `first`."""
        volts, start = self._latest()
        health = self._health(volts, start)
        first = max(min(first, len(self._view.labels) - N_TRACES), 0)
        step = max(int(self._rate_hz // DRAWN_HZ), 1)
        return health | {
            "spectrum": self._spectrum(first),
            "first": first,
            "span_s": SPAN_S,
            "rate_hz": self._rate_hz / step,
            # Averaging the same samples each time keeps a trace's shape still as it scrolls.
            "traces_uv": self._traces_uv(volts[-start % step :], step, first),
        }

    def _latest(self) -> tuple[NDArray[np.float32], int]:
        """The kept signal (samples, channels), and the number of its first sample."""
        with self._lock:
            rows = np.arange(max(self._count - len(self._buffer), 0), self._count)
            return self._buffer[rows % len(self._buffer)], self._count - len(rows)

    def _health(self, volts: NDArray[np.float32], start: int) -> dict[str, Any]:
        with self._judging:
            is_due = time.monotonic() - self._judged_at >= JUDGE_EVERY_S
            if is_due and len(volts) >= self._rate_hz:
                self._judge(volts)
                self._count_blinks(volts, start)
            blinks_per_min = self._blinks_per_min(start + len(volts))
        recent = time.monotonic() - self._warned_at < WARNING_S
        problems = [self._unit_problem(), self._quality.shared_problem if self._quality else ""]
        return {
            "channels": self._channels(),
            "line_hz": self._quality and self._quality.levels.line_hz,
            "judged_s": self._judged_s,
            "warnings": [*(self._warnings if recent else []), *filter(None, problems)],
            "blinks_per_min": blinks_per_min,
        }

    def _count_blinks(self, volts: NDArray[np.float32], start: int) -> None:
        """Successive windows overlap, so a blink counts only if it follows the last one found."""
        if self._vertical is None:
            return
        finite_v = np.nan_to_num(volts, posinf=0.0, neginf=0.0).astype(np.float64)
        vertical_v = finite_v @ self._vertical * self._gain
        is_forehead = bool(np.count_nonzero(self._vertical) > 1)
        peaks = start + find_blinks(vertical_v, self._rate_hz, is_positive=is_forehead)
        for peak in peaks.tolist():
            if not self._blinks or peak - self._blinks[-1] > FLANK_S * self._rate_hz:
                self._blinks.append(peak)

    def _blinks_per_min(self, n_samples: int) -> float | None:
        span_s = min(n_samples / self._rate_hz, BLINKS_S)
        if self._vertical is None or span_s < FIRST_BLINK_RATE_S:
            return None
        n_blinks = sum(n_samples - peak <= span_s * self._rate_hz for peak in self._blinks)
        return round(60 * n_blinks / span_s, 1)

    def _check_amplifier(self, samples: NDArray[Any]) -> None:
        last = self._last_sample
        self._last_sample = samples[-1:]
        joined = samples if last is None else np.concatenate([last, samples])
        warnings = quality.amplifier_warnings(self._view, joined)
        if warnings:
            self._warnings = warnings
            self._warned_at = time.monotonic()

    def _judge(self, volts: NDArray[np.float32]) -> None:
        self._judged_at = time.monotonic()
        latest = volts[-round(rule.WINDOW_S * self._rate_hz) :].astype(np.float64)
        self._unit = quality.fitting_unit(latest, self._rate_hz, self._view)
        found = rule.assess(
            latest * self._gain, self._rate_hz, self._view.kinds, line_hz=self._line_hz
        )
        self._recent_faults.append(found.faults)
        n_faulty = np.array(self._recent_faults).astype(bool).sum(axis=0)
        self._verdicts = [
            _verdict(found, at, lasting=2 * count > len(self._recent_faults))
            for at, count in enumerate(n_faulty.tolist())
        ]
        self._quality = found
        self._judged_s = len(latest) / self._rate_hz

    @property
    def _gain(self) -> float:
        return VOLTS[self._unit] / VOLTS[self._view.unit]

    def _unit_problem(self) -> str:
        if self._unit == self._view.unit:
            return ""
        return (
            f"Read as {self._view.unit}, no electrode has the size of EEG, so they are shown and "
            f'judged as {self._unit}. If that is right, set eeg.unit = "{self._unit}" in the rig.'
        )

    def _channels(self) -> list[dict[str, Any]]:
        rows = zip(self._view.labels, self._map_positions, self._verdicts, strict=True)
        return [{"label": label, "at": place} | verdict for label, place, verdict in rows]

    def _spectrum(self, first: int) -> dict[str, Any] | None:
        """Of the channels whose traces are shown, in decibels from 1 µV²/Hz."""
        if not self._quality:
            return None
        levels = self._quality.levels
        shown = (levels.frequencies_hz > 0) & (levels.frequencies_hz <= SPECTRUM_HZ)
        density = levels.density[shown, first : first + N_TRACES].T * 1e12
        return {
            "hz": levels.frequencies_hz[shown].round(1).tolist(),
            "db": (10 * np.log10(np.maximum(density, 1e-6))).round(1).tolist(),
        }

    def _traces_uv(self, volts: NDArray[np.float32], step: int, first: int) -> list[list[int]]:
        """Each about its own mean, and EEG against the mean of the sound electrodes.

        A flat channel is not referenced, which would make it look alive.
        """
        if len(volts) < step:
            return []
        with np.errstate(all="ignore"):
            shown = block_means(volts, step).astype(np.float64) * self._gain
            shown = np.nan_to_num(shown - shown.mean(axis=0), posinf=0.0, neginf=0.0)
        states = np.array([verdict["state"] for verdict in self._verdicts])
        live = (np.array(self._view.kinds) == "eeg") & (states != "flat")
        sound = live & np.isin(states, ("good", "unknown"))
        if sound.sum() >= 3:
            shown[:, live] -= shown[:, sound].mean(axis=1, keepdims=True)
        picked_uv = np.clip(shown[:, first : first + N_TRACES].T * 1e6, -9999, 9999)
        return picked_uv.round().astype(int).tolist()


def _verdict(found: rule.Quality, at: int, *, lasting: bool) -> dict[str, Any]:
    fault = found.faults[at]
    detail = found.details[at]
    if fault and not lasting:
        fault = ""
        detail = f"just now, {detail}"
    return {
        "state": rule.FAULTS[fault].state if fault else "good",
        "fault": fault,
        "detail": detail,
        "advice": rule.FAULTS[fault].advice if fault else "",
        "rms_uv": round(float(found.levels.rms_v[at]) * 1e6, 1),
        "line_uv": round(float(found.levels.line_v[at]) * 1e6, 1),
    }


def _map_positions(layout: Layout) -> list[list[float] | None]:
    """Seen from above, nose up, with the head's equator at radius 1. None where unknown."""
    x, y, z = montage.directions(layout).T
    radius = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2)
    angle = np.arctan2(y, x)
    places = np.c_[radius * np.cos(angle), radius * np.sin(angle)].round(3)
    return [place.tolist() if np.isfinite(place).all() else None for place in places]
