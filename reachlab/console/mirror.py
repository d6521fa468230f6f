"""The route `screen`: what the subject sees, with their hand and gaze, as a PNG."""

import io
import threading
from functools import lru_cache

from PIL import Image

from paradigms.drawing.scenes import ScenePainter
from paradigms.script.scene import Circle, Cross, Scene, Shape
from paradigms.script.screen import Screen
from reachlab.console.web import Content
from reachlab.session.processes.mirror import SubjectView
from reachlab.session.supervision.operator import Operator

WIDTH_PX = 640
# The colours are those of the page's legend, and the sizes are shares of the screen's width.
_HAND = "#f2a65a"
_GAZE = "#5db4ff"
_HAND_SIZE = 0.04
_GAZE_SIZE = 0.07
_LINE = 0.005
_NO_SCREEN = SubjectView(Scene(background="#161c25"), Screen(), None)


class Mirror:
    """Draws on the asking thread, and once for each view however many pages ask."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._painter_for = lru_cache(maxsize=1)(ScenePainter)
        self._lock = threading.Lock()
        self._drawn: tuple[SubjectView, Content] | None = None

    def read(self, _: int | None) -> Content:
        with self._lock:
            view = self._operator.screen or _NO_SCREEN
            if self._drawn is None or self._drawn[0] is not view:
                painter = self._painter_for(view.screen, WIDTH_PX, view.font)
                self._drawn = view, _as_png(painter.paint(_with_hand_and_gaze(view)))
            return self._drawn[1]


def _with_hand_and_gaze(view: SubjectView) -> Scene:
    line_m = _LINE * view.screen.width_m
    marks: list[Shape] = []
    if view.gaze:
        size_m = _GAZE_SIZE * view.screen.width_m
        marks.append(Circle(view.gaze, size_m=size_m, color=_GAZE, line_m=line_m))
        marks.append(Cross(view.gaze, size_m=size_m / 4, color=_GAZE))
    if view.hand:
        size_m = _HAND_SIZE * view.screen.width_m
        marks.append(Circle(view.hand, size_m=size_m, color=_HAND, line_m=line_m))
        if view.is_pressed:
            marks.append(Circle(view.hand, size_m=size_m, color=_HAND, opacity=0.7))
    return view.scene._replace(shapes=(*view.scene.shapes, *marks))


def _as_png(image: Image.Image) -> Content:
    file = io.BytesIO()
    image.save(file, format="PNG", compress_level=1)
    return Content("image/png", file.getvalue())
