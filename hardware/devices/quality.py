"""How each electrode and the amplifier are doing, from a few seconds of signal."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware.devices import biosemi
from hardware.devices.amplifier import VOLTS, EegView
from hardware.devices.levels import Floats, Levels, Mask, quietest

#: The range of a scalp channel's RMS at 1-40 Hz. It spans under 1000, so one unit fits at most.
PLAUSIBLE_V = (0.5e-6, 400e-6)
FLAT_V, LINE_V, JUMPS_V, SWING_V = 0.2e-6, 20e-6, 250e-6, 200e-6
# Each limit is so many times the quiet electrodes' level, but no less and no more than these.
_RMS_V, _FAST_V, _SLOPE_V_S = (6, 75e-6, 125e-6), (8, 3e-6, 7e-6), (10, 150e-6, 400e-6)
_LINE_TIMES, _MOST_LINE_V = 5, 65e-6
# Eye and muscle channels are there to pick up what would be a fault on the scalp.
_NOT_EEG_TIMES = 5
_RAILED_SHARE, _RAILED_SPAN_V = 0.1, 50e-6


class Fault(NamedTuple):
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
    #: The RMS at 1-40 Hz of what all electrodes share, which counts against none of them.
    common_v: float
    #: No EEG at 1-40 Hz can be had from these. Filters take out most of the other faults.
    unusable: Mask

    @property
    def shared_problem(self) -> str:
        """What is amiss with the cap as a whole, if anything."""
        if self.common_v <= PLAUSIBLE_V[1]:
            return ""
        return (
            f"All electrodes share {self.common_v * 1e6:.0f} µV at 1–40 Hz. "
            "Reseat the reference and the ground."
        )

    @property
    def states(self) -> tuple[str, ...]:
        """Each is "good", "flat", "noisy" or "line"."""
        return tuple(FAULTS[fault].state if fault else "good" for fault in self.faults)


def measure(
    volts: Floats, rate_hz: float, kinds: tuple[str, ...], *, line_hz: float | None = None
) -> Quality:
    """Judge (n, channels), a second or more. Without `line_hz`, the stronger of 50 and 60 counts.

    A level counts against an electrode only if it is high both as sent and against the quietest
    electrodes, so neither a common mode nor a bad majority can condemn a good one.
    """
    is_eeg, missing = np.array(kinds) == "eeg", (~np.isfinite(volts)).mean(axis=0)
    volts = np.where(missing > 0, 0.0, volts)
    centred = volts - volts.mean(axis=0)
    sent = Levels.of(centred, rate_hz, line_hz)
    flat = sent.total_v < np.clip(np.median(sent.total_v) / 10, FLAT_V, 5 * FLAT_V)
    clipped = _clipped_share(volts)
    live = is_eeg & ~flat & (clipped < _RAILED_SHARE)
    own, common_v = sent, 0.0
    if (reference := quietest(centred, live)).any():
        common = np.median(centred[:, reference], axis=1, keepdims=True)
        own = Levels.of(centred - common * live, rate_hz, sent.line_hz).own(sent, live)
        common_v = float(Levels.of(common, rate_hz).rms_v[0])
    allowance = np.where(is_eeg, 1, _NOT_EEG_TIMES)

    def quiet(level: Floats) -> float:
        return float(np.quantile(level[live], 0.25)) if live.any() else np.inf

    def over(level: Floats, times: float, least: float, most: float) -> Mask:
        return level > allowance * np.clip(times * quiet(level), least, most)

    # Where the whole cap hums, it does so in differing phases, and some of that never cancels.
    least_line_v = LINE_V * (2 if quiet(sent.line_v) > LINE_V else 1)
    hums = own.line_v > np.clip(_LINE_TIMES * quiet(own.line_v), least_line_v, _MOST_LINE_V)

    # The fault, who has it, its figure and its words. An electrode gets the first that it meets.
    uv = 1e6
    rules = [
        ("Missing samples", missing > 0, np.ceil(missing * 100), "{}% are not numbers"),
        ("Railed", clipped >= _RAILED_SHARE, clipped * 100, "at its limit {}% of the time"),
        ("Flat", flat & (abs(volts[-1]) > 1e-3), volts[-1] * 1e3, "stuck, or railed, at {} mV"),
        ("Flat", flat, sent.total_v * uv, "it varies by {} µV"),
        ("Noisy", over(own.fast_v, *_FAST_V), own.total_v * uv, "{} µV, broadband or muscle"),
        ("Drifting", own.swing_v > allowance * SWING_V, own.swing_v * uv, "slow swings of {} µV"),
        ("Noisy", over(own.rms_v, *_RMS_V), own.rms_v * uv, "{} µV at 1–40 Hz"),
        ("Noisy", own.overall_v > allowance * JUMPS_V, own.overall_v * uv, "jumps, {} µV in all"),
        ("Drifting", over(own.slope_v_s, *_SLOPE_V_S), own.slope_v_s * uv, "{} µV a second"),
        ("Mains hum", hums, own.line_v * uv, f"{{}} µV at {own.line_hz:g} Hz"),
        ("", np.ones_like(flat), own.rms_v * uv, "{} µV at 1–40 Hz"),
    ]
    unusable = (missing > 0) | (clipped >= _RAILED_SHARE) | flat | over(own.rms_v, *_RMS_V)
    faults, details = [], []
    for channel, first in enumerate(np.argmax([rule[1] for rule in rules], axis=0)):
        fault, _, figures, words = rules[first]
        faults.append(fault)
        details.append(words.format(f"{float(f'{figures[channel]:.3g}'):g}"))
    return Quality(own, tuple(faults), tuple(details), common_v, unusable)


def fitting_unit(volts: Floats, rate_hz: float, view: EegView) -> str:
    """The unit in which these samples, converted by `view`, are EEG; `view.unit` if in doubt.

    A cap that is all noise must never be explained away, so nanovolts are not guessed, and neither
    are millivolts for values that are too large.
    """
    eeg = volts[:, (np.array(view.kinds) == "eeg") & np.isfinite(volts).all(axis=0)]
    eeg = eeg[:, np.ptp(eeg, axis=0) > 0]
    if not eeg.size:
        return view.unit
    eeg = eeg[:, :: 1 + eeg.shape[1] // 64]  # So many tell as much as all.
    as_sent = Levels.of(eeg, rate_hz).rms_v / VOLTS[view.unit]

    def n_within(unit: str, low_v: float, high_v: float) -> int:
        return int(((as_sent * VOLTS[unit] >= low_v) & (as_sent * VOLTS[unit] <= high_v)).sum())

    if n_within(view.unit, 1.5e-6, PLAUSIBLE_V[1]):
        return view.unit
    # Nothing on a head gives a volt, so there even a noisy cap is better read as microvolts.
    ranges_v = {"V": (1.5e-6, 100e-6), "mV": (1.5e-6, 50e-6), "uV": (1.5e-6, 100e-6)}
    if view.unit == "V":
        ranges_v = {"uV": (1e-6, np.inf)}
    # The larger unit goes first: in the next one, only its noisy electrodes could seem to fit.
    fitting = (
        unit for unit, range_v in ranges_v.items() if n_within(unit, *range_v) > len(as_sent) / 10
    )
    return next(fitting, view.unit)


def amplifier_warnings(view: EegView, samples: NDArray[Any]) -> list[str]:
    """What the amplifier says of itself in `samples` as sent: CMS, battery, lost packets."""
    if view.settings.profile == "biosemi" and view.trigger_column is not None:
        return biosemi.status_warnings(samples[:, view.trigger_column])
    if view.settings.profile == "cognionics" and view.counter_column is not None:
        # Where the counter wraps is not documented, so only forward skips are counted.
        steps = np.diff(samples[:, view.counter_column].astype(float))
        if lost := int((steps[steps > 1] - 1).sum()):
            return [f"{lost} packets were lost. Bring the receiver nearer to the headset."]
    return []


def _clipped_share(volts: Floats) -> Floats:
    """How much of the time each channel rests on its own highest or lowest value."""
    low, high = volts.min(axis=0), volts.max(axis=0)
    resting = (volts[1:] == volts[:-1]) & ((volts[1:] == low) | (volts[1:] == high))
    return resting.mean(axis=0) * (high - low > _RAILED_SPAN_V)
