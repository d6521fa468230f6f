"""Cutting epochs from a recording by time stamp, exactly as the live decoder does."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.errors import SourceError
from analysis.readers.timing import breaks
from analysis.recording import Eeg, Floats, Recording
from decoder import cutting
from decoder.epochs import Window
from hardware.lsl.clocks import JUMP_S

NOT_NUMBERS = "samples are not numbers"
_MARGIN_S = 1.0


class Cutter:
    """The recording's clock finds an epoch's neighbourhood, and the raw stamps its samples."""

    def __init__(self, eeg: Eeg, window: Window, *, full_rate: bool = False) -> None:
        self.eeg, self.window = eeg, window
        self.layout = replace(eeg.layout, rate_hz=eeg.rate_hz) if full_rate else eeg.layout
        self._n_source = cutting.n_source_samples(window, self.layout)
        self._latest = np.fmax.accumulate(eeg.times)

    def span_s(self, time_s: float) -> tuple[float, float]:
        end_s = time_s + self.window.end_s
        return end_s - self._n_source / self.eeg.rate_hz, end_s

    def event_sample(self, time_s: float | None) -> int:
        """The sample that stands for the event in its epoch."""
        due_s = cutting.due_stamp(time_s or 0.0, self.window, self.layout)
        last = int(np.searchsorted(self._latest, due_s, "right"))
        return last - round(self.window.end_s * self.eeg.rate_hz)

    def cut(self, time_s: float, *, stamp_s: float | None = None) -> NDArray[np.float32] | str:
        """The epoch, or why there is none. `stamp_s` is the raw stamp that was used live."""
        eeg, end_s = self.eeg, time_s + self.window.end_s
        if not len(eeg.times):
            return cutting.NO_DATA
        if self._after_unmeasured_jump(end_s):
            return cutting.CLOCK_JUMP
        last = min(int(np.searchsorted(self._latest, end_s)), len(eeg.times) - 1)
        first = max(last - self._n_source, 0)
        offsets = eeg.times[first : last + 1] - eeg.stamps[first : last + 1]
        if np.ptp(offsets) > JUMP_S:
            return cutting.CLOCK_JUMP
        # Just after a jump, the live decoder still had the old offset.
        if stamp_s is None or abs(time_s - offsets[-1] - stamp_s) > JUMP_S:
            stamp_s = time_s - offsets[-1]
        margin = round(_MARGIN_S * eeg.rate_hz)
        start = max(first - margin, 0)
        near = slice(start, last + margin)
        same_clock = np.flatnonzero(
            np.abs(eeg.times[near] - eeg.stamps[near] - offsets[-1]) <= JUMP_S
        )
        if not len(same_clock):
            return cutting.CLOCK_JUMP
        start, stop = start + same_clock[0], start + same_clock[-1] + 1
        where = cutting.locate(eeg.stamps[start:stop], stamp_s, self.window, self.layout)
        if isinstance(where, str):
            return where
        volts = eeg.volts(slice(start + where.start, start + where.stop))
        if np.isfinite(volts).all(axis=0).mean() < 0.5:
            return NOT_NUMBERS
        return cutting.decimate(volts, self.layout)

    def _after_unmeasured_jump(self, end_s: float) -> bool:
        """A clock went back and no offset says how far, so what follows cannot be aligned."""
        before, *later = self._stretches
        doubtful = any(times[0] <= end_s <= times[-1] for times in later)
        return bool(later) and (doubtful or not before[0] <= end_s <= before[-1])

    @cached_property
    def _stretches(self) -> list[Floats]:
        times = self.eeg.times
        if not (np.diff(times) < -JUMP_S).any():
            return [times]
        steps, shifts = breaks(times, self.eeg.rate_hz)
        return np.split(times, steps[shifts < -JUMP_S])


def join_eeg(first: Eeg, second: Eeg) -> Eeg:
    """One after the other, without the samples that both hold. Nothing is copied but the times."""
    if (first.labels, first.rate_hz) != (second.labels, second.rate_hz) or not len(first.times):
        return second
    twice = np.flatnonzero(second.stamps == first.stamps[-1])
    skip, n_first = int(twice[0]) + 1 if len(twice) else 0, len(first.times)

    def read(where: slice) -> NDArray[np.float64]:
        later = slice(max(where.start - n_first, 0) + skip, max(where.stop - n_first, 0) + skip)
        parts = [(first, where), (second, later)]
        return np.concatenate([eeg.volts(at) for eeg, at in parts])

    stamps = np.concatenate([first.stamps, second.stamps[skip:]])
    times = np.concatenate([first.times, second.times[skip:]])
    return replace(second, stamps=stamps, times=times, read=read)


def window_within(
    recording: Recording, wanted: Window, *, keep_padding: bool, full_rate: bool = False
) -> Window:
    """`wanted`, with the padding that an epochs file can give, and overshooting ends pulled in."""
    assert recording.epoch_span_s
    (first_s, last_s), layout = recording.epoch_span_s, recording.need_eeg().layout
    layout = replace(layout, rate_hz=layout.source_rate_hz) if full_rate else layout
    slack_s, end_s = 2 / layout.rate_hz, min(wanted.end_s, last_s)
    n_source = int(np.ceil((end_s - first_s) * layout.source_rate_hz - 0.01)) + 1
    n_held = n_source // layout.factor
    fits = first_s - slack_s <= wanted.start_s < end_s and wanted.end_s <= last_s + slack_s
    if fits and n_held > 1:
        window = replace(wanted, end_s=end_s)
        if window.n_inside(layout.rate_hz) > n_held:
            window = replace(window, start_s=round(end_s - (n_held - 1) / layout.rate_hz, 9))
        spare = n_held - window.n_inside(layout.rate_hz)
        if spare >= window.n_lead(layout.rate_hz):
            return window
        if not keep_padding:
            return replace(window, lead_s=spare / layout.rate_hz)
    padding = f", after {wanted.lead_s:g} s for filters to settle" if fits else ""
    raise SourceError(
        f"The epochs of {recording.path} run from {first_s:g} to {last_s:g} s, which does not hold "
        f"the window {wanted.start_s:g} to {wanted.end_s:g} s{padding}. Choose one within them."
    )
