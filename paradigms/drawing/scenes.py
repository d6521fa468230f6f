"""A scene as a picture, with no window. It is the likeness that the operator's console shows."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from paradigms.drawing.fonts import find_font
from paradigms.drawing.lettering import WRAP_SHARE, text_image
from paradigms.drawing.outlines import unit_outline
from paradigms.drawing.pictures import picture_image
from paradigms.errors import ProtocolError
from paradigms.script.scene import (
    Circle,
    Grating,
    Line,
    Picture,
    Point,
    Polygon,
    Rect,
    Scene,
    Shape,
    Stimulus,
    Text,
    hex_color,
    rotated,
)
from paradigms.script.screen import Screen

# The share of a blurred disc's radius over which it fades.
_FRINGE = 0.7
# No shape is drawn larger than this many pictures across, whatever its size.
_MAX_TIMES_WIDTH = 2
_LIGHT_PX = 26


class ScenePainter:
    """Text and pictures are drawn by the window's own code. A `Stimulus` is only a named box."""

    def __init__(self, screen: Screen, width_px: int, font: str | None) -> None:
        self._px_per_m = width_px / screen.width_m
        self._size_px = (width_px, max(round(screen.height_m * self._px_per_m), 1))
        self._font: str | None = None
        with suppress(ProtocolError):  # A session without a window need not have its font.
            find_font(font)
            self._font = font
        self._text_image = lru_cache(maxsize=32)(text_image)
        self._picture_image = lru_cache(maxsize=8)(picture_image)

    def paint(self, scene: Scene) -> Image.Image:
        """In RGB. Lit LEDs are numbered discs along the top."""
        canvas = Image.new("RGB", self._size_px, scene.background)
        for shape in scene.shapes:
            if np.isfinite([*shape.at, *shape.extent_m]).all():
                self._paint_shape(canvas, shape)
        pen = ImageDraw.Draw(canvas)
        for index in scene.lights:
            centre_px = ((index + 1) * 1.5 * _LIGHT_PX, _LIGHT_PX)
            pen.circle(centre_px, _LIGHT_PX / 2, fill="#ffe14d")
            pen.text(centre_px, str(index), fill="black", anchor="mm", font_size=0.7 * _LIGHT_PX)
        return canvas

    def _paint_shape(self, canvas: Image.Image, shape: Shape) -> None:
        if isinstance(shape, Stimulus):
            self._paint_named_box(canvas, shape, shape.name)
        elif isinstance(shape, Picture):
            try:
                self._paste(canvas, shape, self._picture_image(shape.file, self._box_px(shape)))
            except ProtocolError:  # The file has changed since the window read it.
                self._paint_named_box(canvas, shape, "picture")
        elif isinstance(shape, Text):
            coverage = self._text_image(
                shape.text,
                line_px=shape.extent_m[1] * self._px_per_m,
                wrap_px=WRAP_SHARE * self._size_px[0],
                font=self._font,
            )
            self._paste(canvas, shape, _tinted(coverage, shape.color))
        elif isinstance(shape, Grating) or (isinstance(shape, Circle) and shape.blurred):
            self._paste(canvas, shape, self._shaded_disc(shape))
        else:
            self._paint_outline(canvas, shape)

    def _paint_named_box(self, canvas: Image.Image, shape: Shape, name: str) -> None:
        box = Rect(shape.at, size_m=shape.size_m, color="grey", line_m=0.001)
        self._paint_shape(canvas, box)
        self._paint_shape(canvas, Text(shape.at, text=name, color="grey"))

    def _paint_outline(self, canvas: Image.Image, shape: Shape) -> None:
        if isinstance(shape, Polygon):
            offsets_m = list(shape.points)
        else:
            width_m, height_m = shape.extent_m
            offsets_m = [(x * width_m, y * height_m) for x, y in unit_outline(shape)]
        turned_m = (rotated(offset_m, shape.orientation_deg) for offset_m in offsets_m)
        corners_px = [self._px((shape.at[0] + x, shape.at[1] + y)) for x, y in turned_m]
        color = (*bytes.fromhex(hex_color(shape.color)[1:]), round(255 * shape.opacity))
        pen = ImageDraw.Draw(canvas, "RGBA")
        if not shape.line_m:
            pen.polygon(corners_px, fill=color)
            return
        if not isinstance(shape, Line):
            corners_px += corners_px[:1]
        pen.line(corners_px, fill=color, width=max(round(shape.line_m * self._px_per_m), 1))

    def _shaded_disc(self, shape: Circle) -> Image.Image:
        """A grating, a Gabor patch or a blurred disc, upright and in RGBA."""
        width_px, height_px = self._box_px(shape)
        across = np.linspace(-1, 1, width_px)[np.newaxis]
        radius = np.hypot(across, np.linspace(-1, 1, height_px)[:, np.newaxis])
        color = np.array(list(bytes.fromhex(hex_color(shape.color)[1:])), float)
        if isinstance(shape, Grating):
            cycles = across * shape.extent_m[0] / 2 / shape.period_m
            wave = shape.contrast * np.cos(2 * np.pi * (cycles - shape.phase))
            rgb = 127.5 + wave[..., np.newaxis] * (color - 127.5)
            alpha = np.exp(-((3 * radius) ** 2) / 2) if shape.blurred else 1.0 * (radius <= 1)
        else:
            rgb = color
            alpha = (1 - np.cos(np.pi * np.clip((1 - radius) / _FRINGE, 0, 1))) / 2
        pixels = np.dstack([np.broadcast_to(rgb, (height_px, width_px, 3)), 255 * alpha])
        return Image.fromarray(pixels.round().astype(np.uint8))

    def _paste(self, canvas: Image.Image, shape: Shape, image: Image.Image) -> None:
        """An upright RGBA image, with the shape's place, turn and opacity."""
        if shape.orientation_deg:
            image = image.rotate(shape.orientation_deg, Image.Resampling.BILINEAR, expand=True)
        alpha = image.getchannel("A").point(lambda level: round(level * shape.opacity))
        x_px, y_px = self._px(shape.at)
        canvas.paste(image, (round(x_px - image.width / 2), round(y_px - image.height / 2)), alpha)

    def _box_px(self, shape: Shape) -> tuple[int, int]:
        most_px = _MAX_TIMES_WIDTH * self._size_px[0]
        width_px, height_px = (round(side_m * self._px_per_m) for side_m in shape.extent_m)
        return min(max(width_px, 1), most_px), min(max(height_px, 1), most_px)

    def _px(self, point_m: Point) -> Point:
        width_px, height_px = self._size_px
        x_m, y_m = point_m
        return width_px / 2 + x_m * self._px_per_m, height_px / 2 - y_m * self._px_per_m


def _tinted(coverage: Image.Image, color: str) -> Image.Image:
    image = Image.new("RGBA", coverage.size, hex_color(color))
    image.putalpha(coverage)
    return image
