"""A subject who makes no mistakes and has no EEG, for rehearsals."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from paradigms.engine.prompter import MOVES
from paradigms.preview.stand_in import StandInController
from paradigms.script.inputs import HandState
from paradigms.script.scene import Point
from paradigms.script.watches import Intent
from reachlab_base.input_events import HOME_KEY, InputEvent

# Round numbers that are typical of an unhurried reach.
REACTION_S = 0.3
MOVEMENT_S = 0.4
#: Under a deadline both shrink, but together to no less than this.
QUICKEST_S = 0.4
#: A reach whose goal changes goes on for at least this long.
_CORRECTION_S = 0.2
#: A hand that is down this near to where it is asked for stays, and a goal that moves further has
#: jumped.
_NEAR_M = 0.01
_N_SLIDE_STEPS = 20
#: How far the hand slides when it must leave the start and knows of no goal.
_LEAVE_M = 0.05


@dataclass
class _PlannedReach:
    do: str
    slides: bool
    start_s: float
    end_s: float
    goal: Point
    option: int = 0


class IdealSubject:
    """Inputs that do what the intents say, always in the same time.

    Of several options it takes the one numbered `preference`, counting round and round.
    """

    def __init__(self, clock: Callable[[], float], hand: HandState | None = None) -> None:
        self.feedback: dict[str, dict[str, Any]] = {}
        self.preference = 0
        self._clock = clock
        self._controller = StandInController(self.feedback)
        self._queue: list[InputEvent] = []
        self._reach: _PlannedReach | None = None
        # The state after what has been polled, and after all that is queued.
        self._now = _copy(hand or HandState())
        self._hand = _copy(self._now)
        self._free_s = -math.inf

    def poll(self) -> list[InputEvent]:
        now_s = self._clock()
        due = [event for event in self._queue if event.time_s <= now_s]
        del self._queue[: len(due)]
        for event in due:
            self._now.apply(event)
        return due

    def intend(self, time_s: float, intent: Intent) -> None:
        self._controller.hear(time_s, intent)
        match intent["do"]:
            case "follow":
                self._follow(time_s, intent["places"])
            case "track":
                self._reach = None
                self._replan(time_s, [InputEvent(time_s, "move", *intent["places"][0][:2])])
            case "keep_time" if intent["then"]["do"] in (*MOVES, "choose"):
                beat_s = time_s + max(intent["in_s"], intent["held_s"] + 0.005)
                self._respond(time_s, intent["then"], start_s=beat_s)
            case "rest":
                self._reach = None
            case _:
                self._respond(time_s, intent)

    def _respond(self, time_s: float, intent: Intent, start_s: float | None = None) -> None:
        option = 0
        if intent["do"] == "leave":
            if self._reach and time_s < self._reach.end_s and self._reach.do != "touch":
                return  # It is on its way, to keep time.
            intent = intent.get("then") or self._away(intent)
        if intent["do"] == "choose":
            good = intent.get("good") or range(len(intent["options"]))
            option = good[self.preference % len(good)]
            intent = intent["options"][option]
        reach = self._reach
        if reach and reach.do == intent["do"] and time_s < reach.end_s:
            goal = (intent["x_m"], intent["y_m"])
            if math.dist(goal, reach.goal) > _NEAR_M:
                reach.end_s = max(reach.end_s, time_s + _CORRECTION_S)
            self._head_for(time_s, goal)
            return
        pace = _pace(intent)
        start_s = max(start_s or time_s + pace * REACTION_S, self._free_s)
        if intent["do"] in MOVES:
            self._move(start_s, start_s + pace * MOVEMENT_S, intent, option)
        else:
            self._enqueue(self._act(start_s, intent))

    def _away(self, leave: Intent) -> Intent:
        if "key" in leave:
            return {"do": "key_up", "key": leave["key"]}
        if leave["via"] != "slide":
            return {"do": "release"}
        x_m, y_m = self._hand.at
        return {"do": "aim", "via": "slide", "x_m": x_m, "y_m": y_m + _LEAVE_M}

    def _act(self, start_s: float, intent: Intent) -> list[InputEvent]:
        hand = self._hand
        match intent["do"]:
            case "release" if hand.pressed:
                return [InputEvent(start_s, "release", *hand.at)]
            case "key_down" if intent["key"] not in hand.keys:
                lift = [InputEvent(start_s, "release", *hand.at)] if hand.pressed else []
                return [*lift, InputEvent(start_s + MOVEMENT_S, "key_down", key=intent["key"])]
            case "key_tap":
                down = InputEvent(start_s, "key_down", key=intent["key"])
                return [down, InputEvent(start_s + 0.1, "key_up", key=intent["key"])]
            case "key_up" if intent["key"] in hand.keys:
                return [InputEvent(start_s, "key_up", key=intent["key"])]
            case "categorise" if intent["target"]:
                return [InputEvent(start_s + 0.1, "key_up", key=HOME_KEY)]
            case "look":
                return [InputEvent(start_s, "gaze", intent["x_m"], intent["y_m"])]
        return []

    def _move(self, start_s: float, end_s: float, intent: Intent, option: int) -> None:
        goal = (intent["x_m"], intent["y_m"])
        via = intent.get("via")
        is_there = self._hand.pressed and math.dist(self._hand.at, goal) <= _NEAR_M
        if intent["do"] == "touch" and is_there:
            return
        if via != "slide" and HOME_KEY in self._hand.keys:
            self._enqueue([InputEvent(start_s, "key_up", key=HOME_KEY)])
        if via == "contact":
            contact = InputEvent(end_s, "contact", *goal, key=intent["key"])
            self._enqueue([InputEvent(start_s, "onset"), contact])
            return
        if via != "slide" and self._hand.pressed:
            self._enqueue([InputEvent(start_s, "release", *self._hand.at)])
        self._reach = _PlannedReach(intent["do"], via == "slide", start_s, end_s, goal, option)
        self._enqueue(_path(self._reach, start_s, self._hand.at))

    def _follow(self, time_s: float, places: list[list[float]]) -> None:
        """Aim at where the shape will be when the hand arrives."""
        reach = self._reach
        if reach is None or reach.option >= len(places):
            return
        x_m, y_m, x_m_s, y_m_s = places[reach.option]
        left_s = reach.end_s - time_s
        if left_s > 0:
            self._head_for(time_s, (x_m + x_m_s * left_s, y_m + y_m_s * left_s))

    def _head_for(self, time_s: float, goal: Point) -> None:
        """Give the reach under way another goal."""
        reach = self._reach
        assert reach is not None
        reach.goal = goal
        from_s = max(time_s, reach.start_s)
        self._replan(from_s, [])
        self._enqueue(_path(reach, from_s, self._hand.at))

    def _replan(self, from_s: float, events: list[InputEvent]) -> None:
        """Replace the movements that are queued after `from_s`."""
        kept = [e for e in self._queue if e.time_s <= from_s or e.kind not in ("move", "press")]
        self._queue = []
        self._hand = _copy(self._now)
        self._free_s = from_s
        self._enqueue(kept + events)

    def _enqueue(self, events: list[InputEvent]) -> None:
        for event in events:
            self._hand.apply(event)
            if event.kind != "gaze":
                self._free_s = max(self._free_s, event.time_s)
        self._queue = sorted(self._queue + events, key=lambda event: event.time_s)


def _copy(hand: HandState) -> HandState:
    return replace(hand, keys=set(hand.keys))


def _pace(intent: Intent) -> float:
    """The share of the usual times that fits a deadline, unless none could."""
    within_s = 0.9 * intent.get("within_s", math.inf)
    return min(1.0, within_s / (REACTION_S + MOVEMENT_S)) if within_s >= QUICKEST_S else 1.0


def _path(reach: _PlannedReach, from_s: float, start: Point) -> list[InputEvent]:
    """The rest of a reach: a landing, or a slide at a steady speed."""
    if not reach.slides:
        return [InputEvent(reach.end_s, "press", *reach.goal)]
    events = []
    for step in range(1, _N_SLIDE_STEPS + 1):
        share = step / _N_SLIDE_STEPS
        x_m, y_m = (a + share * (b - a) for a, b in zip(start, reach.goal, strict=True))
        events.append(InputEvent(from_s + share * (reach.end_s - from_s), "move", x_m, y_m))
    return events
