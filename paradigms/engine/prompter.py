"""What a subject would know or intend in each phase, as intents for the simulated one.

| `do` | Meaning |
| --- | --- |
| `plan` | The cue lies toward `cue`. The coming response is `then`, or else a reach to the place |
| `touch`, `reach`, `aim` | Go to the place and stay; tap it; shoot a cursor through it |
| `key_down`, `key_tap` | Hold a key; strike it |
| `choose` | Do one of `options`. If `good` is given, the task accepts only those |
| `leave` | Leave the start, for the response `then` if that is known |
| `keep_time` | Begin the response `then` on a beat that comes `in_s` from now |
| `follow`, `track` | Moving `places` (x, y, x/s, y/s): those being reached for, or one to stay on |
| `wait`, `rest` | Keep still for `seconds`; the trial is over |

A place is `x_m` and `y_m` for the hand, and `seen` on the screen. A cursor makes them differ.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from paradigms.script.cursor import Cursor
from paradigms.script.followed import Drawn, Followed
from paradigms.script.phases import Attempt, Phase
from paradigms.script.scene import CursorDot, Point, Scene
from paradigms.script.task import Task
from paradigms.script.watches import Intent, Watch
from reachlab_base.input_events import HOME_KEY

#: The subject learns the target at this marker, or at the decoder's event if that comes first.
CUE_EVENT = "cue"
MOVES = ("touch", "reach", "aim")
KEY_PRESSES = ("key_down", "key_tap")
#: A shape this near the screen's centre is foveal, and drives both hemispheres alike. It is 2° at
#: the default viewing distance.
CENTRAL_M = 0.014
#: A phase this long with a cursor, one moving shape and no watch is taken for pursuit.
_MIN_PURSUIT_S = 2.0


@dataclass(frozen=True)
class Foresight:
    """What a subject who knows the task would expect of this trial. Any of it may be unknown."""

    #: The first response from the cue on.
    response: Intent | None = None
    #: Where the hand heads when it leaves the start, before any jump.
    departure: Intent | None = None
    #: Which options of the first choice succeed, if only some do.
    good: tuple[int, ...] = ()
    #: A `keep_time` intent, and how many sounds have begun when it is due.
    beat: Intent | None = None
    n_sounds: int = 0


class Prompter:
    """Turns one trial's phases and frames into intents."""

    def __init__(self, task: Task, attempt: Attempt, foresight: Foresight) -> None:
        self.is_cued = False
        self._task = task
        self._attempt = attempt
        self._foresight = foresight
        self._good = foresight.good
        self._departure = foresight.departure
        self._n_sounds = 0
        self._reaching: list[Watch] = []
        self._tracking: Watch | None = None
        self._pursued: Followed | None = None

    def begin(
        self, phase: Phase, planned_s: float | None, before: Scene, scene: Scene, drawn: Drawn
    ) -> Iterator[Intent]:
        """The intents at a phase's first flip, which replaced the scene `before`."""
        if phase.sound:
            self._n_sounds += 1
            if self._foresight.beat and self._n_sounds == self._foresight.n_sounds:
                yield self._foresight.beat
        if not self.is_cued and phase.mark in (CUE_EVENT, self._task.protocol.decoding.event):
            self.is_cued = True
            yield from self._plans(cue_direction(before, scene, self._attempt.hand.at))
        yield from phase.intents
        yield from self._answers(phase.until, planned_s)
        for watch in phase.notice:
            yield from _placed(watch)
        self._tracking = self._to_track(phase, planned_s, drawn)
        if phase.keep and planned_s and not phase.until and not self._tracking:
            yield {"do": "wait", "seconds": planned_s}

    def frame(self, time_s: float, drawn: Drawn) -> Iterator[Intent]:
        """The intents after a later flip: where whatever matters has moved to."""
        if self._pursued:
            self._pursued.update(time_s, drawn)
        if any(watch.follows and watch.follows[0].moves for watch in self._reaching):
            yield {"do": "follow", "places": [_motion(watch) for watch in self._reaching]}
        elif self._tracking and not self._reaching:
            yield {"do": "track", "places": [_motion(self._tracking)]}

    def _plans(self, cue: Point) -> list[Intent]:
        intents = self._task.intents(self._attempt)
        response = self._foresight.response
        if response and not intents:
            intents = [{"do": "plan"}]
        known = {"cue": cue, "then": response} if response else {"cue": cue}
        return [known | intent if intent["do"] == "plan" else intent for intent in intents]

    def _answers(self, until: Sequence[Watch], planned_s: float | None) -> list[Intent]:
        """The one thing to do about a phase's `until`: several of one kind are a choice."""
        watches = [watch for watch in until if watch.intents]
        self._reaching = []
        if not watches:
            return []
        first = watches[0].intents[0]["do"]
        kind = next((kind for kind in (MOVES, KEY_PRESSES) if first in kind), None)
        if kind is None:
            intents = _placed(watches[0])
            if first == "leave" and self._departure:
                intents = [intents[0] | {"then": self._departure}]
                self._departure = None
            return intents
        alike = [watch for watch in watches if watch.intents[0]["do"] in kind]
        if kind == MOVES:
            self._reaching = [watch for watch in alike if watch.follows]
        limit = {"within_s": planned_s} if planned_s else {"must_answer": True}
        options = [self._tapped(_placed(watch)[0]) | limit for watch in alike]
        if len(options) == 1:
            return options
        choice: Intent = {"do": "choose", "options": options}
        if options[0].get("question"):
            return [choice | {"question": True}]
        if self._good:
            choice["good"] = self._good
            self._good = ()
        return [choice]

    def _tapped(self, intent: Intent) -> Intent:
        """A key that answers the cue is let go again, or it would answer the next trial too."""
        is_answer = self.is_cued and intent["do"] == "key_down" and intent["key"] != HOME_KEY
        return intent | {"do": "key_tap"} if is_answer else intent

    def _to_track(self, phase: Phase, planned_s: float | None, drawn: Drawn) -> Watch | None:
        """A moving shape that must be held, or the only one that a cursor could be meant for."""
        self._pursued = None
        held = [watch for watch in phase.keep if watch.follows and watch.follows[0].moves]
        if held:
            return held[0]
        cursors = [item for item in phase.items if isinstance(item, Cursor)]
        moving = [item for item, shape in drawn if type(shape) is not CursorDot]
        is_open = not phase.until and not phase.keep and (planned_s or 0) >= _MIN_PURSUIT_S
        if not (is_open and cursors and len(moving) == 1):
            return None
        assert callable(moving[0])
        watch = cursors[0].holding(moving[0])
        self._pursued = watch.follows[0]
        return watch


def cue_direction(before: Scene, cue: Scene, hand_at: Point) -> Point:
    """The mean of the unit vectors toward the peripheral shapes that are new or changed in `cue`.

    One shape gives its direction. Opposite shapes cancel, and a central symbol or a sound gives
    (0, 0). A shape at the hand is a cursor, and no cue.
    """
    places = [
        shape.at
        for shape in cue.shapes
        if shape not in before.shapes and type(shape) is not CursorDot and shape.at != hand_at
    ]
    vectors = [complex(*at) / math.hypot(*at) for at in places if math.hypot(*at) > CENTRAL_M]
    mean = sum(vectors) / len(vectors) if vectors else 0j
    return mean.real, mean.imag


def _placed(watch: Watch) -> list[Intent]:
    """The watch's intents, with where its shape is now."""
    if not watch.follows:
        return list(watch.intents)
    seen = [float(each) for each in watch.follows[0].shape.at]
    x_m, y_m = watch.to_hand((seen[0], seen[1]))
    return [intent | {"x_m": x_m, "y_m": y_m, "seen": seen} for intent in watch.intents]


def _motion(watch: Watch) -> list[float]:
    """Where the hand must be for the watch's shape, and how fast that place moves."""
    x_m, y_m = watch.follows[0].shape.at
    x_m_s, y_m_s = watch.follows[0].velocity_m_s
    now = watch.to_hand((x_m, y_m))
    in_a_second = watch.to_hand((x_m + x_m_s, y_m + y_m_s))
    return [float(each) for each in (*now, in_a_second[0] - now[0], in_a_second[1] - now[1])]
