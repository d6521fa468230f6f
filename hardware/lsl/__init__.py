"""Lab Streaming Layer. These names are the one door to liblsl."""

from hardware.lsl.liblsl import (
    Chunk,
    Found,
    Inlet,
    Outlet,
    StreamLost,
    choose,
    configure,
    find,
    json_messages,
    library,
    look_s,
    now,
    visible,
)

__all__ = [
    "Chunk",
    "Found",
    "Inlet",
    "Outlet",
    "StreamLost",
    "choose",
    "configure",
    "find",
    "json_messages",
    "library",
    "look_s",
    "now",
    "visible",
]
