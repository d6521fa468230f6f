from tests.paradigms.sessions import counts, full_session, lasts


def test_four_kinds_of_imagery_equally_often_for_4_s_each():
    trials = full_session("imagery-screening")
    assert list(counts(trials, "block", "target").values()) == [6] * 20
    assert lasts(trials, "cue", "blank", 4.0)
    assert {(trial.end["target"], trial.shapes("cue")[0].text) for trial in trials} == {
        ("left_hand", "left hand"),
        ("right_hand", "right hand"),
        ("feet", "feet"),
        ("rest", "rest"),
    }
