"""The window's mouse, touch and key events, queued with their own coordinates.

Asking for the mouse's state once a frame misses a tap between two frames, and on a touch screen
can pair a press with the previous touch's position.
"""

import sys
from typing import Any

from paradigms.engine.displays import Clock
from paradigms.script.inputs import HOME_KEY, STOP_KEY, InputEvent
from paradigms.script.scene import Point

#: Tells pyglet that PsychoPy's handlers, whose buffers nobody would empty, need not run.
_HANDLED = True


class EventQueue:
    """pyglet handlers. Each event is stamped when the window's queue is read."""

    def __init__(self, handle: Any, clock: Clock, px_per_m: Point) -> None:
        from pyglet.window import key

        self._handle, self._clock, self._px_per_m = handle, clock, px_per_m
        self._symbol_string = key.symbol_string
        self._events: list[InputEvent] = []
        handle.push_handlers(self)
        if sys.platform == "linux":
            from pyglet.window.xlib import XkbSetDetectableAutoRepeat

            # pyglet asks this of its first X connection only, and PsychoPy opens a second. There
            # a held key would repeat as release and press, and break every hold.
            XkbSetDetectableAutoRepeat(handle._x_display, 1, None)

    def take(self) -> list[InputEvent]:
        self._handle.dispatch_events()
        events, self._events = self._events, []
        return events

    def centre_pointer(self) -> None:
        """Move the pointer, and queue the move, which not every system reports."""
        x_px, y_px = self._handle.width // 2, self._handle.height // 2
        self._handle.set_mouse_position(x_px, y_px)
        self._pointer("move", x_px, y_px)

    def on_mouse_press(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("press", x, y)

    def on_mouse_release(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("release", x, y)

    def on_mouse_motion(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("move", x, y)

    on_mouse_drag = on_mouse_motion

    def on_key_press(self, symbol: int, *_: int) -> bool:
        return self._key("key_down", self._name(symbol))

    def on_key_release(self, symbol: int, *_: int) -> bool:
        return self._key("key_up", self._name(symbol))

    def on_text(self, *_: object) -> bool:
        return _HANDLED

    on_text_motion = on_text

    def on_close(self) -> bool:
        return self._key("key_down", STOP_KEY)

    def _pointer(self, kind: str, x_px: int, y_px: int) -> bool:
        x_m = (x_px - self._handle.width / 2) / self._px_per_m[0]
        y_m = (y_px - self._handle.height / 2) / self._px_per_m[1]
        self._events.append(InputEvent(self._clock(), kind, x_m, y_m))
        return _HANDLED

    def _key(self, kind: str, name: str) -> bool:
        self._events.append(InputEvent(self._clock(), kind, key=name))
        return _HANDLED

    def _name(self, symbol: int) -> str:
        name = self._symbol_string(symbol).lower().lstrip("_")
        return HOME_KEY if name == "space" else name
