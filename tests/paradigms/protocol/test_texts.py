import shutil

import pytest
from PIL import Image

from paradigms.drawing.fonts import find_font
from paradigms.engine.eye_calibration import calibration_steps
from paradigms.engine.overlays import prediction_shape
from paradigms.engine.pages import Booklet
from paradigms.errors import ProtocolError
from paradigms.preview.rehearsal import rehearse
from paradigms.protocol.file import Protocol, load_protocol
from paradigms.protocol.legibility import check_legible, untranslated
from paradigms.protocol.materials import Materials, with_copies
from paradigms.protocol.texts import Texts
from paradigms.script.scene import Text
from paradigms.script.screen import Screen
from tests.conftest import ROOT
from tests.paradigms.sessions import own_task, task_of

SCORE = """
def trial(self, trial):
    yield show(Text(text=self.protocol.text("score", points=3)), seconds=0.05, mark="cue")
    return "hit"
"""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('texts.thank = "Danke"', r"unknown key 'thank'. Did you mean 'thanks'\? .*texts.task"),
        ('texts.break_countdown = "{second} s"', r"\{second\} is no .* Did you mean 'seconds'"),
        ('texts.paused = "{seconds}"', "It takes none"),
        ('texts.break_countdown = "{seconds:q}"', "texts.break_countdown"),
        ('instructions = ["a", {txt = "b"}]', "Did you mean 'text'"),
        ('instructions = ["a", ""]', "a page needs a text, a picture or both"),
        ("min_break_s = 20", "Raise break_s"),
    ],
)
def test_mistakes_are_named_with_their_fix(tmp_path, line, message):
    (tmp_path / "mine.toml").write_text(f'extends = "center-out"\n{line}', "utf-8")
    with pytest.raises(ProtocolError, match=message):
        load_protocol(tmp_path / "mine.toml")


def test_other_braces_and_percent_signs_stay_text():
    texts = Texts(break_countdown="100% %s {} {a.b} {{seconds}} :-} {seconds:02d}")
    assert texts.fill("break_countdown", seconds=5) == "100% %s {} {a.b} {seconds} :-} 05"


def test_built_in_tasks_and_overlays_take_their_words_from_the_protocol():
    texts = {"posture": "Unterarm {posture}", "names": {"vertical": "senkrecht", "left": "links"}}
    task = task_of("three-led", instructions="Los", texts=texts, decoding={"contrast": "posture"})
    assert task.instructions({"posture": "vertical"}) == "Los\nUnterarm senkrecht"
    assert prediction_shape(task, "vertical").text == "senkrecht"
    texts = {"eye_instructions": "Folgen", "eye_blink": "Blinzeln", "anti_rule": "Gegenüber"}
    task = task_of("center-out", instructions="Los", texts=texts, settings={"rules": ["anti"]})
    steps = calibration_steps(task, task.instructions(task.rows[0]))
    words = {step.shape.text for step in steps if isinstance(step.shape, Text)}
    assert words == {"Folgen", "Blinzeln", "Los\nGegenüber"}


def test_a_labs_task_keeps_its_words_in_the_protocol(tmp_path):
    task = own_task(tmp_path, SCORE, 'texts.task.score = "{points} Punkte"', decoding=None)
    assert rehearse(task)[0].shapes[0].text == "3 Punkte"
    with pytest.raises(ProtocolError, match=r"has no 'score'.*Did you mean 'scores'"):
        own_task(tmp_path, SCORE, 'texts.task.scores = ""', decoding=None)


def test_words_left_in_english_are_listed_and_the_german_example_has_none():
    assert untranslated(task_of("go-nogo")) == ""
    assert untranslated(task_of(ROOT / "examples" / "center_out_german.toml")) == ""
    task = task_of("imagery-screening", texts={"thanks": "Danke", "paused": "Paused. Please rest."})
    left = "get_ready, texts.break_countdown, texts.eye_instructions, texts.eye_blink"
    assert f"English: texts.{left}, instructions, settings.words." in untranslated(task)
    stored = Protocol.model_validate(task.protocol.model_dump(mode="json"))
    assert stored.texts.model_fields_set == {"thanks", "paused"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"texts": {"thanks": "Ende \U0010fffd"}}, r"U\+10FFFD.*in 'Ende.*Install a font"),
        ({"instructions": ["a", "\U0010fffd"]}, r"U\+10FFFD"),
        ({"instructions": "line\n" * 100}, "too long for one screen"),
        ({"font": "No Such Family"}, "no font 'No Such Family'"),
    ],
)
def test_what_cannot_be_read_is_refused(changes, message):
    with pytest.raises(ProtocolError, match=message):
        check_legible(task_of("imagery-screening", **changes), [])


def test_a_session_runs_on_its_copies_of_the_font_and_the_pages_pictures(tmp_path):
    lab = tmp_path / "läb"
    lab.mkdir()
    shutil.copy(find_font("DejaVu Sans").path, lab / "own.ttf")
    Image.new("RGB", (4, 4)).save(lab / "hand.png")
    lines = (
        'extends = "imagery-screening"\nfont = "own.ttf"\ninstructions = [{picture = "hand.png"}]'
    )
    (lab / "mine.toml").write_text(lines, "utf-8")
    task = task_of(lab / "mine.toml")
    materials = Materials.of(task)
    session = tmp_path / "sitzung-ü"
    materials.copy_to(session)
    shutil.rmtree(lab)
    moved = task.configured(with_copies(task.protocol, materials.names, session), Screen(), {})
    check_legible(moved, [])
    assert moved.protocol.font.startswith(str(session))
    assert Booklet(moved, moved.rows[0]).reminder().picture.startswith(str(session))
