"""Ridge regression, solved for any targets at once, with exact leave-one-out predictions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from decoder.filters import Floats


@dataclass(frozen=True)
class Ridge:
    """All of a ridge regression that does not depend on its targets.

    It is solved over trials or over features, whichever are fewer, so its cost grows only
    linearly once trials outnumber features.
    """

    centred: Floats
    solver: Floats
    leverage: Floats

    @classmethod
    def of(cls, centred: Floats, *, penalty: float) -> Ridge:
        """`centred` is (trials, features); `penalty` counts in trials' mean squared lengths."""
        n_trials, n_features = centred.shape
        is_wide = n_trials < n_features
        gram = centred @ centred.T if is_wide else centred.T @ centred
        gram[np.diag_indices_from(gram)] += penalty * np.trace(gram) / n_trials + 1e-12
        factor = cho_factor(gram, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, centred if is_wide else centred.T, check_finite=False)
        solver = solved if is_wide else solved.T
        return cls(centred, solver, np.vecdot(centred, solver) + 1 / n_trials)

    def fit(self, targets: Floats) -> tuple[Floats, Floats]:
        """The weights for centred `targets`, and each trial's score from a fit without it.

        The scores leave out the intercept, which without a trial always leans away from it.
        """
        weights = (targets.T @ self.solver).T
        errors = (targets - self.centred @ weights) / (1 - self.leverage)[:, np.newaxis]
        return weights, targets - errors + targets / (len(targets) - 1)
