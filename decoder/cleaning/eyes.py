"""The signals that show the eyes: EOG channels, or frontal derivations in their place."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.epochs import Layout
from decoder.filters import Floats, centred_bins
from decoder.lazy_trials import LazyTrials, Signals, along_end
from decoder.matrices import scatter

# Pairs whose difference stands in for the horizontal EOG, best first, and the sites whose mean
# against the rest of the cap stands in for the vertical EOG.
_BESIDE_THE_EYES = (("F7", "F8"), ("AF7", "AF8"), ("F9", "F10"), ("FT9", "FT10"), ("FP1", "FP2"))
_ABOVE_THE_EYES = ("FP1", "FPZ", "FP2")
_REST = "the other channels"
# On a cap with other names, an electrode this near a site takes its place.
_NEAR_DEG = 16.0
# The eyes always show on the scalp, so a whole cap explains far more than this of a working EOG.
_MIN_EXPLAINED_EOG = 0.1
_MIN_CHANNELS_OF_WHOLE_CAP = 16
# EOG that shows a direction explains about 0.7 of its stand-in, and other EOG next to nothing.
_MIN_EXPLAINED_STAND_IN = 0.3
# The covariance is taken from so many bins of about so many trials.
_N_BINS = 32
_N_TRIALS = 100
_VERTICAL_NAME = re.compile(r"^v|eog\W?v|vert|^[si]o\d?$", re.IGNORECASE)
_HORIZONTAL_NAME = re.compile(r"^h|eog\W?h|hor|^lo\d?$", re.IGNORECASE)


@dataclass(frozen=True)
class EyeSignals:
    """The signals that show the eyes in one recording. There may be none.

    Attributes
    ----------
    weights, names
        (signals, channels): the EOG channels that work, then a stand-in for each direction that
        those miss.
    eog, stand_ins
        Like `weights`: the EOG channels that work, and all the stand-ins that the cap has.
    unplugged
        The EOG channels that do not work.
    sees_sideways
        False if nothing is known to show a horizontal saccade.
    """

    weights: Floats
    names: tuple[str, ...]
    eog: Floats
    stand_ins: Floats
    unplugged: tuple[str, ...]
    sees_sideways: bool

    @property
    def candidates(self) -> Floats:
        """(signals, channels): the EOG channels that work, and all the stand-ins."""
        return np.vstack([self.eog, self.stand_ins])

    def of(self, data: NDArray[Any]) -> Floats:
        """(trials, signals, samples) from uncleaned epochs."""
        used = self.weights.any(axis=0)
        return self.weights[:, used] @ np.nan_to_num(data[:, used], posinf=0.0, neginf=0.0)


def eye_derivations(layout: Layout) -> tuple[Floats, tuple[str, ...]]:
    """Weights (signals, channels) and the signals' names, going by the channels' kinds alone.

    One EOG channel cannot show both directions of gaze, so stand-ins join it.
    """
    identity = np.eye(len(layout.labels))
    derivations = {layout.labels[at]: identity[at] for at in layout.picks("eog")}
    if len(derivations) < 2:
        derivations |= _stand_ins(layout)
    return _as_matrix(derivations, layout), tuple(derivations)


def vertical_derivation(layout: Layout) -> Floats | None:
    """Weights (channels,) of the signal that shows blinks best. None if the cap has none.

    The forehead goes before an EOG channel, whose place is often unknown.
    """
    for name, weights in _stand_ins(layout).items():
        if _REST in name:
            return weights
    for at in layout.picks("eog"):
        if _VERTICAL_NAME.search(layout.labels[at]):
            return np.eye(len(layout.labels))[at]
    return None


def find_eye_signals(data: Signals, layout: Layout) -> EyeSignals:
    """The one rule for artifacts, cleaning and the eye control.

    It goes by the signal and not by names: two EOG leads may both be vertical, or one unplugged.
    """
    identity = np.eye(len(layout.labels))
    covariance = _slow_covariance(data)
    unplugged = _unplugged(covariance, layout, n_observations=_N_BINS * min(len(data), _N_TRIALS))
    working = np.setdiff1d(layout.picks("eog"), unplugged)
    derivations = {layout.labels[at]: identity[at] for at in working}
    stand_ins = _stand_ins(layout)
    for name, weights in stand_ins.items():
        explained = _explained(weights[np.newaxis], working, covariance)[0] if len(working) else 0
        if len(working) < 2 or explained < _MIN_EXPLAINED_STAND_IN:
            derivations[name] = weights

    eog_names = [layout.labels[at] for at in working]
    not_vertical = [name for name in eog_names if not _VERTICAL_NAME.search(name)]
    has_named_horizontal = any(_HORIZONTAL_NAME.search(name) for name in not_vertical)
    has_horizontal_stand_in = any(_REST not in name for name in stand_ins)
    return EyeSignals(
        weights=_as_matrix(derivations, layout),
        names=tuple(derivations),
        eog=identity[working],
        stand_ins=_as_matrix(stand_ins, layout),
        unplugged=tuple(layout.labels[at] for at in unplugged),
        sees_sideways=has_named_horizontal or len(not_vertical) > 1 or has_horizontal_stand_in,
    )


def _as_matrix(derivations: dict[str, Floats], layout: Layout) -> Floats:
    return np.reshape(list(derivations.values()), (len(derivations), len(layout.labels)))


def _slow_covariance(data: Signals) -> Floats:
    """(channels, channels), not normalised, of the binned epochs."""
    trials = data[:: max(len(data) // _N_TRIALS, 1)]
    if not isinstance(trials, LazyTrials):  # Those come from the front end, and are finite.
        trials = np.nan_to_num(trials, posinf=0.0, neginf=0.0).astype(np.float64)
    return scatter(along_end(trials, centred_bins(data.shape[-1], _N_BINS)))


def _explained(signals: Floats, regressors: NDArray[np.intp], covariance: Floats) -> Floats:
    """R² of each of `signals` (signals, channels), regressed on the channels `regressors`."""
    cross = signals @ covariance[:, regressors]
    inverse = np.linalg.pinv(covariance[np.ix_(regressors, regressors)], hermitian=True)
    variances = np.vecdot(signals @ covariance, signals)
    return np.vecdot(cross @ inverse, cross) / (variances + 1e-300)


def _unplugged(covariance: Floats, layout: Layout, *, n_observations: int) -> NDArray[np.intp]:
    """The EOG channels that have next to nothing in common with the EEG."""
    eeg = layout.picks("eeg")
    eog = layout.picks("eog")
    if len(eeg) < _MIN_CHANNELS_OF_WHOLE_CAP or not len(eog):
        return eog[:0]
    by_chance = min(len(eeg) / n_observations, 0.5)
    explained = _explained(np.eye(len(covariance))[eog], eeg, covariance)
    return eog[explained <= by_chance + _MIN_EXPLAINED_EOG * (1 - by_chance)]


def _stand_ins(layout: Layout) -> dict[str, Floats]:
    """Name -> weights (channels,) of a horizontal and a vertical derivation, where possible."""
    labels = layout.labels
    identity = np.eye(len(labels))
    sites = _frontal_sites(layout)
    derivations = {}
    for left_site, right_site in _BESIDE_THE_EYES:
        left = sites.get(left_site)
        right = sites.get(right_site)
        if left is not None and right is not None and left != right:
            derivations[f"{labels[left]} − {labels[right]}"] = identity[left] - identity[right]
            break
    above = sorted({sites[site] for site in _ABOVE_THE_EYES if site in sites})
    rest = np.setdiff1d(layout.picks("eeg"), above)
    if above and len(rest):
        name = f"{'/'.join(labels[at] for at in above)} − {_REST}"
        derivations[name] = identity[above].mean(axis=0) - identity[rest].mean(axis=0)
    return derivations


def _frontal_sites(layout: Layout) -> dict[str, int]:
    """Site -> channel: by name on a 10-20 cap, by position on any other."""
    by_name = {montage.canonical(layout.labels[at]): int(at) for at in layout.picks("eeg")}
    has_10_20_names = bool(by_name.keys() & {"CZ", "FZ", "PZ", "FP1", "FP2"})
    # BioSemi's and EGI's numbered caps have an F7 or a Cz too, and mean other sites by most names.
    is_numbered = bool(by_name.keys() & {"A11", "E11"})
    if has_10_20_names and not is_numbered:
        return by_name
    wanted = {*_ABOVE_THE_EYES, *(site for pair in _BESIDE_THE_EYES for site in pair)}
    near = {site: montage.nearest(layout, site, within_deg=_NEAR_DEG) for site in wanted}
    return {site: int(found[0]) for site, found in near.items() if len(found)}
