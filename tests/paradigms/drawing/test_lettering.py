"""Shaping and order are compared with Pillow's, which come from Raqm and FriBiDi."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter, ImageFont, features

from paradigms.drawing.fonts import find_font, fonts_for, missing_characters, missing_glyphs
from paradigms.drawing.lettering import text_image, text_lines
from paradigms.errors import ProtocolError

FONT = "DejaVu Sans"
JAPANESE = "画面の中央にある円に、指を置いたまま「ちょっと」待ってください。ターゲットが光ります。"


def lines_of(text, wrap_em):
    return text_lines(text, line_px=20, wrap_px=20 * wrap_em, font=FONT)


def ink(image, size=None):
    cropped = image.crop(image.getbbox())
    return np.asarray(cropped.resize(size or cropped.size).filter(ImageFilter.GaussianBlur(2)))


@pytest.mark.linux_only("Pillow's Raqm needs the system's FriBiDi, and .ci/run installs the fonts")
@pytest.mark.parametrize(
    "text",
    [
        "Größe: AVATAR office",
        "כשהעיגולים נעלמים גע בו",
        "استراحة: 12 ثانية (EEG 64)، لا تتحرك!",
        "Press (שלום 3.5%) now",
        "שלום \u2066a [b] 1\u2069 עולם?",
        "می\u200cخواهم ۱۲۳",
        "किताब क्षत्रिय कर्म",
        "画面の中央、「円」",
    ],
)
def test_a_line_looks_as_raqm_draws_it(text):
    assert features.check("raqm")
    assert not missing_characters(text, FONT)
    path = fonts_for(text, FONT)[-1].path
    ours = text_image(text, line_px=48, wrap_px=2000, font=path)

    def likeness(engine):
        theirs = Image.new("L", (2000, 200))
        font = ImageFont.truetype(path, 48, layout_engine=engine)
        ImageDraw.Draw(theirs).text((50, 50), text, fill=255, font=font)
        drawn = ink(ours)
        return np.corrcoef(drawn.ravel(), ink(theirs, drawn.shape[::-1]).ravel())[0, 1]

    assert likeness(ImageFont.Layout.RAQM) > 0.95
    if not text.startswith(("Größe", "画面")):  # The measure can tell unshaped text.
        assert likeness(ImageFont.Layout.BASIC) < 0.9


@pytest.mark.parametrize("wrap_em", range(4, 16))
def test_japanese_lines_keep_the_rules_of_line_breaking(wrap_em):
    lines = lines_of(JAPANESE, wrap_em)
    assert "".join(line.text for line in lines) == JAPANESE
    assert max(line.width_em for line in lines) <= wrap_em
    assert not {line.text[0] for line in lines} & set("、。」ょっッー")
    assert not {line.text[-1] for line in lines} & set("「")


def test_thai_breaks_between_words():
    words = ["กรุณา", "แตะ", "หน้า", "จอ", "เมื่อ", "พร้อม"]
    starts = {"".join(words[:n]) for n in range(len(words) + 1)}
    lines = [line.text for line in lines_of("".join(words), 6)]
    assert len(lines) > 1
    assert all("".join(lines[:n]) in starts for n in range(len(lines)))


def test_the_first_words_of_a_right_to_left_text_are_on_its_first_line():
    assert [line.text for line in lines_of("אחת שתיים שלוש ארבע", 6)] == ["אחת שתיים", "שלוש ארבע"]


def test_a_long_word_breaks_at_its_soft_hyphen_or_else_anywhere():
    assert [line.text for line in lines_of("Versuchs\xadleitung", 6)] == ["Versuchs-", "leitung"]
    assert max(line.width_em for line in lines_of("x" * 100, 6)) <= 6


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(st.characters() | st.sampled_from("aא ب١\n\u202e\u2067\ud800\u0301😀"), max_size=30))
def test_any_text_is_drawn_whole_inside_a_clear_border(text):
    pixels = np.asarray(text_image(text, line_px=12, wrap_px=60, font=FONT))
    assert pixels.sum() == pixels[1:-1, 1:-1].sum()


def test_characters_that_no_font_has_are_named():
    assert missing_glyphs("a\u200d\u2067 b\ufe0f\n", None) == ""
    assert "(U+10FFFD), in 'Go" in missing_glyphs("Go \U0010fffd", None)


def test_an_unknown_family_and_a_broken_file_are_refused(tmp_path):
    with pytest.raises(ProtocolError, match="Did you mean 'dejavu sans'"):
        find_font("DejaVu Snas")
    (tmp_path / "mine.ttf").write_bytes(b"no font" * 50)
    with pytest.raises(ProtocolError, match="is no TrueType or OpenType font"):
        find_font(str(tmp_path / "mine.ttf"))
