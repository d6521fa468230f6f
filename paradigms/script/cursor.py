"""A cursor that shows the hand rotated, scaled or clamped, and the watches that follow it."""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Value
from paradigms.script.choices import check_options
from paradigms.script.followed import Followed, Watchable, others_than
from paradigms.script.inputs import HandState
from paradigms.script.phases import Attempt
from paradigms.script.scene import CENTRE, CursorDot, Point, Shape
from paradigms.script.watches import ONSET, TOUCH_MARGIN_M, Intent, Watch
from reachlab_base.input_events import InputEvent


@dataclass(frozen=True, eq=False)
class Cursor:
    """A dot that follows the hand, pressed or not, and may be rotated, scaled or clamped.

    Pass it to `show` to draw it; its path is then recorded. Its watches also work while it is not
    drawn, for reaches without feedback. They take a function in place of a shape that moves.
    Angles are in degrees, counter-clockwise.

    Parameters
    ----------
    trial
        The trial under way.
    rotation_deg
        Rotates the hand's movement about `origin`.
    gain
        Multiplies the hand's distance from `origin`.
    clamp_deg
        An error clamp: the cursor moves as far as the hand, but always at this angle from the
        direction of the trial's target. `rotation_deg` is then ignored.
    origin
        Where hand and cursor coincide, in metres from the screen's centre.
    size_m
        The dot's diameter in metres.
    color
        Its colour, as for a shape.

    Examples
    --------
    ```python
    cursor = Cursor(trial, rotation_deg=30)
    reach = yield show(target, cursor, until=cursor.reached(target), seconds=2, mark="go")
    ```
    """

    trial: Attempt
    _: KW_ONLY
    rotation_deg: float = 0.0
    gain: float = 1.0
    clamp_deg: float | None = None
    origin: Point = CENTRE
    size_m: float = 0.006
    color: str = "white"

    def __post_init__(self) -> None:
        if not 0 < self.gain < math.inf:
            raise ProtocolError(f"A cursor's gain is {self.gain}. Give a positive number.")
        if self.clamp_deg is not None and self.trial.goal is None:
            raise ProtocolError(
                "A clamp counts from the trial's target, and targets() has no "
                f"'{self.trial.target}'. Add it there."
            )

    @property
    def at(self) -> Point:
        """The cursor's position now: (x, y) in metres from the screen's centre."""
        hand = self._offset(self.trial.hand.at) * self.gain
        if self.clamp_deg is None or self.trial.goal is None:
            return self._point(hand * _rotation(self.rotation_deg))
        heading = cmath.phase(self._offset(self.trial.goal)) + math.radians(self.clamp_deg)
        return self._point(cmath.rect(abs(hand), heading))

    def __call__(self) -> Shape:
        return CursorDot(self.at, size_m=self.size_m, color=self.color)

    def entered(self, shape: Watchable) -> Watch:
        """For `until`: fires with "hit" when the cursor is on `shape`."""
        place = Followed(shape)
        return Watch(
            lambda event, hand: "hit" if place.shape.contains(self.at) else None,
            intents=({"do": "touch", "via": "slide"},),
            follows=(place,),
            to_hand=self._hand_for,
            awaits="cursor",
        )

    def holding(self, shape: Watchable, *, otherwise: str = "broke_hold") -> Watch:
        """For `keep`: ends the trial as `otherwise` if the cursor is over 5 mm off `shape`."""
        place = Followed(shape)

        def judge(event: InputEvent, hand: HandState) -> str | None:
            return None if place.shape.contains(self.at, margin_m=TOUCH_MARGIN_M) else otherwise

        return Watch(judge, None, ({"do": "leave", "via": "slide"},), (place,), self._hand_for)

    def leaving(self, shape: Watchable) -> Watch:
        """For `until`: fires with "hit" when the cursor is over 5 mm off `shape`.

        It sends the marker `movement_onset`, once the hand has moved 5 mm.
        """
        return replace(self.holding(shape, otherwise="hit"), mark=ONSET, awaits="cursor")

    def chosen(self, options: Mapping[Value, Watchable]) -> tuple[Watch, ...]:
        """For `until`: fires with "hit" when the cursor is on one of the named shapes.

        The response's `choice` is its name. It sends the markers `movement_onset` and `arrival`.
        """
        check_options(options)
        reach = {"do": "reach", "via": "slide"}
        return tuple(
            replace(self.entered(shape), mark="arrival", intents=(reach,), choice=name)
            for name, shape in options.items()
        )

    def reached(self, target: Watchable, *, among: Iterable[Watchable] = ()) -> Watch:
        """For `until`: fires when the cursor is as far from `origin` as the target's near edge.

        The outcome is "hit" if it heads for `target`, "wrong_target" if it heads for another shape
        in `among`, and otherwise "miss". It sends the markers `movement_onset`, once the hand has
        moved 5 mm, and `arrival`. The cursor's and the hand's angles from the target's direction
        go into `trial.measures` as `cursor_error_deg` and `hand_angle_deg`.
        """
        place = Followed(target)
        others = others_than(place, [Followed(each) for each in among])
        if not place.moves and self._near_edge_m(place.shape) <= 0:
            raise ProtocolError(
                "cursor.reached() needs a target away from the cursor's origin. For a way back "
                "to the start, use cursor.entered()."
            )

        def judge(event: InputEvent, hand: HandState) -> str | None:
            cursor = self._offset(self.at)
            goal = self._offset(place.shape.at)
            if not 0 < self._near_edge_m(place.shape) <= abs(cursor):
                return None
            angles = {"cursor_error_deg": cursor, "hand_angle_deg": self._offset(hand.at)}
            for name, offset in angles.items():
                self.trial.measures[name] = round(math.degrees(cmath.phase(offset / goal)), 2)
            if self._heads_for(place.shape, cursor):
                return "hit"
            is_wrong = any(self._heads_for(each.shape, cursor) for each in others)
            return "wrong_target" if is_wrong else "miss"

        aim: Intent = {"do": "aim", "via": "slide", "origin": list(self.origin)}
        aim |= {"rotation_deg": self._rotation_deg, "clamp_deg": self.clamp_deg}
        return Watch(judge, "arrival", (aim,), (place, *others), self._hand_for, awaits="cursor")

    def _near_edge_m(self, shape: Shape) -> float:
        return abs(self._offset(shape.at)) - min(shape.extent_m) / 2

    def _heads_for(self, shape: Shape, cursor: complex) -> bool:
        return shape.contains(self._point(cursor / abs(cursor) * abs(self._offset(shape.at))))

    @property
    def _rotation_deg(self) -> float:
        return self.rotation_deg if self.clamp_deg is None else 0.0

    def _hand_for(self, cursor: Point) -> Point:
        return self._point(self._offset(cursor) / _rotation(self._rotation_deg) / self.gain)

    def _offset(self, point: Point) -> complex:
        return complex(*point) - complex(*self.origin)

    def _point(self, offset: complex) -> Point:
        return (self.origin[0] + offset.real, self.origin[1] + offset.imag)


def _rotation(angle_deg: float) -> complex:
    return cmath.rect(1.0, math.radians(angle_deg))
