from hypothesis import given
from hypothesis import strategies as st

from analysis.session.journal import Entry
from analysis.trials.builder import Marker, TrialBuilder, markers_of

VALUES = st.one_of(st.text(max_size=5), st.integers(), st.booleans(), st.floats(0, 1))


def samples(conditions, measures, *, ends=True):
    names = {"block": 2, "trial": 7, "practice": False} | conditions
    end = {"event": "trial_end", "outcome": "miss", "n_frames": 9, "dropped_frames": 1}
    return [
        (1.0, names | {"event": "trial_start"}),
        (1.5, {"event": "not ours"}),
        (2.0, names | {"event": "touch", "x_m": 0.1}),
        (2.5, names | {"event": "touch", "x_m": 0.2}),
        *[(3.0, names | measures | end)] * ends,
    ]


@given(
    st.dictionaries(st.sampled_from(["target", "side"]), VALUES),
    st.dictionaries(st.sampled_from(["error_cm", "score"]), VALUES),
)
def test_a_trial_survives_the_journal_and_a_replay(conditions, measures):
    (trial,) = TrialBuilder(samples(conditions, measures)).trials.values()
    assert (trial.conditions, trial.measures, trial.outcome) == (conditions, measures, "miss")
    assert trial.events == {"trial_start": 1.0, "touch": 2.0, "trial_end": 3.0}
    assert (trial.details["touch"], trial.n_frames, trial.duration_s) == ({"x_m": 0.1}, 9, 2.0)
    assert Entry.read(trial.as_json()).as_json() == trial.as_json()
    again = TrialBuilder((m.time_s, m.as_sample()) for m in markers_of(trial)).trials[7]
    assert (again.conditions, again.events, again.outcome) == (conditions, trial.events, "miss")


def test_a_trial_with_no_end_was_interrupted():
    assert TrialBuilder(samples({}, {}, ends=False)).trials[7].outcome == "interrupted"


def test_a_decoder_can_be_shown_a_marker_without_the_answer():
    marker = Marker.parse(0.0, {"event": "cue", "trial": 1, "target": "a", "start": "b"})
    assert TrialBuilder().add(marker.only({"start"})).conditions == {"start": "b"}
