"""Bad channels: found in the training trials, and watched for in every epoch afterwards."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from decoder.epochs import Layout
from decoder.filters import Floats, centred_bins
from decoder.lazy_trials import Signals, along_end
from decoder.matrices import scatter
from decoder.state import stored
from reachlab_base.electrodes.rule import MAX_FAILING_SHARE, MIN_SAMPLES, WINDOW_S, assess
from reachlab_base.electrodes.steps import FLAT_STEP_RATIO, NOISY_STEP_RATIO, rms_steps

Mask = NDArray[np.bool_]

# These limits are judgements: wide enough that no blink or muscle burst of the real recordings
# trips them, as a false alarm costs a channel. Stored models apply them, so they must not change.
# A multiple of a channel's usual residual from its regression on the others:
_OUTLYING_RESIDUAL = 12.0
# An EOG electrode sits on muscle, so it may be this many times noisier than EEG.
_EOG_ALLOWANCE = 4
# The trials in which the electrode rule looks at a suspect channel. Each costs a few spectra.
_N_CONFIRMING_TRIALS = 5
# Pops and drift are slow, so the regression works on this many bins of an epoch.
_N_BINS = 32
_RIDGE = 1e-3


def find_bad_channels(data: Signals, steps: Floats, layout: Layout) -> dict[int, str]:
    """Channel -> "flat" or "noisy", for those to leave out of a model.

    `data` is (trials, channels, samples), and `steps` its `rms_steps`. A channel is suspect if its
    steps are far from the median EEG channel's in over `MAX_FAILING_SHARE` of the trials. It is
    left out if the electrode rule, which the console and the report use, also calls it bad there.
    Lesser faults, such as drift or slight hum, stay in: filters remove them.
    """
    steps = np.nan_to_num(steps)
    is_eeg = np.array(layout.kinds) == "eeg"
    eeg_medians = np.median(steps, axis=0)[is_eeg]
    alive = eeg_medians[eeg_medians > 0]
    typical = float(np.median(alive)) if len(alive) else np.inf
    noise_limits = NOISY_STEP_RATIO * typical * np.where(is_eeg, 1, _EOG_ALLOWANCE)
    too_flat = steps < FLAT_STEP_RATIO * typical
    too_noisy = steps > noise_limits
    flat = too_flat.mean(axis=0) > MAX_FAILING_SHARE
    noisy = too_noisy.mean(axis=0) > MAX_FAILING_SHARE

    @cache
    def faults_in(trial: int) -> tuple[str, ...]:
        epoch = np.asarray(data[trial : trial + 1], dtype=float)[0]
        return assess(epoch.T, layout.rate_hz, layout.kinds).faults

    def is_confirmed(channel: int) -> bool:
        if data.shape[-1] < MIN_SAMPLES:
            return True
        failing = np.flatnonzero(too_flat[:, channel] | too_noisy[:, channel])
        sampled = failing[:: math.ceil(len(failing) / _N_CONFIRMING_TRIALS)].tolist()
        n_bad = sum(faults_in(trial)[channel] != "" for trial in sampled)
        return 2 * n_bad >= len(sampled)

    suspects = np.flatnonzero(flat | noisy).tolist()
    return {at: "flat" if flat[at] else "noisy" for at in suspects if is_confirmed(at)}


def find_bad_electrodes(volts: Floats, layout: Layout) -> tuple[str, ...]:
    """The EEG labels that `find_bad_channels` finds in continuous `volts` (samples, channels).

    Windows of the signal stand for the trials.
    """
    rate_hz = layout.source_rate_hz
    n_samples = min(round(WINDOW_S * rate_hz), len(volts))
    n_windows = len(volts) // n_samples
    windows = volts[-n_windows * n_samples :].reshape(n_windows, n_samples, -1).mT
    bad = find_bad_channels(windows, rms_steps(windows), replace(layout, rate_hz=rate_hz))
    return tuple(layout.labels[at] for at in bad if layout.kinds[at] == "eeg")


@stored("channel-watch", usual_steps_v="roughness", usual_residuals="strays")
@dataclass(frozen=True)
class ChannelWatch:
    """How the channels behaved in training, so as to notice and interpolate one that fails later.

    The slow signal is modelled as Gaussian, with the inverse covariance `precision` P (channels,
    channels). Row i of P x is then proportional to channel i's residual from its regression on all
    the others, and the failed channels b are predicted from the good ones g as −P_bb⁻¹ P_bg x_g.
    That needs no electrode positions.

    `usual_steps_v` and `usual_residuals` (channels,) are medians over the training trials.
    """

    usual_steps_v: Floats
    precision: Floats
    usual_residuals: Floats
    is_eeg: Mask

    @classmethod
    def fit(cls, data: Signals, steps: Floats, layout: Layout) -> ChannelWatch:
        """`data` is (trials, channels, samples), and `steps` its `rms_steps`."""
        usual_steps_v = np.nanmedian(steps, axis=0)
        is_sound = ~_flat_or_noisy(steps, usual_steps_v).any(axis=1)
        # If few trials are free of faults, all must serve.
        chosen = np.flatnonzero(is_sound) if is_sound.mean() >= 1 / 4 else np.arange(len(steps))
        slow = _slow_bins(data[chosen])
        slow[~np.isfinite(steps[chosen])] = 0.0
        # Each trial is scaled to unit RMS, so that a few with artifacts do not set the norm.
        rms = np.sqrt(np.vecdot(slow, slow).mean(axis=1) / slow.shape[-1])
        n_observations = len(slow) * slow.shape[-1]
        covariance = scatter(slow, 1 / np.maximum(rms, 1e-30)) / n_observations
        # The fewer the observations for each channel, the more the estimate is regularised.
        n_channels = len(covariance)
        ridge = (_RIDGE + n_channels / n_observations / 10) * np.median(covariance.diagonal())
        precision = np.linalg.inv(covariance + (ridge + 1e-12) * np.eye(n_channels))
        usual_residuals = np.median(_rms_residuals(precision, slow), axis=0)
        return cls(usual_steps_v, precision, usual_residuals, np.array(layout.kinds) == "eeg")

    def failed(self, data: Signals, marked: Mask, steps: Floats | None = None) -> Mask:
        """(trials, channels): those `marked`, and those flat, noisy or outlying in each trial."""
        if steps is None:
            steps = rms_steps(np.asarray(data))
        failed = _flat_or_noisy(steps, self.usual_steps_v) | marked
        slow = _slow_bins(data)
        slow[failed] = 0.0
        residuals = _rms_residuals(self.precision, slow)
        for trial in np.flatnonzero(self._is_outlying(residuals).any(axis=1)):
            failed[trial] = self._with_outlying(slow[trial], failed[trial])
        return failed

    def interpolate(self, data: Floats, failed: Mask) -> None:
        """Replace the `failed` channels of `data` (trials, channels, samples), in place."""
        for trial in np.flatnonzero(failed.any(axis=1)):
            is_bad = failed[trial]
            epoch = data[trial]
            good = epoch[~is_bad] - epoch[~is_bad].mean(axis=1, keepdims=True)
            rows = self.precision[is_bad]
            epoch[is_bad] = -np.linalg.solve(rows[:, is_bad], rows[:, ~is_bad]) @ good

    def _is_outlying(self, residuals: Floats) -> Mask:
        return (residuals > _OUTLYING_RESIDUAL * self.usual_residuals) & self.is_eeg

    def _with_outlying(self, slow: Floats, failed: Mask) -> Mask:
        """`failed` (channels,), with the worst outlier added until no other is left.

        One bad electrode raises its neighbours' residuals too, so they are found one at a time. If
        it takes over a tenth of the cap, the cause is no electrode, and none is added.
        """
        found = failed.copy()
        for _ in range(max(len(failed) // 10, 1) + 1):
            # The precision of the other channels alone is a Schur complement.
            rows = self.precision[found]
            precision = self.precision - rows.T @ np.linalg.solve(rows[:, found], rows)
            residuals = _rms_residuals(precision, slow)
            is_outlying = self._is_outlying(residuals) & ~found
            if not is_outlying.any():
                return found
            standardised = residuals / np.sqrt(np.abs(precision.diagonal()) + 1e-300)
            found[np.argmax(np.where(is_outlying, standardised, 0.0))] = True
        return failed


def _flat_or_noisy(steps: Floats, usual_steps: Floats) -> Mask:
    """(trials, channels). Not finite counts as flat; noise that all channels share is allowed."""
    ratios = np.nan_to_num(steps / usual_steps)
    shared_noise = np.maximum(np.median(ratios, axis=1, keepdims=True), 1.0)
    return (ratios < FLAT_STEP_RATIO) | (ratios > NOISY_STEP_RATIO * shared_noise)


def _slow_bins(data: Signals) -> Floats:
    """(trials, channels, bins), less each epoch's mean."""
    with np.errstate(invalid="ignore", over="ignore"):
        return along_end(data, centred_bins(data.shape[-1], _N_BINS))


def _rms_residuals(precision: Floats, slow: Floats) -> Floats:
    """(..., channels): the RMS over the bins of P x."""
    residuals = precision @ slow
    return np.sqrt(np.vecdot(residuals, residuals) / slow.shape[-1])
