"""Whether the subject moved inside the window: by markers, by the tracker and by the EMG."""

import numpy as np

from analysis.evaluation.linear import score_features
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Split
from analysis.evaluation.start_positions import StartPositions
from analysis.trials.loading import Trials
from decoder.epochs import Epochs
from decoder.filters import along_time, bin_matrix

_BIN_S, _MAX_BINS = 0.1, 8
# A burst is this many times the RMS of the muscle at rest.
_BURST = 4.0


def moving_trials(trials: Trials) -> dict[str, np.ndarray]:
    """For each source that these data have, whether it shows movement in each trial's window."""
    used, window, found = trials.used, trials.epochs.window, {}
    if "movement_onset_s" in used:
        onsets_s = (used["movement_onset_s"] - used["time_s"]).to_numpy(float)
        if np.isfinite(onsets_s).any():
            found["markers"] = onsets_s < window.end_s
    if trials.hand_moved:
        found["tracker"] = np.array([trials.hand_moved.get(name, False) for name in used["id"]])
    if muscles := _muscle_rms(trials.epochs):
        before, inside = muscles
        resting = np.quantile(np.concatenate([before, inside], axis=-1), 0.25, axis=(0, 2))
        found["EMG"] = (inside.max(axis=-1) > _BURST * resting).any(axis=1)
    return found


def muscle_scores(epochs: Epochs, split: Split, starts: StartPositions | None) -> Scores | None:
    """The label decoded from the EMG's strength alone, which finds a tension too weak to burst."""
    if not (muscles := _muscle_rms(epochs)):
        return None
    features = np.log(muscles[1] + 1e-12).mean(axis=-1)
    return score_features(features, epochs.labels, split, starts)


def _muscle_rms(epochs: Epochs) -> tuple[np.ndarray, np.ndarray] | None:
    """(trials, muscles, bins) before the window and in it. Steps between samples hold no drift."""
    rate_hz = epochs.layout.rate_hz
    emg = np.nan_to_num(epochs.data[:, epochs.layout.picks("emg")], posinf=0.0, neginf=0.0)
    power = np.diff(emg.astype(np.float64)) ** 2
    power = power[:, np.median(power.sum(axis=-1), axis=0) > 0]
    if not power.size:
        return None

    def binned(part: np.ndarray) -> np.ndarray:
        n = part.shape[-1]
        n_bins = min(max(round(n / rate_hz / _BIN_S), 1), _MAX_BINS)
        return np.sqrt(along_time(part, bin_matrix(n, n_bins))) if n else part

    n_inside = epochs.window.n_inside(rate_hz) - 1
    return binned(power[..., :-n_inside]), binned(power[..., -n_inside:])
