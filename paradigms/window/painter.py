"""Draws scenes with PsychoPy stimuli that are made once and then only moved."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from paradigms.drawing.fonts import missing_characters, missing_glyphs
from paradigms.drawing.lettering import WRAP_SHARE, text_image
from paradigms.drawing.outlines import unit_outline
from paradigms.drawing.pictures import picture_image
from paradigms.script.scene import (
    Circle,
    Grating,
    Line,
    Picture,
    Point,
    Polygon,
    Shape,
    Stimulus,
    Text,
    hex_color,
)
from paradigms.window.psychopy_stimuli import make_stimulus, update_stimulus
from paradigms.window.text_texture import TextTexture

#: The least recently used styles beyond these are dropped, so memory stays flat.
MAX_STYLES = 400
MAX_PICTURES = 16
#: A task may show a new character in every trial, and the operator need not hear of each.
MAX_GLYPH_WARNINGS = 5


@dataclass
class _CachedStimulus:
    stimulus: Any
    shape: Shape | None = None


class Painter:
    """Keeps, for each style of shape, as many stimuli as one scene has needed."""

    def __init__(self, native: Any, px_per_m: Point, tell: Callable[[str], None]) -> None:
        from psychopy import visual

        self._font: str | None = None
        self._tell = tell
        self._told_missing: list[set[str]] = []
        self._native = native
        self._visual = visual
        self._px_per_m = px_per_m
        native.monitor.setSizePix([int(side) for side in native.clientSize])
        native.monitor.setWidth(100 * native.clientSize[0] / px_per_m[0])
        self._styles: OrderedDict[tuple[object, ...], list[_CachedStimulus]] = OrderedDict()
        self._pictures: OrderedDict[tuple[object, ...], list[_CachedStimulus]] = OrderedDict()
        self._shapes: tuple[Shape, ...] = ()
        self._stimuli: list[Any] = []

    def use_font(self, font: str | None) -> None:
        if font != self._font:
            self._font = font
            self._styles.clear()
            self._shapes = ()
            self._stimuli = []

    def text_height_m(self, text: str, size_m: float) -> float:
        line_px = size_m * self._px_per_m[1]
        return _text_height_px(text, line_px, self._wrap_px, self._font) / self._px_per_m[1]

    @property
    def _wrap_px(self) -> float:
        return WRAP_SHARE * float(self._native.clientSize[0])

    def draw(self, shapes: tuple[Shape, ...]) -> None:
        if shapes != self._shapes:
            self._stimuli = self._place(shapes)
            self._shapes = shapes
        for stimulus in self._stimuli:
            stimulus.draw()

    def preload(self, shapes: Iterable[Shape]) -> None:
        """Make the stimuli that a scene of these shapes would need."""
        used: Counter[tuple[object, ...]] = Counter()
        for shape in shapes:
            self._slot(shape, used)

    def _place(self, shapes: tuple[Shape, ...]) -> list[Any]:
        used: Counter[tuple[object, ...]] = Counter()
        stimuli = []
        for shape in shapes:
            slot = self._slot(shape, used)
            if slot.shape != shape:
                self._update(slot, shape)
            stimuli.append(slot.stimulus)
        return stimuli

    def _slot(self, shape: Shape, used: Counter[tuple[object, ...]]) -> _CachedStimulus:
        is_picture = isinstance(shape, Picture)
        pool, limit = (self._pictures, MAX_PICTURES) if is_picture else (self._styles, MAX_STYLES)
        style = _style(shape)
        slots = pool.setdefault(style, [])
        pool.move_to_end(style)
        if len(pool) > limit:
            pool.popitem(last=False)
        if used[style] == len(slots):
            slots.append(_CachedStimulus(self._make(shape)))
            self._update(slots[-1], shape)
        used[style] += 1
        return slots[used[style] - 1]

    def _update(self, slot: _CachedStimulus, shape: Shape) -> None:
        stimulus = slot.stimulus
        old = slot.shape
        slot.shape = shape
        if isinstance(shape, Stimulus):
            return update_stimulus(stimulus, old if isinstance(old, Stimulus) else shape, shape)
        if shape.orientation_deg != (old.orientation_deg if old else 0.0):
            stimulus.ori = -shape.orientation_deg  # PsychoPy's is clockwise.
        if isinstance(shape, Text):
            rgb = bytes.fromhex(hex_color(shape.color)[1:])
            stimulus.rgba = (*(level / 255 for level in rgb), shape.opacity)
        if isinstance(shape, Grating):
            stimulus.sf = 1 / (shape.period_m * self._px_per_m[0])
            stimulus.phase = shape.phase
            stimulus.contrast = shape.contrast
        if old is None or old.at != shape.at:
            stimulus.pos = self._px(shape.at)
        if isinstance(shape, Polygon):
            if isinstance(old, Polygon) and old.points != shape.points:
                stimulus.vertices = [self._px(point) for point in shape.points]
        elif not isinstance(shape, Text | Picture) and (old is None or old.size_m != shape.size_m):
            stimulus.size = self._px(shape.extent_m)
        return None

    def _make(self, shape: Shape) -> Any:
        common = {"win": self._native, "units": "pix", "opacity": shape.opacity, "autoLog": False}
        if isinstance(shape, Stimulus):
            return make_stimulus(shape, self._native)
        if isinstance(shape, Picture):
            return self._make_picture(shape, common)
        if isinstance(shape, Text):
            return self._make_text(shape)
        common["colorSpace"] = "hex"
        color = hex_color(shape.color)
        if isinstance(shape, Grating):
            edge = "gauss" if shape.blurred else "circle"
            return self._visual.GratingStim(tex="sin", mask=edge, color=color, **common)
        if isinstance(shape, Circle) and shape.blurred:
            mask = {"mask": "raisedCos", "maskParams": {"fringeWidth": 0.7}}
            return self._visual.GratingStim(tex=None, color=color, **mask, **common)
        return self._visual.ShapeStim(
            vertices=self._outline(shape),
            size=1,
            closeShape=not isinstance(shape, Line),
            fillColor=None if shape.line_m else color,
            lineColor=color if shape.line_m else None,
            lineWidth=max(1.0, shape.line_m * self._px_per_m[0]),
            **common,
        )

    def _make_text(self, shape: Text) -> TextTexture:
        text = str(shape.text)
        told = self._told_missing
        missing = set(missing_characters(text, self._font))
        if missing.difference(*told) and len(told) < MAX_GLYPH_WARNINGS:
            told.append(missing)
            self._tell(f"The subject sees empty boxes. {missing_glyphs(text, self._font)}")
        line_px = self._px(shape.extent_m)[1]
        coverage = text_image(text, line_px=line_px, wrap_px=self._wrap_px, font=self._font)
        return TextTexture(self._native, coverage)

    def _make_picture(self, shape: Picture, common: dict[str, Any]) -> Any:
        width_px, height_px = (max(1, round(side)) for side in self._px(shape.extent_m))
        image = picture_image(shape.file, (width_px, height_px))
        return self._visual.ImageStim(image=image, size=image.size, **common)

    def _outline(self, shape: Shape) -> list[Point]:
        if isinstance(shape, Polygon):
            return [self._px(point) for point in shape.points]
        return unit_outline(shape)

    def _px(self, point_m: Point) -> Point:
        return (point_m[0] * self._px_per_m[0], point_m[1] * self._px_per_m[1])


@lru_cache(maxsize=256)
def _text_height_px(text: str, line_px: float, wrap_px: float, font: str | None) -> int:
    return text_image(text, line_px=line_px, wrap_px=wrap_px, font=font).height


def _style(shape: Shape) -> tuple[object, ...]:
    """All that a stimulus cannot cheaply change."""
    if isinstance(shape, Stimulus):
        return (Stimulus, shape.name, *sorted(shape.options))
    if isinstance(shape, Text):
        return (Text, shape.text, shape.size_m)
    if isinstance(shape, Picture):
        return (Picture, shape.file, shape.size_m, shape.opacity)
    blurred = isinstance(shape, Circle) and shape.blurred
    return (type(shape), shape.color, shape.opacity, shape.line_m, blurred)
