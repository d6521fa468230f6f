"""What guessing achieves, and how far a count of right answers can be trusted.

Only the standard library is imported, so the terminal and the console can use this.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from statistics import NormalDist


def chance_level(labels: Iterable[Hashable], starts: Iterable[Hashable] | None = None) -> float:
    """The accuracy of the best guess that ignores the signal: always the commonest class.

    `starts` holds, for each trial, what is known beforehand (such as the start position).
    The guess may then differ for each known value. NaN without trials.
    """
    labels = list(labels)
    counts: dict[Hashable, Counter[Hashable]] = defaultdict(Counter)
    for label, given in zip(
        labels, [None] * len(labels) if starts is None else starts, strict=True
    ):
        counts[given][label] += 1
    if not labels:
        return math.nan
    return sum(max(count.values()) for count in counts.values()) / len(labels)


def binomial_p(n_correct: int, n_trials: int, chance: float) -> float:
    """The probability that guessing gets `n_correct` or more of `n_trials` right."""
    return min(1.0, math.fsum(_masses(n_trials, chance)[n_correct:]))


def fisher_p(n_hits: int, n_trials: int, n_other_hits: int, n_other_trials: int) -> float:
    """The probability of so few hits here, if these trials and the others share one rate.

    Fisher's exact test, one-sided. With R hits among all n trials, of which m are here and c of
    those hits: p = sum over k <= c of C(R, k) C(n − R, m − k) / C(n, m).
    """
    all_hits = n_hits + n_other_hits
    all_trials = n_trials + n_other_trials
    ways = sum(
        math.comb(all_hits, k) * math.comb(all_trials - all_hits, n_trials - k)
        for k in range(n_hits + 1)
    )
    return ways / math.comb(all_trials, n_trials)


def chance_band(n_trials: int, chance: float, *, level: float = 0.95) -> tuple[float, float]:
    """The range of accuracies that holds at least `level` of the scores of a guesser."""
    if n_trials == 0:
        return 0.0, 1.0
    masses = _masses(n_trials, chance)
    tail = (1 - level) / 2
    low = _count_within(masses, tail)
    high = n_trials - _count_within(masses[::-1], tail)
    return low / n_trials, high / n_trials


def binomial_interval(
    n_correct: float, n_trials: float, *, level: float = 0.95
) -> tuple[float, float]:
    """Wilson's confidence interval for an accuracy."""
    if n_trials == 0:
        return 0.0, 1.0
    z = NormalDist().inv_cdf((1 + level) / 2)
    centre = (n_correct + z**2 / 2) / (n_trials + z**2)
    spread = n_correct * (n_trials - n_correct) / n_trials + z**2 / 4
    half = z * math.sqrt(spread) / (n_trials + z**2)
    return max(0.0, centre - half), min(1.0, centre + half)


def _masses(n: int, p: float) -> list[float]:
    """The binomial probabilities of 0 to `n` successes."""
    if not 0 < p < 1:
        return [float(k == (n if p >= 1 else 0)) for k in range(n + 1)]
    log_n = math.lgamma(n + 1)
    log_p = math.log(p)
    log_q = math.log1p(-p)
    return [
        math.exp(log_n - math.lgamma(k + 1) - math.lgamma(n - k + 1) + k * log_p + (n - k) * log_q)
        for k in range(n + 1)
    ]


def _count_within(masses: list[float], tail: float) -> int:
    """How many leading outcomes together stay within the probability `tail`."""
    total = 0.0
    for count, mass in enumerate(masses):
        total += mass
        if total > tail:
            return count
    return len(masses) - 1
