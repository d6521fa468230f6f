"""Sharing one computer's keyboard focus between the subject's window and the operator.

Keys are not read behind the focus's back: the operator's notes would count as the subject's keys,
and the subject's space bar would press the console's buttons.
"""

import math
from collections.abc import Callable, Collection, Sequence

from paradigms.engine.displays import Clock
from paradigms.script.inputs import ANY_KEY, STOP_KEY
from paradigms.window.keyboard import Keyboard
from reachlab_base.input_events import InputEvent

#: Nobody is typing once no key has gone down for this long.
QUIET_S = 5.0
#: How long the desktop may take to hand over the focus, and how often it is asked.
HANDOVER_S = 0.5
#: After Start or Resume the operator may go on typing for this long, unaware of the move.
SURPRISE_S = 10.0
#: A loss is reported for at least this long, so that no interrupted trial goes unexplained.
MIN_ALARM_S = 1.0

LOST = (
    "The subject's window has lost the keyboard. It takes it back after "
    f"{QUIET_S:g} s without typing, or click on it. To write a long note, pause first."
)
REFUSED = "The subject's window cannot get the keyboard back. Click on that window."
TYPING = "Somebody is typing into the subject's window."
MISTYPED = (
    "Typing went to the subject's window, which had taken the keyboard. It was not counted as the "
    "subject's keys, and did not reach the console or terminal."
)
UNHEARD = (
    "The subject may now go on by a key, but their window does not have the keyboard. "
    "Click on that window."
)
_MODIFIERS = {
    side + key for side in "lr" for key in ("alt", "command", "ctrl", "meta", "shift", "windows")
}


class FocusGuard:
    """Gets the focus for trials, says when a trial cannot do without it, and filters out typing.

    `keys` are those that the task reads from the window. With none, trials need no focus.
    """

    def __init__(
        self, keyboard: Keyboard, clock: Clock, keys: Collection[str], tell: Callable[[str], None]
    ) -> None:
        keyboard.want(keys)
        #: Why the subject's keys cannot be trusted, for the operator; empty when they can.
        self.problem = ""
        #: The window got the focus without the operator's say, so Escape may be for the console.
        self.borrowed = False
        self._keyboard = keyboard
        self._clock = clock
        self._keys = keys
        self._tell = tell
        self._trials_due = False
        self._page_keys: Collection[str] = ()
        self._told_unheard = False
        self._focused = keyboard.focused
        self._invited = False
        self._down_elsewhere: set[str] = set()
        self._mistyped: set[str] = set()
        # When each of these last happened.
        self._asked_s = -math.inf  # The focus became ours to take.
        self._tried_s = -math.inf  # We asked the desktop for it.
        self._typed_s = -math.inf  # A key went down in another window.
        self._mistyped_s = -math.inf  # The operator's typing came to this one.
        self._lost_s = -math.inf
        self._regained_s = -math.inf
        self._unfocused_s = -math.inf
        self._touched_s = -math.inf  # A touch may have brought the focus.

    @property
    def keys_arrive(self) -> bool:
        """Whether a trial may run now."""
        return not self._keys or (self._keyboard.focused and not self.problem)

    def expect_trials(self, due: bool, *, invited: bool = False) -> None:
        """Trials are `due` outside breaks and pauses. Start and Resume have `invited` us."""
        self._trials_due = due
        if invited:
            self.borrowed = False
            self._invited = not self._keyboard.focused
            self._lost_s = -math.inf
            self._asked_s = self._clock()
            self._take_focus()

    @property
    def is_mistyping(self) -> bool:
        """The operator's typing is coming to this window."""
        return self._clock() - self._mistyped_s < QUIET_S

    def expect_keys(self, keys: Collection[str]) -> None:
        """Between trials, let these through to turn pages. The focus stays the operator's."""
        self._page_keys = keys
        if not keys:
            self._told_unheard = False
        elif self._keys and not (self._keyboard.focused or self._told_unheard):
            self._told_unheard = True
            self._tell(UNHEARD)

    def sift(self, events: Sequence[InputEvent]) -> list[InputEvent]:
        """The window's events without the operator's typing. Call it after every poll."""
        self._follow_focus(touched=any(event.kind == "press" for event in events))
        kept = [event for event in events if not self._is_typing(event)]
        self.problem = self._find_problem() if self._trials_due and self._keys else ""
        return kept

    def _follow_focus(self, *, touched: bool) -> None:
        now_s = self._clock()
        focused = self._keyboard.focused
        if focused and not self._focused:
            self._regained_s = now_s
            self.borrowed = now_s - self._tried_s < 2 * HANDOVER_S and not self._invited
        elif self._focused and not focused:
            self._lost_s = self._typed_s = now_s
            self._invited = False
        self._focused = focused
        if not focused:
            self._unfocused_s = now_s
            self._watch_typing(now_s)
        # A touch brings the focus along, a moment before or after it.
        if touched and now_s - self._unfocused_s < HANDOVER_S and not self._invited:
            self._touched_s = now_s
        self.borrowed |= focused and now_s - self._touched_s < HANDOVER_S

    def _watch_typing(self, now_s: float) -> None:
        if not self._keys:
            return
        down = {key for key in self._keyboard.down_anywhere() if key not in self._keys}
        if down - self._down_elsewhere:
            self._typed_s = now_s
        self._down_elsewhere = down
        is_free = self._invited or now_s - self._typed_s > QUIET_S
        if self._trials_due and is_free and now_s - self._tried_s > HANDOVER_S:
            self._take_focus()
        elif not (is_free and self._trials_due):
            self._asked_s = now_s

    def _take_focus(self) -> None:
        if not self._keyboard.focused:
            self._tried_s = self._clock()
            self._keyboard.take_focus()

    def _is_typing(self, event: InputEvent) -> bool:
        if event.kind == "key_up" and event.key in self._mistyped:
            self._mistyped.remove(event.key)
            return True
        if event.kind != "key_down" or event.key == STOP_KEY or event.key in _MODIFIERS:
            return False
        now_s = self._clock()
        goes_on = self.is_mistyping
        if event.key in self._page_keys and not goes_on:
            return False
        unforeseen = self.borrowed or now_s - self._regained_s < SURPRISE_S
        if event.key in self._keys or ANY_KEY in self._keys or not (unforeseen or goes_on):
            return False
        if not goes_on:
            self._tell(MISTYPED)
        self._mistyped.add(event.key)
        self._mistyped_s = now_s
        return True

    def _find_problem(self) -> str:
        now_s = self._clock()
        if self.is_mistyping:
            return TYPING  # Its spaces cannot be told from the home key.
        if self._focused:
            return LOST if now_s - self._lost_s < MIN_ALARM_S else ""
        if now_s - self._asked_s > 2 * HANDOVER_S:
            return REFUSED
        is_coming = self._invited or self._tried_s >= self._asked_s
        return self.problem if is_coming else LOST
