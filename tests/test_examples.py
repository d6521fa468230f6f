"""The tasks in examples/, each as a simulated session."""

import ast
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import reachlab
from analysis.chance import chance_band
from analysis.report.writer import write_report
from analysis.session.folder import SessionFolder
from paradigms.protocol.file import load_protocol
from reachlab.rig_file import simulated_rig
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners.virtual import simulate_session
from reachlab.session.supervision.progress import closing_text
from tests.conftest import ROOT
from tests.launching import without_report
from tests.paradigms.sessions import own_task

EXAMPLES = ROOT / "examples"
NAMES = ["free_choice", "target_jump", "interception", "timed_response", "closed_loop"]


def simulated(name, out, *, decoding=None, blocks=(20, 20), **subject):
    trials = {"total": sum(blocks), "first_block": blocks[0], "per_block": blocks[1]}
    protocol = load_protocol(EXAMPLES / name).changed(trials=trials, break_s=0)
    protocol = protocol.changed(decoding=decoding or {})
    rig = simulated_rig(protocol, n_channels=8, rate_hz=128, **{"effect": 5} | subject)
    folder = Plan.of_task("simulate", protocol, rig, "sim", 0, Choices()).create(out)
    with without_report():
        return simulate_session(folder, str)


def is_above_chance(result):
    return result["accuracy"] > chance_band(result["n_scored"], result["chance"])[1]


def hits_of(result):
    reaches = reachlab.read_reaches(result["session"])
    hits = reaches[reaches["outcome"] == "hit"]
    assert len(hits) > 0.6 * len(reaches)
    assert hits["reaction_s"].notna().all()
    return hits


@pytest.mark.parametrize("name", NAMES)
def test_each_is_at_most_40_lines_from_public_names(name):
    source = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 40
    (imported,) = (
        n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)
    )
    assert imported.module == "reachlab"
    assert {each.name for each in imported.names} <= set(reachlab.__all__)


def test_a_free_choice_is_predicted_before_the_go_cue_and_is_a_column_offline(tmp_path, caplog):
    result = simulated("free_choice", tmp_path)
    assert not caplog.text
    assert is_above_chance(result)
    assert result["n_late"] == 0
    hits = hits_of(result)
    lefts = reachlab.read_epochs(result["session"], where={"chose": "left"})
    assert set(lefts.metadata["label"]) == {"left"}
    assert len(lefts) == (hits["chose"] == "left").sum()


@pytest.mark.parametrize(("habit", "least"), [({"bias": 0.8}, 0.65), ({"alternate": 1}, 1)])
def test_a_habit_with_no_signal_raises_chance_and_is_not_decoded(tmp_path, habit, least):
    result = simulated("free_choice", tmp_path, blocks=(40, 30), effect=0, **habit)
    assert result["chance"] >= least
    assert not is_above_chance(result)
    assert ("earlier choices" in closing_text(result)) == ("alternate" in habit)
    assert result["eye_control"]["verdict"] != "brain"


def test_strict_alternation_cannot_be_told_from_a_trace_of_the_last_choice(tmp_path):
    result = simulated("free_choice", tmp_path, blocks=(20, 20), alternate=1, error_rate=0)
    assert result["accuracy"] > 0.8
    assert not is_above_chance(result)
    assert result["conclusion"] == "not decoded"
    with pytest.warns(UserWarning, match="The last label alone predicts the next at 100%"):
        assert not reachlab.evaluate(result["session"])["above_chance"]


def test_a_task_with_no_targets_gets_its_report(tmp_path):
    session = Path(simulated("free_choice", tmp_path, blocks=(4, 4))["session"])
    write_report([session], tmp_path / "report.html", quick=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    behaviour = page.split("Behaviour</h2>")[1].split("</section>")[0]
    assert all(word in behaviour for word in ("left", "right", "hit"))
    assert "Movements</h2>" in page


def test_an_option_that_is_never_chosen_does_not_hold_up_training(tmp_path):
    result = simulated("free_choice", tmp_path, decoding={"classes": ["left", "up", "right"]})
    assert is_above_chance(result)
    first, *_ = SessionFolder.open(result["session"]).history().models.values()
    assert "It cannot predict up, chosen too seldom so far." in first.notes


def test_jumps_come_in_their_share_and_are_corrected_after_a_delay(tmp_path, caplog):
    result = simulated("target_jump", tmp_path)
    assert not caplog.text
    trials = SessionFolder.open(result["session"]).history().trials.values()
    assert sum(t.conditions["jump_m"] != 0 for t in trials if "go" in t.events) == 12
    jumped = hits_of(result).query("jump_m != 0")
    assert len(jumped) >= 8
    assert jumped["correction_s"].between(0.1, 0.25).all()


def test_the_ball_is_caught_where_its_recorded_path_ends(tmp_path, caplog):
    result = simulated("interception", tmp_path)
    assert not caplog.text
    assert is_above_chance(result)
    for row in hits_of(result).itertuples():
        times_s, x_m, _ = row.shape_path[:-1].T
        sign = -1 if row.direction == "left" else 1
        assert np.polyfit(times_s, x_m, 1)[0] == pytest.approx(sign * row.speed_m_s, rel=0.02)
        assert abs(row.lead_m) < 0.02


def test_a_timed_response_needs_no_decoding_and_its_onsets_are_not_early(tmp_path, caplog):
    result = simulated("timed_response", tmp_path)
    assert not caplog.text
    assert (result["n_predicted"], result["retrain_s"]) == (0, [])
    assert "with no decoding" in closing_text(result)
    hits = hits_of(result)
    assert abs(hits["asynchrony_s"].median()) < 0.04
    assert set(hits["flag"]) == {""}


def test_a_window_that_is_known_only_at_the_go_cue_is_late_as_in_a_live_session(tmp_path):
    decoding = {"event": "go", "live_window_s": [-0.4, -0.02]}
    result = simulated("free_choice", tmp_path, decoding=decoding, blocks=(20, 6))
    assert result["n_late"] == result["n_predicted"] > 0


def test_a_task_with_its_own_marker_names_has_reaction_times_from_its_go_cue(tmp_path):
    body = """
        def trial(self, trial):
            home, target = Circle(), self.targets()[trial.target]
            yield show(home, until=touched(home), seconds=5, mark="begin")
            yield show(home, target, seconds=1, keep=holding(home), mark="look")
            return (yield show(target, until=reached(target), seconds=2, mark="respond"))
    """
    own_task(tmp_path, body, decoding=None)
    hits = hits_of(simulated(tmp_path / "mine.toml", tmp_path, blocks=(3, 3)))
    assert hits["reaction_s"].between(0.2, 0.6).all()


def test_a_session_with_no_onset_markers_gets_its_reaction_times_from_the_touches(tmp_path):
    marked = hits_of(simulated("free_choice", tmp_path, blocks=(3, 3)))
    with patch("paradigms.engine.trial_run.Stepper._mark_onset"):
        result = simulated("free_choice", tmp_path, blocks=(3, 3))
    trials = SessionFolder.open(result["session"]).history().trials.values()
    assert not any("movement_onset" in trial.events for trial in trials)
    np.testing.assert_allclose(hits_of(result)["reaction_s"], marked["reaction_s"])


def test_real_feedback_is_the_prediction_and_sham_feedback_is_yoked(tmp_path, caplog):
    result = simulated("closed_loop", tmp_path)
    assert not caplog.text
    history = SessionFolder.open(result["session"]).history()
    shown = {n: t for n, t in history.trials.items() if t.measures.get("shown")}
    for number, trial in shown.items():
        assert trial.measures["agency"] in (1, 2, 3, 4, 5, None)
        if trial.conditions["feedback"] == "real":
            assert trial.measures["shown"] == history.predictions[number].predicted
    sham = [t.measures["valid"] for t in shown.values() if t.conditions["feedback"] == "sham"]
    assert len(sham) >= 6
    assert np.mean(sham) > 0.6
