"""Bad channels: found in the training trials, and watched for in every epoch afterwards."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.epochs import Layout
from decoder.filters import along_time, bin_matrix
from decoder.state import stored

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Multiples of the usual size of the steps from one sample to the next.
_FLAT, _NOISY = 0.02, 6.0
# How many times further than usual a channel may stray from what the others predict for it.
_ASTRAY = 12.0
# A channel that fails in more of the training trials than this is left out of the model.
_MAX_FAILING_SHARE = 0.3
_N_BINS, _RIDGE, _CHUNK = 32, 1e-3, 16


def rms_steps(data: NDArray[Any]) -> Floats:
    """(trials, channels): the RMS step between samples; NaN where a sample is not finite."""
    found = np.empty(data.shape[:2])
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, len(data), _CHUNK):
            steps = np.diff(np.asarray(data[start : start + _CHUNK], dtype=np.float64))
            found[start : start + _CHUNK] = np.sqrt(np.vecdot(steps, steps) / steps.shape[-1])
    return np.where(np.isfinite(found), found, np.nan)


def find_bad_channels(steps: Floats, layout: Layout) -> dict[int, str]:
    """Channel -> why it is unusable in training trials with these `rms_steps`."""
    steps, eeg = np.nan_to_num(steps), layout.picks("eeg")
    usual = np.median(steps, axis=0)
    alive = usual[eeg][usual[eeg] > 0]
    typical = float(np.median(alive)) if len(alive) else np.inf
    is_eeg = np.isin(np.arange(len(usual)), eeg)
    flat = (steps < _FLAT * typical).mean(axis=0) > _MAX_FAILING_SHARE
    noisy = (steps > _NOISY * typical * np.where(is_eeg, 1, 4)).mean(axis=0) > _MAX_FAILING_SHARE
    return {int(at): "flat" if flat[at] else "noisy" for at in np.flatnonzero(flat | noisy)}


@stored("channel-watch")
@dataclass(frozen=True)
class ChannelWatch:
    """How the channels behaved in training, so as to notice and replace one that fails later.

    A failed channel is replaced by its regression on the others, which needs no positions.
    """

    #: Each channel's usual RMS step. Model files store it under this name.
    roughness: Floats
    precision: Floats
    strays: Floats
    is_eeg: Mask

    @classmethod
    def fit(cls, data: Floats, steps: Floats, layout: Layout) -> ChannelWatch:
        usual = np.nanmedian(steps, axis=0)
        sound = ~_fails_alone(steps, usual).any(axis=1)
        slow = np.nan_to_num(_slow(data), posinf=0.0, neginf=0.0)
        slow = slow[sound] if sound.mean() >= 1 / 4 else slow
        # Each trial counts alike, so that a few wild ones cannot pass for the normal.
        size = np.sqrt((slow**2).mean(axis=(1, 2), keepdims=True))
        flat = np.hstack(list(slow / np.maximum(size, 1e-30)))
        spread = flat @ flat.T / flat.shape[1]
        ridge = (_RIDGE + len(spread) / flat.shape[1] / 10) * np.median(spread.diagonal())
        precision = np.linalg.inv(spread + (ridge + 1e-12) * np.eye(len(spread)))
        strays = np.median(_strays(precision, slow), axis=0)
        return cls(usual, precision, strays, np.array(layout.kinds) == "eeg")

    def failed(self, data: Floats, marked: Mask, steps: Floats | None = None) -> Mask:
        """(trials, channels): those `marked`, and those flat, noisy or astray in each trial."""
        failed = _fails_alone(rms_steps(data) if steps is None else steps, self.roughness) | marked
        slow = np.where(failed[..., np.newaxis], 0.0, _slow(data))
        strays = _strays(self.precision, slow)
        suspect = (strays > _ASTRAY * self.strays)[:, self.is_eeg].any(axis=1)
        for trial in np.flatnonzero(suspect):
            failed[trial] = self._with_strays(slow[trial], failed[trial])
        return failed

    def interpolate(self, data: Floats, failed: Mask) -> None:
        """Replace the `failed` channels of `data`, in place."""
        for trial in np.flatnonzero(failed.any(axis=1)):
            bad, epoch = failed[trial], data[trial]
            good = epoch[~bad] - epoch[~bad].mean(axis=1, keepdims=True)
            rows = self.precision[bad]
            epoch[bad] = -np.linalg.solve(rows[:, bad], rows[:, ~bad]) @ good

    def _with_strays(self, slow: Floats, failed: Mask) -> Mask:
        """Add the worst stray until none is left. If that takes many, no electrode is to blame."""
        found = failed.copy()
        for _ in range(max(len(failed) // 10, 1) + 1):
            rows = self.precision[found]
            precision = self.precision - rows.T @ np.linalg.solve(rows[:, found], rows)
            strays = _strays(precision, slow)
            over = (strays > _ASTRAY * self.strays) & self.is_eeg & ~found
            if not over.any():
                return found
            found[np.argmax(over * strays / np.sqrt(np.abs(precision.diagonal()) + 1e-300))] = True
        return failed


def _fails_alone(steps: Floats, usual: Floats) -> Mask:
    """Flat or not finite; or noisy, allowing for noise that all channels share."""
    ratio = np.nan_to_num(steps / usual)
    shared = np.maximum(np.median(ratio, axis=1, keepdims=True), 1.0)
    return (ratio < _FLAT) | (ratio > _NOISY * shared)


def _slow(data: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        slow = along_time(data, bin_matrix(data.shape[-1], _N_BINS))
        return slow - slow.mean(axis=-1, keepdims=True)


def _strays(precision: Floats, slow: Floats) -> Floats:
    return np.sqrt(((precision @ slow) ** 2).mean(axis=-1))
