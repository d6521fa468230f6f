"""The ways in which a prior looks at a trial. They mean the same at any sampling rate."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from decoder.auto.matrices import scatter, tamed, unit_size, whitening_axes
from decoder.epochs import Window
from decoder.filters import Floats, cosine_matrix
from decoder.state import stored

_MAX_AXES, _SHRINKAGE = 64, 0.1
_FEWEST_TERMS, _MOST_TERMS = 4, 24


@stored("prior-view")
@dataclass(frozen=True)
class View:
    """A band of a part of the window, as cosine terms that are scaled by Hz to the `tilt`.

    A waveform's features are these terms, and a covariance's their products over channels.
    `share` is how much of its evidence the other views do not hold as well. `duration_s` is
    that of the window in the prior's first day, so that every later day has the same terms.
    """

    kind: Literal["waveform", "covariance"]
    band_hz: tuple[float, float]
    tilt: float
    part: tuple[float, float]
    share: float
    duration_s: float = 0.0

    def basis(self, window: Window, rate_hz: float) -> Floats:
        """(samples, terms) for the end of an epoch."""
        n_inside = window.n_inside(rate_hz)
        start, stop = (round(edge * n_inside) for edge in self.part)
        basis = self.cosines(stop - start, self.duration_s * (self.part[1] - self.part[0]), rate_hz)
        return np.pad(basis, [(0, n_inside - stop), (0, 0)])

    def cosines(self, n_samples: int, duration_s: float, rate_hz: float) -> Floats:
        """(samples, terms). The duration alone fixes the terms: those beyond the rate are zero."""
        first, last = (max(round(2 * duration_s * hz), 1) for hz in self.band_hz)
        if self.kind == "waveform":
            last = min(max(last, _FEWEST_TERMS), _MOST_TERMS)
        known = cosine_matrix(n_samples, rate_hz, last * rate_hz / (2 * n_samples))[0]
        terms = np.pad(known, [(0, 0), (0, last - known.shape[1])])[:, first - 1 :]
        return terms * np.arange(first, last + 1) ** self.tilt / np.sqrt(n_samples)

    def features(self, white: Floats) -> Floats:
        """(trials, axes, terms or axes), from whitened terms (trials, axes, terms)."""
        white = tamed(white)
        return white if self.kind == "waveform" else white @ white.mT

    def turned(self, means: Floats, turn: Floats) -> Floats:
        """Features in other axes, for `turn` (new axes, old axes)."""
        return turn @ means if self.kind == "waveform" else turn @ means @ turn.T


_VIEWS = (
    View("waveform", (0.0, 12.0), 0.5, (0.0, 1.0), 1.0),
    View("covariance", (4.0, 30.0), 0.5, (0.0, 1.0), 0.5),
    View("covariance", (8.0, 30.0), 0.0, (0.0, 0.5), 0.6),
    View("covariance", (8.0, 30.0), 0.0, (0.5, 1.0), 0.6),
)


def views_of(window: Window) -> tuple[View, ...]:
    return tuple(replace(view, duration_s=window.end_s - window.start_s) for view in _VIEWS)


def spread_of(terms: Floats) -> Floats:
    """(channels, channels), to which each trial adds a trace of one."""
    return scatter(unit_size(terms))


def recentring(spread: Floats) -> tuple[Floats, Floats]:
    """The axes (axes, channels) and each one's size (axes, 1): dividing by it whitens."""
    axes, variances = whitening_axes(spread / (np.trace(spread) + 1e-200), _MAX_AXES, _SHRINKAGE)
    return axes, np.sqrt(variances)[:, np.newaxis]
