"""The subject's screen between trials: instructions, breaks, pauses and the operator's messages."""

import math
import time
from collections.abc import Callable
from typing import Any

from paradigms.engine.pages import Booklet
from paradigms.engine.schedule import Trial
from paradigms.engine.slides import Slide
from paradigms.protocol.texts import Page
from paradigms.script.task import Task
from reachlab.session.processes.messages import ExpectTrials, ShowSlide, Turned
from reachlab.session.supervision.supervisor import PERFORMER, Supervisor

# How long a demo's break waits for its training.
TRAINING_S = 60.0


class Intervals:
    """The open page is kept here, so that a stimulus process that starts again goes on with it."""

    def __init__(self, supervisor: Supervisor, task: Task) -> None:
        self._supervisor = supervisor
        self._controls = supervisor.controls
        self._task = task
        self._texts = task.protocol.texts
        self._on_screen: tuple[Any, Slide] | None = None
        self._expected: tuple[Any, bool] | None = None
        self._last_read: list[Page] = []
        supervisor.controls.font = task.protocol.font
        supervisor.facts |= {"message": None, "page": None}

    def await_start(self, trial: Trial) -> None:
        """A session that starts by itself waits for the subject to read several pages."""
        supervisor = self._supervisor
        supervisor.enter("waiting")
        booklet = Booklet(self._task, trial.conditions)
        self._last_read = booklet.pages
        if self._controls.started:
            self._await_reading(booklet)
            return
        supervisor.tell("Ready. Type start, or press Start in the console.")
        self._show_pages(booklet, lambda: self._controls.started, operator_starts=True)

    def take_break(
        self, block: int, following: Trial, n_blocks: int, meanwhile: Callable[[], None]
    ) -> None:
        """The countdown, with calls of `meanwhile`, and then any pages that are new."""
        supervisor = self._supervisor
        controls = self._controls
        protocol = self._task.protocol
        seconds = protocol.break_after(block)
        min_s = math.inf if protocol.min_break_s is None else protocol.min_break_s
        supervisor.enter("break", trial=None, break_left_s=seconds)
        controls.cut_break_short = controls.focus_offered = False
        began_s = time.monotonic()
        booklet = Booklet(self._task, following.conditions)
        is_new = booklet.has_several_pages and booklet.pages != self._last_read
        self._last_read = booklet.pages
        reminder = Slide() if is_new else booklet.reminder()
        supervisor.close_block(following.block)
        supervisor.tell(f"Break after block {block} of {n_blocks}: {seconds:g} s.")
        if block > 0:
            supervisor.models.request(supervisor.finished_files())

        def is_over() -> bool:
            rested_s = time.monotonic() - began_s
            left_s = supervisor.facts["break_left_s"] = max(seconds - rested_s, 0.0)
            may_end = rested_s >= min_s and not (controls.paused or controls.cut_break_short)
            if self._take_turns(page=0) and may_end:
                controls.end_break_for_subject()
            countdown = self._texts.fill("break_countdown", seconds=math.ceil(left_s))
            prompt = self._texts.fill("break_continue") if may_end else ""
            self.show(reminder._replace(heading=countdown, prompt=prompt, listens=may_end))
            meanwhile()
            return not controls.paused and (controls.cut_break_short or not left_s)

        supervisor.wait(is_over)
        if supervisor.store.folder.info["kind"] == "demo":  # Its breaks are shorter than any lab's.
            supervisor.wait(lambda: not supervisor.models.job and is_over(), timeout_s=TRAINING_S)
        if is_new:
            supervisor.facts["break_left_s"] = 0.0
            self.clear_message()
            self._await_reading(booklet)

    def show_until(
        self, key: str, done: Callable[[], object], *, timeout_s: float = math.inf
    ) -> bool:
        """Show one of the protocol's [texts] until `done()`. False if the time is up first."""
        slide = Slide(text=self._texts.fill(key))

        def shown_and_done() -> object:
            self.show(slide)
            return done()

        return self._supervisor.wait(shown_and_done, timeout_s=timeout_s)

    def show(self, slide: Slide) -> None:
        """The operator's message takes the place of all but a break's countdown and prompt."""
        message = self._supervisor.facts["message"]
        if message:
            slide = Slide() if slide.page else slide
            slide = slide._replace(picture="", text=message)
        showing = (self._supervisor.processes.children.get(PERFORMER), slide)
        if showing != self._on_screen:
            self._supervisor.processes.send(PERFORMER, ShowSlide(slide))
            self._on_screen = showing
        self.direct_focus()

    def give_way(self) -> None:
        """A trial or the eye calibration takes the screen."""
        self.clear_message()
        self._on_screen = None

    def clear_message(self) -> None:
        self._supervisor.facts["message"] = None

    def direct_focus(self) -> None:
        """The keyboard is the subject's when trials are due, and else the operator's."""
        supervisor = self._supervisor
        due = (
            supervisor.facts["phase"] in ("ready", "running", "paused")
            and not supervisor.controls.paused
        )
        expected = (supervisor.processes.children.get(PERFORMER), due)
        invited = due and supervisor.controls.focus_offered
        if invited or expected != self._expected:
            supervisor.processes.send(PERFORMER, ExpectTrials(due, invited))
            self._expected = expected
            if invited:
                supervisor.controls.focus_offered = False

    def _await_reading(self, booklet: Booklet) -> None:
        """Until the subject goes on from the last page, or the operator skips the rest."""
        controls = self._controls
        if not (booklet.has_several_pages and self._supervisor.facts.get("display")):
            return
        controls.cut_break_short = False
        self._supervisor.tell(
            f"The subject has {len(booklet.pages)} pages to read. To skip them, type start."
        )
        self._show_pages(
            booklet,
            lambda: not controls.paused and (booklet.is_read or controls.cut_break_short),
            operator_starts=False,
        )

    def _show_pages(
        self, booklet: Booklet, done: Callable[[], object], *, operator_starts: bool
    ) -> None:
        supervisor = self._supervisor
        n_pages = len(booklet.pages)

        def shown_and_done() -> object:
            for step in self._take_turns(page=booklet.page)[:1]:
                was_on_last = booklet.page == n_pages
                booklet.turn(step)
                if booklet.page == n_pages and not was_on_last:
                    supervisor.tell("The subject is on the last page of the instructions.")
            if booklet.has_several_pages:
                supervisor.facts["page"] = [booklet.page, n_pages]
            self.show(booklet.slide(operator_starts=operator_starts))
            return done()

        try:
            supervisor.wait(shown_and_done)
        finally:
            supervisor.facts["page"] = None

    def _take_turns(self, *, page: int) -> list[int]:
        """The steps that the subject has asked for on this page. The inbox keeps all else."""
        inbox = self._supervisor.inbox
        turns = [message for message in inbox if isinstance(message, Turned)]
        others = [message for message in inbox if not isinstance(message, Turned)]
        inbox.clear()
        inbox.extend(others)
        return [turn.step for turn in turns if turn.page == page]
