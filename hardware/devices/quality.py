"""How each electrode and the amplifier are doing, from a few seconds of signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware.devices import biosemi
from hardware.devices.amplifier import EegView

#: The range of a scalp channel's RMS at 1-40 Hz. It spans under 1000, so one unit fits at most.
PLAUSIBLE_V = (0.5e-6, 400e-6)
FLAT_V = 0.2e-6
NOISY_V, NOISY_TIMES_MEDIAN = 150e-6, 5.0
LINE_V = 20e-6


@dataclass(frozen=True)
class Quality:
    """One value a channel. `states` are "good", "flat", "noisy" or "line"."""

    rms_v: NDArray[np.float64]
    line_v: NDArray[np.float64]
    line_hz: float
    states: tuple[str, ...]


def measure(
    volts: NDArray[np.float64],
    rate_hz: float,
    kinds: tuple[str, ...],
    *,
    line_hz: float | None = None,
) -> Quality:
    """Judge (n, channels), a second or more. Without `line_hz`, the stronger of 50 and 60 counts.

    EEG is judged against the median electrode, as an unreferenced amplifier's common mode would
    otherwise make every channel look bad.
    """
    is_eeg = np.array(kinds) == "eeg"
    broken = ~np.isfinite(volts).all(axis=0)
    centred = _detrended(np.where(broken, 0.0, volts))
    flat = centred.std(axis=0) < FLAT_V
    if (live := is_eeg & ~flat).sum() >= 4:
        centred[:, live] -= np.median(centred[:, live], axis=1, keepdims=True)
    taper = np.hanning(len(centred))
    power = 2 * np.abs(np.fft.rfft(centred * taper[:, None], axis=0)) ** 2
    power /= len(taper) * (taper @ taper)
    frequencies_hz = np.fft.rfftfreq(len(taper), 1 / rate_hz)

    def rms(low_hz: float, high_hz: float) -> NDArray[np.float64]:
        return np.sqrt(power[(frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)].sum(axis=0))

    line_hz = line_hz or max((50.0, 60.0), key=lambda hz: rms(hz - 2, hz + 2).sum())
    rms_v, line_v = rms(1, 40), rms(line_hz - 2, line_hz + 2)
    typical_v = np.median(rms_v[live]) if live.any() else np.inf
    # A blink is no fault of an eye channel, and must not condemn a frontal one.
    limit_v = np.clip(NOISY_TIMES_MEDIAN * typical_v, NOISY_V / 2, NOISY_V)
    noisy = broken | (rms_v > np.where(is_eeg, limit_v, 4 * NOISY_V))
    states = np.select([noisy, flat, line_v > LINE_V], ["noisy", "flat", "line"], "good")
    return Quality(rms_v, line_v, line_hz, tuple(states.tolist()))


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


def _detrended(values: NDArray[np.float64]) -> NDArray[np.float64]:
    ramp = np.linspace(-1, 1, len(values))
    centred = values - values.mean(axis=0)
    return centred - np.outer(ramp, ramp @ centred / (ramp @ ramp))
