"""The eye control: what the eye channels alone, before any cleaning, say about the label."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.evaluation.linear import score_features
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Split, by_block
from analysis.evaluation.start_positions import StartPositions
from decoder.cleaning.eyes import EyeSignals, find_eye_signals
from decoder.epochs import Epochs

BRAIN, EYES, UNDECIDED, NOT_DECODED = "brain", "eyes", "undecided", "not decoded"
# The control runs at every break, so a flag needs more than the usual 5%.
FLAG_P, BORDERLINE_P = 0.01, 0.05
MIN_TRIALS = 10
_WINDOW_BINS, _LEAD_BINS = 8, 3
_GLANCE_FROM_S = 0.3
_KEYS = ("accuracy", "chance", "flagged", "sentence", "p_value", "n_trials", "verdict")
_KEYS_OF_VERDICT = ("gaze_balanced", "brain_accuracy", "brain_p_value", "glances_deg")


@dataclass(frozen=True)
class EyeControl:
    """`accuracy` is None where the control could not run; `finding` then says why.

    `flagged` says that the eye signals tell the label. `verdict` says what that means for a
    decoder, once `eye_verdict.with_verdict` has seen its scores. `glances_deg` needs an eye
    calibration, and holds each class's usual glance: (right, up).
    """

    accuracy: float | None
    chance: float | None
    flagged: bool
    finding: str
    p_value: float | None = None
    n_trials: int = 0
    channels: tuple[str, ...] = ()
    glances_deg: dict[str, list[float]] | None = None
    verdict: str = UNDECIDED
    reason: str = ""
    gaze_balanced: float | None = None
    brain_accuracy: float | None = None
    brain_p_value: float | None = None
    sees_sideways: bool = False
    scores: Scores | None = field(default=None, repr=False, compare=False)

    @property
    def sentence(self) -> str:
        if self.reason:
            return f"{self.finding} Verdict: {self.verdict}; {self.reason}"
        doubt = " Until a verdict says otherwise, the decoder may be reading them."
        return self.finding + doubt * self.flagged

    @property
    def warns(self) -> bool:
        return eyes_warn(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in (*_KEYS, *_KEYS_OF_VERDICT)}
        return facts | {"channels": list(self.channels)}


def eyes_warn(control: dict[str, Any]) -> bool:
    """Whether a control, as JSON of any release, is a reason to doubt the accuracy."""
    verdict = control.get("verdict")
    return verdict == EYES or (control["flagged"] and verdict != BRAIN)


def eye_control(
    epochs: Epochs,
    *,
    starts: StartPositions | None = None,
    split: Split | None = None,
    max_folds: int = 8,
) -> EyeControl:
    """Decode the label from the raw eye signals, on `split` or else by block."""
    if len(epochs) < MIN_TRIALS or len(epochs.classes) < 2:
        return _not_run(f"it needs {MIN_TRIALS} trials and two classes")
    found = find_eye_signals(epochs.data, epochs.layout)
    signals, channels, gaze_deg = found.of(epochs.data), found.names, _gaze_deg(epochs, found)
    if gaze_deg is not None and not found.sees_sideways:
        signals, channels = gaze_deg, ("gaze by the eye calibration",)
    if not channels:
        return _not_run("these data hold no EOG that works and no channel near the eyes")
    if not np.ptp(signals, axis=-1).any():
        return _not_run(f"the eye channels ({'; '.join(channels)}) are flat")
    split = split or by_block(epochs.blocks, max_folds=max_folds)
    features = _features(signals, epochs.window.n_inside(epochs.layout.rate_hz))
    scores = score_features(features, epochs.labels, split, starts)
    return EyeControl(
        scores.accuracy,
        scores.chance,
        scores.guessing_p < FLAG_P,
        _finding(scores, channels),
        scores.guessing_p,
        scores.n_trials,
        channels,
        glances_deg=None if gaze_deg is None else _glances_deg(gaze_deg, epochs),
        sees_sideways=found.sees_sideways or gaze_deg is not None,
        scores=scores,
    )


def _finding(scores: Scores, channels: tuple[str, ...]) -> str:
    found = (
        f"The eye channels alone ({'; '.join(channels)}) score {scores.accuracy:.0%} "
        f"against a chance of {scores.chance:.0%}"
    )
    if scores.has_unequal_classes:
        found += f" ({scores.balanced_accuracy:.0%} balanced)"
    if (p_value := scores.guessing_p) < FLAG_P:
        return f"{found}, which is better than guessing."
    if p_value < BORDERLINE_P:
        return f"{found}, which is borderline (p = {p_value:.2f})."
    return f"{found}, which guessing could do."


def _not_run(reason: str) -> EyeControl:
    return EyeControl(None, None, False, f"The eye control could not run: {reason}.")


def _gaze_deg(epochs: Epochs, found: EyeSignals) -> np.ndarray | None:
    """(trials, 2, samples), if there is a calibration."""
    calibration = epochs.eye_calibration and epochs.eye_calibration.on(epochs.layout.labels)
    if not calibration:
        return None
    return replace(found, weights=calibration.gaze_filter(found.weights)).of(epochs.data)


def _glances_deg(gaze_deg: np.ndarray, epochs: Epochs) -> dict[str, list[float]]:
    """The median shift from just before the event, or the window, to the window's last third."""
    window, times_s = epochs.window, epochs.window.times_s(epochs.layout.rate_hz)
    zero_s = max(min(window.start_s, 0.0), times_s[0] + _GLANCE_FROM_S)
    before = (times_s >= zero_s - _GLANCE_FROM_S) & (times_s <= zero_s)
    late = times_s >= window.end_s - (window.end_s - window.start_s) / 3
    shifts = gaze_deg[..., late].mean(axis=-1) - gaze_deg[..., before].mean(axis=-1)
    return {
        name: np.median(shifts[epochs.labels == name], axis=0).round(2).tolist()
        for name in epochs.classes
    }


def _features(signals: np.ndarray, n_inside: int) -> np.ndarray:
    """Where the eyes point over time, and how much they move, which a blink or saccade raises.

    The lead-in counts too: a decoder reads it, and the eyes may have moved before the window.
    """
    signals = signals - signals[..., :1]
    lead, inside = signals[..., :-n_inside], signals[..., -n_inside:]
    bins = [
        part.mean(axis=-1)
        for stretch, n_bins in ((lead, _LEAD_BINS), (inside, _WINDOW_BINS))
        for part in np.array_split(stretch, n_bins, axis=-1)
        if part.size
    ]
    levels = np.stack(bins, axis=-1)
    levels -= levels[..., : max(len(bins) - _WINDOW_BINS, 1)].mean(axis=-1, keepdims=True)
    movement = np.log(np.ptp(levels[..., -_WINDOW_BINS:], axis=-1) + 1e-9)
    return np.concatenate([levels.reshape(len(levels), -1), movement], axis=1)
