"""The stage: runs trials, and the screens between them, on any display with any inputs."""

import random
from collections.abc import Callable
from functools import cached_property

from paradigms.engine.apparatus import Apparatus
from paradigms.engine.eye_calibration import calibration_steps
from paradigms.engine.overlays import photodiode_patch, text_color
from paradigms.engine.pages import CONTINUE_KEYS, PageTurner
from paradigms.engine.prompter import Foresight
from paradigms.engine.results import TrialResult
from paradigms.engine.schedule import INTERRUPTED
from paradigms.engine.slides import Slide, lay_out
from paradigms.engine.trial_run import Stepper
from paradigms.script.inputs import HandState
from paradigms.script.mistakes import task_mistakes
from paradigms.script.phases import Attempt, Trial
from paradigms.script.scene import Scene, Shape, Text
from paradigms.script.screen import Screen
from paradigms.script.state import Snapshot, StateCodec
from paradigms.script.task import Task

__all__ = ["Stage", "TrialResult"]

#: Looks ahead in a trial that is about to begin from this state and hand, with this generator.
Foresee = Callable[[Trial, Snapshot | None, HandState, random.Random], Foresight]


class Stage(Apparatus):
    """Steps a task's scripts frame by frame."""

    #: The subject touched or pressed a key during the latest frame between trials.
    continue_requested = False
    #: Whether that was a deliberate "go on" (1) or "back" (-1), on a slide that listens.
    page_step = 0
    #: The task's state after the latest trial that had an outcome; None before the first.
    state: Snapshot | None = None
    #: Set for a simulated subject, who must plan its response before the script asks for it.
    foresee: Foresee | None = None
    _codec: tuple[Task, StateCodec] | None = None
    _background = "#000000"
    _patch: tuple[Shape, ...] = ()
    _screen = Screen()
    _laid_out: tuple[Slide, tuple[Shape, ...]] = (Slide(), ())

    @cached_property
    def turner(self) -> PageTurner:
        return PageTurner()

    def set_up(self, task: Task) -> None:
        """Give the screens between trials this task's background and dark photodiode patch."""
        options = task.protocol.display
        self._screen = task.screen
        self._laid_out = (Slide(), ())
        self._background = options.background
        self._patch = (photodiode_patch(task, lit=False),) if options.photodiode else ()
        self._codec_of(task)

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
        self.turner.watch(Slide(), 0.0)
        with task_mistakes(task.protocol):
            codec = self._codec_of(task)
            task = task.for_conditions(trial.conditions)
            rng = rng or random.Random(trial.seed)
            state = codec.restore(self.state)
            attempt = Attempt(trial, self.hand, self.inputs, rng, kept=state, layout=task.layout)
            foresight = Foresight()
            if self.foresee:
                foresight = self.foresee(trial, self.state, self.hand, rng)
            result = Stepper(self, task, attempt, interrupt, foresight).run()
            if state is not None and result.outcome != INTERRUPTED:
                self.state = codec.snapshot(state)
        return result

    def calibrate_eyes(
        self, task: Task, first: Trial, *, interrupt: Callable[[], object] = lambda: False
    ) -> bool:
        """Run the protocol's eye calibration before the trial `first`. False if it is cut short."""
        self.set_up(task)
        for step in calibration_steps(task, task.instructions(first.conditions)):
            shape = step.shape
            shapes = self._shapes_of(Slide(text=shape.text)) if isinstance(shape, Text) else [shape]
            for frame in range(round(step.seconds * self.display.refresh_hz)):
                time_s = self._show(*shapes)
                if step.marker and not frame:
                    self.mark(time_s, step.marker | {"block": first.block, "trial": None})
                if step.intent and not frame:
                    self.intend(time_s, step.intent)
                self._take_input()
                if self.stop_requested or interrupt():
                    return False
        return True

    def show_slide(self, slide: Slide) -> float:
        """Draw one frame of instructions, a break or a pause, and return the flip's time."""
        time_s = self._show(*self._shapes_of(slide))
        self.turner.watch(slide, time_s)
        self._take_input()
        return time_s

    def show_text(self, text: str) -> float:
        """Draw one frame of plain text."""
        return self.show_slide(Slide(text=text))

    def _shapes_of(self, slide: Slide) -> tuple[Shape, ...]:
        if slide != self._laid_out[0]:
            color = text_color(self._background)
            self._laid_out = slide, lay_out(slide, self._screen, color, self.display.text_height_m)
        return self._laid_out[1]

    def _show(self, *shapes: Shape) -> float:
        return self.display.flip(Scene((*shapes, *self._patch), background=self._background))

    def _take_input(self) -> None:
        self.continue_requested = False
        self.page_step = 0
        self.poll()
        while event := self.next_event():
            is_key = event.kind == "key_down" and event.key in CONTINUE_KEYS
            self.continue_requested |= is_key or event.kind in {"press", "contact"}
            self.page_step = self.turner.step(event, self._screen) or self.page_step

    def idle(self) -> float:
        """Draw one blank frame."""
        return self.show_text("")

    def _codec_of(self, task: Task) -> StateCodec:
        if not self._codec or self._codec[0] is not task:
            self._codec = task, StateCodec(task.initial_state)
        return self._codec[1]
