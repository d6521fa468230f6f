"""A cube in perspective. Places run from -1 to 1: x to the right, y up, z away from the eye."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

from paradigms.script.scene import Circle, Line, Point, Polygon, Shape

Place = tuple[float, float, float]

# The eye is a little above and to the right of the middle, so that no edge hides another.
_EYE = (0.35, 0.7, -4.2)
_CURSOR_SIZE = 0.17
_GRID = (-0.5, 0.0, 0.5)


@dataclass(frozen=True)
class CubeView:
    """`size_m` is the width of the near face. Depth shows in size, shade, shadow and overlap."""

    size_m: float

    def project(self, place: Place) -> Point:
        scale = self._scale(place[2])
        x, y = (_EYE[axis] + (place[axis] - _EYE[axis]) * scale for axis in (0, 1))
        return x * self.size_m / 2, y * self.size_m / 2

    @cached_property
    def room(self) -> tuple[Shape, ...]:
        """Five shaded walls, a grid on the floor, and the twelve edges."""
        walls = [(2, 1, "#14181f"), (0, -1, "#1b212b"), (0, 1, "#1b212b"), (1, 1, "#10131a")]
        cube = ((-1.0, 1.0),) * 3
        faces = [self._face(cube, *wall) for wall in (*walls, (1, -1, "#39424f"))]
        grid: list[tuple[Place, Place]] = [((at, -1, -1), (at, -1, 1)) for at in _GRID]
        grid += [((-1, -1, at), (1, -1, at)) for at in _GRID]
        corners = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
        edges = [pair for pair in itertools.combinations(corners, 2) if math.dist(*pair) == 2]
        return (
            *faces,
            *(self._line(*ends, color="#525e6e") for ends in grid),
            *(self._line(*ends, color="#93a0b3") for ends in edges),
        )

    def box(self, spans: tuple[Point, ...], shades: tuple[str, str, str]) -> tuple[Shape, ...]:
        """A target's shadow and the faces that the eye sees, given its span on each axis."""
        shadow = self._face((spans[0], (-1.0, -1.0), spans[2]), 1, -1, "#000000", opacity=0.35)
        faces = [
            self._face(spans, axis, end, shades[axis], opacity=0.8)
            for axis in range(3)
            for end, edge in zip((-1, 1), spans[axis], strict=True)
            if (_EYE[axis] - edge) * end > 0
        ]
        return (shadow, *faces)

    def cursor(self, place: Place) -> tuple[Shape, ...]:
        """A ball that shrinks with distance, on a stalk above its shadow."""
        below: Place = (place[0], -1.0, place[2])
        size_m = _CURSOR_SIZE * self.size_m / 2 * self._scale(place[2]) ** 1.5
        x_m, y_m = self.project(place)
        return (
            Circle(self.project(below), size_m=(size_m, size_m / 2.5), color="black", opacity=0.8),
            self._line(below, place, color="#c8c8c8"),
            Circle((x_m, y_m), size_m=size_m, color="#ff4030"),
            Circle((x_m - size_m / 7, y_m + size_m / 7), size_m=size_m / 3.5, color="#ffc0b0"),
        )

    def _scale(self, z: float) -> float:
        return (-1 - _EYE[2]) / (z - _EYE[2])

    def _line(self, start: Place, end: Place, *, color: str) -> Line:
        return Line(points=(self.project(start), self.project(end)), color=color)

    def _face(
        self, spans: tuple[Point, ...], axis: int, end: int, color: str, *, opacity: float = 1.0
    ) -> Polygon:
        first, second = (other for other in range(3) if other != axis)
        points = []
        for a, b in ((0, 0), (0, 1), (1, 1), (1, 0)):
            at = {axis: spans[axis][end > 0], first: spans[first][a], second: spans[second][b]}
            points.append(self.project((at[0], at[1], at[2])))
        return Polygon(points=tuple(points), color=color, opacity=opacity)
