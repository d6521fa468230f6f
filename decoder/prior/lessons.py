"""What one day of one subject teaches: class means, after re-centring on that day's own EEG.

Its size does not grow with the trials, and none of them can be rebuilt from it.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.cleaning.front_end import FrontEnd
from decoder.cleaning.spatial import MIN_CHANNELS_FOR_AVERAGE, subset
from decoder.epochs import Epochs
from decoder.filters import Floats, along_time
from decoder.prior.views import View, recentring, spread_of
from decoder.state import stored

_CHUNK = 128


@stored("prior-means")
@dataclass(frozen=True)
class Means:
    """One view of one day.

    `patterns` (channels, axes) turn the whitened axes back into EEG. `centre` (channels, terms) is
    the response that all classes share. `halves` (2, classes, axes, terms or axes) holds each
    class's mean features in its earlier trials and in its later ones.
    """

    patterns: Floats
    centre: Floats
    halves: NDArray[np.float32]

    @classmethod
    def of(cls, view: View, terms: Floats, codes: NDArray[np.intp]) -> Means:
        centre = np.median(terms, axis=0) * (view.kind == "waveform")
        terms = terms - centre
        axes, sizes = recentring(spread_of(terms))

        def mean(trials: NDArray[np.intp]) -> Floats:
            chunks = np.array_split(trials, len(trials) // _CHUNK + 1)
            sums = [view.features(axes / sizes @ terms[chunk]).sum(axis=0) for chunk in chunks]
            return np.sum(sums, axis=0) / len(trials)

        classes = (np.flatnonzero(codes == code) for code in range(codes.max() + 1))
        halves = [[mean(half) for half in np.array_split(trials, 2)] for trials in classes]
        return cls((axes * sizes).T, centre, np.array(halves, np.float32).swapaxes(0, 1))


@stored("prior-lesson")
@dataclass(frozen=True)
class Lesson:
    """`channels` are the good EEG channels, and `directions` (channels, 3) where they sat, or NaN.

    `removed` (channels, n) spans the scalp patterns that the cleaning took out. `ids` and
    `fingerprints` name the trials, so that none of them is tested on.
    """

    subject: str
    simulated: bool
    clean: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    directions: Floats
    removed: Floats
    eye_limit_v: float
    views: tuple[View, ...]
    means: tuple[Means, ...]
    ids: NDArray[np.str_]
    fingerprints: NDArray[np.uint64]

    @classmethod
    def of(
        cls,
        epochs: Epochs,
        front: FrontEnd,
        cleaned: Floats,
        views: tuple[View, ...],
        *,
        clean: str,
        subject: str = "",
        simulated: bool = False,
    ) -> Lesson:
        """`front` and `cleaned` are what `fit_front_end` made of `epochs`."""
        layout, codes = subset(epochs.layout, front.kept), np.unique_inverse(epochs.labels)[1]
        bases = (view.basis(epochs.window, layout.rate_hz) for view in views)
        terms = (along_time(cleaned[..., -len(basis) :], basis) for basis in bases)
        _, gains, inputs = np.linalg.svd(front.matrix[:, np.isin(front.used, front.kept)])
        return cls(
            subject=subject,
            simulated=simulated,
            clean=clean,
            classes=epochs.classes,
            channels=layout.labels,
            directions=montage.directions(layout),
            removed=inputs[gains < 1e-6].T,
            eye_limit_v=float(np.median(front.eyes.limits_v)) if front.eyes else 0.0,
            views=views,
            means=tuple(Means.of(*pair, codes) for pair in zip(views, terms, strict=True)),
            ids=epochs.ids.astype(str),
            fingerprints=fingerprints(epochs.data),
        )

    @property
    def is_average_referenced(self) -> bool:
        return len(self.channels) >= MIN_CHANNELS_FOR_AVERAGE

    def holds(self, ids: NDArray[Any], prints: NDArray[np.uint64]) -> NDArray[np.bool_]:
        """Which of these trials it learned from, under whatever name."""
        return np.isin(ids, self.ids) | (np.isin(prints, self.fingerprints) & (prints > 0))


def fingerprints(data: NDArray[Any]) -> NDArray[np.uint64]:
    """For each epoch a hash of its last samples, whatever the channels' order; 0 if it is flat."""
    tails = np.sort(data[..., -8:].astype(np.float32), axis=1)
    digests = b"".join(hashlib.sha256(tail.tobytes()).digest()[:8] for tail in tails)
    return np.frombuffer(digests, "<u8") * (tails != tails[..., :1]).any(axis=(1, 2))
