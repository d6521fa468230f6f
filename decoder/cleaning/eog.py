"""The `eog` cleaning: regress the eye signals out of the EEG."""

from __future__ import annotations

import numpy as np

from decoder.cleaning.eyes import eye_derivations
from decoder.cleaning.spatial import Cleaning, Floats, unchanged
from decoder.epochs import Layout, Window
from decoder.filters import along_time, bin_matrix

_BIN_S = 0.05


def fit_eog(data: Floats, layout: Layout, window: Window, *, seed: int = 0) -> Cleaning:
    eyes, names = eye_derivations(layout)
    if not names:
        return unchanged(
            layout, "Eye activity was not removed: there is no EOG, and no electrode near the eyes."
        )
    n_bins = max(round(data.shape[-1] / layout.rate_hz / _BIN_S), 2)
    slow = along_time(data, bin_matrix(data.shape[-1], n_bins))
    slow = np.hstack(list(slow - slow.mean(axis=-1, keepdims=True)))
    spread = slow @ slow.T
    patterns = spread @ eyes.T @ np.linalg.pinv(eyes @ spread @ eyes.T, hermitian=True)
    eeg = layout.picks("eeg")
    return Cleaning((np.eye(len(spread)) - patterns @ eyes)[eeg], eeg)
