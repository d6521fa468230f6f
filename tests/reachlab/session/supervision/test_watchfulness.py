import pytest

from reachlab.session.supervision.watchfulness import Watchfulness
from tests.reachlab.console.operators import add_trial, new_history


class Watched:
    def __init__(self, has_outcomes=True):
        self.told = []
        self.history = new_history()
        self._now_s = 0.0
        self._watchfulness = Watchfulness(
            self.told.append, has_outcomes=has_outcomes, lag_s=0.0, clock=lambda: self._now_s
        )

    def run(self, seconds, warnings=(), is_resting=False, **faults):
        channels = [{"label": label, "fault": fault} for label, fault in faults.items()]
        health = {"channels": channels, "warnings": list(warnings), "blinks_per_min": 12.0}
        for _ in range(seconds):
            self._now_s += 1
            state = self._watchfulness.update(self.history, health, is_resting=is_resting)
        return state


def test_a_lasting_fault_is_told_once_and_shown_while_it_lasts():
    watched = Watched()
    assert not watched.run(8, C3="Noisy")["eeg_warnings"]
    watched.run(1, C3="")
    assert not watched.run(8, C3="Noisy")["eeg_warnings"]
    (shown,) = watched.run(200, C3="Noisy")["eeg_warnings"]
    assert shown.startswith("Noisy: C3. Reseat")
    assert not watched.run(5, C3="")["eeg_warnings"]
    watched.run(20, C3="Noisy")
    assert watched.told == [shown]


def test_a_marked_channel_and_noise_in_a_break_raise_no_warning():
    watched = Watched()
    watched.history.bad_channels = ["C3"]
    watched.run(30, is_resting=True, C3="Flat", C4="Noisy", Oz="Flat")
    (told,) = watched.told
    assert told.startswith("Flat: Oz.")


def test_an_amplifiers_warning_is_not_told_again_for_a_new_figure():
    watched = Watched()
    watched.run(3, warnings=["4 packets were lost."])
    state = watched.run(3, warnings=["17 packets were lost."])
    assert watched.told == ["4 packets were lost."]
    assert state["eeg_warnings"] == ["17 packets were lost."]


@pytest.mark.parametrize("has_outcomes", [True, False])
def test_each_time_the_subject_stops_is_told_once(has_outcomes):
    watched = Watched(has_outcomes)
    for outcome in [*["no_start"] * 5, "hit", *["timeout"] * 4]:
        add_trial(watched.history, "left", outcome=outcome)
        behaviour = watched.run(1)["behaviour"]
    assert len(watched.told) == (2 if has_outcomes else 0)
    assert len(behaviour["warnings"]) == (1 if has_outcomes else 0)
    assert behaviour["hit_rate"] == (0.1 if has_outcomes else None)
    assert behaviour["blinks_per_min"] == 12
