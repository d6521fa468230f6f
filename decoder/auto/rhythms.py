"""Features of band power: each trial's covariance, in the tangent space at the training mean."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from decoder.auto.matrices import of_eigenvalues, power, principal_axes, scatter, shrunk, unit_size
from decoder.filters import Floats
from decoder.state import stored

_MAX_AXES, _SHRINKAGE = 32, 0.05


@stored("auto-rhythm")
@dataclass(frozen=True)
class Rhythm:
    """One band of a cosine spectrum: the terms from `first` on, each with its gain."""

    first: int
    gains: Floats
    axes: Floats
    centring: Floats

    @classmethod
    def fit(cls, spectra: Floats, first: int, gains: Floats) -> Rhythm:
        """`spectra` is (trials, channels, terms)."""
        spread = scatter(unit_size(spectra[..., first : first + len(gains)] * gains))
        axes = principal_axes(spread, _MAX_AXES)
        return cls(first, gains, axes, power(shrunk(axes @ spread @ axes.T, _SHRINKAGE), -0.5))

    def features(self, spectra: Floats) -> Floats:
        band = self.axes @ spectra[..., self.first : self.first + len(self.gains)] * self.gains
        centred = self.centring @ shrunk(band @ band.mT, _SHRINKAGE) @ self.centring
        logarithms = of_eigenvalues(centred, np.log).reshape(len(band), -1)
        upper, weights = _upper_triangle(len(self.axes))
        return logarithms[:, upper] * weights


@lru_cache
def _upper_triangle(size: int) -> tuple[NDArray[np.intp], Floats]:
    """Flat indices, and the weights that make Euclidean distance the Riemannian one."""
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))
