"""Hammon et al. (2008): eight feature sets, a sparse logistic regression each, and their mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pywt
from scipy.ndimage import convolve1d
from scipy.signal import firwin
from scipy.special import softmax

from decoder import montage
from decoder.burg import burg
from decoder.errors import DecoderError
from decoder.filters import along_time, bin_matrix
from decoder.published import options
from decoder.published.methods.folds import stratified_folds
from decoder.published.methods.scaling import Scaling
from decoder.published.methods.signals import less_baseline
from decoder.published.methods.sparse_logistic import l1_path, logits
from decoder.published.methods.unmixing import MAX_COMPONENTS, unmix
from decoder.published.sites import MAX_CHANNELS, thinned

KINDS = ("ar", "power", "samples", "wavelet")
SETS = (*KINDS, *(f"ica-{kind}" for kind in KINDS))
PENALTIES = (0.0, 1e-6, 1e-4, 1e-2, 1.0, 1e2, 1e4)
BANDS_HZ = ((1, 3), (4, 7), (8, 13), (14, 25), (26, 40))
AR_ORDER, N_POINTS, WAVELET_LEVELS, BASELINE_S = 3, 10, 3, 0.2

Features = dict[str, np.ndarray]


class Hammon(options.RecipeWithOptions):
    sets: Sequence[str] | str = SETS
    fir_order: int = 9
    penalties: Sequence[float] = PENALTIES
    max_channels: int = MAX_CHANNELS
    max_components: int = MAX_COMPONENTS

    def fit_features(self, data: np.ndarray) -> Features:
        self.sets_ = [options.choice("sets", s, SETS) for s in options.several("sets", self.sets)]
        limit = options.count("max_channels", self.max_channels, 2, 1024)
        n_components = options.count("max_components", self.max_components, 1, 256)
        self.channels_ = thinned(montage.directions(self.layout), limit)
        self.taps_ = filter_bank(options.count("fir_order", self.fir_order, 2, 1024), self._rate_hz)
        self.unmixing_ = None
        if not set(self.sets_) <= set(KINDS):
            inside = self._signals(data)[..., -self._n_inside :]
            self.unmixing_ = unmix(
                inside, method="fastica", max_components=n_components, seed=self.seed
            )
        return self.features(data)

    def features(self, data: np.ndarray) -> Features:
        signals = self._signals(data)
        sources = self.unmixing_.sources(signals) if self.unmixing_ else signals
        return {
            name: self._extract(name.removeprefix("ica-"), signals if name in KINDS else sources)
            for name in self.sets_
        }

    def fit_classifier(self, features: Features, codes: np.ndarray) -> None:
        listed = options.several("penalties", self.penalties)
        penalties = sorted({options.number("penalties", p, 0, 1e12) for p in listed}, reverse=True)
        self.scalings_, self.weights_, self.penalties_ = {}, {}, {}
        for name, values in features.items():
            self.scalings_[name] = scaling = Scaling.fit(values)
            path = penalties[: self._best_penalty(values, codes, penalties) + 1]
            weights = l1_path(scaling.apply(values), codes, path, n_classes=len(self.classes_))
            self.weights_[name], self.penalties_[name] = weights[-1], path[-1]

    def probabilities(self, features: Features) -> np.ndarray:
        scores = [logits(self.weights_[s], self.scalings_[s].apply(features[s])) for s in features]
        return softmax(scores, axis=-1).mean(0)

    def notes(self) -> list[str]:
        if self.fir_order >= self._rate_hz / 5 or not any("power" in name for name in self.sets_):
            return []
        return [
            f"Filters of order {self.fir_order} cannot separate Hammon's bands at "
            f"{self._rate_hz:g} Hz. The published order is 9; the option fir_order changes it."
        ]

    def describe(self) -> dict[str, Any]:
        """For each set on channels, the weights' variance across classes (channels, features)."""
        return {
            "channels": [self.layout.labels[at] for at in self.channels_],
            "directions": montage.directions(self.layout)[self.channels_],
            "penalties": self.penalties_,
            "weight_variance": {
                name: weights[:, :-1].var(0).reshape(len(self.channels_), -1)
                for name, weights in self.weights_.items()
                if name in KINDS
            },
        }

    @property
    def _rate_hz(self) -> float:
        return self.layout.rate_hz

    @property
    def _n_inside(self) -> int:
        return self.window.n_inside(self._rate_hz)

    def _signals(self, data: np.ndarray) -> np.ndarray:
        """The window, after as much of the padding as the filters and the baseline need."""
        n_baseline = round(BASELINE_S * self._rate_hz)
        needed = self._n_inside + max(n_baseline, self.taps_.shape[1])
        return less_baseline(
            data[..., -needed:].take(self.channels_, 1), self._n_inside, n_baseline
        )

    def _extract(self, kind: str, signals: np.ndarray) -> np.ndarray:
        inside = signals[..., -self._n_inside :]
        if kind == "ar":
            values = burg(inside, AR_ORDER)[0]
        elif kind == "power":
            values = np.stack([_power(signals, taps, self._n_inside) for taps in self.taps_], -1)
        else:
            series = _wavelet_coefficients(inside) if kind == "wavelet" else inside
            values = along_time(series, bin_matrix(series.shape[-1], N_POINTS))
        return values.reshape(len(signals), -1)

    def _best_penalty(self, values: np.ndarray, codes: np.ndarray, penalties: list[float]) -> int:
        """The place of the penalty with the fewest errors in two folds; a tie goes to the first."""
        correct = np.zeros(len(penalties))
        for train, test in stratified_folds(codes, 2, self.seed):
            scaled = Scaling.fit(values[train]).apply(values)
            path = l1_path(scaled[train], codes[train], penalties, n_classes=len(self.classes_))
            correct += (logits(path, scaled[test]).argmax(-1) == codes[test]).sum(1)
        return int(correct.argmax())


def filter_bank(order: int, rate_hz: float) -> np.ndarray:
    """(bands, order + 1) taps, for the bands that start below half the rate."""
    top_hz = 0.49 * rate_hz
    bands = [(low, min(high, top_hz)) for low, high in BANDS_HZ if low < top_hz]
    if not bands:
        raise DecoderError(f"A rate of {rate_hz:g} Hz holds none of Hammon's bands. Record faster.")
    return np.array([firwin(order + 1, band, pass_zero=False, fs=rate_hz) for band in bands])


def _power(signals: np.ndarray, taps: np.ndarray, n_inside: int) -> np.ndarray:
    needed = signals[..., -(n_inside + len(taps) - 1) :]
    causal = convolve1d(needed, taps, mode="reflect", origin=-(len(taps) // 2))[..., -n_inside:]
    return np.vecdot(causal, causal) / n_inside


def _wavelet_coefficients(signals: np.ndarray) -> np.ndarray:
    """As `pywt.wavedec`, end to end, without its warning that a short signal is mostly edge."""
    details: list[np.ndarray] = []
    for _ in range(WAVELET_LEVELS):
        signals, detail = pywt.dwt(signals, "sym4")
        details.insert(0, detail)
    return np.concatenate([signals, *details], axis=-1)
