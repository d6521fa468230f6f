"""The folds inside a training set, by which a recipe makes its own choices."""

import numpy as np

Folds = list[tuple[np.ndarray, np.ndarray]]


def stratified_folds(codes: np.ndarray, n_folds: int, seed: int) -> Folds:
    """Random (train, test) indices that deal each class evenly over the folds.

    Unlike scikit-learn's splitter it accepts classes with fewer trials than folds.
    """
    order = np.random.default_rng(seed).permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    fold = np.empty(len(codes), int)
    fold[order] = np.arange(len(codes)) % n_folds
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
