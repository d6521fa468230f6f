"""The `eog` cleaning: find the eyes' scalp patterns by regression, and remove them from the EEG.

Subtracting one regression leaves enough of a glance to decode: blinks dominate the fit, and the
brain activity in the eye channels biases it. So the shift from before the window into it gets a
fit of its own, as does the same shift earlier on, which holds the bias without the glance. The
glance's true pattern lies in the span of these, and that span is projected out.
"""

import numpy as np

from decoder.cleaning.eyes import eye_derivations, unplugged
from decoder.cleaning.spatial import Cleaning, Floats, unchanged
from decoder.epochs import Layout, Window
from decoder.filters import along_time, bin_matrix

_BIN_S, _SPAN_S = 0.05, 0.3
# With fewer channels for each pattern, projecting would take too much of the brain's signal.
_CHANNELS_A_PATTERN = 4
# A shift this many times the usual one is a blink.
_BLINK = 5.0


def fit_eog(data: Floats, layout: Layout, window: Window, *, seed: int = 0) -> Cleaning:
    eyes, names = eye_derivations(layout)
    dead = [layout.labels[at] for at in unplugged(data, layout)]
    notes = tuple(
        f"{name} does not follow the EEG and may be unplugged, so it was not used for cleaning."
        for name in dead
    )
    if not (used := [name for name in names if name not in dead]):
        why = "no EOG works" if dead else "there is no EOG, and no electrode near the eyes"
        return unchanged(layout, *notes, f"Eye activity was not removed: {why}.")
    matrix = _without(eyes[np.isin(names, used)], data, layout, window)
    return Cleaning(matrix, layout.picks("eeg"), notes, {"eye_signals": used})


def _without(eyes: Floats, data: Floats, layout: Layout, window: Window) -> Floats:
    n_bins = max(round(data.shape[-1] / layout.rate_hz / _BIN_S), 2)
    slow = along_time(data, bin_matrix(data.shape[-1], n_bins))
    patterns = _regressed(np.hstack(list(slow - slow.mean(axis=-1, keepdims=True))), eyes)
    eeg, unit = layout.picks("eeg"), np.eye(len(layout.labels))
    shifts = _shifts(slow, round(n_bins * window.n_lead(layout.rate_hz) / data.shape[-1]))
    if not shifts or len(eeg) < _CHANNELS_A_PATTERN * len(eyes) * (1 + len(shifts)):
        return (unit - patterns @ eyes)[eeg]
    span = np.hstack([patterns, *(_regressed(_calm(each, eyes), eyes) for each in shifts)])[eeg]
    return unit[eeg] - span @ np.linalg.pinv(span) @ unit[eeg]


def _regressed(samples: Floats, eyes: Floats) -> Floats:
    """(channels, eye signals): how each shows on the scalp, in `samples` (channels, n)."""
    spread = samples @ samples.T
    return spread @ eyes.T @ np.linalg.pinv(eyes @ spread @ eyes.T, hermitian=True)


def _shifts(slow: Floats, n_padding: int) -> list[Floats]:
    """(channels, n) each: every trial's shift into the window, and its shifts before that."""
    n = round(_SPAN_S / _BIN_S)
    if n_padding < 2 * n:
        return []

    def shift(at: int, stop: int | None) -> Floats:
        step = slow[..., at:stop].mean(axis=-1) - slow[..., at - n : at].mean(axis=-1)
        return (step - np.median(step, axis=0)).T

    earlier = [shift(at, at + n) for at in range(n, n_padding - n + 1, 2)]
    return [shift(n_padding, None), np.hstack(earlier)]


def _calm(shifts: Floats, eyes: Floats) -> Floats:
    sizes = np.abs(eyes @ shifts)
    return shifts[:, (sizes <= _BLINK * np.median(sizes, axis=1, keepdims=True)).all(axis=0)]
