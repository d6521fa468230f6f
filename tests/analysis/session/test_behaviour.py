import numpy as np
import pytest

from analysis.session.behaviour import behaviour_of
from analysis.session.history import History
from analysis.session.journal import TrialRecord
from paradigms.protocol.decoding import Decoding

STILL = ("no_start", "timeout", "correct_rejection", "miss", "completed")


def new_history(**decoding):
    return History(Decoding.model_validate({"event": "cue", "live_window_s": [0, 0.5]} | decoding))


def add(history, *outcomes, reaction_s=0.3, go="go"):
    for outcome in outcomes:
        events = {"cue": 1.0, go: 2.0}
        if outcome not in STILL:
            events |= {"movement_onset": 2.0 + reaction_s, "touch": 3.0}
        number = len(history.trials) + 1
        history.apply(
            TrialRecord(block=1, trial=number, conditions={}, outcome=outcome, events=events)
        )


def test_outcomes_fall_into_kinds_and_the_measures_follow():
    history = new_history()
    add(history, "hit", "hit", "early", "wrong_target", "timeout", "interrupted", "void")
    measures = behaviour_of(history, lag_s=0.02).measures
    kinds = [trial["kind"] for trial in measures["trials"]]
    assert kinds == ["success", "success", "early", "error", "no_response", "other"]
    assert measures["hit_rate"] == 2 / 5
    assert measures["early_rate"] == 1 / 5
    assert measures["reaction_s"] == 0.28


def test_a_go_cue_is_found_under_the_labs_own_name():
    history = new_history()
    add(history, "hit", go="now")
    assert behaviour_of(history).measures["reaction_s"] == 0.3


def test_three_trials_without_a_response_warn_until_the_next_response():
    history = new_history()
    add(history, "hit", "timeout", "no_start", "interrupted")
    assert not behaviour_of(history).warnings
    add(history, "no_start")
    assert "3 trials in a row" in behaviour_of(history).warnings["stopped"]
    add(history, "wrong_target")
    assert not behaviour_of(history).warnings


def test_a_sleeping_subjects_correct_rejections_do_not_hide_their_misses():
    history = new_history(outcomes=["hit", "correct_rejection"])
    add(history, "hit", *["correct_rejection"] * 5)
    assert not behaviour_of(history).warnings
    add(history, *["miss", "correct_rejection"] * 3)
    assert list(behaviour_of(history).warnings) == ["stopped"]


def test_a_task_without_movements_never_seems_unanswered():
    history = new_history(outcomes=["hit", "miss"])
    add(history, *["completed"] * 5, *["miss"] * 5)
    found = behaviour_of(history)
    assert not found.warnings
    assert found.measures["hit_rate"] == 0


@pytest.mark.parametrize(
    ("later", "reaction_s", "topics"),
    [
        (["hit", "wrong_target"], 0.3, {"hits"}),
        (["hit", "early"], 0.3, {"hits", "early"}),
        (["hit", "hit"], 0.45, {"reactions"}),
        (["hit", "hit"], 0.35, set()),
    ],
)
def test_a_large_decline_warns(later, reaction_s, topics):
    history = new_history()
    add(history, *["hit"] * 60)
    add(history, *later * 10, reaction_s=reaction_s)
    assert set(behaviour_of(history).warnings) == topics


def test_a_slow_decline_is_measured_against_the_start():
    history = new_history()
    for number in range(400):
        add(history, "hit", reaction_s=0.3 + number / 2000)
    assert "at first" in behaviour_of(history).warnings["reactions"]


@pytest.mark.parametrize("seed", range(4))
def test_a_steady_subject_raises_no_warning(seed):
    rng = np.random.default_rng(seed)
    history = new_history()
    for number in range(400):
        outcome = rng.choice(["hit", "wrong_target", "early", "timeout"], p=[0.8, 0.1, 0.08, 0.02])
        add(history, str(outcome), reaction_s=0.15 + rng.gamma(4, 0.04))
        if number % 5 == 0:
            assert not behaviour_of(history).warnings
