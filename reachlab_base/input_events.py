"""What the subject did, as devices report it and tasks take it."""

from typing import NamedTuple

HOME_KEY = "home"


class InputEvent(NamedTuple):
    """One thing the subject did, with its own time and place.

    `kind` is move, press, release, key_down, key_up, gaze, onset (a tracker saw the hand start)
    or contact (`key` is the LED's index).
    """

    time_s: float
    kind: str
    x_m: float = 0.0
    y_m: float = 0.0
    key: str = ""

    @property
    def at(self) -> tuple[float, float]:
        return (self.x_m, self.y_m)
