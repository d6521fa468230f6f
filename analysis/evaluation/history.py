"""What the order of the trials gives away: the label, guessed from the labels before it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.evaluation.held_out import Guess, pool
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Split
from analysis.evaluation.start_positions import StartPositions
from analysis.trials.loading import Trials

MAX_DEPTH = 3
# The history must tell reliably, and more than the counting of a balanced block does.
_P, _MIN_EXCESS = 0.001, 0.1


@dataclass(frozen=True)
class TrialHistory:
    """The best guess from the last `depth` labels.

    `contexts` numbers each epoch's last `MAX_DEPTH` labels.
    """

    scores: Scores
    depth: int
    contexts: np.ndarray

    @classmethod
    def of(cls, trials: Trials, split: Split, starts: StartPositions | None) -> "TrialHistory":
        """Trials that were left out count as history too, since the subject saw them."""
        table, labels = trials.table, trials.epochs.labels
        before = table["label"].astype(str).groupby(table["block"])
        keys, found = pd.Series("", index=table.index), []
        for depth in range(1, MAX_DEPTH + 1):
            keys = keys + "\n" + before.shift(depth).fillna("")
            contexts = pd.factorize(keys[table["epoch"] >= 0])[0]
            guesses = [_look_up(contexts, labels, fold.train, fold.test) for fold in split.folds]
            found.append((pool(labels, split.folds, guesses, starts), depth))
        return cls(*max(found, key=lambda each: each[0].accuracy), contexts)

    @property
    def tells(self) -> bool:
        scores = self.scores
        matters = scores.accuracy > scores.chance + _MIN_EXCESS * (1 - scores.chance)
        return matters and scores.binomial_p < _P


def _look_up(
    contexts: np.ndarray, labels: np.ndarray, train: np.ndarray, test: np.ndarray
) -> Guess:
    classes, codes, totals = np.unique(labels[train], return_inverse=True, return_counts=True)
    counts = np.tile(totals / totals.sum(), (contexts.max() + 1, 1))
    np.add.at(counts, (contexts[train], codes), 1)
    return Guess(classes.tolist(), counts[contexts[test]])
