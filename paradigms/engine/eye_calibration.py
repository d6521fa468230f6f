"""The eye calibration: a dot that the subject follows to the task's own targets, then blinks."""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

from paradigms.engine.overlays import text_color
from paradigms.engine.slides import TEXT_M
from paradigms.script.scene import CENTRE, Circle, Point, Shape, Text
from paradigms.script.task import Task

# The markers, which belong to no trial. `LOOK` says where the dot is, in `x_deg` and `y_deg`.
LOOK = "eye_look"
BLINK = "eye_blink"
DONE = "eye_calibration_end"
# The dot rests this long in each place, and a request to blink lasts this long. Both are
# judgements: long enough for a saccade or blink and a steady stretch after it.
LOOK_S = 0.8
BLINK_S = 1.2
_DOT_M = 0.006
# A direction in which the targets span less than this gets two places of its own, this far out.
_MIN_SPAN_DEG = 8.0
_EXTRA_DEG = 10.0
_MIN_PLACES = 4
_MIN_BLINKS = 2
# Shares of the calibration's time: for saccades, for blinks, and for each of the two texts.
_SACCADE_SHARE = 0.7
_BLINK_SHARE = 0.15
_TEXT_SHARE = 0.075


class CalibrationStep(NamedTuple):
    """One picture, with the marker and the simulated subject's intent that go with its flip."""

    shape: Shape
    seconds: float
    marker: dict[str, Any] | None = None
    intent: dict[str, Any] | None = None


def calibration_steps(task: Task, instructions: str) -> list[CalibrationStep]:
    """Empty if the protocol has no calibration. It ends by showing the task's `instructions`."""
    total_s = task.protocol.eye_calibration_s
    if not total_s:
        return []
    texts = task.protocol.texts
    color = text_color(task.protocol.display.background)
    distance_m = task.screen.distance_cm / 100

    def look(at: Point) -> CalibrationStep:
        x_deg, y_deg = (round(math.degrees(math.atan2(m, distance_m)), 2) for m in at)
        marker = {"event": LOOK, "x_deg": x_deg, "y_deg": y_deg}
        intent = {"do": "look", "x_m": at[0], "y_m": at[1], "distance_m": distance_m}
        return CalibrationStep(Circle(at, size_m=_DOT_M, color=color), LOOK_S, marker, intent)

    def words(text: str) -> Text:
        return Text(text=text, size_m=TEXT_M, color=color)

    n_places = max(round(_SACCADE_SHARE * total_s / (2 * LOOK_S)), _MIN_PLACES)
    visits = itertools.islice(_visits(_places(task)), n_places)
    blink = [
        CalibrationStep(
            words(texts.fill("eye_blink")), BLINK_S / 2, {"event": BLINK}, {"do": "blink"}
        ),
        CalibrationStep(Circle(size_m=_DOT_M, color=color), BLINK_S / 2),
    ]
    reading_s = max(_TEXT_SHARE * total_s, 1.0)
    return [
        CalibrationStep(words(texts.fill("eye_instructions")), reading_s),
        look(CENTRE),
        *(look(at) for place in visits for at in (place, CENTRE)),
        *blink * max(round(_BLINK_SHARE * total_s / BLINK_S), _MIN_BLINKS),
        CalibrationStep(words(instructions or texts.fill("get_ready")), reading_s, {"event": DONE}),
    ]


def _places(task: Task) -> list[Point]:
    """The targets on the screen, and more where they would leave a direction unmeasured."""
    screen = task.screen
    limits_m = 0.48 * screen.width_m, 0.48 * screen.height_m
    places = [
        at
        for at in dict.fromkeys(task.layout().values())
        if at != CENTRE and abs(at[0]) <= limits_m[0] and abs(at[1]) <= limits_m[1]
    ]
    for axis, limit_m in enumerate(limits_m):
        along = [0.0, *(at[axis] for at in places)]
        if max(along) - min(along) < screen.offset_m(_MIN_SPAN_DEG) or _are_collinear(places):
            out_m = min(screen.offset_m(_EXTRA_DEG), limit_m)
            places += [(0.0, m) if axis else (m, 0.0) for m in (-out_m, out_m)]
    return list(dict.fromkeys(places))


def _are_collinear(places: list[Point]) -> bool:
    """Whether they are collinear with the centre, on a line that is not an axis."""
    return all(x and y for x, y in places) and all(
        _sine(a, b) < 0.3 for a in places for b in places
    )


def _sine(a: Point, b: Point) -> float:
    """|sin| of the angle between two vectors."""
    return abs(a[0] * b[1] - a[1] * b[0]) / math.hypot(*a) / math.hypot(*b)


def _visits(places: list[Point]) -> Iterator[Point]:
    """Round after round in an order that cannot be foreseen, but is the same every time.

    Each round begins with two different directions, so that even a short one measures both.
    """
    rng = random.Random(0)
    while True:
        first, *rest = rng.sample(places, len(places))
        across = max(rest, key=lambda at: _sine(first, at) * math.hypot(*at))
        yield from (first, across, *(at for at in rest if at != across))
