"""Evidence through the delay: for every 100 ms, a quick classifier on the signal up to then.

Each is calibrated on its own held-out scores, and learns only from trials whose go cue was still
to come. They share the model's front end, whatever its recipe.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from decoder.auto.evoked import fit_evoked
from decoder.auto.potentials import Potentials, binning
from decoder.auto.ridge import Ridge
from decoder.auto.stacking import stack
from decoder.epochs import Window
from decoder.filters import Floats, along_time, cosine_matrix
from decoder.state import stored

STEP_S, BASELINE_S, MAX_STEPS = 0.1, 0.15, 40
MIN_TRIALS_A_CLASS = 4
# Scores that fit no better than luck still break ties.
_LEAST_TRUST = 0.05
_BIN_S, _MOST_BINS = 0.04, 12
_BANDS_HZ, _POWER_S = ((8.0, 14.0), (14.0, 30.0)), 1.0


class Delay(NamedTuple):
    """A training trial: cleaned EEG (channels, samples) from the baseline on, and its go cue."""

    signal: NDArray[np.float32]
    code: int
    go_s: float


@stored("evidence-step")
@dataclass(frozen=True)
class Step:
    """`span_s` is the start, end and padding of its window. `bands` gives terms for each band."""

    span_s: tuple[float, float, float]
    potentials: Potentials
    bands: tuple[Floats, ...]
    mean: Floats
    weights: Floats
    offsets: Floats

    @property
    def window(self) -> Window:
        return Window(*self.span_s)

    @classmethod
    def fit(cls, data: Floats, codes: NDArray[np.intp], window: Window, rate_hz: float) -> Self:
        """`data` is (trials, channels, samples), cut with `window`."""
        n_inside = window.n_inside(rate_hz)
        n_bins = min(max(round(n_inside / rate_hz / _BIN_S), 1), _MOST_BINS)
        time = binning(n_inside, n_bins, n_baseline=window.n_lead(rate_hz))
        potentials = Potentials.fit(
            data, time, shrinkage=0.05, space_whitening=1.0, time_whitening=0.5, damping=4.0
        )
        cosines, hz = cosine_matrix(min(data.shape[-1], round(_POWER_S * rate_hz)), rate_hz, 30.0)
        bands = tuple(cosines[:, (hz >= low) & (hz < high)] for low, high in _BANDS_HZ)
        views = _views(data, potentials, bands)
        mean = np.hstack(views).mean(axis=0)
        slow, power = (view - view.mean(axis=0) for view in views)
        unit = np.eye(codes.max() + 1)[codes]
        fits = [
            Ridge.of(view, penalty=1.0).fit(unit / unit.mean(axis=0) - 1) for view in (slow, power)
        ]
        fits.append(fit_evoked(slow.reshape(len(codes), len(potentials.space), -1), codes))
        trust, offsets = _calibrated(np.array([scores for _, scores in fits]), codes)
        of_slow, of_power, of_evoked = (t * fit[0] for t, fit in zip(trust, fits, strict=True))
        weights = np.vstack([of_slow + of_evoked, of_power])
        span_s = window.start_s, window.end_s, window.lead_s
        return cls(span_s, potentials, bands, mean, weights, offsets)

    def probabilities(self, data: Floats) -> Floats:
        """(trials, classes) for cleaned epochs that were cut with `window`."""
        features = np.hstack(_views(data, self.potentials, self.bands)) - self.mean
        return softmax(features @ self.weights + self.offsets, axis=1)


def fit_steps(
    delays: Sequence[Delay], n_classes: int, start_s: float, baseline_s: float, rate_hz: float
) -> tuple[Step, ...]:
    """A step for every 100 ms from `start_s`, while each class has trials that last so long."""
    steps = []
    for number in range(1, MAX_STEPS + 1):
        window = Window(start_s, round(start_s + number * STEP_S, 6), baseline_s)
        n_samples = window.n_samples(rate_hz)
        lasting = [
            delay
            for delay in delays
            if delay.go_s >= window.end_s - 1e-6 and delay.signal.shape[-1] >= n_samples
        ]
        codes = np.array([delay.code for delay in lasting], np.intp)
        if np.bincount(codes, minlength=n_classes).min() < MIN_TRIALS_A_CLASS:
            break
        data = np.array([delay.signal[:, :n_samples] for delay in lasting], np.float64)
        steps.append(Step.fit(data, codes, window, rate_hz))
    return tuple(steps)


def _calibrated(scores: Floats, codes: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """As `stack`, with the weights shrunk by the share of their fit that luck alone would give.

    Of many steps some fit well by luck, and a decision falls on just those. The factor is
    regression's usual heuristic one, (χ² − weights) / χ².
    """
    trust, offsets = stack(scores, codes)
    fitted = log_softmax(np.tensordot(trust, scores, 1) + offsets, axis=1)
    chi2 = 2 * (fitted[np.arange(len(codes)), codes] - log_softmax(offsets)[codes]).sum()
    return trust * max(1 - len(trust) / max(chi2, 1e-9), _LEAST_TRUST), offsets


def _views(data: Floats, potentials: Potentials, bands: Sequence[Floats]) -> list[Floats]:
    """The potentials so far, and the latest band power along the same whitened axes."""
    powers = [
        ((potentials.space @ along_time(data[..., -len(band) :], band)) ** 2).sum(axis=-1)
        for band in bands
    ]
    return [potentials.features(data), np.log(np.hstack(powers) + 1e-30)]
