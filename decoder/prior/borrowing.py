"""From earlier days' class means to a classifier of today's trials, aligned without labels.

Each day is whitened by its own covariance, as in Zanini et al. 2018 and pyRiemann's re-centring.
What then sets the classes apart is alike enough between people to be averaged.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoder.auto.matrices import of_eigenvalues
from decoder.epochs import Window
from decoder.filters import Floats, along_time
from decoder.prior.caps import SharedCap
from decoder.prior.views import View, recentring, spread_of
from decoder.state import stored

# In today's covariance the earlier days' counts as this many trials.
_EARLIER_TRIALS = 5
# A day with this many trials counts half as much as a very long one.
_HALF_WEIGHT_TRIALS = 100
# How much of what holds within one day is expected to hold on another.
_NEXT_DAY = 0.7
# Scores are never expected to correlate with the class by more than this.
_MOST_CORRELATION = 0.85
# Scores spread this much more in EEG than in white noise.
_COLOURED = 1.5
# The share of the signal that is left while nothing but each epoch's own lead has aligned them.
_UNALIGNED = 0.6
_LEAST_AGREEMENT, _SHORTEST_LEAD_S, _CHUNK = 0.01, 0.25, 128


@stored("prior-classifier")
@dataclass(frozen=True)
class Borrowed:
    """One view's classifier. Its scores spread by about 1, and deserve the weight `expected`.

    `filters` is (classes, axes, terms or axes). With `lead` (samples, terms), each epoch is also
    centred on the signal before its own window.
    """

    view: View
    time: Floats
    space: Floats
    centre: Floats
    filters: Floats
    expected: float
    lead: Floats | None = None

    def scores(self, data: Floats) -> Floats:
        """(trials, classes), for cleaned epochs."""
        chunks = (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
        return np.vstack([self._scores(chunk) for chunk in chunks])

    def _scores(self, data: Floats) -> Floats:
        white = self.space @ along_time(data[..., -len(self.time) :], self.time) - self.centre
        features = self.view.features(white)
        if self.lead is not None:
            before = along_time(data[..., : len(self.lead)], self.lead)
            features -= self.view.features(self.space @ before)
        return np.tensordot(features, self.filters, ((1, 2), (1, 2)))


def aligned_to(
    data: Floats, cap: SharedCap, classes: Sequence[str], window: Window, rate_hz: float
) -> tuple[Borrowed, ...]:
    """A classifier for each view, re-centred on today's cleaned trials `data`."""
    found = []
    for at, view in enumerate(cap.lessons[0].views):
        time = view.basis(window, rate_hz)
        terms = cap.today @ along_time(data[..., -len(time) :], time)
        centre = np.median(terms, axis=0) * (view.kind == "waveform")
        axes, sizes = recentring(spread_of(terms - centre) + _EARLIER_TRIALS * cap.spread(at))
        filters, lead = _filters(cap, at, classes, axes)
        space = axes / sizes
        unscaled = Borrowed(view, time, space @ cap.today, space @ centre, filters, 0.0)
        spread = float(np.sqrt(unscaled.scores(data).var(axis=0).mean()))
        found.append(_scaled(unscaled, lead, spread))
    return tuple(found)


def unaligned(
    cap: SharedCap, classes: Sequence[str], window: Window, rate_hz: float
) -> tuple[Borrowed, ...]:
    """A classifier for each view, for a day of which nothing is known yet."""
    found = []
    for at, view in enumerate(cap.lessons[0].views):
        axes, sizes = recentring(cap.spread(at))
        filters, lead = _filters(cap, at, classes, axes)
        pairs = zip(cap.lessons, cap.maps, strict=True)
        centre = np.median([to @ each.means[at].centre for each, to in pairs], axis=0)
        space, time = axes / sizes, view.basis(window, rate_hz)
        first = Borrowed(view, time, space @ cap.today, space @ centre, filters, 0.0)
        if view.kind == "covariance" and window.lead_s >= _SHORTEST_LEAD_S:
            first = replace(
                first, lead=view.cosines(window.n_lead(rate_hz), window.lead_s, rate_hz)
            )
        found.append(_scaled(first, _UNALIGNED * lead))
    return tuple(found)


def _filters(cap: SharedCap, at: int, classes: Sequence[str], axes: Floats) -> tuple[Floats, float]:
    """Filters in today's `axes`, and the mean score of a trial's own class on an unseen day.

    That comes from leaving out each subject; or else each day; or else each half of the one day.
    """
    view, lessons = cap.lessons[0].views[at], cap.lessons
    weights = np.array([len(day.ids) / (len(day.ids) + _HALF_WEIGHT_TRIALS) for day in lessons])
    parts = []
    for lesson, to in zip(lessons, cap.maps, strict=True):
        halves = lesson.means[at].halves[:, [lesson.classes.index(name) for name in classes]]
        # Whitening anew on the shared channels leaves a rotation.
        left, sizes, right = np.linalg.svd(to @ lesson.means[at].patterns, full_matrices=False)
        turn = axes @ (left * (sizes > 1e-6 * sizes[0])) @ right
        means = halves if len(lessons) == 1 else halves.mean(axis=0, keepdims=True)
        parts += list(view.turned(means - means.mean(axis=1, keepdims=True), turn))
    groups = np.unique_inverse([each.subject for each in lessons])[1]
    if not groups.any():
        groups, weights = np.arange(len(parts)), np.resize(weights, len(parts))
    members = groups == np.unique(groups)[:, np.newaxis]
    means = np.asarray(np.tensordot(members * weights, parts, 1), np.float64)
    agreed = _agreed(means, view.turned(means, axes @ cap.mirror @ axes.T))
    total = agreed.sum(axis=0)
    pairs = zip(agreed, means, strict=True)
    lead = sum(np.vdot(_sharpened(total - part), own) for part, own in pairs)
    lead *= (_NEXT_DAY if len(lessons) == 1 else 1.0) / (len(classes) * weights.sum())
    return _sharpened(total), float(lead)


def _agreed(means: Floats, mirrored: Floats) -> Floats:
    """The parts that both hemispheres share and that they oppose, each as far as the groups agree.

    Left against right is nearly all of the second kind, so the first would only add noise.
    """
    found = np.zeros_like(means)
    for part in (means + mirrored, means - mirrored):
        agreement = 1 - np.sum(part**2) / (np.sum(part.sum(axis=0) ** 2) + 1e-200)
        found += max(agreement, _LEAST_AGREEMENT) * part
    return found


def _sharpened(means: Floats) -> Floats:
    """The class means with each pattern weighted by its size, at a size of one for each class."""
    spread = (means @ means.mT).sum(axis=0)
    filters = of_eigenvalues(spread, lambda values: np.sqrt(np.abs(values))) @ means
    return filters * np.sqrt(len(means)) / (np.linalg.norm(filters) + 1e-200)


def _noise(borrowed: Borrowed) -> float:
    """How far a filter of size one is expected to spread EEG that tells nothing."""
    n_axes, n_terms = len(borrowed.space), borrowed.time.shape[1]
    variance = (1 if borrowed.view.kind == "waveform" else 2 / n_axes) / (n_axes * n_terms)
    return _COLOURED * float(np.sqrt(variance))


def _scaled(borrowed: Borrowed, lead: float, spread: float | None = None) -> Borrowed:
    """Scores that spread by 1, with the weight that makes them log odds if they are Gaussian."""
    freedom = len(borrowed.filters) - 1
    signal = max(lead, 0.0) / freedom**0.5
    foreseen = float(np.hypot(signal, _noise(borrowed)))
    correlation = min(max(signal / foreseen, 0.01), _MOST_CORRELATION)
    expected = borrowed.view.share * correlation * freedom**0.5 / (1 - correlation**2)
    spread = foreseen if spread is None else max(spread, foreseen / 10)
    return replace(borrowed, filters=borrowed.filters / spread, expected=expected)
