"""A classifier for evoked responses, which have few sources: class means of reduced rank.

Ridge regression spends a weight on every channel at every moment. Here the class means keep only
their strongest scalp patterns, so far less noise is learned from the same trials.
"""

import numpy as np
from numpy.typing import NDArray

from decoder.filters import Floats

_N_PARTS = 10
# A pattern keeps its share of the class means' power, raised to this.
_SHARPNESS = 3
# About the spread of a ridge classifier's scores, so that the same prior on weights suits both.
_SPREAD = 0.5


def fit_evoked(trials: Floats, codes: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Weights (axes × bins, classes), and each trial's scores from a fit without its tenth.

    `trials` is (trials, axes, bins), whitened and centred.
    """
    flat, parts = trials.reshape(len(trials), -1), np.empty(len(trials), np.intp)
    parts[np.argsort(codes, kind="stable")] = np.arange(len(trials)) % _N_PARTS
    # One fit without each part, and last one with all.
    members = (parts != np.arange(_N_PARTS + 1)[:, None, None]) & (
        codes == np.arange(codes.max() + 1)[:, None]
    )
    shares = members / members.sum(axis=-1, keepdims=True)
    means = (shares.reshape(-1, len(trials)) @ flat).reshape(*members.shape[:2], -1)
    centres = means.mean(axis=1, keepdims=True)
    waves = (means - centres).reshape(*members.shape[:2], *trials.shape[1:])
    gains = _unit_trace(np.linalg.matrix_power(_unit_trace((waves @ waves.mT).sum(1)), _SHARPNESS))
    weights = (gains[:, np.newaxis] @ waves).reshape(means.shape).mT
    scores = np.empty((len(trials), members.shape[1]))
    for part in range(_N_PARTS):
        scores[parts == part] = (flat[parts == part] - centres[part]) @ weights[part]
    scale = _SPREAD / (scores.std() or 1.0)
    return weights[-1] * scale, scores * scale


def _unit_trace(matrices: Floats) -> Floats:
    return matrices / (np.trace(matrices, axis1=1, axis2=2)[:, None, None] + 1e-200)
