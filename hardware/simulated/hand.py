"""A right hand with reaction times, minimum-jerk reaches and the odd mistake.

A reach is corrected by adding a second minimum-jerk movement to it (Flash and Henis, 1991). The
times are judgements of what is typical, and are fitted to nobody.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hardware.simulated.adaptation import Aim
from hardware.simulated.track import Trajectory
from reachlab_base.input_events import HOME_KEY

#: (time_s, kind, x_m, y_m, key)
HandEvent = tuple[float, str, float, float, str]

# The fingertip's place counts from the screen's centre: x right, y up, z into the screen.
_HOME_M = (0.0, -0.2, -0.2)
_SLIDE_HZ = 100.0
_TAP_S = 0.1
_SCATTER_M = 0.002
_QUICKEST_S = 0.2
#: The share of errors that are reaches to a wrong target.
WRONG_TARGET_SHARE = 0.6
#: From seeing a target move until the hand answers, and the least that a correction then takes.
CORRECTION_DELAY_S = 0.12
_CORRECTION_S = 0.22
#: A change of goal that is larger than this is a jump, and may lengthen the reach.
_JUMP_M = 0.01
#: A slide that sets off before its goal is final takes this much longer, to leave time to correct.
_CAUTION = 2.0
_SHORTEST_REACH_S = 0.18
#: A moving shape is looked at this often. In pursuit, each look makes a movement twice as long.
_LOOK_S = 0.05
#: A slide is first 5 mm from its start about this long after it begins.
_SLIDE_ONSET_S = 0.06
#: A cursor that is shot through its target gets there after this share of the reach's time.
_SHOT_SHARE = 0.7


@dataclass
class _Reach:
    """A reach that can still be corrected. `asked_m` is its goal without the hand's own errors."""

    do: str
    slides: bool
    start_s: float
    end_s: float
    asked_m: np.ndarray
    option: int


class SimulatedHand:
    """Does one thing after another. `on_move` hears when each response sets off."""

    def __init__(
        self, *, error_rate: float, rng: np.random.Generator, on_move: Callable[[float], None]
    ) -> None:
        self.fingertip = Trajectory(_HOME_M)
        self._error_rate = error_rate
        self._rng = rng
        self._on_move = on_move
        self._aim = Aim(rng)
        self._queue: list[tuple[float, int, HandEvent]] = []
        self._order = itertools.count()
        # The state once all that is queued has been done.
        self._free_s = -math.inf
        self._pressed = False
        self._sliding = False
        self._keys: set[str] = set()
        self._reach: _Reach | None = None
        self._looked_s = -math.inf

    def events(self, until_s: float) -> list[HandEvent]:
        due = []
        while self._queue and self._queue[0][0] <= until_s:
            due.append(heapq.heappop(self._queue)[2])
        return due

    def report(self, event: HandEvent) -> None:
        heapq.heappush(self._queue, (event[0], next(self._order), event))

    def is_reaching(self, time_s: float) -> bool:
        """Whether a reach is under way or about to start."""
        return self._reach is not None and time_s < self._reach.end_s

    def place_m(self, time_s: float) -> np.ndarray:
        """Where on the screen the hand is; the centre if it is on the home key."""
        place = self.fingertip.peek(np.array([time_s]))[0]
        return place[:2] if abs(place[2]) < 1e-6 else np.zeros(2)

    def move(
        self,
        time_s: float,
        intent: Mapping[str, Any],
        *,
        onset_s: float | None = None,
        is_cautious: bool = False,
    ) -> None:
        """Carry out `touch`, `reach` or `aim`, or give the reach under way this goal.

        It starts after a reaction time, unless its `onset_s` is given.
        """
        asked_m = np.array([intent["x_m"], intent["y_m"]])
        if self._reach and self._reach.do == intent["do"] and self.is_reaching(time_s):
            self._correct(time_s, asked_m)
            return
        found = self._goal(intent)
        if found is None:
            return
        goal, key = found
        slides = intent.get("via") == "slide"
        if onset_s is None:
            start_s = self._react(time_s)
        else:
            start_s = max(onset_s - _SLIDE_ONSET_S if slides else onset_s, time_s, self._free_s)
        if intent["do"] != "touch":
            self._on_move(start_s)
        if intent.get("via") == "contact":
            self._contact(start_s, goal, key)
            return
        # Under a deadline the hand hurries, unless even that could not meet it.
        left_s = time_s + intent.get("within_s", math.inf) - start_s - 0.05
        longest_s = left_s if left_s >= _SHORTEST_REACH_S and not is_cautious else math.inf
        if slides:
            end_s = self._slide(start_s, goal, _CAUTION if is_cautious else 1.0, longest_s)
        else:
            self._let_go(start_s)
            end_s = self._fly(start_s, goal, longest_s=longest_s)
            self._land(end_s, stays=intent["do"] == "touch")
        self._reach = _Reach(intent["do"], slides, start_s, end_s, asked_m, intent.get("option", 0))

    def leave(self, time_s: float, intent: Mapping[str, Any]) -> None:
        """Leave the start with no goal in mind."""
        if "key" in intent:
            self.key_up(time_s, intent["key"])
        elif intent["via"] == "slide":
            x_m, y_m, _ = self.fingertip.goal.tolist()
            self.move(time_s, {"do": "aim", "via": "slide", "x_m": x_m, "y_m": y_m + 0.05})
        else:
            self.release(time_s)

    def follow(self, time_s: float, places: list[list[float]]) -> None:
        """Intercept: aim at where a moving shape will be when the hand arrives."""
        reach = self._reach
        if reach is None or reach.option >= len(places):
            return
        if (
            reach.slides
            and reach.do != "aim"
            and time_s + CORRECTION_DELAY_S >= reach.end_s - _LOOK_S
        ):
            self.track(time_s, places[reach.option])
        elif self._looks(time_s):
            share = _SHOT_SHARE if reach.do == "aim" else 1.0
            arrival_s = reach.start_s + share * (reach.end_s - reach.start_s)
            position, velocity = np.reshape(places[reach.option], (2, 2))
            goal_m = position + velocity * (arrival_s - time_s)
            self._correct(time_s, goal_m, may_lengthen=False)

    def track(self, time_s: float, place: list[float]) -> None:
        """Pursue: keep to a moving shape, by extrapolating its speed over the hand's own lag."""
        if not self._looks(time_s):
            return
        position, velocity = np.reshape(place, (2, 2))
        start_s = time_s + _LOOK_S
        goal = np.append(position + velocity * 2.5 * _LOOK_S, 0.0) + self._scatter() / 2
        self.fingertip.move_to(goal, start_s, 2 * _LOOK_S)
        end_s = max(self._free_s, start_s + 2 * _LOOK_S)
        self._cancel_after(start_s, ("move",))
        self._report_slide(start_s, end_s)
        self._free_s = end_s

    def rest(self) -> None:
        """The trial is over, so whatever comes next is a new movement."""
        self._reach = None

    def key_tap(self, time_s: float, key: str) -> None:
        """With the other hand, so that this one can stay where it is."""
        start_s = self._react(time_s)
        self._on_move(start_s)
        self._do(start_s, "key_down", key)
        self._do(start_s + _TAP_S, "key_up", key)

    def release(self, time_s: float) -> None:
        self._lift(self._react(time_s))

    def let_go(self, time_s: float) -> None:
        """Leave the screen and the home key, once what is under way is done."""
        self._let_go(max(time_s, self._free_s))

    def key_down(self, time_s: float, key: str) -> None:
        if key not in self._keys:
            start_s = self._react(time_s)
            self._lift(start_s)
            self._keys.add(key)
            self._do(self._fly(start_s, np.array(_HOME_M)), "key_down", key)

    def key_up(self, time_s: float, key: str) -> None:
        if key in self._keys:
            start_s = self._react(time_s)
            self._on_move(start_s)
            self._keys.discard(key)
            self._do(start_s, "key_up", key)

    def decide(self, time_s: float, key: str, *, is_target: bool) -> None:
        """Let go of the key for a target. Deciding takes longer than reacting."""
        if is_target != self._errs(1.0):
            self.key_up(time_s + 0.12, key)

    def wait(self, time_s: float, seconds: float) -> None:
        """Keep still, or now and then fail to."""
        if seconds < 2 * _QUICKEST_S or not self._errs(0.25):
            return
        slip_s = max(time_s + self._rng.uniform(_QUICKEST_S, seconds - 0.1), self._free_s)
        if self._sliding:
            self._slide(slip_s, self.fingertip.goal + np.array([0.025, 0.0, 0.0]))
        else:
            self._let_go(slip_s)

    def _goal(self, intent: Mapping[str, Any]) -> tuple[np.ndarray, str] | None:
        """Where the fingertip will go, and the LED's key there. None if it will not move.

        Most errors are wrong targets; the rest are no response at all.
        """
        goal = (intent["x_m"], intent["y_m"])
        key = str(intent.get("key", ""))
        if intent["do"] == "touch":
            place = np.array([*goal, 0.0])
            is_there = self._pressed and math.dist(place, self.fingertip.goal) <= 4 * _SCATTER_M
            return None if is_there and intent.get("via") != "slide" else (place, key)
        if "origin" in intent:  # A cursor is steered as well as has been learned.
            goal = self._aim.reach(intent)
        if self._errs(0.15) and not intent.get("must_answer"):
            return None
        others = intent.get("others")
        if others and self._errs(WRONG_TARGET_SHARE):
            choice = self._rng.integers(len(others))
            goal = others[choice]
            key = intent.get("other_keys", [key] * len(others))[choice]
        return np.array([*goal, intent.get("z_m", 0.0)]), key

    def _looks(self, time_s: float) -> bool:
        """Whether it is time for another look at a moving shape."""
        if time_s < self._looked_s + 0.9 * _LOOK_S:
            return False
        self._looked_s = time_s
        return True

    def _correct(self, time_s: float, asked_m: np.ndarray, *, may_lengthen: bool = True) -> None:
        """Add a movement by the change of goal, unless the finger lands before it could begin."""
        reach = self._reach
        assert reach is not None
        change = np.append(asked_m - reach.asked_m, 0.0)
        size_m = float(np.linalg.norm(change))
        start_s = max(time_s + CORRECTION_DELAY_S, reach.start_s)
        end_s = reach.end_s
        if may_lengthen and size_m > _JUMP_M and (reach.slides or start_s < end_s):
            duration_s = max(_CORRECTION_S, 0.6 * math.sqrt(size_m))
            end_s = max(end_s, start_s + duration_s)
        else:
            duration_s = end_s - start_s
        if not size_m or duration_s < _LOOK_S:
            return
        self.fingertip.move_to(self.fingertip.goal + change, start_s, duration_s)
        reach.asked_m = asked_m
        reach.end_s = end_s
        self._cancel_after(start_s, ("move", "press", "release"))
        self._free_s = end_s
        if reach.slides:
            self._report_slide(start_s, end_s)
        else:
            self._land(end_s, stays=reach.do == "touch")

    def _cancel_after(self, time_s: float, kinds: tuple[str, ...]) -> None:
        self._queue = [each for each in self._queue if each[0] <= time_s or each[2][1] not in kinds]
        heapq.heapify(self._queue)

    def _errs(self, share: float) -> bool:
        return self._rng.random() < share * self._error_rate

    def _react(self, time_s: float) -> float:
        return max(time_s + _QUICKEST_S + self._rng.gamma(3, 0.03), self._free_s)

    def _fly(
        self, start_s: float, goal: np.ndarray, slowness: float = 1.0, longest_s: float = math.inf
    ) -> float:
        """Move the fingertip, and return when it arrives."""
        distance_m = math.dist(goal, self.fingertip.goal)
        duration_s = (0.15 + 0.6 * math.sqrt(distance_m)) * self._rng.lognormal(0, 0.1)
        duration_s = min(slowness * duration_s, longest_s)
        self.fingertip.move_to(goal + self._scatter(), start_s, duration_s)
        self._free_s = start_s + duration_s
        return self._free_s

    def _scatter(self) -> np.ndarray:
        return np.append(self._rng.uniform(-_SCATTER_M, _SCATTER_M, 2), 0.0)

    def _land(self, time_s: float, *, stays: bool) -> None:
        self._pressed = True
        self._sliding = False
        self._do(time_s, "press")
        if not stays:
            self._lift(time_s + _TAP_S)

    def _slide(
        self, start_s: float, goal: np.ndarray, slowness: float = 1.0, longest_s: float = math.inf
    ) -> float:
        if not self._sliding and not self._pressed:
            # The hand is first put down where a pointer starts: in the middle.
            self.fingertip.move_to((0, 0, 0), start_s - 0.1, 0.1)
        end_s = self._fly(start_s, goal, slowness, longest_s)
        self._report_slide(start_s, end_s)
        self._sliding = True
        return end_s

    def _report_slide(self, start_s: float, end_s: float) -> None:
        times_s = np.linspace(start_s, end_s, math.ceil((end_s - start_s) * _SLIDE_HZ) + 1)[1:]
        path = self.fingertip.peek(times_s)
        for time_s, (x_m, y_m, _) in zip(times_s.tolist(), path.tolist(), strict=True):
            self.report((time_s, "move", x_m, y_m, ""))

    def _contact(self, start_s: float, goal: np.ndarray, key: str) -> None:
        self._let_go(start_s)
        self._do(start_s + 0.02, "onset")
        end_s = self._fly(start_s, goal)
        self._do(end_s, "contact", key)
        self._fly(end_s + 0.03, np.array(_HOME_M))

    def _let_go(self, time_s: float) -> None:
        self._lift(time_s)
        if HOME_KEY in self._keys:
            self._keys.discard(HOME_KEY)
            self._do(time_s, "key_up", HOME_KEY)

    def _lift(self, time_s: float) -> None:
        if self._pressed:
            self._pressed = False
            self._do(time_s, "release")

    def _do(self, time_s: float, kind: str, key: str = "") -> None:
        x_m, y_m, _ = self.fingertip.goal.tolist()
        self.report((time_s, kind, x_m, y_m, key))
        self._free_s = max(self._free_s, time_s)
