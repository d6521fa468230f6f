"""Features of the slow potentials: the mean of each channel in each of a few time bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from decoder.auto.matrices import of_eigenvalues, power, scatter, shrunk, unit_size, whitening_axes
from decoder.filters import Floats, along_time, bin_matrix
from decoder.state import stored

_MAX_AXES = 64
# Amplitudes saturate at this multiple of their axis's median.
_SATURATION = 3.0
_MAINS_HZ, _SHORTEST_NOTCH_S = (50.0, 60.0), 0.2


def binning(n_inside: int, n_bins: int, *, n_baseline: int) -> Floats:
    """(samples, bins) for the end of an epoch: bin means less the baseline before the window."""
    bins = bin_matrix(n_inside, n_bins)
    return np.vstack([np.full((n_baseline, bins.shape[1]), -1 / max(n_baseline, 1)), bins])


def without_hum(time: Floats, rate_hz: float) -> Floats:
    """`time` (samples, outputs) made blind to the mains, which a span's edges would let in."""
    times_s = np.arange(len(time)) / rate_hz
    phases = [2 * np.pi * hz * times_s for hz in _MAINS_HZ if hz < rate_hz / 2]
    if not phases or times_s[-1] < _SHORTEST_NOTCH_S:
        return time
    steady = np.column_stack([*np.sin(phases), *np.cos(phases)])
    waves = np.hstack([steady, steady * times_s[:, np.newaxis]])
    hum = np.linalg.qr(waves - waves.mean(axis=0))[0]
    return time - hum @ (hum.T @ time)


def flattened(data: Floats, cosines: Floats) -> Floats:
    """`cosines` (samples, terms), each scaled so that a typical trial has as much of it as of any.

    Unlike bins, they keep the fine timing of a response.
    """
    terms = along_time(data[..., -len(cosines) :], cosines)
    terms -= terms.mean(axis=0)
    sizes = np.median(np.linalg.norm(_whitener(terms, 0.05, 1.0) @ terms, axis=1), axis=0)
    return cosines * (sizes.mean() + 1e-100) / (sizes + 1e-6 * sizes.mean() + 1e-100)


@stored("auto-potentials")
@dataclass(frozen=True)
class Potentials:
    """Binned amplitudes, whitened in space and time, with outliers tamed.

    EEG noise has heavy tails: one blink outweighs many trials. With `damping`, a trial is divided
    by its own spread, which turns down whichever time course is large in it. Without, each value
    saturates at `limits`.
    """

    time: Floats
    mean: Floats
    space: Floats
    limits: Floats
    damping: float | None

    @classmethod
    def fit(
        cls,
        data: Floats,
        time: Floats,
        *,
        shrinkage: float,
        space_whitening: float,
        time_whitening: float = 0.0,
        damping: float | None = None,
    ) -> Potentials:
        """A whitening of 1 equalises all axes, and 0 leaves them as they are."""
        bins = along_time(data[..., -len(time) :], time)
        mean = bins.mean(axis=0)
        bins -= mean
        if time_whitening:
            white = _whitener(bins, shrinkage, 1.0) @ bins
            across = power(shrunk(scatter(white.mT), 0.01), -time_whitening / 2)
            time, mean, bins = time @ across, mean @ across, bins @ across
        space = _whitener(bins, shrinkage, space_whitening)
        white = space @ bins
        scale = white.std() or 1.0
        limits = _SATURATION * np.median(np.abs(white), axis=(0, 2))[:, np.newaxis] / scale
        return cls(time, mean, space / scale, limits + 1e-9, damping)

    def features(self, data: Floats) -> Floats:
        white = self.space @ (along_time(data[..., -len(self.time) :], self.time) - self.mean)
        if self.damping is None:
            tamed = self.limits * np.tanh(white / self.limits)
        else:
            spread, floor = white.mT @ white / white.shape[-1], self.damping
            tamed = white @ of_eigenvalues(spread, lambda values: (np.abs(values) + floor) ** -0.5)
        return tamed.reshape(len(data), -1)


def _whitener(bins: Floats, shrinkage: float, strength: float) -> Floats:
    axes, variances = whitening_axes(scatter(unit_size(bins)), _MAX_AXES, shrinkage)
    return axes * variances[:, np.newaxis] ** (-strength / 2)
