"""The corners of the shapes that are drawn from an outline."""

import math

from paradigms.script.scene import Circle, Cross, Point, Shape

# Half the thickness of a cross's bars.
_ARM = 0.1
_RECT = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
_CIRCLE = [(math.cos(n * math.tau / 48) / 2, math.sin(n * math.tau / 48) / 2) for n in range(48)]
_CROSS = [
    (x * cos - y * sin, x * sin + y * cos)
    for cos, sin in ((1, 0), (0, 1), (-1, 0), (0, -1))
    for x, y in ((0.5, -_ARM), (0.5, _ARM), (_ARM, _ARM))
]


def unit_outline(shape: Shape) -> list[Point]:
    """Of a circle, cross or rectangle of size 1, about its centre."""
    if isinstance(shape, Circle):
        return _CIRCLE
    return _CROSS if isinstance(shape, Cross) else _RECT
