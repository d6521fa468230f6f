import pytest

from analysis.session.history import NO_DECODER, History
from paradigms.protocol.decoding import Decoding


def ledger_of(*trials, **decoding):
    """Each trial is (target, predicted, what else differs)."""
    history = History(Decoding(event="cue", live_window_s=(0, 0.5), go_event="go", **decoding))
    for number, (target, predicted, more) in enumerate(trials, 1):
        trial = {"block": 1, "trial": number, "outcome": "hit", "events": {"go": 1.0}}
        history.apply({"kind": "trial", "conditions": {"target": target}} | trial | more)
        if predicted:
            said = {"predicted": predicted, "probabilities": {"a": 0.5, "b": 0.5}, "time_s": 0.6}
            history.apply({"kind": "prediction", "trial": number} | said)
    return history


def test_only_whole_timely_trials_of_the_contrast_are_scored():
    summary = ledger_of(
        ("a", "a", {}),
        ("b", "a", {"outcome": "wrong_target"}),
        ("a", "a", {"events": {"go": 0.55}}),
        ("a", "a", {"practice": True}),
        ("a", "a", {"outcome": "interrupted"}),
        ("c", "a", {}),
        ("a", None, {}),
        where={"target": ["a", "b"]},
    ).summary()
    assert (summary["accuracy"], summary["n_scored"], summary["n_late"]) == (0.5, 2, 1)
    assert (summary["n_trials"], summary["n_predicted"], summary["chance"]) == (6, 5, 0.5)
    assert summary["reasons"] == {NO_DECODER: 1}


def test_always_guessing_the_common_class_does_not_beat_chance():
    summary = ledger_of(*[("a", "a", {})] * 36, *[("b", "a", {})] * 4).summary()
    assert summary["accuracy"] == pytest.approx(0.9) == summary["chance"]
