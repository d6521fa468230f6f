"""Instructions of several pages, and the touches and keys by which the subject turns them."""

import math
import unicodedata

from paradigms.engine.slides import Slide, back_button
from paradigms.protocol.decoding import Conditions
from paradigms.protocol.texts import Page, as_pages
from paradigms.script.screen import Screen
from paradigms.script.task import Task
from reachlab_base.input_events import HOME_KEY, InputEvent

CONTINUE_KEYS = frozenset({HOME_KEY, "space", "return", "enter"})
_FORWARD_KEYS = CONTINUE_KEYS | {"down", "pagedown"}
_BACK_KEYS = frozenset({"backspace", "up", "pageup"})
PAGE_KEYS = _FORWARD_KEYS | _BACK_KEYS | {"left", "right"}
#: A page stays for at least this long. A judgement: longer than Windows' double click of 0.5 s.
MIN_SHOWN_S = 0.7
#: A touch or key counts only this long after the one before ended, as a resting finger flickers.
QUIET_S = 0.3


class Booklet:
    """The instructions before a block whose first trial has these conditions, open at a page."""

    def __init__(self, task: Task, conditions: Conditions) -> None:
        self._protocol = task.protocol
        self.pages = _pages(task, conditions)
        #: The open page, from 1.
        self.page = 1
        #: The subject has gone on from the last page.
        self.is_read = False

    @property
    def has_several_pages(self) -> bool:
        return len(self.pages) > 1

    def turn(self, step: int) -> None:
        self.is_read = self.page + step > len(self.pages)
        self.page = min(max(self.page + step, 1), len(self.pages))

    def reminder(self) -> Slide:
        """The last page, with nothing to turn."""
        return self._content(self.pages[-1])

    def slide(self, *, operator_starts: bool) -> Slide:
        """The open page. If the `operator_starts`, the last one asks the subject to wait."""
        if not self.has_several_pages:
            return self.reminder()
        texts = self._protocol.texts
        must_wait = operator_starts and self.page == len(self.pages)
        back = texts.fill("page_back")
        return self._content(self.pages[self.page - 1])._replace(
            prompt=texts.fill("page_wait" if must_wait else "page_next"),
            back=back if self.page > 1 else "",
            number=texts.fill("page_number", page=self.page, pages=len(self.pages)),
            listens=True,
            page=self.page,
            right_to_left=any(unicodedata.bidirectional(each) in ("R", "AL") for each in back),
        )

    def _content(self, page: Page) -> Slide:
        picture = self._protocol.locate(page.picture) if page.picture else ""
        return Slide(picture=picture, text=page.text.strip())


def _pages(task: Task, conditions: Conditions) -> list[Page]:
    """A task's own `instructions` may add to the last page. Any other text replaces them all."""
    *earlier, last = as_pages(task.for_conditions(conditions).protocol.instructions)
    text = task.instructions(conditions)
    if last.text.strip() not in text:
        return as_pages(text)
    return [*earlier, last.model_copy(update={"text": text})]


class PageTurner:
    """Tells a deliberate touch or key from a long touch, a double tap and stray typing."""

    def __init__(self) -> None:
        #: The task's own keys, such as a response box's, which also mean "go on".
        self.task_keys: set[str] = set()
        self._slide = Slide()
        self._shown_s = -math.inf
        self._active_s = -math.inf

    def watch(self, slide: Slide, time_s: float) -> None:
        """Call it at each flip. A countdown that ticks makes no new page."""
        if (slide.page, slide.listens) != (self._slide.page, self._slide.listens):
            self._shown_s = time_s
        self._slide = slide

    def restart(self, time_s: float) -> None:
        """Count from now, as the next page takes a moment to come."""
        self._shown_s = time_s

    def shown_for_s(self, time_s: float) -> float:
        return time_s - self._shown_s

    def step(self, event: InputEvent, screen: Screen) -> int:
        """1 if the event means "go on", -1 if it means "back", and otherwise 0."""
        if event.kind not in {"press", "release", "key_down", "key_up", "contact"}:
            return 0
        is_deliberate = event.time_s - self._active_s >= QUIET_S
        self._active_s = event.time_s
        is_due = self._slide.listens and self.shown_for_s(event.time_s) >= MIN_SHOWN_S
        step = self._meaning(event, screen) if is_deliberate and is_due else 0
        if step:
            self.restart(event.time_s)
        return step

    def _meaning(self, event: InputEvent, screen: Screen) -> int:
        slide = self._slide
        if event.kind == "press":
            on_button = back_button(slide, screen).contains(event.at, margin_m=0.005)
            return -1 if slide.back and on_button else 1
        if event.kind != "key_down":
            return int(event.kind == "contact")
        back, forward = ("right", "left") if slide.right_to_left else ("left", "right")
        if slide.page and event.key in {*_BACK_KEYS, back}:
            return -1
        return int(event.key in {*_FORWARD_KEYS, forward, *self.task_keys})
