"""The window's keys, kept true to the fingers while the focus comes and goes.

A window hears keys only while it has the focus. A release that goes to another window would leave
its key down for ever, and a press that does would never count.
"""

import math
from collections.abc import Callable, Collection, Iterable

from paradigms.engine.displays import Clock
from paradigms.script.inputs import STOP_KEY, key_called
from paradigms.window.desktop import Desktop
from reachlab_base.input_events import InputEvent

#: Tells pyglet that PsychoPy's handlers, whose buffers nobody would empty, need not run.
HANDLED = True
#: How often the keys heard are compared with the system's. Two disagreements in a row count.
AUDIT_S = 0.05
#: How often a window without the focus asks about it, unless it is told of a change.
ASK_S = 0.25


def key_name(symbol: int) -> str:
    """What tasks and rig files call one of pyglet's symbols."""
    from pyglet.window.key import symbol_string

    return key_called(symbol_string(symbol).lstrip("_"))


def key_names() -> set[str]:
    """Every name that a rig file can give a key."""
    from pyglet.window.key import _key_names

    return {"space", *map(key_name, _key_names)}


class Keyboard:
    """pyglet handlers for keys and the focus. Each key goes down and up in turn."""

    def __init__(
        self, desktop: Desktop, clock: Clock, name: Callable[[int], str] = key_name
    ) -> None:
        #: Whether keys come to this window, as of the latest `take`.
        self.focused = desktop.has_focus()
        self.take_focus = desktop.take_focus
        self._desktop = desktop
        self._clock = clock
        self._name = name
        self._events: list[InputEvent] = []
        self._held: set[str] = set()
        self._active = True
        self._deactivated = False
        self._wanted: Collection[str] = ()
        self._is_behind = True
        self._misses_keys = False
        self._audited_s = self._asked_s = -math.inf
        self._disagreed = False
        self._confirmed: set[str] = set()

    def want(self, keys: Collection[str]) -> None:
        """Name the keys that count as pressed if they went down while we could not hear."""
        self._wanted = keys
        self._is_behind = True

    def take(self) -> list[InputEvent]:
        """The key events since the last call. Dispatch the window's events first."""
        heard = self._events
        self._events = []
        was_focused = self.focused
        deactivated = self._deactivated
        self._deactivated = False
        self._misses_keys &= not heard
        can_hear = self._active and not (deactivated or self._misses_keys)
        self.focused = can_hear and (was_focused or self._has_regained())
        if was_focused and not self.focused:
            # Some desktops invent releases as the focus leaves. The true ones follow with the
            # next call, by when a trial that depends on them has been interrupted.
            return self._state_changes(event for event in heard if event.kind == "key_down")
        # A key that went down with Shift comes up under another name.
        known = self._held | {event.key for event in heard if event.kind == "key_down"}
        renamed = any(event.key not in known for event in heard)
        events = self._state_changes(heard)
        regained = self.focused and (self._is_behind or not was_focused)
        self._is_behind = False
        if regained or (self._held and (renamed or not self.focused)):
            events += self._catch_up(self._wanted if regained else ())
        if self.focused and self._wanted:
            self._audit(afresh=bool(heard) or regained)
        return events

    def down_anywhere(self) -> set[str]:
        """The keys that are down now, whichever window they go to."""
        return set(map(self._name, self._desktop.keys_down()))

    def on_key_press(self, symbol: int | None, *_: int) -> bool:
        return self._queue("key_down", symbol)

    def on_key_release(self, symbol: int | None, *_: int) -> bool:
        return self._queue("key_up", symbol)

    def on_text(self, *_: object) -> bool:
        return HANDLED

    on_text_motion = on_text

    def on_close(self) -> bool:
        self._events += [self._event(kind, STOP_KEY) for kind in ("key_down", "key_up")]
        return HANDLED

    def on_activate(self) -> None:
        self._active = True
        self._misses_keys = False
        self._asked_s = -math.inf

    def on_mouse_press(self, *_: int) -> None:
        self._misses_keys = False

    def on_deactivate(self) -> None:
        self._active = False
        self._deactivated = True

    def _has_regained(self) -> bool:
        """Not asked on every frame, as the answer is a round trip to the X server."""
        if self._clock() < self._asked_s + ASK_S:
            return False
        self._asked_s = self._clock()
        return self._desktop.has_focus()

    def _audit(self, *, afresh: bool) -> None:
        """A desktop can say that we have the focus, and still send the keys elsewhere."""
        if not afresh and self._clock() < self._audited_s + AUDIT_S:
            return
        down = self.down_anywhere()
        self._audited_s = self._clock()
        # A system that hides its keys confirms none, and so contradicts none.
        self._confirmed = self._held & (self._confirmed | down)
        missed_press = not self._held and any(key in down for key in self._wanted)
        disagrees = missed_press or bool(self._confirmed - down)
        self._misses_keys = disagrees and self._disagreed and not afresh
        self._disagreed = disagrees

    def _catch_up(self, pressable: Collection[str]) -> list[InputEvent]:
        down = self.down_anywhere()
        released = [self._event("key_up", key) for key in sorted(self._held - down)]
        pressed = [self._event("key_down", key) for key in sorted(down) if key in pressable]
        return self._state_changes(released + pressed)

    def _state_changes(self, events: Iterable[InputEvent]) -> list[InputEvent]:
        """Without repeats of a held key, and without releases of keys pressed elsewhere."""
        changes = []
        for event in events:
            if (event.kind == "key_down") != (event.key in self._held):
                self._held ^= {event.key}
                changes.append(event)
        return changes

    def _queue(self, kind: str, symbol: int | None) -> bool:
        if symbol is not None:  # macOS has none for some keys.
            self._events.append(self._event(kind, self._name(symbol)))
        return HANDLED

    def _event(self, kind: str, key: str) -> InputEvent:
        return InputEvent(self._clock(), kind, key=key)
