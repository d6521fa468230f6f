"""The words a task's script is written in: it yields `show(...)` and gets a `Response` back."""

import math
import random
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Conditions, Value
from paradigms.protocol.settings import suggest
from paradigms.script.inputs import HandState, Inputs
from paradigms.script.scene import CENTRE, Light, Point, Shape, Sound
from paradigms.script.watches import Intent, Watch

Duration = float | Sequence[float]
#: A function is called before every frame, for whatever moves.
Item = Shape | Light | Callable[[], Shape | Iterable[Shape]]
Watches = Watch | Sequence[Watch]

TIMEOUT = "timeout"


@dataclass(frozen=True)
class Response:
    """How a phase ended: the outcome its watch named, or "timeout", which is also false."""

    outcome: str
    time_s: float
    at: Point = CENTRE

    def __bool__(self) -> bool:
        return self.outcome != TIMEOUT


@dataclass(frozen=True)
class Phase:
    """A stretch of frames. `show` explains the fields."""

    items: tuple[Item, ...]
    seconds: Duration | None
    until: tuple[Watch, ...]
    done: Callable[[], object] | None
    otherwise: str | None
    keep: tuple[Watch, ...]
    notice: tuple[Watch, ...]
    mark: str | None
    extras: Mapping[str, Any]
    sound: Sound | None
    intents: tuple[Intent, ...]
    preload: tuple[Shape, ...]
    centre_pointer: bool


#: A trial's script returns the trial's outcome.
Script = Generator[Phase, Response, str]
Epilogue = Generator[Phase, Response, None]


def show(
    *items: Item,
    seconds: Duration | None = None,
    until: Watches | Callable[[], object] = (),
    otherwise: str | None = None,
    keep: Watches = (),
    notice: Watches = (),
    mark: str | None = None,
    extras: Mapping[str, Any] | None = None,
    sound: Sound | None = None,
    intents: Iterable[Intent] = (),
    preload: Iterable[Shape] = (),
    centre_pointer: bool = False,
) -> Phase:
    """Show `items` for `seconds`, or `until` something happens; with neither, for one frame.

    Args:
        seconds: A time, or (shortest, longest) to draw from. It is rounded to whole frames, at
            least one; a phase of 0 s is skipped.
        until: Watches, or a function asked after every frame. The first to fire ends the phase.
        otherwise: The outcome that ends the trial if time runs out first.
        keep: Watches that end the trial with their outcome, such as `holding`.
        notice: Watches whose marker is sent while the phase goes on.
        mark: The marker sent with the time of the first flip, with any `extras`.
        sound: Starts with the first flip.
        intents: What a simulated person should do besides what the watches tell it.
        preload: Shapes that a later phase must show without delay.
        centre_pointer: Puts the system's pointer in the middle, for relative movements.
    """
    for item in items:
        if not isinstance(item, Shape | Light) and not callable(item):
            raise TypeError(f"show() takes shapes, not {type(item).__name__}; unpack lists with *")
    awaited = () if callable(until) else _several(until)
    return Phase(
        items=items,
        seconds=seconds,
        until=awaited,
        done=until if callable(until) else None,
        otherwise=otherwise,
        keep=_several(keep),
        notice=(*_several(notice), *(each for watch in awaited for each in watch.notice)),
        mark=mark,
        extras=extras or {},
        sound=sound,
        intents=tuple(intents),
        preload=tuple(preload),
        centre_pointer=centre_pointer,
    )


def _several(watches: Watches) -> tuple[Watch, ...]:
    return (watches,) if isinstance(watches, Watch) else tuple(watches)


@dataclass(frozen=True)
class Trial:
    """One planned attempt. Blocks count from 1; block 0 is practice."""

    block: int
    number: int
    conditions: Conditions
    practice: bool = False
    seed: int = 0


@dataclass
class Attempt:
    """A trial under way, as its script sees it. `trial["column"]` gives a condition."""

    plan: Trial
    hand: HandState
    inputs: Inputs
    rng: random.Random
    #: The time of the latest flip.
    now_s: float = 0.0
    #: When each marker so far was first sent.
    events: dict[str, float] = field(default_factory=dict)
    #: What each watch with a marker has seen, by that marker.
    responses: dict[str, Response] = field(default_factory=dict)
    #: Numbers and words for the trial_end marker and the trial table.
    measures: dict[str, Any] = field(default_factory=dict)
    #: What `state` gives; None if the task keeps none.
    kept: dict[str, Any] | None = None
    layout: Callable[[], Mapping[str, Point]] = dict

    @property
    def state(self) -> dict[str, Any]:
        """What the task remembers from trial to trial."""
        if self.kept is None:
            raise TypeError(
                "trial.state needs a method initial_state(self) that returns a dictionary, such "
                'as {"score": 0}'
            )
        return self.kept

    @property
    def practice(self) -> bool:
        return self.plan.practice

    @property
    def prediction(self) -> dict[str, Any] | None:
        """The decoder's message on this trial, or None until it has come."""
        return self._own("prediction")

    @property
    def evidence(self) -> dict[str, Any] | None:
        """The latest evidence in this trial, with `probabilities` and `decision`; None before."""
        return self._own("evidence")

    def _own(self, kind: str) -> dict[str, Any] | None:
        latest = self.feedback.get(kind)
        return latest if latest and latest.get("trial") == self.plan.number else None

    @cached_property
    def goal(self) -> Point | None:
        """Where the target lies, if it is a place."""
        return self.layout().get(self.target)

    @property
    def target(self) -> str:
        return str(self["target"])

    @property
    def feedback(self) -> Mapping[str, dict[str, Any]]:
        """The decoder's latest "prediction", "evidence" and "control" messages."""
        return self.inputs.feedback

    def __getitem__(self, column: str) -> Value:
        conditions = self.plan.conditions
        if column not in conditions:
            raise ProtocolError(f"There is no condition '{column}'. {suggest(column, conditions)}")
        return conditions[column]

    def draw(self, seconds: Duration) -> float:
        """A fixed time as it is, or one drawn uniformly from (shortest, longest)."""
        low_s, high_s = (seconds, seconds) if isinstance(seconds, int | float) else seconds
        if not 0 <= low_s <= high_s < math.inf:
            raise ProtocolError(f"{seconds} is no duration. Give seconds or (shortest, longest).")
        return low_s if low_s == high_s else self.rng.uniform(low_s, high_s)
