"""The LSL streams of a session: those it publishes, and those it listens to."""

from __future__ import annotations

import hashlib
import os
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.session.folder import SessionFolder
from hardware.lsl.streams import (
    ARRIVAL_PREFIX,
    Channel,
    Selector,
    StreamSpec,
    json_spec,
    sender_stamps_id,
)
from reachlab.session.decoding.kinds import kind_of
from reachlab_base.input_events import InputEvent

#: The role of an attached experiment's marker stream.
EXPERIMENT = "experiment"
TOUCH_KINDS = {"move": 0, "press": 1, "release": 2}
_TOUCH_CHANNELS = (
    Channel("x", "PositionX", "meters"),
    Channel("y", "PositionY", "meters"),
    Channel("kind", "Misc", "0 move, 1 press, 2 release"),
)


def touch_samples(events: Sequence[InputEvent]) -> tuple[list[Any], list[float]] | None:
    """The samples and stamps of the touch stream, if any of these events is a touch."""
    touches = [event for event in events if event.kind in TOUCH_KINDS]
    rows = [(event.x_m, event.y_m, TOUCH_KINDS[event.kind]) for event in touches]
    return (rows, [event.time_s for event in touches]) if touches else None


def _session_key(folder: SessionFolder) -> str:
    """It differs for a copy of the folder, and for a later session that gets the same folder."""
    place = socket.gethostname(), os.path.normcase(folder.path.resolve())
    return hashlib.sha256(repr((place, folder.info.get("created"))).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class SessionStreams:
    """`devices` are the streams that others publish, by role; "eeg" is always one.

    Our own streams carry `session_key` in their source id. No other session's can be mistaken for
    them, and a client's inlet finds them again by itself after a restart or a resume.
    """

    path: Path
    devices: Mapping[str, Selector]
    own: tuple[str, ...]
    simulated: bool
    session_key: str

    @classmethod
    def of(cls, folder: SessionFolder) -> SessionStreams:
        rig = folder.rig
        own = ["markers"]
        if folder.info.get("protocol"):
            own.append("touch")
        own += kind_of(folder.decoding.recipe).streams
        named = rig.selectors() if rig else {}  # A rig may call a stream of its own "evidence".
        taken = [*own, EXPERIMENT] if folder.is_attached else own
        devices = {f"{role} (rig)" if role in taken else role: each for role, each in named.items()}
        if not rig:  # A replay publishes the EEG itself.
            own.insert(0, "eeg")
        return cls(folder.path, devices, tuple(own), folder.simulated, _session_key(folder))

    def source_id(self, role: str) -> str:
        return f"reachlab-{role}-{self.session_key}"

    def spec(self, role: str) -> StreamSpec:
        """The description of one of the session's own streams."""
        name = f"reachlab-{role}"
        source_id = self.source_id(role)
        spec = json_spec(name, role.title(), source_id=source_id, simulated=self.simulated)
        if role != "touch":
            return spec
        return StreamSpec(name, "Touch", _TOUCH_CHANNELS, 0.0, "float32", source_id, meta=spec.meta)

    def selector(self, role: str) -> Selector:
        return Selector(source_id=self.source_id(role)) if role in self.own else self.devices[role]

    def recorded(self) -> dict[str, Selector]:
        """Every stream that goes into the block files, by role."""
        selectors = {role: self.selector(role) for role in (*self.devices, *self.own)}
        for role, selector in self.devices.items():
            source_id = selector.source_id or ""
            if source_id.startswith(ARRIVAL_PREFIX):
                selectors[f"{role} stamps"] = Selector(source_id=sender_stamps_id(source_id))
        return selectors
