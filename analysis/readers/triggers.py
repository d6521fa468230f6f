"""Events from a sampled trigger line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.recording import Event, Floats
from hardware.devices.trigger_channel import trigger_levels

#: BioSemi keeps the amplifier's state in the bits above these.
TRIGGER_BITS = 0xFFFF


def trigger_events(line: NDArray[Any], times: Floats) -> list[Event]:
    """An event at each change to a code other than zero, named by the code.

    Unconnected inputs read high, so an upper byte's bits that never fall are no part of a code.
    """
    if len(line) < 2:
        return []
    codes = trigger_levels(line, TRIGGER_BITS)
    codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
    return code_changes(codes, times)


def code_changes(codes: NDArray[Any], times: Floats, prefix: str = "") -> list[Event]:
    """Each lasts until the next change."""
    changes = np.flatnonzero(np.diff(codes)) + 1
    ends = np.append(changes[1:], len(codes) - 1)[: len(changes)]
    return [
        Event(float(times[at]), f"{prefix}{codes[at]}", {}, float(times[end] - times[at]))
        for at, end in zip(changes, ends, strict=True)
        if codes[at]
    ]
