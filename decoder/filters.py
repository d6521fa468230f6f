"""Filters that work on one epoch alone, so that live and offline agree."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

Floats = NDArray[np.float64]


def along_time(data: Floats, matrix: Floats) -> Floats:
    """`data` (..., samples) times `matrix` (samples, outputs), as one product."""
    return (data.reshape(-1, data.shape[-1]) @ matrix).reshape(*data.shape[:-1], -1)


@lru_cache(maxsize=32)
def bin_matrix(n_samples: int, n_bins: int) -> Floats:
    """(samples, bins): the means of consecutive, nearly equal parts."""
    n_bins = min(n_bins, n_samples)
    member = np.eye(n_bins)[np.arange(n_samples) * n_bins // n_samples]
    return member / member.sum(axis=0)


def cosine_band(data: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """The cosine coefficients of `data` (..., samples) that lie in a band."""
    step_hz = rate_hz / (2 * data.shape[-1])
    low, high = (max(round(edge / step_hz), 1) for edge in band_hz)
    return dct(data, norm="ortho")[..., low : high + 1]
