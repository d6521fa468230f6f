"""Matching the electrodes of earlier days to today's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.cleaning.spatial import MIN_CHANNELS_FOR_AVERAGE
from decoder.epochs import Layout
from decoder.errors import DecoderError, some
from decoder.filters import Floats
from decoder.prior.lessons import Lesson

# Electrodes with other names match within the first angle. Beyond the second, one name is two
# sites, as A5 is on BioSemi's caps of 64 and of 128.
_NEAR_DEG, _FAR_DEG = 12.0, 30.0
_FEWEST_CHANNELS = 3


@dataclass(frozen=True)
class SharedCap:
    """Those of today's channels that earlier days had too, under one reference.

    `today` (shared, today's channels) leads there from today's EEG, and each of `maps`
    (shared, its channels) from the one of `lessons` at its place. `mirror` (shared, shared)
    swaps each electrode with its twin over the other hemisphere, where it has one.
    """

    today: Floats
    lessons: tuple[Lesson, ...]
    maps: tuple[Floats, ...]
    mirror: Floats

    @classmethod
    def of(cls, layout: Layout, lessons: Sequence[Lesson]) -> SharedCap:
        """`layout` holds EEG channels only. A lesson that shares too few of them is left out."""
        directions = montage.directions(layout)
        pairs = [(each, _matches(layout, directions, each)) for each in lessons]
        pairs = [(each, m) for each, m in pairs if m.sum() >= min(_FEWEST_CHANNELS, *m.shape)]
        if not pairs:
            raise DecoderError(
                f"The prior's cap ({some(lessons[0].channels, 6)}) and this one "
                f"({some(layout.labels, 6)}) share fewer than {_FEWEST_CHANNELS} electrodes, by "
                "name or by position. Use a prior from a similar cap, or give the positions."
            )
        shared = np.any([matches.any(axis=1) for _, matches in pairs], axis=0)
        average = len(shared) >= MIN_CHANNELS_FOR_AVERAGE
        average |= any(each.is_average_referenced for each, _ in pairs)
        today = _referenced(np.eye(len(shared), dtype=bool)[shared], average)
        maps = tuple(_referenced(matches[shared], average) for _, matches in pairs)
        return cls(today, tuple(each for each, _ in pairs), maps, _mirror(directions[shared]))

    def spread(self, view: int) -> Floats:
        """The earlier days' mean covariance on the shared channels, with a trace of one."""
        pairs = zip(self.lessons, self.maps, strict=True)
        patterns = (to @ lesson.means[view].patterns for lesson, to in pairs)
        return np.mean([each @ each.T / (np.sum(each**2) + 1e-200) for each in patterns], axis=0)


def _matches(layout: Layout, directions: Floats, lesson: Lesson) -> NDArray[np.bool_]:
    """(today's channels, the lesson's): at most one in each row and each column."""
    names = [list(map(montage.canonical, each)) for each in (layout.labels, lesson.channels)]
    cosines = directions @ lesson.directions.T
    named = np.equal.outer(*names) & ~(cosines < np.cos(np.radians(_FAR_DEG)))
    free = np.outer(~named.any(axis=1), ~named.any(axis=0))
    return _mutual(np.where(named, 2.0, cosines * free))


def _mirror(directions: Floats) -> Floats:
    twins = _mutual(directions @ (directions * [-1, 1, 1]).T)
    return twins + np.diag(1.0 - twins.any(axis=1))


def _mutual(cosines: Floats) -> NDArray[np.bool_]:
    """The pairs that are near, and each other's nearest."""
    merit = np.where(cosines > np.cos(np.radians(_NEAR_DEG)), cosines, 0.0)
    rows, columns = np.indices(merit.shape)
    is_best = (rows == merit.argmax(axis=0)) & (columns == merit.argmax(axis=1)[:, np.newaxis])
    return is_best & (merit > 0)


def _referenced(matches: NDArray[np.bool_], average: bool) -> Floats:
    present = matches.any(axis=1)
    return matches - average * np.outer(present, matches.any(axis=0)) / present.sum()
