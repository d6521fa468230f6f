"""What a rehearsal says of a task that would run, but not as meant."""

import re

import pytest

from paradigms.errors import ProtocolError
from paradigms.preview.rehearsal import rehearse
from paradigms.protocol import checks
from tests.paradigms.sessions import DECODING, own_task

TASK = """
    def trial(self, trial):
        home, both = Circle(), self.targets()
        yield show(home, until=touched(home), seconds=5, mark="ready")
        yield show(home, seconds=0.5, keep=holding(home), mark="cue")
        shown = trial.prediction
        touch = yield show(until=reached(both[trial.target]), seconds=2, mark="go")
        return touch.outcome
"""
GO = DECODING + ', go_event = "go"'
CHOOSING = (
    'reached(both[trial.target]), seconds=2, mark="go")',
    'chosen(both), seconds=2, mark="go")\n        trial.measures["side"] = touch.choice',
)


@pytest.fixture(autouse=True)
def forget_earlier_warnings():
    checks._warn.cache_clear()


def test_a_sound_task_gets_no_warning(tmp_path, caplog):
    own_task(tmp_path, TASK, decoding=GO)
    assert not caplog.text


@pytest.mark.parametrize(
    ("change", "decoding", "warning"),
    [
        (
            ("seconds=2", "seconds=0.2"),
            GO,
            "line 12: a subject .* 'timeout'. 2 of 2 .* more seconds",
        ),
        (("until=touched(home), ", ""), DECODING, "line 10: .* 'broke_hold'.*keep= fires"),
        (("touch.outcome", '"done"'), GO, "ends with 'done', but only 'hit' is trained on"),
        (
            ("return", "if not touch:\n            yield show(mark='again')\n        return"),
            GO,
            "line 14: .* never reaches this phase",
        ),
        (CHOOSING, GO, r'line 12: .*never reads trial.target.*classes = \["left", "right"\]'),
        (
            CHOOSING,
            GO + ', contrast = "side", classes = ["L", "R"]',
            "'left' or 'right', and was never",
        ),
        (
            (
                CHOOSING[0],
                CHOOSING[1].replace("chosen(both)", 'chosen(both | {"up": Circle((0, 0.1))})'),
            ),
            GO + ', contrast = "side", classes = ["left", "right"]',
            "can also be 'up', and those trials will not be decoded",
        ),
        (
            ("", ""),
            'event = "go", live_window_s = [-0.4, -0.1], go_event = "go"',
            "line 12: predictions are bound to be late.*such as 'cue'",
        ),
        (("", ""), GO.replace("0.1", "0.49"), "bound to be late.* only 10 ms before"),
        (("", ""), DECODING.replace("0.1", "0.6"), "line 11: trial.prediction stays None.*0.615 s"),
        (("", ""), None, r"line 11: trial.prediction stays None.*no \[decoding\]"),
    ],
)
def test_what_would_go_amiss_is_named_with_its_line_and_fix(
    tmp_path, caplog, change, decoding, warning
):
    own_task(tmp_path, TASK.replace(*change), decoding=decoding)
    assert re.search(warning, caplog.text)


@pytest.mark.parametrize(
    ("contrast", "message"),
    [('"side"', r'is a measure.*classes = \["left", "right"\]'), ('"sdie"', "Did you mean 'side'")],
)
def test_a_measure_must_exist_and_list_its_classes(tmp_path, contrast, message):
    with pytest.raises(ProtocolError, match=message):
        own_task(tmp_path, TASK.replace(*CHOOSING), decoding=f"{GO}, contrast = {contrast}")


def test_code_that_runs_only_with_a_prediction_is_rehearsed(tmp_path):
    body = TASK.replace("trial.prediction", 'trial.prediction and trial.prediction["class"]')
    with pytest.raises(ProtocolError, match="line 11: KeyError"):
        own_task(tmp_path, body)


@pytest.mark.parametrize(
    ("predict", "shown"),
    [("correct", ["left", "right"]), ("wrong", ["right", "left"]), ("left", ["left", "left"])],
)
def test_a_stand_in_decoder_answers_as_it_is_told(tmp_path, predict, shown):
    keep = 'trial.measures["shown"] = (trial.prediction or {}).get("predicted")'
    task = own_task(tmp_path, TASK.replace("shown = trial.prediction", keep))
    rehearsals = rehearse(task, rows=task.rows, predict=predict)
    assert [each.result.measures["shown"] for each in rehearsals] == shown
