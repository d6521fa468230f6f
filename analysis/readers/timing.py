"""How regular a stream's time stamps are. They are measured here and never altered."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.recording import Floats
from hardware.lsl.clocks import JUMP_S

_SETTLE_S = 0.5
_MAX_STEPS_TESTED = 2000


def breaks(times: Floats, rate_hz: float) -> tuple[NDArray[np.intp], Floats]:
    """The first sample after each lasting shift, and the shift: positive for a gap.

    Chunked stamps scatter both ways and cancel; a loss or a jump moves all that follows.
    """
    excess = np.diff(times) - 1 / rate_hz
    if len(excess) < 3:
        return np.empty(0, np.intp), np.empty(0)
    jitter_s = max(-float(np.percentile(excess, 1)), 0.0)
    allowed_s = max(0.5 / rate_hz, min(4 * jitter_s, JUMP_S / 2))
    steps = np.flatnonzero(np.abs(excess) > allowed_s)
    steps = np.sort(steps[np.argsort(-np.abs(excess[steps]))[:_MAX_STEPS_TESTED]]) + 1
    span = max(round(_SETTLE_S * rate_hz), 1)

    def delay_s(start: int, stop: int) -> float:
        at = np.arange(max(start, 0), min(stop, len(times)))
        return float(np.median(times[at] - at / rate_hz))

    shifts = np.array([delay_s(at, at + span) - delay_s(at - span, at) for at in steps.tolist()])
    lasting = (np.abs(shifts) > allowed_s) & (shifts * excess[steps - 1] > 0)
    return steps[lasting], excess[steps[lasting] - 1]


def describe_timing(stamps: Floats, times: Floats, rate_hz: float) -> dict[str, Any]:
    """Duration, and for a regular stream its true rate between breaks, its gaps and its jumps."""
    if len(times) < 2:
        return {}
    found: dict[str, Any] = {"duration_s": float(times.max() - times.min())}
    if not rate_hz:
        return found
    steps, shifts = breaks(times, rate_hz)
    runs = [run for run in np.split(times, steps) if len(run) > 1]
    span_s = sum(run[-1] - run[0] for run in runs)
    corrected = int((np.abs(np.diff(times - stamps)) > JUMP_S).sum())
    return found | {
        "effective_rate": sum(len(run) - 1 for run in runs) / span_s if span_s > 0 else None,
        "n_gaps": int((shifts > 0).sum()),
        "lost_s": float(shifts[shifts > 0].sum()),
        "n_clock_jumps": corrected + int((shifts < -JUMP_S).sum()),
    }
