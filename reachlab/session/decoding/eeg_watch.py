"""Warnings for the operator about the live EEG: timing faults and filler."""

import math
import time
from collections import Counter

import numpy as np

from decoder import cutting
from decoder.filler import FILLER, filler_mask
from hardware.devices.amplifier import EegView
from hardware.lsl import Chunk

# The length of signal checked at a time, and the least interval between two equal warnings.
CHECK_S = 2.0
REPEAT_S = 60.0


class EegWatch:
    """One thread may `add` while another asks for warnings. `faults` counts faulty stretches."""

    def __init__(self) -> None:
        self.faults: Counter[str] = Counter()
        self._chunks: list[Chunk] = []
        self._warned_at: dict[str, float] = {}
        self._earlier_stamps = np.empty(0)

    def add(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        self._chunks.append((samples, stamps))

    def new_warnings(self, view: EegView, rate_hz: float) -> list[str]:
        """Looks at a couple of seconds at a time, and repeats itself at most once a minute."""
        chunks = self._chunks[:]
        if sum(len(stamps) for _, stamps in chunks) < CHECK_S * rate_hz:
            return []
        samples, stamps = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
        self._chunks[: len(chunks)] = [(samples[-1:].copy(), stamps[-1:])]
        fault = self._timing_fault(stamps, rate_hz)
        if not fault and filler_mask(view.volts(samples), rate_hz).any():
            fault = FILLER
        if not fault:
            return []
        self.faults[fault] += 1
        now = time.monotonic()
        if now - self._warned_at.get(fault, -math.inf) <= REPEAT_S:
            return []
        self._warned_at[fault] = now
        return [f"EEG: {fault} ({self.faults[fault]} so far). Such trials are left out."]

    def _timing_fault(self, stamps: np.ndarray, rate_hz: float) -> str:
        """Until enough is known of the sender's jitter, uneven steps are taken for jitter."""
        n_context = round(cutting.CONTEXT_S * rate_hz)
        known = np.concatenate([self._earlier_stamps, stamps])
        self._earlier_stamps = known[-n_context:-1]
        if len(known) < n_context and len(cutting.uneven_steps_s(known, rate_hz)):
            return cutting.timing_fault(stamps, rate_hz, cutting.MAX_CHUNK_JITTER_S)
        return cutting.timing_fault_at(known, slice(len(known) - len(stamps), len(known)), rate_hz)
