from collections import Counter

import pytest

from paradigms.engine.schedule import Schedule
from paradigms.protocol.file import load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from tests.paradigms.sessions import (
    FRAME_S,
    counts,
    full_session,
    lasts,
    play,
    run_session,
    task_of,
)

GO = ("cue", 0.3, "onset")


def test_four_sequences_of_20_run_four_times_in_each_posture():
    trials = full_session("three-led")
    assert len(trials) == 640
    halves = trials[:320], trials[320:]
    assert [len(counts(half, "posture")) for half in halves] == [1, 1]
    assert list(counts(trials, "posture").values()) == [320, 320]
    sequences = [
        Counter(tuple(t.end["target"] for t in half[n : n + 20]) for n in range(0, 320, 20))
        for half in halves
    ]
    assert sequences[0] == sequences[1]
    assert list(sequences[0].values()) == [4] * 4
    assert sorted(counts(trials, "target").values()) == [208, 216, 216]


def test_the_first_posture_is_drawn_unless_set():
    def first_postures(task):
        return {Schedule(task, seed).peek().conditions["posture"] for seed in range(12)}

    assert first_postures(task_of("three-led")) == {"horizontal", "vertical"}
    assert first_postures(task_of("three-led", settings={"first_posture": "vertical"})) == {
        "vertical"
    }


def test_only_the_targets_led_is_lit_until_touched_and_then_all_are_dark_for_about_a_second():
    trials = full_session("three-led")
    assert lasts(trials, "dark", "next", 0.8, 1.2)
    assert all(0 < trial.between("touch", "dark") < 2 * FRAME_S + 1e-9 for trial in trials)
    for trial in trials:
        index = ["left", "centre", "right"].index(trial.end["target"])
        assert trial["cue"]["scene"].lights == {index}
        assert not trial["dark"]["scene"].lights


def test_a_missed_led_stays_on_for_2500_ms():
    result, markers = play(task_of("three-led"), [GO])
    assert result.outcome == "timeout"
    assert markers.between("cue", "dark") == pytest.approx(2.5, abs=FRAME_S / 2)


@pytest.mark.parametrize(
    ("actions", "outcome"),
    [
        ([GO, ("cue", 0.8, "contact", "0")], "hit"),
        ([("cue", 0.8, "press", -0.15, -0.03)], "hit"),
        ([GO, ("cue", 0.8, "contact", "2"), ("cue", 1.4, "contact", "0")], "wrong_target"),
        ([("cue", 0.05, "onset"), ("cue", 0.8, "contact", "0")], "early"),
    ],
)
def test_outcomes(actions, outcome):
    assert play(task_of("three-led"), actions, target="left")[0].outcome == outcome


def test_a_delay_makes_the_subject_wait_for_go():
    task = task_of("three-led", settings={"delay_s": 1}, decoding={"go_event": "go"})
    assert play(task, [GO], target="left")[0].outcome == "early"
    result, markers = play(task, [("go", 0.3, "onset"), ("go", 0.7, "contact", "0")], target="left")
    assert result.outcome == "hit"
    assert markers.between("cue", "go") == pytest.approx(1.0)


def test_a_short_session_keeps_postures_in_halves_and_targets_balanced():
    trials = run_session(make_task(load_protocol("three-led").shortened(48), Screen()))
    assert set(counts(trials, "posture", "target").values()) == {8}
    assert len(counts(trials[:24], "posture")) == 1
