"""What a phase waits for (`until`), insists on (`keep`) or just notes (`notice`).

A watch judges each input event. It also says what a subject would do about it, which is how a
simulated person can do any task.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from paradigms.script.followed import Followed, Watchable, others_than
from paradigms.script.inputs import HandState, key_called
from paradigms.script.scene import Point, Shape
from reachlab_base.input_events import HOME_KEY, InputEvent

Intent = dict[str, Any]

#: A fingertip is about this much wider than the point that a touch screen reports.
TOUCH_MARGIN_M = 0.005

#: The kind of the event that lets a watch judge the state in which its phase begins.
STATE = "state"
#: The kind of the event that lets a watch judge a frame on which its shape has moved.
FRAME = "frame"
ONSET = "movement_onset"


@dataclass(frozen=True)
class Watch:
    """`judge` names an outcome when the event settles the matter, and is None until then."""

    judge: Callable[[InputEvent, HandState], str | None]
    #: The marker sent, with the event's own time, when it does.
    mark: str | None = None
    intents: tuple[Intent, ...] = ()
    #: The shapes that it judges by. The intents are about the first.
    follows: tuple[Followed, ...] = ()
    #: Where the hand must be for a place on the screen. They differ under a rotated cursor.
    to_hand: Callable[[Point], Point] = lambda at: at
    #: The kind of reach that it waits for, if any, whose onset the engine then marks.
    awaits: Literal["touch", "cursor"] | None = None
    #: The response's `choice` after a hit.
    choice: Any = None


def intent(do: str, at: Point, **details: Any) -> Intent:
    """A message for the simulated subject: an action, and the place that it concerns."""
    return {"do": do, "x_m": at[0], "y_m": at[1], **details}


def intent_toward(do: str, shape: Followed, **details: Any) -> Intent:
    """An intent about a shape. One that moves gets its place when the phase begins."""
    return {"do": do, **details} if shape.moves else intent(do, shape.shape.at, **details)


def touched(shape: Watchable) -> Watch:
    """For `until`: fires with "hit" when the hand is down on `shape`, even if it was already.

    With a mouse, the hand is down while the button is. After the cue, it sends `movement_onset`.
    Like every watch, it takes a function that returns the shape, for one that moves.

    Examples
    --------
    ```python
    yield show(home, until=touched(home), seconds=10, otherwise="no_start", mark="ready")
    ```
    """
    place = Followed(shape)

    def judge(event: InputEvent, hand: HandState) -> str | None:
        return "hit" if hand.pressed and place.shape.contains(hand.at) else None

    return Watch(judge, None, (intent_toward("touch", place),), (place,), awaits="touch")


def entered(shape: Shape) -> Watch:
    """The hand is over `shape`, down or not."""
    return Watch(
        lambda event, hand: "hit" if shape.contains(hand.at) else None,
        intents=(intent("touch", shape.at, via="slide"),),
    )


def pressed(key: str = HOME_KEY) -> Watch:
    """For `until`: fires with "hit" when a key is down, even if it was already.

    The response's `choice` is the key's name.

    Parameters
    ----------
    key
        The key's name, such as "f" or "left". The default is the rig's home key. The space bar
        always counts as the home key, so "space" means the same.
    """
    key = key_called(key)
    return Watch(
        lambda event, hand: "hit" if key in hand.keys else None,
        intents=({"do": "key_down", "key": key},),
        choice=key,
    )


def holding(what: Watchable | str, *, otherwise: str = "broke_hold") -> Watch:
    """For `keep`: ends the trial when the hand leaves a shape, or a key comes up.

    Parameters
    ----------
    what
        A shape that the hand must stay down on, to within 5 mm; a function that returns one; or
        the name of a key that must stay down, such as "home".
    otherwise
        The trial's outcome if the hold is broken.

    Examples
    --------
    ```python
    yield show(home, target, seconds=1, keep=holding(home, otherwise="early"), mark="cue")
    ```
    """
    if isinstance(what, str):
        key = key_called(what)
        return Watch(
            lambda event, hand: None if key in hand.keys else otherwise,
            intents=({"do": "leave", "key": key},),
        )
    place = Followed(what)

    def judge(event: InputEvent, hand: HandState) -> str | None:
        held = hand.pressed and place.shape.contains(hand.at, margin_m=TOUCH_MARGIN_M)
        return None if held else otherwise

    return Watch(judge, None, ({"do": "leave", "via": "touch"},), (place,))


def leaving(what: Watchable | str) -> Watch:
    """For `until`: fires with "hit" when the hand leaves a shape, or a key comes up.

    It is the moment at which `holding` would end the trial. It sends `movement_onset`.

    Parameters
    ----------
    what
        As for `holding`.

    Examples
    --------
    The target jumps on the frame after the hand lifts:

    ```python
    yield show(first, until=leaving(home), seconds=1, otherwise="timeout", mark="go")
    touch = yield show(second, until=reached(second), seconds=2, mark="jump")
    ```
    """
    return replace(holding(what, otherwise="hit"), mark=ONSET, awaits="touch")


def staying(at: Point, *, within_m: float, otherwise: str = "broke_hold") -> Watch:
    """For `keep`: the hand stays near a point, down or not."""
    return Watch(lambda event, hand: otherwise if math.dist(hand.at, at) > within_m else None)


def fixating(at: Point, *, within_m: float, otherwise: str = "broke_fixation") -> Watch:
    """For `keep`: the eyes make no move away from a point. Holds if nothing reports gaze."""

    def judge(event: InputEvent, hand: HandState) -> str | None:
        return otherwise if event.kind == "gaze" and math.dist(event.at, at) > within_m else None

    return Watch(judge)


def reached(
    target: Watchable,
    *,
    among: Iterable[Watchable] = (),
    margin_m: float = TOUCH_MARGIN_M,
    start: Shape | None = None,
) -> Watch:
    """For `until`: fires when the hand lands. It sends the markers `movement_onset` and `touch`.

    The outcome is "hit" on the target, "wrong_target" on another shape in `among`, and "miss"
    anywhere else. Dragging onto a shape counts as landing on it.

    Parameters
    ----------
    target
        The shape to reach for. If it moves, give the function that draws it.
    among
        The possible targets. It may include `target`.
    margin_m
        How far outside a shape a touch still counts, in metres.
    start
        The shape that the hand starts from. Coming down on it again is then no miss.

    Examples
    --------
    ```python
    touch = yield show(*ring, until=reached(target, among=ring), seconds=3, mark="go")
    return touch.outcome
    ```
    """
    goal = Followed(target)
    others = others_than(goal, [Followed(each) for each in among])

    def judge(event: InputEvent, hand: HandState) -> str | None:
        found = landing(event, hand, [goal, *others], margin_m=margin_m, start=start)
        if isinstance(found, Followed):
            return "hit" if found is goal else "wrong_target"
        return found

    places = [list(each.shape.at) for each in others if not each.moves]
    reach = intent_toward("reach", goal, others=places, via="touch")
    return Watch(judge, "touch", (reach,), (goal, *others), awaits="touch")


def landing(
    event: InputEvent,
    hand: HandState,
    places: Sequence[Followed],
    *,
    margin_m: float,
    start: Shape | None,
) -> Followed | Literal["miss"] | None:
    """The nearest of `places` that the hand has come down on, "miss", or None if it has not."""
    if not hand.pressed or event.kind not in {"press", "move", FRAME}:
        return None
    candidates = [each for each in places if each.moves or event.kind != FRAME]
    under = [each for each in candidates if each.shape.contains(hand.at, margin_m=margin_m)]
    if under:
        return min(under, key=lambda each: math.dist(each.shape.at, hand.at))
    bounced = start is not None and start.contains(hand.at, margin_m=TOUCH_MARGIN_M)
    return "miss" if event.kind == "press" and not bounced else None


def travelled(
    start: Point, goal: Point, *, share: float, within_deg: float, others: Iterable[Point] = ()
) -> Watch:
    """The hand is `share` of the goal's distance from `start`: a hit if it heads for the goal."""

    def bearing_deg(to: Point) -> float:
        return math.degrees(math.atan2(to[1] - start[1], to[0] - start[0]))

    def judge(event: InputEvent, hand: HandState) -> str | None:
        if math.dist(hand.at, start) < share * math.dist(goal, start):
            return None
        error_deg = (bearing_deg(hand.at) - bearing_deg(goal) + 180) % 360 - 180
        return "hit" if abs(error_deg) <= within_deg else "wrong_target"

    rest = [list(point) for point in others if point not in (start, goal)]
    return Watch(judge, "arrival", (intent("reach", goal, others=rest, via="slide"),))


def set_off(
    start: Point | None = None, *, beyond_m: float = TOUCH_MARGIN_M, outcome: str = "moved"
) -> Watch:
    """The hand lifts, leaves the home key, moves away from `start`, or a tracker sees it go."""

    def judge(event: InputEvent, hand: HandState) -> str | None:
        slid = event.kind == "move" and start is not None and math.dist(hand.at, start) > beyond_m
        return outcome if lets_go(event) or slid else None

    return Watch(judge, ONSET)


def lets_go(event: InputEvent) -> bool:
    """Whether the hand lifts, leaves the home key, or is seen by a tracker to start."""
    return event.kind in {"release", "onset"} or (event.kind == "key_up" and event.key == HOME_KEY)
