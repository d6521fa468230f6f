"""The `auto` recipe."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from decoder.filters import along_time, bin_matrix
from decoder.recipe import Floats, Recipe


class Auto(Recipe):
    """Ridge regression on binned amplitudes."""

    def features(self, data: Floats) -> Floats:
        n = self.window.n_inside(self.layout.rate_hz)
        bins = along_time(data[..., -n:], bin_matrix(n, 10))
        bins -= data[..., -n - 25 : -n + 1 or None].mean(axis=-1, keepdims=True)
        return bins.reshape(len(data), -1)

    def fit_classifier(self, features: Floats, codes: NDArray[np.intp]) -> None:
        self.mean_ = features.mean(axis=0)
        x = features - self.mean_
        gram = x @ x.T
        gram += np.eye(len(x)) * gram.diagonal().mean() / 2
        self.weights_ = 4 * x.T @ np.linalg.solve(gram, np.eye(len(self.classes_))[codes])

    def probabilities(self, features: Floats) -> Floats:
        return softmax((features - self.mean_) @ self.weights_, axis=1)
