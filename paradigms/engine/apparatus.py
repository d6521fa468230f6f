"""What a trial runs on: a display, the subject's inputs, and where markers go."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from paradigms.engine.displays import Display
from paradigms.script.inputs import STOP_KEY, HandState, Inputs
from reachlab_base.input_events import InputEvent

Send = Callable[[float, dict[str, Any]], None]


class Apparatus:
    """Queues the subject's events, and keeps the state that they leave the hand in.

    `mark(time_s, marker)` gets each marker with the time of its flip or input event.
    `intend(time_s, intent)` tells a simulated person what a subject would now know or do.
    """

    def __init__(
        self, display: Display, inputs: Inputs, *, mark: Send, intend: Send | None = None
    ) -> None:
        self.display = display
        self.inputs = inputs
        self.mark: Send = mark
        self.intend: Send = intend or (lambda time_s, intent: None)
        self.hand = HandState()
        #: Escape was pressed. It ends the trial under way, and stays set until cleared.
        self.stop_requested = False
        self._pending: deque[InputEvent] = deque()

    def poll(self) -> None:
        """Queue what the subject has done since the last frame."""
        for event in self.inputs.poll():
            event = InputEvent(*event)
            if event.key == STOP_KEY:
                self.stop_requested |= event.kind == "key_down"
            elif event.kind not in {"move", "gaze"} or math.isfinite(event.x_m + event.y_m):
                # A hidden marker or a closed eye has no place, and leaves the last one standing.
                self._pending.append(event)

    def next_event(self) -> InputEvent | None:
        """Take one queued event and apply it to the hand.

        What a phase leaves in the queue goes to the next, so both halves of a quick tap count.
        """
        if not self._pending:
            return None
        event = self._pending.popleft()
        self.hand.apply(event)
        return event
