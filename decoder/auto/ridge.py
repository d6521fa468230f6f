"""Ridge regression as a classifier, with exact leave-one-out scores."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from decoder.filters import Floats

# Leverages are found for this many trials at a time, so that no view's features are copied whole.
_CHUNK_TRIALS = 512


class LinearFit(NamedTuple):
    """A linear classifier, whose scores for a new trial are `features @ weights`.

    `weights` is (features, classes). `held_out_scores` (trials, classes) has each training
    trial's scores from a fit that did not see it.
    """

    weights: Floats
    held_out_scores: Floats

    def scaled(self, factor: float) -> LinearFit:
        return LinearFit(factor * self.weights, factor * self.held_out_scores)


def class_targets(codes: NDArray[np.intp]) -> Floats:
    """Regression targets (trials, classes): 1 / P(k) − 1 for a trial of class k, and else −1.

    Their conditional mean is P(k | x) / P(k) − 1. So a small score approximates the log-likelihood
    ratio log P(x | k) / P(x), however many classes there are and however unequal.
    """
    one_hot = np.eye(codes.max() + 1)[codes]
    return one_hot / one_hot.mean(axis=0) - 1


@dataclass(frozen=True)
class Ridge:
    """The part of a ridge regression that does not depend on its targets.

    For centred features X (trials, features) and targets Y, the weights are

        W = (XᵀX + λI)⁻¹ XᵀY  (primal)  =  Xᵀ (XXᵀ + λI)⁻¹ Y  (dual).

    The smaller Gram matrix is factorised, once, and a permutation test reuses it for every
    shuffle. `inverse_factor` is L⁻¹, where L Lᵀ is that matrix with λ on its diagonal. `leverage`
    (trials,) is the diagonal of the hat matrix, the intercept's 1/n included.

    See Hastie, Tibshirani and Friedman (2009), sections 3.4.1 and 7.10.1.
    """

    features: Floats
    inverse_factor: Floats
    penalty: float
    leverage: Floats

    @classmethod
    def factorise(cls, features: Floats, *, relative_penalty: float = 1.0) -> Ridge:
        """λ is `relative_penalty` times a trial's mean squared norm, so no unit matters."""
        n_trials, n_features = features.shape
        is_dual = n_trials < n_features
        gram = features @ features.T if is_dual else features.T @ features
        penalty = float(relative_penalty * np.trace(gram) / n_trials + 1e-12)
        gram[np.diag_indices_from(gram)] += penalty
        factor = cholesky(gram, lower=True, check_finite=False)
        inverse_factor, _ = dtrtri(factor, lower=True)  # The inverse of a triangular matrix.
        if is_dual:
            # The hat matrix is I − λ (XXᵀ + λI)⁻¹.
            leverage = 1 - penalty * np.sum(inverse_factor**2, axis=0)
        else:
            # The hat matrix is X (XᵀX + λI)⁻¹ Xᵀ.
            leverage = np.empty(n_trials)
            for start in range(0, n_trials, _CHUNK_TRIALS):
                chunk = slice(start, start + _CHUNK_TRIALS)
                whitened = features[chunk] @ inverse_factor.T
                leverage[chunk] = np.vecdot(whitened, whitened)
        return cls(features, inverse_factor, penalty, leverage + 1 / n_trials)

    def fit(self, targets: Floats) -> LinearFit:
        """Fit centred `targets` (trials, columns). Each column is a regression of its own.

        Without trial i, the prediction for it is yᵢ − rᵢ / (1 − hᵢ), from its residual r and its
        leverage h. That fit's intercept, −yᵢ / (n − 1), always points away from the trial's own
        class and would bias the scores below chance, so it is taken out.
        """
        n_trials, n_features = self.features.shape
        if n_trials < n_features:
            dual_weights = self._solve(targets)
            weights = self.features.T @ dual_weights
            residuals = self.penalty * dual_weights
        else:
            weights = self._solve(self.features.T @ targets)
            residuals = targets - self.features @ weights
        predictions = targets - residuals / (1 - self.leverage)[:, np.newaxis]
        intercepts = -targets / (n_trials - 1)
        return LinearFit(weights, predictions - intercepts)

    def _solve(self, right_side: Floats) -> Floats:
        return self.inverse_factor.T @ (self.inverse_factor @ right_side)
