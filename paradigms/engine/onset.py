"""When a reach began, even if that was before the phase that waits for it."""

import math

from paradigms.script.inputs import HandState
from paradigms.script.scene import Point
from paradigms.script.watches import TOUCH_MARGIN_M, lets_go
from reachlab_base.input_events import HOME_KEY, InputEvent

#: A hand that has moved less than `TOUCH_MARGIN_M` for this long is at rest.
_REST_S = 0.2
#: A departure longer ago than this was not for the reach. About as long as a reach takes.
_MAX_AGE_S = 0.5


class DepartureDetector:
    """Sees every input event of a trial, and keeps the hand's latest departure from rest."""

    def __init__(self, at: Point) -> None:
        self._lift: InputEvent | None = None
        self._slide: InputEvent | None = None
        # Where the hand was when it had last moved by the margin, and when.
        self._anchor = at
        self._anchor_s = -math.inf
        self._at_phase_start = at

    def begin_phase(self, at: Point) -> None:
        self._at_phase_start = at

    def arrived(self) -> None:
        """A watch has fired, so the movements so far were for that."""
        self._lift = None
        self._slide = None

    def held(self, at: Point) -> None:
        """The hand is known to be at rest here."""
        self.arrived()
        self._anchor = at
        self._anchor_s = -math.inf

    def observe(self, event: InputEvent) -> None:
        if lets_go(event):
            self._lift = event
        elif event.kind == "press":
            self.held(event.at)
            self.begin_phase(event.at)
        elif event.kind == "key_down" and event.key == HOME_KEY:
            self.arrived()
        elif event.kind == "move" and math.dist(event.at, self._anchor) > TOUCH_MARGIN_M:
            if event.time_s - self._anchor_s >= _REST_S:
                self._slide = event
            self._anchor = event.at
            self._anchor_s = event.time_s

    def onset(self, event: InputEvent, hand: HandState, *, hovers: bool) -> InputEvent | None:
        """The event with which the movement under way began, if one is.

        A hand that is not down counts as sliding only if it `hovers`, as with a cursor.
        """
        may_slide = hovers or hand.pressed
        is_sliding = may_slide and event.time_s - self._anchor_s < _REST_S
        for start in (self._slide if is_sliding else None, self._lift):
            if start and event.time_s - start.time_s <= _MAX_AGE_S:
                return start
        # One movement has run into the next, with no rest between.
        has_moved = may_slide and math.dist(hand.at, self._at_phase_start) > TOUCH_MARGIN_M
        return event if has_moved and event.kind == "move" else None
