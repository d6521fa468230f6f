"""The hand, keys and eyes as a task sees them, whatever device they come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from paradigms.script.scene import CENTRE, Point
from reachlab_base.input_events import HOME_KEY, InputEvent

STOP_KEY = "escape"
#: Stands for every key, among those that a task reads.
ANY_KEY = "*"
_OTHER_NAMES = {"space": HOME_KEY, "return": "enter"}


def key_called(name: str) -> str:
    """The name that events give a key, from PsychoPy's name for it, in any case."""
    return _OTHER_NAMES.get(name.lower(), name.lower())


class Inputs(Protocol):
    """Where the engine gets events, and the decoder's latest messages."""

    @property
    def feedback(self) -> Mapping[str, dict[str, Any]]:
        """The latest "prediction" and "control" messages."""

    def poll(self) -> Sequence[InputEvent]:
        """The events since the last call, oldest first."""


@dataclass
class HandState:
    """Where the events so far have left the subject."""

    at: Point = CENTRE
    pressed: bool = False
    keys: set[str] = field(default_factory=set)
    #: None until something reports where the eyes look.
    gaze: Point | None = None

    def apply(self, event: InputEvent) -> None:
        match event.kind:
            case "move":
                self.at = event.at
            case "press" | "release":
                self.at = event.at
                self.pressed = event.kind == "press"
            case "key_down":
                self.keys.add(event.key)
            case "key_up":
                self.keys.discard(event.key)
            case "gaze":
                self.gaze = event.at
