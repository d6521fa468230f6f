"""The `auto` recipe: several views of a trial, each weighted by how well it predicts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.auto.evoked import fit_evoked
from decoder.auto.potentials import Potentials, binning
from decoder.auto.rhythms import Rhythm
from decoder.auto.ridge import Ridge
from decoder.auto.stacking import stack
from decoder.filters import along_time, cosine_matrix
from decoder.recipe import Floats, Recipe

_BASELINE_S = 0.15
_FINE_BIN_S, _N_BINS, _MAX_BINS = 0.04, 12, 24
# Name -> (from Hz, to Hz, tilt). A tilt of 0.5 flattens a 1/f spectrum within the band.
_BANDS = {"1-40 Hz": (1, 40, 0.5), "8-30 Hz": (8, 30, 0.0), "8-14 Hz": (8, 14, 0.0)}
_TOP_HZ, _PENALTY = 40.0, 1.0
# The views that also get a classifier of reduced rank.
_EVOKED = ("fine potentials", "shape of potentials")


class Auto(Recipe):
    """Three views of the slow potentials and three of band power, a ridge classifier on each.

    Two of the former also get one of reduced rank. Held-out scores set each classifier's weight
    and calibrate the probabilities. The result is linear in the views' features. `shares_` tells
    how much each view contributes.
    """

    learns_from_eye_artifacts = True

    def fit_features(self, data: Floats) -> list[Ridge]:
        self.potentials_ = self._fit_potentials(data)
        self.rhythms_ = self._fit_rhythms(*self._spectra(data))
        views = self._views(data)
        self.means_ = [view.mean(axis=0) for view in views]
        return [
            Ridge.of(view - mean, penalty=_PENALTY)
            for view, mean in zip(views, self.means_, strict=True)
        ]

    def features(self, data: Floats) -> Floats:
        return np.hstack(self._views(data)) - np.concatenate(self.means_)

    def fit_classifier(self, features: list[Ridge], codes: NDArray[np.intp]) -> None:
        members = np.eye(len(self.classes_))[codes]
        # On this scale a weak score is a log-likelihood ratio, however many classes there are.
        targets = members / members.mean(axis=0) - 1
        views = dict(zip([*self.potentials_, *self.rhythms_], features, strict=True))
        fits = [(name, *ridge.fit(targets)) for name, ridge in views.items()]
        for name in _EVOKED:
            trials = views[name].centred.reshape(len(codes), len(self.potentials_[name].space), -1)
            fits.append((name, *fit_evoked(trials, codes)))
        trust, self.offsets_ = stack(np.array([scores for *_, scores in fits]), codes)
        weights: dict[str, Any] = dict.fromkeys(views, 0.0)
        sizes = dict.fromkeys(views, 1e-300)
        for share, (name, fitted, scores) in zip(trust, fits, strict=True):
            weights[name] += share * fitted
            sizes[name] += float(share * scores.std())
        self.weights_ = np.vstack(list(weights.values()))
        self.shares_ = {name: size / sum(sizes.values()) for name, size in sizes.items()}

    def probabilities(self, features: Floats) -> Floats:
        logits = features @ self.weights_ + self.offsets_
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def _views(self, data: Floats) -> list[Floats]:
        spectra, _ = self._spectra(data)
        return [
            *(view.features(data) for view in self.potentials_.values()),
            *(view.features(spectra) for view in self.rhythms_.values()),
        ]

    def _spectra(self, data: Floats) -> tuple[Floats, Floats]:
        n_inside = self.window.n_inside(self.layout.rate_hz)
        matrix, frequencies_hz = cosine_matrix(n_inside, self.layout.rate_hz, _TOP_HZ)
        return along_time(data[..., -n_inside:], matrix), frequencies_hz

    def _fit_potentials(self, data: Floats) -> dict[str, Potentials]:
        rate_hz = self.layout.rate_hz
        n_inside = self.window.n_inside(rate_hz)
        n_baseline = min(round(_BASELINE_S * rate_hz), data.shape[-1] - n_inside)
        n_fine = min(max(int(n_inside / rate_hz / _FINE_BIN_S), _N_BINS), _MAX_BINS)
        fine = binning(n_inside, n_fine, n_baseline=n_baseline)
        coarse = binning(n_inside, _N_BINS, n_baseline=n_baseline)
        shape = binning(n_inside, _N_BINS, n_baseline=0) - 1 / n_inside
        return {
            "fine potentials": Potentials.fit(
                data, fine, shrinkage=0.02, space_whitening=1.0, time_whitening=0.5, damping=4.0
            ),
            "large potentials": Potentials.fit(data, coarse, shrinkage=0.1, space_whitening=0.5),
            "shape of potentials": Potentials.fit(
                data, shape, shrinkage=0.1, space_whitening=0.5, damping=1.0
            ),
        }

    def _fit_rhythms(self, spectra: Floats, frequencies_hz: Floats) -> dict[str, Rhythm]:
        rhythms, slack_hz = {}, frequencies_hz[0] / 2
        for name, (low_hz, high_hz, tilt) in _BANDS.items():
            inside = (frequencies_hz >= low_hz - slack_hz) & (frequencies_hz < high_hz + slack_hz)
            if inside.any():
                gains = frequencies_hz[inside] ** tilt
                rhythms[name] = Rhythm.fit(spectra, int(inside.argmax()), gains)
        return rhythms
