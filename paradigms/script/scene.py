"""What a task can show and play. Lengths are metres from the screen's centre, y up."""

import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator

Point = tuple[float, float]
CENTRE: Point = (0.0, 0.0)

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


@dataclass(frozen=True)
class Shape:
    """Something centred `at` a point. `size_m` is its width, or its (width, height)."""

    at: Point = CENTRE
    _: KW_ONLY
    size_m: float | Point = 0.02
    color: str = "white"
    opacity: float = 1.0
    #: Draws an outline this thick in place of a filled shape.
    line_m: float = 0.0

    @property
    def extent_m(self) -> Point:
        return (self.size_m, self.size_m) if isinstance(self.size_m, int | float) else self.size_m

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        width_m, height_m = self.extent_m
        return (
            abs(point[0] - self.at[0]) <= width_m / 2 + margin_m
            and abs(point[1] - self.at[1]) <= height_m / 2 + margin_m
        )

    def moved(self, to: Point) -> Self:
        return replace(self, at=to)

    def colored(self, color: str) -> Self:
        return replace(self, color=color)


@dataclass(frozen=True)
class Rect(Shape):
    """A rectangle."""


@dataclass(frozen=True)
class Cross(Shape):
    """An upright cross whose bars are a fifth of its size thick."""


@dataclass(frozen=True, kw_only=True)
class Circle(Shape):
    """A disc or ellipse; `blurred` fades it toward its edge."""

    blurred: bool = False

    def contains(self, point: Point, *, margin_m: float = 0.0) -> bool:
        half_x_m, half_y_m = (side_m / 2 + margin_m for side_m in self.extent_m)
        offset = ((point[0] - self.at[0]) / half_x_m, (point[1] - self.at[1]) / half_y_m)
        return math.hypot(*offset) <= 1


@dataclass(frozen=True, kw_only=True)
class Polygon(Shape):
    """A closed shape through `points`, which count from `at`."""

    points: tuple[Point, ...]

    @property
    def extent_m(self) -> Point:
        return (
            2 * max(abs(x_m) for x_m, _ in self.points),
            2 * max(abs(y_m) for _, y_m in self.points),
        )


@dataclass(frozen=True, kw_only=True)
class Line(Polygon):
    """An open path through `points`."""

    line_m: float = 0.0005


@dataclass(frozen=True, kw_only=True)
class Text(Shape):
    """Centred text; `size_m` is the height of a line."""

    text: str
    size_m: float | Point = 0.01


@dataclass(frozen=True, kw_only=True)
class Picture(Shape):
    """An image file, scaled to fit within `size_m` with its proportions kept."""

    file: str


@dataclass(frozen=True)
class Light:
    """A physical LED that is on. LEDs count from 0."""

    index: int


@dataclass(frozen=True, kw_only=True)
class Sound:
    """A tone, or the WAV `file` if one is given."""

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
