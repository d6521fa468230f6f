from pathlib import Path

import pytest

from paradigms.errors import ProtocolError
from paradigms.preview.rehearsal import rehearse
from tests.paradigms.sessions import counts, full_session, lasts, play, task_of

PLACES = {"left": (-0.04, 0), "right": (0.04, 0), "up": (0, 0.04), "down": (0, -0.04)}


@pytest.mark.parametrize("name", ["touchpad", "touchpad-auditory"])
def test_five_runs_of_ten_a_direction_with_4_s_of_planning(name):
    trials = full_session(name)
    assert list(counts(trials, "block", "target").values()) == [10] * 20
    assert counts(trials, "outcome") == {("hit",): 200}
    assert lasts(trials, "standby", "cue", 2.0)
    assert lasts(trials, "cue", "go", 4.0)
    assert {trial.shapes("standby") for trial in trials} == {()}


def test_the_target_is_4_cm_out_and_turns_black_with_the_cursor():
    for trial in full_session("touchpad"):
        target, cursor = trial.shapes("cue")
        assert (target.at, cursor.at) == (PLACES[trial.end["target"]], (0, 0))
        assert [shape.color for shape in trial.shapes("cue")] == ["grey", "grey"]
        assert [shape.color for shape in trial.shapes("go")] == ["black", "black"]


def test_the_auditory_task_shows_one_picture_and_speaks_the_direction():
    trials = full_session("touchpad-auditory")
    assert len({trial.shapes(phase) for trial in trials for phase in ("cue", "go")}) == 1
    for each in rehearse(task_of("touchpad-auditory")):
        word, beep = (each.sounds[each.result.events[event]] for event in ("cue", "go"))
        assert Path(word.file).stem == each.trial.conditions["target"]
        assert beep.file is None


def test_a_missing_word_is_found_before_the_session(tmp_path):
    with pytest.raises(ProtocolError, match=r"down\.wav does not exist"):
        task_of("touchpad-auditory", settings={"words_folder": str(tmp_path)})


@pytest.mark.parametrize(
    ("action", "outcome"),
    [
        (("go", 0.5, "move", 0.06, 0.05), "hit"),
        (("go", 0.5, "move", 0.10, 0.09), "wrong_target"),
        (("go", 0.5, "move", 0.08, 0.05), "timeout"),
        (("cue", 2.0, "move", 0.08, 0.05), "early"),
    ],
)
def test_movements_count_from_where_the_finger_rests(action, outcome):
    actions = [("standby", 1.0, "move", 0.10, 0.05), action]
    assert play(task_of("touchpad"), actions, target="left")[0].outcome == outcome
