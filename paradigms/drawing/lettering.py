"""Text as an image, the same on every system."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import freetype
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from paradigms.drawing.fonts import Font
from paradigms.drawing.typesetting import TextLine, typeset
from paradigms.protocol.texts import MAX_CHARACTERS

#: Text is wrapped at this share of the screen's width.
WRAP_SHARE = 0.9
#: From one baseline to the next, and from a line's top to its baseline, in ems. As in most fonts.
LINE_PITCH_EM = 1.2
_ASCENT_EM = 0.95
# A glyph is drawn at this many places within a pixel, which keeps small letters evenly spaced.
_N_PHASES = 3
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Bitmap(NamedTuple):
    """Coverage, (rows, columns), and its upper left corner from an origin, with y down."""

    coverage: NDArray[np.uint8]
    x_px: int
    y_px: int


def text_image(text: str, *, line_px: float, wrap_px: float, font: str | None) -> Image.Image:
    """The text's coverage in mode "L", with its lines centred on the image's centre.

    `line_px` is the font's size. `font` is a file, a family's name, or None for the default;
    other fonts draw what it lacks, and what none has is drawn as a box. Both sides are even.
    """
    lines = text_lines(text, line_px=line_px, wrap_px=wrap_px, font=font)
    bitmaps = [_line_bitmap(line, line_px) for line in lines]
    baselines_px, height_px = _baselines(bitmaps, line_px)
    placed = [
        _Bitmap(coverage, x_px - round(line.width_em * line_px / 2), y_px + baseline_px)
        for line, (coverage, x_px, y_px), baseline_px in zip(
            lines, bitmaps, baselines_px, strict=True
        )
    ]
    half_width_px = max(max(-each.x_px, each.x_px + each.coverage.shape[1]) for each in placed)
    overhang_px = max(
        max(-each.y_px, each.y_px + len(each.coverage) - height_px, 0) for each in placed
    )
    # A clear border lets a rotated text's edges be interpolated.
    left_px = -half_width_px - 1
    top_px = -overhang_px - 1
    size_px = (-2 * left_px, height_px - 2 * top_px)
    return Image.fromarray(_combined(placed, (left_px, top_px), size_px))


def text_lines(text: str, *, line_px: float, wrap_px: float, font: str | None) -> list[TextLine]:
    """The lines that `text_image` draws. A text is cut at a length that cannot stall a window."""
    drawable = _SURROGATE.sub("\ufffd", str(text)[:MAX_CHARACTERS])
    wrap_em = wrap_px / max(line_px, 1.0)
    paragraphs = drawable.splitlines() or [""]
    return [line for paragraph in paragraphs for line in typeset(paragraph, wrap_em, font)]


def _baselines(bitmaps: list[_Bitmap], line_px: float) -> tuple[list[int], int]:
    """Each baseline from the top, and the even height of all. Tall scripts get more room."""
    pitch_px = LINE_PITCH_EM * line_px
    for above, below in zip(bitmaps, bitmaps[1:], strict=False):  # noqa: RUF007
        pitch_px = max(pitch_px, above.y_px + len(above.coverage) - below.y_px + 0.1 * line_px)
    baselines_px = [round(_ASCENT_EM * line_px + row * pitch_px) for row in range(len(bitmaps))]
    height_px = LINE_PITCH_EM * line_px + (len(bitmaps) - 1) * pitch_px
    return baselines_px, 2 * math.ceil(height_px / 2)


@lru_cache(maxsize=64)
def _line_bitmap(line: TextLine, line_px: float) -> _Bitmap:
    placed = []
    for glyph in line.glyphs:
        x_px, phase = divmod(round(glyph.x_em * line_px * _N_PHASES), _N_PHASES)
        coverage, left_px, top_px = _glyph_bitmap(glyph.font, glyph.glyph_id, line_px, phase)
        if coverage.size:
            placed.append(_Bitmap(coverage, x_px + left_px, top_px - round(glyph.y_em * line_px)))
    if not placed:
        return _Bitmap(np.zeros((0, 0), np.uint8), 0, 0)
    left_px = min(each.x_px for each in placed)
    top_px = min(each.y_px for each in placed)
    width_px = max(each.x_px + each.coverage.shape[1] for each in placed) - left_px
    height_px = max(each.y_px + len(each.coverage) for each in placed) - top_px
    return _Bitmap(_combined(placed, (left_px, top_px), (width_px, height_px)), left_px, top_px)


def _combined(
    bitmaps: list[_Bitmap], corner_px: tuple[int, int], size_px: tuple[int, int]
) -> NDArray[np.uint8]:
    """Coverage adds up, or joined letters would show a seam where they share a pixel."""
    canvas = np.zeros(size_px[::-1], np.uint8)
    for coverage, x_px, y_px in bitmaps:
        n_rows, n_columns = coverage.shape
        region = canvas[y_px - corner_px[1] :, x_px - corner_px[0] :][:n_rows, :n_columns]
        region += np.minimum(coverage, 255 - region)
    return canvas


@lru_cache(maxsize=4096)
def _glyph_bitmap(font: Font, index: int, line_px: float, phase: int) -> _Bitmap:
    face = font.outlines
    face.set_char_size(max(64, round(64 * line_px)))  # In 64ths of a point, at 72 dpi.
    face.set_transform(
        freetype.Matrix(0x10000, 0, 0, 0x10000), freetype.Vector(64 * phase // _N_PHASES, 0)
    )
    flags = freetype.FT_LOAD_RENDER | freetype.FT_LOAD_NO_BITMAP | freetype.FT_LOAD_NO_HINTING
    try:
        face.load_glyph(index, flags)
        bitmap = face.glyph.bitmap
    except freetype.FT_Exception:  # One damaged glyph must not end a trial.
        bitmap = None
    if not (bitmap and bitmap.rows and bitmap.width):
        return _Bitmap(np.zeros((0, 0), np.uint8), 0, 0)
    # `bitmap.buffer` would build a list, a pixel at a time.
    rows = np.ctypeslib.as_array(bitmap._FT_Bitmap.buffer, (bitmap.rows, bitmap.pitch))
    return _Bitmap(rows[:, : bitmap.width].copy(), face.glyph.bitmap_left, -face.glyph.bitmap_top)
