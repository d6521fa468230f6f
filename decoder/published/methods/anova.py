"""One-way ANOVA and Tukey's honest significant difference, for every feature at once."""

from functools import cache

import numpy as np
from scipy import stats


class Anova:
    """Compares features (n, p) between the groups numbered in `codes` (n,)."""

    def __init__(self, features: np.ndarray, codes: np.ndarray) -> None:
        members = np.equal.outer(np.unique(codes), codes).astype(float)
        self.counts = members.sum(1)
        self.means = members @ features / self.counts[:, None]
        self.freedom = max(len(codes) - len(members), 1)
        within = ((features - members.T @ self.means) ** 2).sum(0) / self.freedom
        self.within = np.where(within > 0, within, np.inf)
        between = self.counts @ (self.means - features.mean(0)) ** 2 / (len(members) - 1)
        self.p_values = stats.f.sf(between / self.within, len(members) - 1, self.freedom)

    def studentised_range(self, first: int, second: int) -> np.ndarray:
        """Tukey's statistic for two groups, in Kramer's form for unequal sizes."""
        scale = (1 / self.counts[first] + 1 / self.counts[second]) / 2
        return np.abs(self.means[first] - self.means[second]) / np.sqrt(self.within * scale)

    def separating(self, first: int, second: int, alpha: float) -> np.ndarray:
        """Which features pass the ANOVA and then Tukey's test of these two groups."""
        limit = _critical_range(alpha, len(self.counts), self.freedom)
        return (self.p_values < alpha) & (self.studentised_range(first, second) > limit)


@cache
def _critical_range(alpha: float, n_groups: int, freedom: int) -> float:
    if n_groups == 2:
        return float(np.sqrt(2) * stats.t.isf(alpha / 2, freedom))
    return float(stats.studentized_range.ppf(1 - alpha, n_groups, freedom))
