"""Turning the predictions of several folds into one set of scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Fold
from analysis.evaluation.start_positions import StartPositions


class Guess(NamedTuple):
    """A model's probabilities (n_test, n_classes) for the classes it was trained on."""

    classes: Sequence[str]
    probabilities: np.ndarray


def pool(
    labels: np.ndarray,
    folds: Sequence[Fold],
    guesses: Sequence[Guess],
    starts: StartPositions | None = None,
) -> Scores:
    """Score every test trial. A class that a fold never trained on gets no probability."""
    classes = sorted({*labels.tolist(), *(name for guess in guesses for name in guess.classes)})
    parts = []
    for fold, guess in zip(folds, guesses, strict=True):
        part = np.zeros((len(fold.test), len(classes)))
        part[:, [classes.index(name) for name in guess.classes]] = guess.probabilities
        if starts is not None:
            weights = starts.weights(classes, labels, train=fold.train, test=fold.test)
            part = (part + 1e-12) * weights
        parts.append(part / part.sum(axis=1, keepdims=True))
    index = np.concatenate([fold.test for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    order = np.argsort(index, kind="stable")
    return Scores(
        classes=tuple(classes),
        index=index[order],
        labels=labels[index[order]],
        probabilities=np.concatenate(parts)[order],
        folds=numbers[order],
        starts=None if starts is None else np.asarray(starts.values)[index[order]],
    )
