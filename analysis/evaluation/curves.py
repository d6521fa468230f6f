"""How accuracy grows with the number of training trials."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.evaluation.cross_validation import Learner
from analysis.evaluation.splits import Fold, by_block, trainable
from analysis.evaluation.start_positions import StartPositions
from decoder.epochs import Epochs
from decoder.training import ENOUGH_TRIALS_A_CLASS

N_FOLDS = 4


class CurvePoint(NamedTuple):
    trials_a_class: int
    accuracy: float
    chance: float


def learning_curve(
    epochs: Epochs, learner: Learner, starts: StartPositions | None
) -> list[CurvePoint]:
    """Train on the first 6, 12, 24, ... trials of each class; the test trials stay the same."""
    split = trainable(by_block(epochs.blocks, max_folds=N_FOLDS), epochs.labels)
    most = min(np.unique(epochs.labels[f.train], return_counts=True)[1].min() for f in split.folds)
    points, size = [], ENOUGH_TRIALS_A_CLASS
    while size <= most:
        folds = tuple(_first_of_each_class(fold, epochs.labels, size) for fold in split.folds)
        scores = learner.run(epochs, replace(split, folds=folds), starts=starts).scores
        points.append(CurvePoint(size, scores.accuracy, scores.chance))
        size *= 2
    return points


def _first_of_each_class(fold: Fold, labels: np.ndarray, size: int) -> Fold:
    firsts = [fold.train[labels[fold.train] == name][:size] for name in set(labels[fold.train])]
    return Fold(np.sort(np.concatenate(firsts)), fold.test)
