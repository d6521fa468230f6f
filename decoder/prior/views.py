"""A prior's views: sets of features of a trial that mean the same at any sampling rate."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from decoder.epochs import Window
from decoder.filters import Floats, cosine_matrix
from decoder.matrices import TINY, scatter, shrunk_pca, unit_norm, whiten_each_trial
from decoder.state import stored

# These, and `_VIEWS`, were chosen on the four design subjects of eegmmidb
# (docs/methods/accuracy.md).
_MAX_COMPONENTS = 64
_SHRINKAGE = 0.1
_MIN_WAVEFORM_TERMS = 4
_MAX_WAVEFORM_TERMS = 24


@stored("prior-view", independent_share="share")
@dataclass(frozen=True)
class PriorView:
    """One frequency band of one part of the window, as terms of its cosine transform.

    Attributes
    ----------
    kind
        A "waveform" has the terms themselves as features, and a "covariance" their products
        between components, which is band power.
    tilt
        Each term's gain is its frequency to this power. ½ flattens a 1/f power spectrum.
    part
        Where it starts and ends, as shares of the window.
    independent_share
        How much of its evidence the other views do not repeat. It scales the expected weight.
    duration_s
        The window's length on the prior's first day. It fixes the terms for all later days.
    """

    kind: Literal["waveform", "covariance"]
    band_hz: tuple[float, float]
    tilt: float
    part: tuple[float, float]
    independent_share: float
    duration_s: float = 0.0

    @property
    def part_duration_s(self) -> float:
        return self.duration_s * (self.part[1] - self.part[0])

    def part_samples(self, n_window: int) -> tuple[int, int]:
        """Where its part starts and stops, in a window of so many samples."""
        return round(self.part[0] * n_window), round(self.part[1] * n_window)

    def basis(self, window: Window, rate_hz: float) -> Floats:
        """(samples, terms), from the start of its part to the end of the epoch."""
        n_window = window.n_inside(rate_hz)
        start, stop = self.part_samples(n_window)
        cosines = self.cosines(stop - start, self.part_duration_s, rate_hz)
        return np.pad(cosines, [(0, n_window - stop), (0, 0)])

    def cosines(self, n_samples: int, duration_s: float, rate_hz: float) -> Floats:
        """(samples, terms). Term k has the frequency k / (2 × duration), whatever the rate.

        Terms above the Nyquist frequency are zero.
        """
        low_hz, high_hz = self.band_hz
        first = max(round(2 * duration_s * low_hz), 1)
        last = max(round(2 * duration_s * high_hz), 1)
        if self.kind == "waveform":
            last = min(max(last, _MIN_WAVEFORM_TERMS), _MAX_WAVEFORM_TERMS)
        resolved, _ = cosine_matrix(n_samples, rate_hz, last * rate_hz / (2 * n_samples))
        all_terms = np.pad(resolved, [(0, 0), (0, last - resolved.shape[1])])
        gains = np.arange(first, last + 1) ** self.tilt
        return all_terms[:, first - 1 :] * gains / np.sqrt(n_samples)

    def common_response(self, terms: Floats) -> Floats:
        """(channels, terms): the median waveform over trials. A covariance has none."""
        if self.kind == "waveform":
            return np.median(terms, axis=0)
        return np.zeros(terms.shape[1:])

    def features(self, whitened: Floats) -> Floats:
        """From whitened terms (trials, components, terms).

        A waveform keeps that shape, and a covariance is (trials, components, components).
        """
        robust = whiten_each_trial(whitened)
        return robust if self.kind == "waveform" else robust @ robust.mT

    def rotate(self, features: Floats, rotation: Floats) -> Floats:
        """R F for a waveform and R F Rᵀ for a covariance; R is (new components, components)."""
        if self.kind == "waveform":
            return rotation @ features
        return rotation @ features @ rotation.T


_VIEWS = (
    PriorView("waveform", (0.0, 12.0), tilt=0.5, part=(0.0, 1.0), independent_share=1.0),
    PriorView("covariance", (4.0, 30.0), tilt=0.5, part=(0.0, 1.0), independent_share=0.5),
    PriorView("covariance", (8.0, 30.0), tilt=0.0, part=(0.0, 0.5), independent_share=0.6),
    PriorView("covariance", (8.0, 30.0), tilt=0.0, part=(0.5, 1.0), independent_share=0.6),
)


def views_of(window: Window) -> tuple[PriorView, ...]:
    """The views of a new prior."""
    return tuple(replace(view, duration_s=window.end_s - window.start_s) for view in _VIEWS)


def summed_covariance(terms: Floats) -> Floats:
    """(channels, channels) from (trials, channels, terms). Each trial adds a trace of one."""
    return scatter(unit_norm(terms))


def whitening_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """Principal axes (components, channels), and their standard deviations (components, 1).

    `axes / sds` whitens, which re-centres a day's covariances on the identity (Zanini et al. 2018).
    """
    unit_trace = covariance / (np.trace(covariance) + TINY)
    axes, variances = shrunk_pca(unit_trace, _MAX_COMPONENTS, _SHRINKAGE)
    return axes, np.sqrt(variances)[:, np.newaxis]
