"""The eye control: what the eye channels alone, before any cleaning, say about the label."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from analysis.evaluation.linear import score_features
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Split, by_block
from analysis.evaluation.start_positions import StartPositions
from decoder.cleaning.eyes import eye_signals, unplugged
from decoder.epochs import Epochs

# The control runs at every break, so a flag needs more than the usual 5%; between the two
# levels the sentence says that the result is borderline.
FLAG_P, BORDERLINE_P = 0.01, 0.05
MIN_TRIALS = 10
_WINDOW_BINS, _LEAD_BINS = 8, 3


@dataclass(frozen=True)
class EyeControl:
    """`accuracy` is None where the control could not run; `sentence` then says why."""

    accuracy: float | None
    chance: float | None
    flagged: bool
    sentence: str
    p_value: float | None = None
    n_trials: int = 0
    channels: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"channels": list(self.channels)}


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
    # A dead EOG would clear the eyes whatever they did, so frontal channels stand in for it.
    dead = unplugged(epochs.data, epochs.layout)
    kinds = tuple("misc" if at in dead else kind for at, kind in enumerate(epochs.layout.kinds))
    signals, channels = eye_signals(epochs.data, replace(epochs.layout, kinds=kinds))
    if not channels:
        return _not_run("these data hold no EOG that works and no channel near the eyes")
    if not np.ptp(signals, axis=-1).any():
        return _not_run(f"the eye channels ({'; '.join(channels)}) are flat")
    split = split or by_block(epochs.blocks, max_folds=max_folds)
    features = _features(signals, epochs.window.n_inside(epochs.layout.rate_hz))
    return _judge(score_features(features, epochs.labels, split, starts), channels)


def _judge(scores: Scores, channels: tuple[str, ...]) -> EyeControl:
    p_value = scores.binomial_p
    found = (
        f"The eye channels alone ({'; '.join(channels)}) score {scores.accuracy:.0%} "
        f"against a chance of {scores.chance:.0%}"
    )
    if p_value < FLAG_P:
        sentence = (
            f"{found}: THE EYES GIVE THE ANSWER AWAY, so the decoder's accuracy does not show "
            "that the brain was decoded."
        )
    elif p_value < BORDERLINE_P:
        sentence = f"{found}, which is borderline (p = {p_value:.2f}): the eyes may play a part."
    else:
        sentence = f"{found}, which is no better than guessing."
    return EyeControl(
        scores.accuracy,
        scores.chance,
        p_value < FLAG_P,
        sentence,
        p_value,
        scores.n_trials,
        channels,
    )


def _not_run(reason: str) -> EyeControl:
    return EyeControl(None, None, False, f"The eye control could not run: {reason}.")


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
