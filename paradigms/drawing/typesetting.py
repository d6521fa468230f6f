"""From a paragraph to lines of placed glyphs, in any script.

ICU says where a line may break (Unicode's annex 14, with dictionaries for Thai, Lao, Khmer and
Burmese), python-bidi which way each character runs (annex 9), and HarfBuzz shapes each run.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import uharfbuzz as hb
from bidi import get_display
from fontTools.unicodedata import script
from icu4py.breakers import CharacterBreaker, LineBreaker

from paradigms.drawing.fonts import Font, fonts_for

# Strict rules keep small kana and the long-vowel mark from the start of a line.
_LOCALE = "und@lb=strict"
# Spaces, digits, punctuation and combining marks belong to the script around them.
_SHARED_SCRIPTS = {"Zyyy", "Zinh", "Zzzz"}
_SOFT_HYPHEN = "\xad"


class Glyph(NamedTuple):
    """Its origin is in ems from the line's left end and baseline, with y up."""

    font: Font
    glyph_id: int
    x_em: float
    y_em: float


class TextLine(NamedTuple):
    """Glyphs from left to right."""

    text: str
    glyphs: tuple[Glyph, ...]
    width_em: float


class _Style(NamedTuple):
    """What the characters of a run share. An odd bidi `level` runs from right to left."""

    level: int
    script: str
    font: Font


@lru_cache(maxsize=256)
def typeset(paragraph: str, wrap_em: float, font: str | None) -> tuple[TextLine, ...]:
    """The lines of a text that holds no line break. None is wider than `wrap_em`."""
    text = unicodedata.normalize("NFC", paragraph.replace("\t", " "))
    if not text.strip():
        return (TextLine("", (), 0.0),)
    pieces = list(LineBreaker(text, _LOCALE))
    styles = list(map(_Style, _bidi_levels(text), _scripts(text), _fonts(pieces, font)))

    def line_of(start: int, end: int) -> TextLine:
        words = text[start:end].rstrip(" \u3000")
        if words.endswith(_SOFT_HYPHEN):
            words = f"{words[:-1]}-"
        return _shaped(words, styles[start : start + len(words)])

    whole = line_of(0, len(text))
    if whole.width_em <= wrap_em:
        return (whole,)
    ends: list[int] = []
    for piece in pieces:
        start = ends[-1] if ends else 0
        fits = line_of(start, start + len(piece)).width_em <= wrap_em
        parts = [piece] if fits else CharacterBreaker(piece, _LOCALE)
        ends += [start + length for length in itertools.accumulate(map(len, parts))]
    lines = []
    start = 0
    for end, following in itertools.pairwise(ends):
        if line_of(start, following).width_em > wrap_em:
            lines.append(line_of(start, end))
            start = end
    return (*lines, line_of(start, len(text)))


def _shaped(text: str, styles: list[_Style]) -> TextLine:
    runs = []
    start = 0
    for style, same in itertools.groupby(styles):
        length = len(list(same))
        runs.append((style, start, length))
        start += length
    codepoints = [ord(character) for character in text]
    glyphs = []
    x_em = 0.0
    for style, start, length in _from_left_to_right(runs):
        buffer = hb.Buffer()
        buffer.add_codepoints(codepoints, start, length)  # Letters join across a change of font.
        buffer.direction = "rtl" if style.level % 2 else "ltr"
        buffer.script = style.script
        hb.shape(style.font.shaper, buffer)
        em = style.font.units_per_em
        for info, place in zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True):
            x_offset_em = place.x_offset / em
            glyphs.append(
                Glyph(style.font, info.codepoint, x_em + x_offset_em, place.y_offset / em)
            )
            x_em += place.x_advance / em
    return TextLine(text, tuple(glyphs), x_em)


def _from_left_to_right(runs: list[tuple[_Style, int, int]]) -> list[tuple[_Style, int, int]]:
    """Annex 9, rule L2: from the highest level down to 1, reverse each stretch at or above it."""
    for level in range(max((style.level for style, *_ in runs), default=0), 0, -1):
        ordered: list[tuple[_Style, int, int]] = []
        for is_inside, stretch in itertools.groupby(runs, lambda run: run[0].level >= level):  # noqa: B023
            listed = list(stretch)
            ordered += reversed(listed) if is_inside else listed
        runs = ordered
    return runs


def _bidi_levels(text: str) -> list[int]:
    """Each character's embedding level. The first letter sets the paragraph's direction."""
    if text.isascii():
        return [0] * len(text)
    # Only its report holds the levels, one for each byte of UTF-8. Its older algorithm in Python
    # has them too, but knows neither isolates nor paired brackets.
    report = str(get_display(text, debug=True)).rpartition("levels:")[2]
    by_byte = re.findall(r"Level\(\s*(\d+)", report)
    starts = itertools.accumulate((len(each.encode()) for each in text[:-1]), initial=0)
    return [int(by_byte[start]) for start in starts]


def _scripts(text: str) -> Iterator[str]:
    own = [script(character) for character in text]
    current = next((each for each in own if each not in _SHARED_SCRIPTS), "Latn")
    for each in own:
        if each not in _SHARED_SCRIPTS:
            current = each
        yield current


def _fonts(pieces: list[str], font: str | None) -> Iterator[Font]:
    """A font for each character: one for a whole word, where any has all of its letters."""
    fonts = fonts_for("".join(pieces), font)
    for piece in pieces:
        is_covered = any(not each.lacks(piece) for each in fonts)
        for part in [piece] if is_covered else CharacterBreaker(piece, _LOCALE):
            best = min(fonts, key=lambda each: len(each.lacks(part)))
            yield from [best] * len(part)
