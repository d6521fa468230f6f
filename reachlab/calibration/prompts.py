"""Asking the operator for the next step, in the terminal or in the subject's window."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hardware import lsl
from hardware.rig.schema import Rig
from paradigms.protocol.texts import Texts
from paradigms.script.inputs import STOP_KEY
from paradigms.script.scene import Cross, Point, Scene, Shape, Text
from paradigms.script.screen import Screen
from paradigms.window import StimulusWindow
from reachlab.errors import SessionError
from reachlab_base.input_events import HOME_KEY, InputEvent

Say = Callable[[str], None]
_STOPPED = "The measurement was stopped, and nothing was stored."


class Wording(NamedTuple):
    """A protocol's texts and font, for a calibration that the subject reads."""

    texts: Texts = Texts()
    font: str | None = None


ENGLISH = Wording()


def await_enter(say: Say, text: str) -> None:
    say(f"{text} Then press Enter.")
    if not sys.stdin.readline():
        raise SessionError(f"{_STOPPED} Run it in a terminal, and press Enter at each step.")


def open_window(rig: Rig, *, pointer: bool = False, font: str | None = None) -> StimulusWindow:
    """The subject's window as a session would open it, on the LSL clock."""
    screen = rig.screen
    window = StimulusWindow(
        Screen(screen.width_cm, screen.height_cm, screen.distance_cm),
        clock=lsl.now,
        fullscreen=screen.fullscreen,
        index=screen.index,
        allow_no_vsync=screen.allow_no_vsync,
        allow_silent=True,
        pointer=pointer,
    )
    window.use_font(font)
    return window


def grid(rig: Rig) -> dict[str, Point]:
    """Nine named points that span most of the screen."""
    x_m = rig.screen.width_cm * 0.004
    y_m = rig.screen.height_cm * 0.004
    return {
        f"{row} {column}": (across * x_m, up * y_m)
        for row, up in (("top", 1), ("middle", 0), ("bottom", -1))
        for column, across in (("left", -1), ("centre", 0), ("right", 1))
    }


def events_of(window: StimulusWindow) -> list[InputEvent]:
    """The window's input since the last call. Escape stops the measurement."""
    events = window.poll()
    if any(event.key == STOP_KEY for event in events):
        raise SessionError(_STOPPED)
    return events


def showing(window: StimulusWindow, rig: Rig, text: str, at: Point | None) -> Iterator[InputEvent]:
    """Show `text` and a cross, and yield what happens, for as long as the caller goes on."""
    shapes: list[Shape] = [Text((0.0, rig.screen.height_cm * 0.002), text=text, size_m=0.008)]
    shapes += [Cross(at, size_m=0.012)] if at else []
    while True:
        window.flip(Scene(tuple(shapes)))
        yield from events_of(window)


def is_space(event: InputEvent) -> bool:
    return (event.kind, event.key) == ("key_down", HOME_KEY)
