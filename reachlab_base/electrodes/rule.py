"""Whether each electrode is good, from one window of signal.

docs/reference/monitor.md tabulates the rule.
The limits were chosen on the real recordings of `benchmarks/electrodes.py`, so that blinks and a
humming room pass, and planted faults are found even when most of the cap has them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachlab_base.electrodes.levels import Floats, Levels, Mask, quietest
from reachlab_base.electrodes.steps import NOISY_STEP_RATIO, rms_steps

#: The range of a scalp channel's RMS at 1-40 Hz. It spans under 1000, so one unit fits at most.
PLAUSIBLE_V = (0.5e-6, 400e-6)
#: The length of signal that is judged at a time.
WINDOW_S = 4.0
#: Fewer samples give no spectrum to judge by.
MIN_SAMPLES = 16
#: Over a recording, an electrode is bad if it fails in more than this share of windows or trials.
MAX_FAILING_SHARE = 0.3
#: Faster signal is averaged down to no less than this rate, which keeps 98% of the mains' hum.
JUDGED_HZ = 500.0


class RelativeLimit(NamedTuple):
    """`times` the baseline of the quiet electrodes, clamped to `least` and `most`."""

    times: float
    least: float
    most: float

    def at(self, baseline: float) -> float:
        return float(np.clip(self.times * baseline, self.least, self.most))


LINE_V = 20e-6
_FLAT_V = RelativeLimit(0.1, 0.2e-6, 1e-6)
_RMS_V = RelativeLimit(6, 75e-6, 125e-6)
_BROADBAND_V_ROOT_HZ = RelativeLimit(8, 3e-6, 7e-6)
_SLOPE_V_S = RelativeLimit(10, 150e-6, 400e-6)
_HUM_V = RelativeLimit(5, LINE_V, 65e-6)
_JUMPS_V = 250e-6
_SWING_V = 200e-6
# In a shorter window, the slow waves of EEG itself look like a slope.
_SHORTEST_SLOPE_S = 1.0
# Eye and muscle channels are there to pick up what would be a fault on the scalp.
_NOT_EEG_TIMES = 5
# A channel is railed if it rests on an extreme this much of the time, and spans this much.
_RAILED_SHARE = 0.1
_RAILED_SPAN_V = 50e-6
# A flat channel this far from zero is described as stuck.
_STUCK_V = 1e-3
_UV = 1e6


class Fault(NamedTuple):
    """`state` is its colour on the console's map."""

    state: str
    advice: str


#: What can be wrong with an electrode.
FAULTS = {
    "Missing samples": Fault("noisy", "Check its lead, and that the amplifier has it switched on."),
    "Railed": Fault("noisy", "It has lost contact: reseat it with fresh gel, or swap it."),
    "Flat": Fault("flat", "Check its plug; put a reference or unused one in eeg.ignore."),
    "Noisy": Fault("noisy", "Reseat it with more gel, and have the subject relax."),
    "Drifting": Fault("noisy", "Let the gel settle, fix the lead, and keep the subject cool."),
    "Mains hum": Fault("line", "Its contact is poor: add gel, and move mains cables away."),
}


@dataclass(frozen=True)
class Quality:
    """One value a channel. `faults` are keys of `FAULTS`, or empty; `details` give the figures."""

    levels: Levels
    faults: tuple[str, ...]
    details: tuple[str, ...]
    #: The RMS at 1-40 Hz of the common mode, which counts against no electrode.
    common_v: float
    #: The RMS at 1-40 Hz of the median EEG electrode that has any signal; 0 if none has.
    typical_v: float
    #: No EEG at 1-40 Hz can be had from these. Filters take out most of the other faults.
    unusable: Mask

    @property
    def shared_problem(self) -> str:
        """What is wrong with the cap as a whole, if anything."""
        if self.common_v <= PLAUSIBLE_V[1]:
            return ""
        return (
            f"All electrodes share {self.common_v * _UV:.0f} µV at 1–40 Hz. "
            "Reseat the reference and the ground."
        )

    @property
    def states(self) -> tuple[str, ...]:
        """Each is "good", "flat", "noisy" or "line"."""
        return tuple(FAULTS[fault].state if fault else "good" for fault in self.faults)


class _Test(NamedTuple):
    """Which channels have `fault`, and a figure for each, which `template` puts into words."""

    fault: str
    failed: Mask
    figures: Floats
    template: str

    def detail(self, channel: int) -> str:
        three_digits = float(f"{self.figures[channel]:.3g}")
        return self.template.format(f"{three_digits:g}")


def is_plausible(rms_v: float) -> bool:
    """Whether scalp EEG can have this RMS at 1-40 Hz."""
    return bool(PLAUSIBLE_V[0] <= rms_v <= PLAUSIBLE_V[1])


def amplitude_problem(typical_v: float) -> str:
    """A sentence if a `Quality.typical_v` is too small or too large for EEG, and else nothing."""
    if not typical_v or is_plausible(typical_v):
        return ""
    return f"{typical_v * _UV:.3g} µV at 1–40 Hz is implausible for EEG: check the unit."


def assess(
    volts: Floats, rate_hz: float, kinds: Sequence[str], *, line_hz: float | None = None
) -> Quality:
    """Judge (samples, channels). Without `line_hz`, the stronger of 50 and 60 Hz is the mains.

    A level counts against an electrode only if it is high both as sent and against the quietest
    electrodes, so neither a common mode nor a bad majority can condemn a good one. An electrode
    gets the fault of the first test that it fails.
    """
    factor = decimation_factor(rate_hz) if len(volts) >= rate_hz / 10 else 1
    with np.errstate(all="ignore"):  # A broken channel may hold anything.
        volts = block_means(volts, factor)
    rate_hz /= factor
    is_eeg = np.array(kinds) == "eeg"
    missing_share = (~np.isfinite(volts)).mean(axis=0)
    missing = missing_share > 0
    volts = np.where(missing, 0.0, volts)
    centred = volts - volts.mean(axis=0)

    sent = Levels.of(centred, rate_hz, line_hz)
    flat = sent.total_v < _FLAT_V.at(np.median(sent.total_v))
    stuck = flat & (abs(volts[-1]) > _STUCK_V)
    clipped_share = _clipped_share(volts)
    railed = clipped_share >= _RAILED_SHARE
    live = is_eeg & ~flat & ~railed
    own, common_v = _without_common_mode(centred, rate_hz, sent, live)
    allowance = np.where(is_eeg, 1, _NOT_EEG_TIMES)

    def baseline(level: Floats) -> float:
        return float(np.quantile(level[live], 0.25)) if live.any() else np.inf

    def exceeds(level: Floats, limit: RelativeLimit) -> Mask:
        return level > allowance * limit.at(baseline(level))

    loud = exceeds(own.rms_v, _RMS_V)
    broadband = exceeds(own.fast_v, _BROADBAND_V_ROOT_HZ)
    swings = own.swing_v > allowance * _SWING_V
    jumps = own.overall_v > allowance * _JUMPS_V
    slopes = exceeds(own.slope_v_s, _SLOPE_V_S) & (len(volts) >= _SHORTEST_SLOPE_S * rate_hz)
    # Where the whole cap hums, it does so in differing phases, and some of that never cancels.
    hum_limit = _HUM_V._replace(least=2 * LINE_V) if baseline(sent.line_v) > LINE_V else _HUM_V
    hums = own.line_v > hum_limit.at(baseline(own.line_v))
    steps_v = rms_steps(centred.T[None])[0]
    usual_step_v = np.median(steps_v[live]) if live.any() else np.inf
    rough = is_eeg & (steps_v > NOISY_STEP_RATIO * usual_step_v)

    tests = [
        _Test("Missing samples", missing, np.ceil(missing_share * 100), "{}% are not numbers"),
        _Test("Railed", railed, clipped_share * 100, "at its limit {}% of the time"),
        _Test("Flat", stuck, volts[-1] * 1e3, "stuck, or railed, at {} mV"),
        _Test("Flat", flat, sent.total_v * _UV, "it varies by {} µV"),
        _Test("Noisy", broadband, own.total_v * _UV, "{} µV, broadband or muscle"),
        _Test("Drifting", swings, own.swing_v * _UV, "slow swings of {} µV"),
        _Test("Noisy", loud, own.rms_v * _UV, "{} µV at 1–40 Hz"),
        _Test("Noisy", jumps, own.overall_v * _UV, "jumps, {} µV in all"),
        _Test("Drifting", slopes, own.slope_v_s * _UV, "{} µV a second"),
        _Test("Mains hum", hums, own.line_v * _UV, f"{{}} µV at {own.line_hz:g} Hz"),
        _Test("Noisy", rough, steps_v * _UV, "{} µV from sample to sample"),
    ]
    no_fault = _Test("", np.ones_like(flat), own.rms_v * _UV, "{} µV at 1–40 Hz")
    first_failed = [
        next((test for test in tests if test.failed[channel]), no_fault)
        for channel in range(len(is_eeg))
    ]
    amplitudes_v = own.rms_v[is_eeg & (own.rms_v > 0)]
    return Quality(
        levels=own,
        faults=tuple(test.fault for test in first_failed),
        details=tuple(test.detail(channel) for channel, test in enumerate(first_failed)),
        common_v=common_v,
        typical_v=float(np.median(amplitudes_v)) if amplitudes_v.size else 0.0,
        unusable=missing | railed | flat | loud,
    )


def decimation_factor(rate_hz: float) -> int:
    """How many samples are averaged into one before judging."""
    return max(int(rate_hz // JUDGED_HZ), 1)


def block_means(values: NDArray[Any], factor: int) -> NDArray[Any]:
    """The mean of each `factor` rows of (samples, channels). Rows left over are dropped."""
    n_blocks = len(values) // factor
    return values[: n_blocks * factor].reshape(n_blocks, factor, values.shape[1]).mean(axis=1)


def _without_common_mode(
    centred: Floats, rate_hz: float, sent: Levels, live: Mask
) -> tuple[Levels, float]:
    """The levels against the median of the quietest electrodes, and that median's own RMS."""
    reference = quietest(centred, live)
    if not reference.any():
        return sent, 0.0
    common = np.median(centred[:, reference], axis=1, keepdims=True)
    referenced = Levels.of(centred - common * live, rate_hz, sent.line_hz)
    return referenced.bounded_by(sent, live), float(Levels.of(common, rate_hz).rms_v[0])


def _clipped_share(volts: Floats) -> Floats:
    """How much of the time each channel rests on its own highest or lowest value."""
    low = volts.min(axis=0)
    high = volts.max(axis=0)
    resting = (volts[1:] == volts[:-1]) & ((volts[1:] == low) | (volts[1:] == high))
    return np.where(high - low > _RAILED_SPAN_V, resting.mean(axis=0), 0.0)
