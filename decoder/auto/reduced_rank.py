"""A classifier for evoked responses: a matched filter from class means of reduced rank.

Ridge regression spends a weight on every component at every moment. An evoked response has few
sources, so its (components, times) matrix has a low rank. Shrinking the weak singular values of the
class means therefore removes mostly noise. xDAWN (Rivet et al. 2009) rests on the same assumption.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from decoder.auto.ridge import LinearFit
from decoder.filters import Floats

# The held-out scores come from this many stratified folds.
_N_FOLDS = 10
# The exponent q of `_shrink_singular_values`. Chosen on the design recordings
# (docs/methods/accuracy.md).
_EXPONENT = 3
# About the standard deviation of ridge's scores, so that one prior on stacking weights suits both.
_SCORE_SD = 0.5


def fit_reduced_rank(trials: Floats, codes: NDArray[np.intp]) -> LinearFit:
    """Fit to whitened, centred `trials` (trials, components, times).

    In white noise, the best filter for a class is its mean. The weights are those means after
    `_matched_filters`, as (components × times, classes).
    """
    n_trials, n_components, n_times = trials.shape
    features = trials.reshape(n_trials, -1)
    one_hot = np.eye(codes.max() + 1)[codes]
    by_class = np.argsort(codes, kind="stable")
    folds = [by_class[number::_N_FOLDS] for number in range(_N_FOLDS)]

    # The class means without each fold: (folds, classes, features).
    fold_sums = np.array([one_hot[fold].T @ features[fold] for fold in folds])
    fold_counts = np.array([one_hot[fold].sum(axis=0) for fold in folds])[..., np.newaxis]
    sums = fold_sums.sum(axis=0)
    counts = fold_counts.sum(axis=0)
    fold_means = (sums - fold_sums) / (counts - fold_counts)

    fold_weights = _matched_filters(fold_means, n_components, n_times)
    scores = np.empty(one_hot.shape)
    for fold, means, weights in zip(folds, fold_means, fold_weights, strict=True):
        scores[fold] = features[fold] @ weights - means.mean(axis=0) @ weights

    final_weights = _matched_filters((sums / counts)[np.newaxis], n_components, n_times)[0]
    return LinearFit(final_weights, scores).scaled(_SCORE_SD / (scores.std() or 1.0))


def _matched_filters(means: Floats, n_components: int, n_times: int) -> Floats:
    """From class means (fits, classes, features) to weights (fits, features, classes).

    The contrasts between the classes stand side by side in one (components, contrasts × times)
    matrix, so that they share their sources.
    """
    n_fits, n_classes, _ = means.shape
    contrasts = _contrasts(n_classes)
    responses = (contrasts @ means).reshape(n_fits, len(contrasts), n_components, n_times)
    side_by_side = responses.swapaxes(1, 2).reshape(n_fits, n_components, -1)
    shrunk = _shrink_singular_values(side_by_side)
    responses = shrunk.reshape(n_fits, n_components, len(contrasts), n_times).swapaxes(1, 2)
    return responses.reshape(n_fits, len(contrasts), -1).mT @ contrasts


@cache
def _contrasts(n_classes: int) -> Floats:
    """Helmert contrasts (classes − 1, classes): orthonormal, and blind to the grand mean."""
    return helmert(n_classes)


def _shrink_singular_values(matrices: Floats) -> Floats:
    """Multiply each singular value sₖ by sₖ^2q / Σⱼ sⱼ^2q, a soft form of keeping the largest.

    That equals M (MᵀM)^q / tr (MᵀM)^q, which needs no decomposition. `matrices` is (fits, m, n).
    """
    if matrices.shape[1] < matrices.shape[2]:
        return _shrink_singular_values(matrices.mT).mT
    gram = _unit_trace(matrices.mT @ matrices)
    return matrices @ _unit_trace(np.linalg.matrix_power(gram, _EXPONENT))


def _unit_trace(matrices: Floats) -> Floats:
    traces = np.trace(matrices, axis1=1, axis2=2)[:, np.newaxis, np.newaxis]
    return matrices / np.where(traces > 0, traces, 1)
