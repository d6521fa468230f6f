"""Stacking (Wolpert 1992): several classifiers' held-out scores become one probability.

The second level is a multinomial logistic regression with one weight for each classifier:

    P(class k | trial) = softmax(Σ_c w_c · score_ck + b_k).

As the scores are held out, this also calibrates the probabilities. The weights and intercepts have
a Gaussian prior. With few trials it keeps the weights alike and the classes equally likely; with
many, the data decide.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.optimize import Bounds, minimize

from decoder.filters import Floats

# Prior standard deviations, chosen on the design recordings (docs/methods/accuracy.md).
_WEIGHT_SD = 0.75  # Of one weight about the mean of the weights.
_TOTAL_WEIGHT_SD = 4.0  # Of their sum about zero.
_INTERCEPT_SD = 0.3
# Of a transferred classifier's weight: this share of its expected weight, plus the floor.
_TRANSFERRED_RELATIVE_SD = 0.6
_TRANSFERRED_SD_FLOOR = 0.05
# A weight never reaches zero, so that the scores still break ties when nothing can be decoded.
_MIN_WEIGHT = 1e-3


def fit_stacking(
    scores: Floats, codes: NDArray[np.intp], expected_weights: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """The weights w (classifiers,) and intercepts b (classes,) of greatest posterior probability.

    `scores` is (classifiers, trials, classes). The last classifiers may be transferred from
    earlier days; `expected_weights` then holds the prior mean of each one's weight.
    """
    n_classifiers, n_trials, n_classes = scores.shape
    n_own = n_classifiers - len(expected_weights)
    prior_mean, prior_precision = _prior(n_own, np.array(expected_weights), n_classes)
    design = scores.mT.reshape(n_classifiers, n_classes * n_trials)
    one_hot = np.eye(n_classes)[:, codes]

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        """The negative log posterior. Arrays are (classes, trials)."""
        weights = parameters[:n_classifiers]
        intercepts = parameters[n_classifiers:, np.newaxis]
        logits = (weights @ design).reshape(n_classes, n_trials) + intercepts
        logits -= logits.max(axis=0)
        odds = np.exp(logits)
        totals = odds.sum(axis=0)
        cross_entropy = np.log(totals).sum() - np.vdot(logits, one_hot)
        errors = odds / totals - one_hot
        gradient = np.concatenate([design @ errors.ravel(), errors.sum(axis=1)])
        deviation = parameters - prior_mean
        prior_gradient = prior_precision @ deviation
        return cross_entropy + deviation @ prior_gradient / 2, gradient + prior_gradient

    start = prior_mean.copy()
    start[:n_own] = 1 / n_own
    bounds = Bounds([_MIN_WEIGHT] * n_classifiers + [-np.inf] * n_classes)
    best = minimize(loss_and_gradient, start, jac=True, bounds=bounds, method="L-BFGS-B").x
    return best[:n_classifiers], best[n_classifiers:]


def _prior(n_own: int, expected_weights: Floats, n_classes: int) -> tuple[Floats, Floats]:
    """The mean and the precision matrix of [own weights, transferred weights, intercepts]."""
    centring = np.eye(n_own) - 1 / n_own
    own = centring / _WEIGHT_SD**2 + np.ones((n_own, n_own)) / _TOTAL_WEIGHT_SD**2

    # Each transferred weight varies on its own, and as much again together with the others,
    # since earlier days that mislead in one view tend to mislead in all.
    sds = _TRANSFERRED_RELATIVE_SD * expected_weights + _TRANSFERRED_SD_FLOOR
    transferred = np.linalg.inv(np.diag(sds**2) + np.outer(sds, sds))

    intercepts = np.eye(n_classes) / _INTERCEPT_SD**2
    mean = np.concatenate([np.zeros(n_own), expected_weights, np.zeros(n_classes)])
    return mean, block_diag(own, transferred, intercepts)
