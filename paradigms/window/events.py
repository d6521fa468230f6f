"""The window's mouse, touch and key events, queued with their own coordinates.

Asking for the mouse's state once a frame misses a tap between two frames, and on a touch screen
can pair a press with the previous touch's position.
"""

from typing import Any

from paradigms.engine.displays import Clock
from paradigms.script.scene import Point
from paradigms.window.desktop import desktop_of
from paradigms.window.keyboard import HANDLED, Keyboard
from reachlab_base.input_events import InputEvent


class EventQueue:
    """pyglet handlers. Each event is stamped when the window's queue is read."""

    def __init__(self, handle: Any, clock: Clock, px_per_m: Point) -> None:
        self._handle = handle
        self._clock = clock
        self._px_per_m = px_per_m
        self._events: list[InputEvent] = []
        self.keyboard = Keyboard(desktop_of(handle), clock)
        handle.push_handlers(self)
        handle.push_handlers(self.keyboard)

    def take(self) -> list[InputEvent]:
        """What has happened since the last call, oldest first."""
        # Under X11 pyglet drops the press of a key whose last release went to another window.
        getattr(self._handle, "pressed_keys", set()).clear()
        self._handle.dispatch_events()
        events = self._events + self.keyboard.take()
        self._events = []
        return sorted(events, key=lambda event: event.time_s)

    def centre_pointer(self) -> None:
        """Move the pointer, and queue the move, which not every system reports."""
        x_px = self._handle.width // 2
        y_px = self._handle.height // 2
        self._handle.set_mouse_position(x_px, y_px)
        self._pointer("move", x_px, y_px)

    def on_mouse_press(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("press", x, y)

    def on_mouse_release(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("release", x, y)

    def on_mouse_motion(self, x: int, y: int, *_: int) -> bool:
        return self._pointer("move", x, y)

    on_mouse_drag = on_mouse_motion

    def _pointer(self, kind: str, x_px: int, y_px: int) -> bool:
        x_m = (x_px - self._handle.width / 2) / self._px_per_m[0]
        y_m = (y_px - self._handle.height / 2) / self._px_per_m[1]
        self._events.append(InputEvent(self._clock(), kind, x_m, y_m))
        return HANDLED
