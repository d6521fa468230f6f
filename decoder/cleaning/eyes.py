"""The signals that show the eyes: EOG channels, or frontal electrodes in their place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder import montage
from decoder.epochs import Layout
from decoder.filters import along_time, bin_matrix

Floats = NDArray[np.float64]

_BESIDE_THE_EYES = (("F7", "F8"), ("AF7", "AF8"), ("F9", "F10"), ("FT9", "FT10"), ("FP1", "FP2"))
_ABOVE_THE_EYES = ("FP1", "FPZ", "FP2")
_NEAR_DEG = 16.0
# The eyes always show on the scalp, so a whole cap explains far more than this of a working EOG.
_SHARED, _WHOLE_CAP = 0.1, 16
_N_BINS, _ENOUGH_TRIALS = 32, 100


def eye_derivations(layout: Layout) -> tuple[Floats, tuple[str, ...]]:
    """Weights (signals, channels) and the signals' names. There may be none.

    One EOG channel cannot show both directions of gaze, so stand-ins join it.
    """
    unit = np.eye(len(layout.labels))
    rows = {layout.labels[at]: unit[at] for at in layout.picks("eog")}
    if len(rows) < 2:
        rows |= _stand_ins(layout)
    return np.array(list(rows.values())).reshape(len(rows), len(unit)), tuple(rows)


def eye_signals(data: NDArray[Any], layout: Layout) -> tuple[Floats, tuple[str, ...]]:
    """The eye signals (trials, signals, samples) of uncleaned epochs, and their names."""
    weights, names = eye_derivations(layout)
    used = weights.any(axis=0)
    return weights[:, used] @ np.nan_to_num(data[:, used], posinf=0.0, neginf=0.0), names


def unplugged(data: NDArray[Any], layout: Layout) -> NDArray[np.intp]:
    """The EOG channels that have next to nothing in common with the EEG of these epochs."""
    eeg, eog = layout.picks("eeg"), layout.picks("eog")
    if len(eeg) < _WHOLE_CAP or not len(eog):
        return eog[:0]
    some = np.nan_to_num(data[:: max(len(data) // _ENOUGH_TRIALS, 1)], posinf=0.0, neginf=0.0)
    slow = along_time(some.astype(np.float64), bin_matrix(data.shape[-1], _N_BINS))
    samples = np.hstack(list(slow - slow.mean(axis=-1, keepdims=True)))
    spread = samples @ samples.T
    shared = spread[np.ix_(eog, eeg)]
    fitted = np.vecdot(shared @ np.linalg.pinv(spread[np.ix_(eeg, eeg)], hermitian=True), shared)
    by_chance = min(len(eeg) / samples.shape[1], 0.5)
    return eog[fitted <= (by_chance + _SHARED * (1 - by_chance)) * spread[eog, eog]]


def _stand_ins(layout: Layout) -> dict[str, Floats]:
    unit, labels, sites = np.eye(len(layout.labels)), layout.labels, _frontal_sites(layout)
    rows = {}
    for left, right in _BESIDE_THE_EYES:
        if left in sites and right in sites and sites[left] != sites[right]:
            name = f"{labels[sites[left]]} − {labels[sites[right]]}"
            rows[name] = unit[sites[left]] - unit[sites[right]]
            break
    above = sorted({sites[site] for site in _ABOVE_THE_EYES if site in sites})
    rest = np.setdiff1d(layout.picks("eeg"), above)
    if above and len(rest):
        name = f"{'/'.join(labels[at] for at in above)} − the other channels"
        rows[name] = unit[above].mean(axis=0) - unit[rest].mean(axis=0)
    return rows


def _frontal_sites(layout: Layout) -> dict[str, int]:
    """Site -> channel: by name on a 10-20 cap, by position on any other."""
    named = {montage.canonical(layout.labels[at]): int(at) for at in layout.picks("eeg")}
    if (
        named.keys() & {"CZ", "FZ", "PZ", "FP1", "FP2"}
        and "A11" not in named
        and "E11" not in named
    ):
        return named
    wanted = {*_ABOVE_THE_EYES, *(site for pair in _BESIDE_THE_EYES for site in pair)}
    near = {site: montage.nearest(layout, site, within_deg=_NEAR_DEG) for site in wanted}
    return {site: int(found[0]) for site, found in near.items() if len(found)}
