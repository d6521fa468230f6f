import json
from collections import Counter

import pytest

from paradigms.errors import ProtocolError
from paradigms.protocol.file import Protocol, builtin_protocols, load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from tests.paradigms.sessions import counts, run_session

OPEN_LOOP = [name for name in builtin_protocols() if name != "cube"]


def variant(folder, text, parent="center-out"):
    path = folder / "mine.toml"
    path.write_text(f'extends = "{parent}"\n{text}', encoding="utf-8")
    return make_task(load_protocol(path), Screen())


@pytest.mark.parametrize("name", builtin_protocols())
def test_a_protocol_survives_json(name):
    protocol = load_protocol(name)
    assert Protocol.model_validate(json.loads(protocol.model_dump_json())) == protocol


@pytest.mark.parametrize("name", OPEN_LOOP)
def test_a_demo_is_short_and_its_first_block_can_train_a_model(name):
    protocol = load_protocol(name)
    trials = run_session(make_task(protocol.for_demo(), Screen()))
    assert 70 < trials[-1].end["time_s"] < 125
    assert len(counts(trials, "block")) >= 3
    first = Counter(trial.end["target"] for trial in trials if trial.end["block"] == 1)
    assert min(first.values()) >= 6
    assert f"{len(trials)} trials in place of {protocol.trials.total}" in protocol.demo_note


def test_two_lines_change_a_built_in_protocol(tmp_path):
    task = variant(tmp_path, "trials.total = 8\nsettings.delay_s = 2")
    trials = run_session(task)
    assert [trial.between("delay", "go") for trial in trials] == pytest.approx([2.0] * 8)
    assert (task.protocol.name, task.cue_s) == ("mine", 0.1)


def test_where_is_replaced_whole(tmp_path):
    assert (
        variant(tmp_path, "decoding.where = {}", "saccade-or-reach").protocol.decoding.where == {}
    )


def test_a_table_picks_conditions_and_sets_a_duration_for_each(tmp_path):
    table = "Target ;Delay_s;Note\r\nTOP_LEFT;0,8;<b>ö\r\n;;\r\ntop_right;1,25;x\r\n"
    (tmp_path / "rows.csv").write_bytes(table.encode("utf-16"))
    task = variant(tmp_path, "[trials]\ntotal = 4\nconditions = 'rows.csv'")
    (tmp_path / "rows.csv").unlink()
    stored = Protocol.model_validate(task.protocol.model_dump(mode="json"))
    trials = run_session(make_task(stored, Screen()))
    assert {(t.end["side"], t.end["note"], round(t.between("delay", "go"), 3)) for t in trials} == {
        ("left", "<b>ö", 0.8),
        ("right", "x", 1.25),
    }


def test_the_one_short_delay_in_a_long_table_is_found(tmp_path):
    rows = [f"top_{side},{1 + n / 1000}" for n in range(400) for side in ("left", "right")]
    table = "\n".join(["target,delay_s", *rows[:-1], "top_right,0.3"])
    (tmp_path / "rows.csv").write_text(table, encoding="utf-8")
    with pytest.raises(ProtocolError, match=r"can come after 0\.300 s"):
        variant(tmp_path, "trials.conditions = 'rows.csv'")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("target\ntop_left\ntop_rihgt", "condition 2.*no target 'top_rihgt'.*'top_right'"),
        ("side\nleft\nright", "condition 1 does not say its 'target'"),
        ("target,delay_s\ntop_left,1\ntop_right,", "condition 2 has no value for 'delay_s'"),
        ("target,delay_s\ntop_left,1\ntop_right,0.4", "can come after 0.400 s"),
        ("target,block\ntop_left,1\ntop_right,2", "markers use the name 'block'"),
        ("target\ntop_left", "a contrast needs two"),
        ("target,dealy_s\ntop_left,1\ntop_right,2", "'dealy_s' would not change.*'delay_s'"),
        ("target,Delay s\ntop_left,1\ntop_right,2 s", "condition 2 has '2 s' for 'delay_s'"),
        ("target", "has 0 rows"),
    ],
)
def test_mistakes_in_a_table(tmp_path, table, message):
    (tmp_path / "rows.csv").write_text(table, encoding="utf-8")
    with pytest.raises(ProtocolError, match=message):
        variant(tmp_path, "trials.conditions = 'rows.csv'")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("settings.dealy_s = 1", r"unknown key 'dealy_s'. Did you mean 'delay_s'\?"),
        ("trials.totl = 8", r"unknown key 'trials.totl'. Did you mean 'total'\?"),
        ("demo.trials.totl = 8", r"\[demo\]: unknown key 'trials.totl'"),
        ("[decoding]\ninstructions = 'Reach.'", "Move instructions up"),
        ("delay_s = 1", r"unknown key 'delay_s'"),
        ("settings.delay_s = [2, 1]", "shorter time first"),
        ("settings.cue_s = nan", "cue_s = nan"),
        ("settings.corner_cm = [20, 11]", r"needs 43\.0 × 25\.0 cm"),
        ("trials.total = 1_000_000_000", "less than or equal to 100000"),
        ("trials.repeat = ['erly']", "Did you mean 'early'"),
        ("decoding.outcomes = ['hits']", "Did you mean 'hit'"),
        ("decoding.contrast = 'sid'", "Did you mean 'side'"),
        ("decoding.where = {side = 'lef'}", "Did you mean 'left'"),
        ("decoding.event = 'dlay'", "Did you mean 'delay'"),
        ("decoding.live_window_s = [0.5, 0]", "start before the end"),
        ("decoding.live_window_s = [0, 0.8]", "ends 0.8 s after 'delay'.*after 0.750 s"),
        ("settings.delay_s = [0.5, 3]", "ends 0.5 s after 'delay'.*after 0.500 s"),
        ("display.background = 'mauve'", "no colour"),
        ("task = 'centre-out'", "Did you mean 'center-out'"),
    ],
)
def test_mistakes_in_a_protocol_name_the_file_and_the_fix(tmp_path, text, message):
    with pytest.raises(ProtocolError, match=rf"mine\.toml.*{message}"):
        variant(tmp_path, text)


def test_protocols_that_cannot_be_found(tmp_path):
    with pytest.raises(ProtocolError, match="Did you mean 'center-out'"):
        load_protocol("centre_out")
    with pytest.raises(ProtocolError, match="no protocol file"):
        load_protocol(tmp_path / "absent.toml")
    with pytest.raises(ProtocolError, match="extends itself"):
        variant(tmp_path, "", "mine.toml")


def test_blanks_and_case_matter_only_where_a_value_is_used(tmp_path, caplog):
    table = "target,side,speed,gain\ntop_left,,Fast,2\ntop_right,right,fast,\ntop_left,,,1"
    (tmp_path / "rows.csv").write_text(table, encoding="utf-8")
    plan = "trials.conditions = 'rows.csv'\ntrials.order = ' RANDOM'\n"
    rows = variant(tmp_path, plan).rows
    assert [(row["side"], row["gain"]) for row in rows] == [("left", 2), ("right", ""), ("left", 1)]
    assert "'Fast' and 'fast' in 'speed' differ only in case" in caplog.text
    with pytest.raises(ProtocolError, match=r"'Fast' and 'fast'.*two classes"):
        variant(tmp_path, plan + "decoding.contrasts = ['speed']")
    with pytest.raises(ProtocolError, match="condition 2 has no value for 'gain'"):
        variant(tmp_path, plan + "decoding.contrast = 'gain'")
