"""The stage: runs trials, and the screens between them, on any display with any inputs."""

import math
import random
from collections import deque
from collections.abc import Callable
from typing import Any

from paradigms.engine.displays import Display
from paradigms.engine.overlays import ink, photodiode_patch
from paradigms.engine.trial_run import Stepper, TrialResult
from paradigms.script.inputs import HOME_KEY, STOP_KEY, Hand, InputEvent, Inputs
from paradigms.script.phases import Attempt, Trial
from paradigms.script.scene import Scene, Shape, Text
from paradigms.script.task import Task

__all__ = ["Stage", "TrialResult"]

Send = Callable[[float, dict[str, Any]], None]

_CONTINUE_KEYS = {HOME_KEY, "space", "return", "enter"}


class Stage:
    """Steps a task's scripts frame by frame.

    `mark(time_s, marker)` gets each marker with the time of its flip or input event.
    `intend(time_s, intent)` tells a simulated person what a subject would now know or do.
    """

    def __init__(
        self, display: Display, inputs: Inputs, *, mark: Send, intend: Send | None = None
    ) -> None:
        self.display, self.inputs = display, inputs
        self.mark: Send = mark
        self.intend: Send = intend or (lambda time_s, intent: None)
        self.hand = Hand()
        #: Escape was pressed. It ends the trial under way, and stays set until cleared.
        self.stop_requested = False
        #: The subject touched or pressed a key during the latest `show_text` or `idle` frame.
        self.continue_requested = False
        self._pending: deque[InputEvent] = deque()
        self._background = "#000000"
        self._patch: tuple[Shape, ...] = ()

    def set_up(self, task: Task) -> None:
        """Give the screens between trials this task's background and dark photodiode patch."""
        options = task.protocol.display
        self._background = options.background
        self._patch = (photodiode_patch(task, lit=False),) if options.photodiode else ()

    def run_trial(
        self,
        task: Task,
        trial: Trial,
        *,
        interrupt: Callable[[], object] = lambda: False,
        rng: random.Random | None = None,
    ) -> TrialResult:
        """Run one trial. `interrupt` is asked after every frame, and ends it as "interrupted"."""
        self.set_up(task)
        self.continue_requested = False
        attempt = Attempt(trial, self.hand, self.inputs, rng or random.Random(trial.seed))
        return Stepper(self, task.for_conditions(trial.conditions), attempt, interrupt).run()

    def show_text(self, text: str) -> float:
        """Draw one frame of instructions, a break or a pause, and return the flip's time."""
        words = (Text(text=text, size_m=0.009, color=ink(self._background)),) if text else ()
        time_s = self.display.flip(Scene((*words, *self._patch), background=self._background))
        self.continue_requested = False
        self.poll()
        while event := self.next_event():
            is_key = event.kind == "key_down" and event.key in _CONTINUE_KEYS
            self.continue_requested |= is_key or event.kind in {"press", "contact"}
        return time_s

    def idle(self) -> float:
        """Draw one blank frame."""
        return self.show_text("")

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
