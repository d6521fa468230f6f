"""Direction as a quantity: the angular error beside its chance, and what the errors are made of."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import norm

from analysis.chance import binomial_p, chance_level
from analysis.evaluation.metrics import Scores
from analysis.evaluation.permutation import strata_of
from analysis.tables import p_in_words
from decoder.directions import angles_of, predicted_deg, wrapped_deg

# In a cross-validation, trial i helps to predict j and j to predict i, so each pair counts twice.
# For a linear model that doubles the variance of any summed score under the null hypothesis.
_CROSS_VALIDATION_INFLATION = 2.0
# A class counts as lying to one side if it is at least this far from the axis (a sine).
_OFF_AXIS = 0.25
# As for the accuracy, which must lie above the central 95% of a guesser's.
_AXIS_P = 0.025
_MAX_TUNING_BINS = 12


class AxisScore(NamedTuple):
    """How often the predicted direction lay on the right side of one axis."""

    name: str
    n_trials: int
    accuracy: float
    chance: float
    above_chance: bool


@dataclass(frozen=True)
class Direction:
    """`true_deg` and `predicted_deg` are (trials,), and `angles_deg` has each class's direction.

    `chance_error_deg` is the error of the best constant guess, given the start if that is known.
    """

    angles_deg: dict[str, float]
    true_deg: np.ndarray
    predicted_deg: np.ndarray
    chance_error_deg: float
    p_value: float
    axes: tuple[AxisScore, ...]
    #: The mean probability of a class, by its angle from the true one.
    tuning: dict[float, float]

    @classmethod
    def of(
        cls, scores: Scores, known_deg: Mapping[str, float], *, within: Sequence[np.ndarray] = ()
    ) -> Direction | None:
        """None unless the classes are places.

        The test permutes only trials that agree in their start and in each column of `within`.
        """
        angles = angles_of(scores.classes, known_deg)
        if not angles:
            return None
        true_deg = np.array([angles[label] for label in scores.labels])
        found_deg = predicted_deg(scores.probabilities, [*angles.values()])
        starts = np.zeros(scores.n_trials) if scores.starts is None else scores.starts
        chance_deg = chance_error_deg(true_deg, starts)
        inflation = _CROSS_VALIDATION_INFLATION if len(set(scores.folds)) > 1 else 1.0
        strata = strata_of([starts, *within])
        p_value = _p_value(true_deg, found_deg, strata, chance_deg, inflation)
        axes = _axis_scores(true_deg, found_deg, starts)
        tuning = _tuning_curve(scores.probabilities, [*angles.values()], true_deg)
        return cls(angles, true_deg, found_deg, chance_deg, p_value, axes, tuning)

    @property
    def errors_deg(self) -> np.ndarray:
        """Each trial's signed error: positive if the prediction lies anticlockwise of the truth."""
        return wrapped_deg(self.predicted_deg - self.true_deg)

    @property
    def mean_error_deg(self) -> float:
        return float(np.abs(self.errors_deg).mean())

    @property
    def summary(self) -> str:
        return (
            f"{self.mean_error_deg:.0f}° (guessing gives {self.chance_error_deg:.0f}°; "
            f"{p_in_words(self.p_value)})"
        )

    @property
    def sentence(self) -> str:
        """What the confusion matrix is made of: each axis by itself."""
        parts = [
            f"{axis.name} in {axis.accuracy:.0%} of {axis.n_trials} trials, which is "
            f"{'' if axis.above_chance else 'not '}above its chance of {axis.chance:.0%}"
            for axis in self.axes
        ]
        return f"The predicted direction told {'; and '.join(parts)}." if parts else ""

    def as_dict(self) -> dict[str, Any]:
        return {
            "mean_error_deg": self.mean_error_deg,
            "chance_error_deg": self.chance_error_deg,
            "p_value": self.p_value,
            "angles_deg": dict(sorted(self.angles_deg.items(), key=lambda pair: pair[1])),
            "axes": [axis._asdict() for axis in self.axes],
            "tuning": [{"offset_deg": x, "probability": p} for x, p in self.tuning.items()],
        }


def chance_error_deg(true_deg: np.ndarray, starts: np.ndarray) -> float:
    """The mean error of the best constant guess for each start. It is one of the true angles."""
    total_deg = 0.0
    for start in np.unique(starts):
        angles_deg, counts = np.unique(true_deg[starts == start], return_counts=True)
        total_deg += (np.abs(wrapped_deg(angles_deg[:, None] - angles_deg)) @ counts).min()
    return float(total_deg / len(true_deg))


def _tuning_curve(
    probabilities: np.ndarray, angles_deg: Sequence[float], true_deg: np.ndarray
) -> dict[float, float]:
    """By the offsets that the classes really have. Only if those are many are they binned."""
    between_deg = _rounded_offsets(np.subtract.outer(angles_deg, angles_deg), 1.0)
    has_few = len(np.unique(between_deg)) <= _MAX_TUNING_BINS
    step_deg = 1.0 if has_few else 360 / _MAX_TUNING_BINS
    bins_deg = _rounded_offsets(np.array(angles_deg) - true_deg[:, None], step_deg)
    return {float(x): float(probabilities[bins_deg == x].mean()) for x in np.unique(bins_deg)}


def _rounded_offsets(offsets_deg: np.ndarray, step_deg: float) -> np.ndarray:
    """To multiples of the step, from just over −180° to 180°."""
    return -wrapped_deg(-np.round(offsets_deg / step_deg) * step_deg).round(3) + 0.0


def _p_value(
    true_deg: np.ndarray,
    found_deg: np.ndarray,
    strata: np.ndarray,
    chance_deg: float,
    inflation: float,
) -> float:
    """How often shuffling the true angles within strata gives so small a summed error.

    For a stratum of n trials, let D (n, n) hold the error of prediction i against truth j. Over
    all shuffles the sum has the mean ΣD / n, and the variance Σ D̃² / (n − 1), where D̃ is D less
    its row and column means. It is taken as normal. The error must beat the best guess too.
    """
    mean = 0.0
    variance = 0.0
    for stratum in np.unique(strata):
        inside = strata == stratum
        angles_deg, counts = np.unique(true_deg[inside], return_counts=True)
        shares = counts / counts.sum()
        errors = np.abs(wrapped_deg(found_deg[inside, None] - angles_deg))
        mean += (errors @ shares).sum()
        centred = errors - (errors @ shares)[:, None]
        centred -= centred.mean(axis=0)
        variance += (centred**2 @ counts).sum() / max(counts.sum() - 1, 1)
    if variance < 1e-9:
        return 1.0
    observed = np.abs(wrapped_deg(found_deg - true_deg)).sum()
    expected = min(mean, chance_deg * len(true_deg))
    return float(norm.cdf((observed - expected) / math.sqrt(inflation * variance)))


def _axis_scores(
    true_deg: np.ndarray, found_deg: np.ndarray, starts: np.ndarray
) -> tuple[AxisScore, ...]:
    axes = []
    for name, component in (("left from right", np.cos), ("up from down", np.sin)):
        true, found = (component(np.radians(each)).round(9) for each in (true_deg, found_deg))
        has_side = np.abs(true) >= _OFF_AXIS
        sides = np.sign(true[has_side])
        if len(set(sides)) < 2:
            continue
        # A prediction on the axis itself counts as half right.
        accuracy = float(np.mean(1 + sides * np.sign(found[has_side])) / 2)
        chance = chance_level(sides, starts[has_side])
        p_value = binomial_p(math.floor(accuracy * len(sides) + 1e-9), len(sides), chance)
        axes.append(AxisScore(name, len(sides), accuracy, chance, p_value < _AXIS_P))
    return tuple(axes)
