"""Runs the text of docs/guide/new-task.md."""

import math
import re
import shlex
from pathlib import Path

import pytest
from PIL import Image

from paradigms.errors import ProtocolError
from paradigms.protocol.file import Protocol, load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from tests.paradigms.sessions import counts, lasts, run_session, task_of

PAGE = (Path(__file__).parents[2] / "docs" / "guide" / "new-task.md").read_text(encoding="utf-8")
SCRIPT, PROTOCOL, COMMANDS = (
    re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]
    for language in ("python", "toml", "sh")
)
STORYBOARD, PILOT, SIMULATE = (shlex.split(line)[1:] for line in COMMANDS.splitlines())


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "eight.py").write_text(SCRIPT, encoding="utf-8")
    (tmp_path / "eight.toml").write_text(PROTOCOL, encoding="utf-8")
    return tmp_path


def test_both_files_together_hold_at_most_50_lines():
    assert len((SCRIPT + PROTOCOL).splitlines()) <= 50


def test_it_is_an_eight_target_delayed_reach_that_outlives_its_files(folder):
    stored = load_protocol(folder / "eight.toml").model_dump(mode="json")
    (folder / "eight.py").unlink()
    trials = run_session(make_task(Protocol.model_validate(stored), Screen()))
    assert list(counts(trials, "target", "outcome").values()) == [40] * 8
    assert lasts(trials, "delay", "go", 0.75, 1.5)
    for trial in trials:
        x_m = trial["touch"]["x_m"]
        y_m = trial["touch"]["y_m"]
        assert f"{round(math.degrees(math.atan2(y_m, x_m))) % 360}deg" == trial.end["target"]
        assert math.hypot(x_m, y_m) == pytest.approx(0.1, abs=1e-4)


def test_the_storyboard_command(cli, xvfb, folder):
    drawn = cli(*STORYBOARD, cwd=folder, env={"DISPLAY": xvfb})
    assert drawn["phases"] == ["ready", "hold", "cue", "delay", "go", "feedback"]
    with Image.open(folder / "eight.png") as file:
        sheet = file.convert("L")
    # The middle of the first panel, and the target at 0° in the fourth and the sixth.
    assert [sheet.getpixel(at) > 128 for at in ((164, 164), (244, 466), (872, 466))] == [1, 1, 0]


def test_the_simulate_command(cli, folder):
    session = cli(*SIMULATE, cwd=folder)
    assert session["n_trials"] >= 64
    assert session["n_predicted"] > 0
    assert session["chance"] == pytest.approx(1 / 8, abs=0.05)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("def targets(self):", "def targets(self)", r"eight\.py, line 10: expected ':'"),
        ("self.delay_s", "self.dealy_s", r"(?s)line 25: AttributeError.*yield show\(centre"),
        ("show(centre, *ring", "show(centre, ring", r"line 25: .*unpack lists with \*"),
        ("return touch.outcome", "", "must return an outcome"),
        ("yield show(centre, seconds=0.5", "yield (centre, 0.5) #", "must yield show"),
        ("Circle(),", "Circle(color='mauve'),", "'mauve' is no colour"),
        ("seconds=0.5", "seconds=-1", "-1 is no duration"),
        ("seconds=0.5", "until=lambda: False", "still waiting after 'hold'"),
        ('mark="hold"', 'mark="hold", extras={"trial": "x"}', "markers already hold 'trial'"),
        ('mark="hold"', 'mark="hold", extras={"at": centre}', "not JSON serializable"),
        ("trial.target", "trial['traget']", "Did you mean 'target'"),
        ("EightTargets(Task)", "EightTargets", "one class derived from Task; found: none"),
        ("radius_cm: float", "radius: float", "unknown key 'radius_cm'. Did you mean 'radius'"),
    ],
)
def test_a_mistake_in_the_script_is_found_before_anything_runs(folder, right, wrong, message):
    assert right in SCRIPT
    (folder / "eight.py").write_text(SCRIPT.replace(right, wrong), encoding="utf-8")
    with pytest.raises(ProtocolError, match=message):
        task_of(folder / "eight.toml")
