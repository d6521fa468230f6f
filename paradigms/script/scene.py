"""What a task can show and play. Lengths are metres from the screen's centre, y up."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator

Point = tuple[float, float]
CENTRE: Point = (0.0, 0.0)
#: The corners of an arrow of unit size that points right.
ARROW = ((0.5, 0), (0, 0.5), (0, 0.12), (-0.5, 0.12), (-0.5, -0.12), (0, -0.12), (0, -0.5))

COLORS = {
    "black": "#000000",
    "white": "#ffffff",
    "grey": "#808080",
    "gray": "#808080",
    "red": "#ff0000",
    "green": "#00c000",
    "blue": "#0050ff",
    "yellow": "#ffff00",
    "orange": "#ff9900",
    "cyan": "#00ffff",
    "magenta": "#ff00ff",
}


def hex_color(color: str) -> str:
    """A colour's name or code as "#rrggbb"."""
    code = COLORS.get(color.strip().lower(), color.strip().lower())
    if not re.fullmatch(r"#[0-9a-f]{6}", code):
        raise ValueError(f"'{color}' is no colour; write #rrggbb or one of {', '.join(COLORS)}")
    return code


Color = Annotated[str, AfterValidator(hex_color)]


def rotated(point: Point, angle_deg: float) -> Point:
    """Counter-clockwise about the origin."""
    if not angle_deg:
        return point
    cos = math.cos(math.radians(angle_deg))
    sin = math.sin(math.radians(angle_deg))
    return (point[0] * cos - point[1] * sin, point[0] * sin + point[1] * cos)


@dataclass(frozen=True)
class Shape:
    """What all shapes have in common. A shape cannot be changed; `moved` and `colored` copy it.

    Parameters
    ----------
    at
        Its centre: (x, y) in metres from the screen's centre, with y up.
    size_m
        Its width and height in metres: one number for both, or a pair.
    color
        "#rrggbb", or black, white, grey, red, green, blue, yellow, orange, cyan or magenta.
    opacity
        From 0, invisible, to 1.
    line_m
        Above 0, it is drawn as an outline this thick, and not filled.
    orientation_deg
        Rotates it counter-clockwise about `at`.

    Examples
    --------
    ```python
    target = Circle((0.1, 0), size_m=0.03, color="grey")
    yield show(target.colored("green"), seconds=0.5)
    ```
    """

    at: Point = CENTRE
    _: KW_ONLY
    size_m: float | Point = 0.02
    color: str = "white"
    opacity: float = 1.0
    line_m: float = 0.0
    orientation_deg: float = 0.0

    def __post_init__(self) -> None:
        if type(self.at) is not tuple:  # Shapes are compared, which an array would not allow.
            object.__setattr__(self, "at", tuple(float(each) for each in self.at))

    @property
    def extent_m(self) -> Point:
        """Its (width, height) in metres, before any rotation."""
        return (self.size_m, self.size_m) if isinstance(self.size_m, int | float) else self.size_m

    @property
    def reach_m(self) -> Point:
        """How far from the screen's centre it is drawn, across and up."""
        placed = [rotated(point, self.orientation_deg) for point in self._corners()]
        x_m, y_m = (max(abs(self.at[axis] + point[axis]) for point in placed) for axis in (0, 1))
        return x_m, y_m

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        """Whether `point`, such as `trial.hand.at`, is on the shape or within `margin_m` of it."""
        (x_m, y_m) = self._local(point)
        (width_m, height_m) = self.extent_m
        return abs(x_m) <= width_m / 2 + margin_m and abs(y_m) <= height_m / 2 + margin_m

    def _local(self, point: Point) -> Point:
        """The point from `at`, along the shape's own axes."""
        return rotated((point[0] - self.at[0], point[1] - self.at[1]), -self.orientation_deg)

    def _corners(self) -> list[Point]:
        width_m, height_m = self.extent_m
        return [(x * width_m, y * height_m) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]

    def moved(self, to: Point) -> Self:
        """A copy centred on `to`."""
        return replace(self, at=to)

    def colored(self, color: str) -> Self:
        """A copy in another colour."""
        return replace(self, color=color)


@dataclass(frozen=True)
class Rect(Shape):
    """A rectangle, such as `Rect((0.1, 0), size_m=(0.03, 0.02))`. Its options are `Shape`'s."""


@dataclass(frozen=True)
class Cross(Shape):
    """An upright cross whose bars are a fifth of its size thick. Its options are `Shape`'s."""


@dataclass(frozen=True, kw_only=True)
class Circle(Shape):
    """A disc of diameter `size_m`, or an ellipse if that is a pair. It takes `Shape`'s options.

    Parameters
    ----------
    blurred
        Fades it toward its edge.
    """

    blurred: bool = False

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        half_x_m, half_y_m = (side_m / 2 + margin_m for side_m in self.extent_m)
        x_m, y_m = self._local(point)
        return math.hypot(x_m / half_x_m, y_m / half_y_m) <= 1

    def _corners(self) -> list[Point]:
        if not self.orientation_deg:
            return super()._corners()
        rim = (rotated((0.5, 0), 10 * n) for n in range(36))
        (width_m, height_m) = self.extent_m
        return [(x * width_m, y * height_m) for x, y in rim]


@dataclass(frozen=True, kw_only=True)
class CursorDot(Circle):
    """A `Cursor` as drawn. Its path is recorded."""


@dataclass(frozen=True, kw_only=True)
class Grating(Circle):
    """A sine grating in a disc, with vertical stripes at 0°. It takes `Shape`'s options.

    Parameters
    ----------
    period_m
        The length of one cycle, in metres.
    phase
        The phase, in cycles.
    contrast
        From 0 to 1.
    blurred
        Makes it a Gabor patch, whose `size_m` is six standard deviations.

    Examples
    --------
    This one drifts at 2 Hz:

    ```python
    yield show(lambda: Grating(size_m=0.05, phase=2 * trial.now_s), seconds=1)
    ```
    """

    period_m: float = 0.005
    phase: float = 0.0
    contrast: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.period_m > 0 or not 0 <= self.contrast <= 1:
            raise ValueError("a Grating needs a period_m above 0 and a contrast from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class Polygon(Shape):
    """A closed shape. It takes `Shape`'s options, except that `size_m` has no effect.

    Parameters
    ----------
    points
        Its corners in order, each (x, y) in metres from `at`.
    """

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "points", tuple((x_m, y_m) for x_m, y_m in self.points))
        if len(self.points) < 2:
            raise ValueError(f"a {type(self).__name__} needs at least two points")

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        x_m, y_m = own = self._local(point)
        edges = list(itertools.pairwise((*self.points, self.points[0])))
        n_crossed = sum(
            (y0 > y_m) != (y1 > y_m) and x_m < x0 + (y_m - y0) * (x1 - x0) / (y1 - y0)
            for (x0, y0), (x1, y1) in edges
        )
        return n_crossed % 2 == 1 or any(_distance_m(own, *edge) <= margin_m for edge in edges)

    def _corners(self) -> list[Point]:
        return list(self.points)

    @property
    def extent_m(self) -> Point:
        return (
            2 * max(abs(x_m) for x_m, _ in self.points),
            2 * max(abs(y_m) for _, y_m in self.points),
        )


@dataclass(frozen=True, kw_only=True)
class Line(Polygon):
    """An open path. It takes `Shape`'s options, except that `size_m` has no effect.

    Parameters
    ----------
    points
        At least two points, each (x, y) in metres from `at`.
    line_m
        Its thickness in metres.
    """

    line_m: float = 0.0005

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        own = self._local(point)
        edges = itertools.pairwise(self.points)
        return any(_distance_m(own, *edge) <= self.line_m / 2 + margin_m for edge in edges)


def _distance_m(point: Point, start: Point, end: Point) -> float:
    """From a point to the nearest one between `start` and `end`."""
    offset, edge = (complex(*each) - complex(*start) for each in (point, end))
    share = min(max((offset / edge).real, 0.0), 1.0) if edge else 0.0
    return abs(offset - share * edge)


@dataclass(frozen=True, kw_only=True)
class Text(Shape):
    """Text centred on `at`. It takes `Shape`'s options.

    Parameters
    ----------
    text
        What to write.
    size_m
        The height of a line, in metres.
    """

    text: str
    size_m: float | Point = 0.01


@dataclass(frozen=True, kw_only=True)
class Picture(Shape):
    """An image, scaled to fit `size_m` with its proportions kept. It takes `Shape`'s options.

    To show it without delay, give it to an earlier phase as `show(..., preload=[picture])`.

    Parameters
    ----------
    file
        Its path. A relative one is looked for in the current folder, then beside the task file.
    """

    file: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Stimulus(Shape):
    """Any PsychoPy stimulus. Its position, size, orientation and opacity are given as `Shape`'s.

    Parameters
    ----------
    kind
        The name of a class in `psychopy.visual`, or a class that is constructed the same way.
    options
        Keyword arguments for that class. Lengths among them are in centimetres, and colours are
        PsychoPy's.

    Examples
    --------
    ```python
    dots = Stimulus(kind="DotStim", size_m=0.1, options={"nDots": 100, "coherence": 0.5})
    yield show(dots, seconds=1, mark="cue")
    ```
    """

    kind: str | type
    options: Mapping[str, Any] = field(default_factory=dict)

    # Options may hold arrays, which cannot be compared in passing.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def name(self) -> str:
        return self.kind if isinstance(self.kind, str) else self.kind.__qualname__


@dataclass(frozen=True)
class Light:
    """A physical LED that is on. LEDs count from 0."""

    index: int


@dataclass(frozen=True, kw_only=True)
class Sound:
    """A tone or a WAV file of up to 60 s, which starts with a phase: `show(..., sound=Sound())`.

    Parameters
    ----------
    frequency_hz
        The tone's frequency.
    seconds
        The tone's duration.
    harsh
        A buzz in place of a pure tone.
    file
        A WAV file to play in place of the tone. A relative path is looked for in the current
        folder, then beside the task file.
    """

    frequency_hz: float = 1000.0
    seconds: float = 0.1
    harsh: bool = False
    file: str | None = None


DING = Sound(frequency_hz=1320.0, seconds=0.15)
BUZZ = Sound(frequency_hz=140.0, seconds=0.25, harsh=True)


class Scene(NamedTuple):
    """One frame: shapes from back to front, and the LEDs that are on."""

    shapes: tuple[Shape, ...] = ()
    lights: frozenset[int] = frozenset()
    background: str = "#000000"
