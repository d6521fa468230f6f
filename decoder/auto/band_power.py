"""Features of band power: each trial's spatial covariance within a frequency band.

They start from `spectra` (trials, channels, terms), the cosine transform of the window. That
transform is orthonormal, so by Parseval's theorem the covariance of a run of its terms is the
covariance of the band-passed signal. A `Band` names such a run.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from decoder.filters import Floats
from decoder.lazy_trials import Signals, along_end
from decoder.matrices import (
    logm,
    map_chunks,
    normalised_scatter,
    powm,
    principal_axes,
    shrink,
    shrunk_pca,
    whiten_each_trial,
)
from decoder.state import stored

# All of these were chosen on the design recordings (docs/methods/accuracy.md). Stored models
# compute their features with `_TANGENT_SHRINKAGE`, so it must not change.
_TANGENT_COMPONENTS = 32
_TANGENT_SHRINKAGE = 0.05
_WHITENED_COMPONENTS = 64
_WHITENED_SHRINKAGE = 0.1
_BANK_CENTRES_HZ = np.geomspace(6, 36, 10)
_BANK_RELATIVE_HALF_WIDTH = 0.2
_BANK_COMPONENTS = 8
# In a short window a band of the bank is widened to this many terms on either side.
_BANK_MIN_HALF_WIDTH_TERMS = 3


@dataclass(frozen=True)
class Band:
    """The terms of a spectrum from number `first` on, each multiplied by its entry in `gains`."""

    first: int
    gains: Floats

    def of(self, spectra: Floats) -> Floats:
        """(trials, channels, the band's terms)."""
        return spectra[..., self.first : self.first + len(self.gains)] * self.gains


def band_between(frequencies_hz: Floats, low_hz: float, high_hz: float, tilt: float) -> Band | None:
    """The terms between two frequencies, with the gain f^`tilt`; None if there is no such term.

    A tilt of ½ flattens a 1/f power spectrum.
    """
    half_step_hz = frequencies_hz[0] / 2
    inside = (frequencies_hz >= low_hz - half_step_hz) & (frequencies_hz < high_hz + half_step_hz)
    if not inside.any():
        return None
    return Band(int(inside.argmax()), frequencies_hz[inside] ** tilt)


@stored("auto-rhythm", whitening="centring")
@dataclass(frozen=True)
class TangentSpace(Band):
    """A band's covariance C in the Riemannian tangent space: vec log(M^−½ C M^−½).

    See Barachant et al. (2012). C is taken on the principal `axes` (components, channels) and
    shrunk. M is the arithmetic mean of the training trials' trace-normalised covariances, and
    `whitening` (components, components) is M^−½.
    """

    axes: Floats
    whitening: Floats

    @classmethod
    def fit(
        cls, spectra: Floats, band: Band, n_components: int = _TANGENT_COMPONENTS
    ) -> TangentSpace:
        mean = normalised_scatter(band.of(spectra))
        axes = principal_axes(mean, n_components)
        whitening = powm(shrink(axes @ mean @ axes.T, _TANGENT_SHRINKAGE), -0.5)
        return cls(band.first, band.gains, axes, whitening)

    def features(self, spectra: Floats) -> Floats:
        """(trials, components × (components + 1) / 2)."""
        components = self.axes @ self.of(spectra)
        return map_chunks(self._tangent_vectors, components @ components.mT)

    def _tangent_vectors(self, covariances: Floats) -> Floats:
        recentred = self.whitening @ shrink(covariances, _TANGENT_SHRINKAGE) @ self.whitening
        return _vectorise(logm(recentred))


@stored("auto-filter-bank")
@dataclass(frozen=True)
class FilterBank:
    """Narrow, overlapping bands on a few components each: people's rhythms differ in frequency.

    The idea is that of filter-bank CSP (Ang et al. 2008). A band's power gain is a triangle.
    """

    bands: tuple[TangentSpace, ...]

    @classmethod
    def fit(cls, spectra: Floats, frequencies_hz: Floats) -> FilterBank:
        bands = []
        narrowest_hz = _BANK_MIN_HALF_WIDTH_TERMS * frequencies_hz[0]
        for centre_hz in _BANK_CENTRES_HZ:
            half_width_hz = max(_BANK_RELATIVE_HALF_WIDTH * centre_hz, narrowest_hz)
            power_gains = 1 - np.abs(frequencies_hz - centre_hz) / half_width_hz
            inside = power_gains > 0
            if inside.any():
                band = Band(int(inside.argmax()), np.sqrt(power_gains[inside]))
                bands.append(TangentSpace.fit(spectra, band, _BANK_COMPONENTS))
        return cls(tuple(bands))

    def features(self, spectra: Floats) -> Floats:
        """The bands' tangent vectors, side by side."""
        return np.hstack([band.features(spectra) for band in self.bands])


@stored("auto-wide-rhythm", spatial_filters="space")
@dataclass(frozen=True)
class WhitenedCovariance(Band):
    """A band's covariance on twice the components of `TangentSpace`, so that weak sources count.

    A short window has fewer terms than that, so its covariance is singular and has no logarithm.
    `whiten_each_trial` compresses the large eigenvalues in the logarithm's place.
    `spatial_filters` (components, channels) whiten the training trials' mean covariance.
    """

    spatial_filters: Floats

    @classmethod
    def fit(cls, spectra: Floats, band: Band) -> WhitenedCovariance:
        mean = normalised_scatter(band.of(spectra))
        axes, variances = shrunk_pca(mean, _WHITENED_COMPONENTS, _WHITENED_SHRINKAGE)
        return cls(band.first, band.gains, axes / np.sqrt(variances)[:, np.newaxis])

    def features(self, spectra: Floats) -> Floats:
        """(trials, components × (components + 1) / 2)."""
        return map_chunks(self._covariance_vectors, spectra)

    def _covariance_vectors(self, spectra: Floats) -> Floats:
        components = whiten_each_trial(self.spatial_filters @ self.of(spectra))
        return _vectorise(components @ components.mT)


@stored("auto-late-power")
@dataclass(frozen=True)
class LatePower:
    """A `WhitenedCovariance` of the end of the window, whose cosine `basis` is (samples, terms)."""

    basis: Floats
    covariance: WhitenedCovariance

    def features(self, data: Signals) -> Floats:
        """From epochs (trials, channels, samples), unlike the other views here."""
        return self.covariance.features(along_end(data, self.basis))


def _vectorise(matrices: Floats) -> Floats:
    """The upper triangle of each symmetric matrix (trials, n, n).

    Entries off the diagonal are multiplied by √2, so that the vector has the matrix's norm.
    """
    indices, weights = _upper_triangle(matrices.shape[-1])
    return matrices.reshape(len(matrices), -1).take(indices, axis=1) * weights


@cache
def _upper_triangle(size: int) -> tuple[NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))
