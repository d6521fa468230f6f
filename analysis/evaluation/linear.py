"""A shrinkage discriminant that takes well under a millisecond, for the control analyses."""

import numpy as np

from analysis.evaluation.held_out import Guess, pool
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Split
from analysis.evaluation.start_positions import StartPositions

# A blink is tens of times larger than a saccade, and would drown it.
_CLIP_SD = 3.0
_SD_PER_IQR = 1 / 1.349


def score_features(
    features: np.ndarray, labels: np.ndarray, split: Split, starts: StartPositions | None = None
) -> Scores:
    """Cross-validate the discriminant on `features` (n_trials, n_features)."""
    guesses = [
        discriminate(features[fold.train], labels[fold.train], features[fold.test])
        for fold in split.folds
    ]
    return pool(labels, split.folds, guesses, starts)


def discriminate(train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> Guess:
    """Linear discriminant analysis, with scaling and shrinkage taken from `train` alone."""
    low, centre, high = np.percentile(train, [25, 50, 75], axis=0)
    scale = np.maximum((high - low) * _SD_PER_IQR, train.std(axis=0) / 10)
    scale[scale == 0] = 1.0
    train, test = (np.clip((x - centre) / scale, -_CLIP_SD, _CLIP_SD) for x in (train, test))
    classes, label, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.eye(len(classes))[label].T @ train / counts[:, None]
    weights = np.linalg.solve(_shrunk_covariance(train - means[label]), means.T)
    evidence = test @ weights - np.sum(means.T * weights, axis=0) / 2 + np.log(counts)
    odds = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    return Guess(classes.tolist(), odds / odds.sum(axis=1, keepdims=True))


def _shrunk_covariance(residuals: np.ndarray) -> np.ndarray:
    """Oracle approximating shrinkage (Chen et al. 2010)."""
    n_trials, n_features = residuals.shape
    sample = residuals.T @ residuals / n_trials
    variance, power = np.trace(sample) / n_features, np.mean(sample**2)
    spread = (n_trials + 1) * (power - variance**2 / n_features)
    share = min((power + variance**2) / spread, 1.0) if spread > 0 else 1.0
    return (1 - share) * sample + (share * variance + 1e-9) * np.eye(n_features)
