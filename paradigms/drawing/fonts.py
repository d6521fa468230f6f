"""The computer's fonts, and which of them draws what."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path

import freetype
import uharfbuzz as hb

from paradigms.errors import ProtocolError
from paradigms.protocol.settings import suggest
from paradigms.protocol.texts import FONT_ENDINGS

# Families are tried in this order, and then all the others. DejaVu Sans comes with Matplotlib.
_DEFAULTS = ("arial", "dejavu sans")
_GENERAL = ("segoe ui", "nirmala ui", "leelawadee ui", "noto sans", "geeza pro", "thonburi")
# One Han character has other forms in each language, so kana or hangul choose the family.
_JAPANESE = ("yu gothic", "meiryo", "hiragino sans", "noto sans cjk jp", "noto sans jp")
_KOREAN = ("malgun gothic", "apple sd gothic neo", "noto sans cjk kr", "noto sans kr")
_CHINESE = ("microsoft yahei", "pingfang sc", "hiragino sans gb", "noto sans cjk sc")
_KANA = re.compile("[\u3040-\u30ff]")
_HANGUL = re.compile("[\uac00-\ud7af]")
_VARIATION_SELECTOR = re.compile("[\u180b-\u180d\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_REGULAR_WEIGHT = 400
_NORMAL_WIDTH = 100


class Font:
    """One face of a font file. HarfBuzz shapes with it, and FreeType draws its glyphs."""

    def __init__(self, path: str, index: int, blob: hb.Blob) -> None:
        self.path = path
        self._index = index
        self._face = hb.Face(blob, index)
        self.shaper = hb.Font(self._face)
        self.units_per_em: int = self._face.upem

    @cached_property
    def outlines(self) -> freetype.Face:
        if self.path.isascii():
            return freetype.Face(self.path, self._index)
        # On Windows, FreeType cannot open such a path.
        with Path(self.path).open("rb") as file:
            return freetype.Face(file, self._index)

    @cached_property
    def is_drawable(self) -> bool:
        """False for colour emoji, other bitmaps, and macOS's font of placeholders."""
        try:
            return bool(self.outlines.is_scalable) and "lastresort" not in self.path.lower()
        except freetype.FT_Exception:
            return False

    @cached_property
    def families(self) -> set[str]:
        """Its family's names in every language, in lower case."""
        wanted = (hb.OTNameIdPredefined.FONT_FAMILY, hb.OTNameIdPredefined.TYPOGRAPHIC_FAMILY)
        entries = (entry for entry in self._face.list_names() if entry.name_id in wanted)
        names = (self._face.get_name(entry.name_id, entry.language) for entry in entries)
        return {name.lower() for name in names if name}

    @cached_property
    def irregularity(self) -> float:
        """0 for an upright face of regular weight and width."""
        style = self.shaper.get_style_value
        weight = abs(style(hb.StyleTag.WEIGHT) - _REGULAR_WEIGHT)
        width = abs(style(hb.StyleTag.WIDTH) - _NORMAL_WIDTH)
        return weight + width + 1000 * style(hb.StyleTag.ITALIC)

    def lacks(self, characters: Iterable[str]) -> set[str]:
        absent = (each for each in characters if not self.shaper.get_nominal_glyph(ord(each)))
        return {each for each in absent if _needs_glyph(each)}


def fonts_for(text: str, font: str | None) -> tuple[Font, ...]:
    """The font asked for or the default, and then as few others as draw the rest of the text."""
    first = find_font(font)
    lacking = frozenset(first.lacks(set(text)))
    return (first, *_fallbacks(lacking)) if lacking else (first,)


def missing_characters(text: str, font: str | None) -> list[str]:
    """The characters that no font has, in the order of the text."""
    composed = unicodedata.normalize("NFC", text)
    lacking = set(composed)
    for each in fonts_for(composed, font):
        lacking = each.lacks(lacking)
    return sorted(lacking, key=composed.index)


def missing_glyphs(text: str, font: str | None) -> str:
    """A sentence on what no font can draw of this text, with the fix. Empty if there is none."""
    missing = missing_characters(text, font)
    if not missing:
        return ""
    start = " ".join(text.split())[:40]
    return (
        f"No font on this computer has {named(missing)}, in '{start}'. Install a font for that "
        'script, or put its file beside the protocol and set font = "NAME.ttf".'
    )


def named(characters: list[str]) -> str:
    """The first few with their code points, since a terminal may lack their glyphs too."""
    listed = ", ".join(f"{each} (U+{ord(each):04X})" for each in characters[:5])
    return f"{listed} and {len(characters) - 5} more" if len(characters) > 5 else listed


@cache
def find_font(font: str | None) -> Font:
    """A font by its file or its family's name. None is the default."""
    if font and font.lower().endswith(FONT_ENDINGS):
        found = next((each for each in _faces(font) if each.is_drawable), None)
        if found is None:
            problem = "is no TrueType or OpenType font" if Path(font).is_file() else "is not there"
            raise ProtocolError(f"font: {font} {problem}. Give a font's file or its family's name.")
        return found
    for family in [font.strip().lower()] if font else _DEFAULTS:
        for each in installed_fonts():
            if family in each.families and each.is_drawable:
                return each
    families = sorted({family for each in installed_fonts() for family in each.families})
    raise ProtocolError(
        f"font: this computer has no font '{font}'. Install it, or put its file beside the "
        f"protocol and give that file's name. {suggest(font or '', families)}"
    )


@cache
def installed_fonts() -> tuple[Font, ...]:
    """Regular faces first. Files are mapped into memory, and only read where they are used."""
    from matplotlib import get_data_path
    from matplotlib.font_manager import findSystemFonts

    bundled = Path(get_data_path()) / "fonts/ttf/DejaVuSans.ttf"
    faces = [face for path in (str(bundled), *sorted(findSystemFonts())) for face in _faces(path)]
    return tuple(sorted(faces, key=lambda face: face.irregularity))


def _faces(path: str) -> Iterator[Font]:
    with suppress(hb.HarfBuzzError, OSError):
        blob = hb.Blob.from_file_path(path)
        for index in range(hb.Face(blob).count):
            yield Font(path, index, blob)


@lru_cache(maxsize=256)
def _fallbacks(lacking: frozenset[str]) -> tuple[Font, ...]:
    """Greedily, the font that has the most of what is still lacking."""
    characters = "".join(lacking)
    regional: tuple[str, ...] = _CHINESE
    if _KANA.search(characters):
        regional = _JAPANESE
    elif _HANGUL.search(characters):
        regional = _KOREAN
    chosen = []
    left = set(lacking)
    while left:
        best = None
        rest = left
        for font in _by_preference((*_DEFAULTS, *_GENERAL, *regional)):
            its_rest = font.lacks(left)
            if len(its_rest) < len(rest) and font.is_drawable:
                best = font
                rest = its_rest
            if not rest:
                break
        if best is None:
            break
        chosen.append(best)
        left = rest
    return tuple(chosen)


@cache
def _by_preference(families: tuple[str, ...]) -> list[Font]:
    def rank(font: Font) -> tuple[float, int]:
        places = (at for at, family in enumerate(families) if family in font.families)
        return font.irregularity, next(places, len(families))

    return sorted(installed_fonts(), key=rank)


def _needs_glyph(character: str) -> bool:
    """HarfBuzz makes spaces and joiners by itself."""
    is_blank = unicodedata.category(character) in {"Cc", "Cf", "Zs", "Zl", "Zp"}
    return not (is_blank or _VARIATION_SELECTOR.match(character))
