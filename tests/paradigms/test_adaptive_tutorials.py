"""Runs the text of docs/reference/adaptive-tasks.md."""

import base64
import json
import re
import shutil
from collections import Counter
from contextlib import chdir
from itertools import accumulate
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import reachlab
from analysis.session.folder import SessionFolder
from analysis.session.history import History
from analysis.session.journal import INTERRUPTED, Entry, TrialRecord
from hardware.rig.schema import Rig
from hardware.simulated import hand
from hardware.simulated.person import Person
from hardware.simulated.settings import SimulatedSubject
from paradigms.protocol.file import load_protocol
from reachlab.cli import build_app
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners import virtual
from tests.launching import without_report
from tests.manual import commands_in, text_of
from tests.paradigms.sessions import imports_psychopy

pytestmark = imports_psychopy
PAGE = "docs/reference/adaptive-tasks.md"
ROTATION, MASKED, DRAW = re.findall(r"```python\n(.*?)```", text_of(PAGE), re.DOTALL)
ROTATION_TOML, MASKED_TOML = re.findall(r"```toml\n(.*?)```", text_of(PAGE), re.DOTALL)
_, SIMULATE_ROTATION, STORYBOARD, SIMULATE_MASKED = commands_in(PAGE)


def write_tutorials(folder):
    files = {"rotation.py": ROTATION, "rotation.toml": ROTATION_TOML}
    folder.mkdir(exist_ok=True)
    for name, text in (files | {"masked.py": MASKED, "masked.toml": MASKED_TOML}).items():
        (folder / name).write_text(text, encoding="utf-8")
    with chdir(folder):
        exec(DRAW, {})
    return folder


def simulated(command, folder):
    """In this process, which has imported everything already, and with a small cap."""
    rig = Rig.for_simulation(SimulatedSubject(n_channels=8, rate_hz=128))
    with chdir(write_tutorials(folder)), patch("reachlab.rig_file.simulated_rig", return_value=rig):
        done = CliRunner().invoke(build_app(), [*command, "--json"], catch_exceptions=False)
    return SessionFolder.open(json.loads(done.stdout)["session"])


def states(folder):
    """The state after each trial that had an outcome, from the journal."""
    history = History(folder.decoding)
    found = []
    for entry in map(Entry.read, folder.journal()):
        history.apply(entry)
        if isinstance(entry, TrialRecord) and entry.outcome != INTERRUPTED:
            found.append(history.task_state)
    return found


@pytest.fixture(scope="module")
def rotation(tmp_path_factory):
    return simulated(SIMULATE_ROTATION, tmp_path_factory.mktemp("rotation"))


def test_each_holds_at_most_60_lines():
    assert len((ROTATION + ROTATION_TOML).splitlines()) <= 60
    assert len((MASKED + MASKED_TOML + DRAW).splitlines()) <= 60


def test_the_subject_adapts_and_the_report_shows_it(rotation):
    trials = list(rotation.history().trials.values())
    errors = {}
    for trial in (each for each in trials if "cursor_error_deg" in each.measures):
        errors.setdefault(trial.conditions["block_name"], []).append(
            trial.measures["cursor_error_deg"]
        )
    baseline, adaptation, washout = errors.values()
    assert rotation.info["participant"] == {"group": "counterclockwise"}
    assert abs(np.mean(baseline)) < 3
    assert np.mean(adaptation[:3]) > 20
    assert np.mean(adaptation[-12:]) < 8
    assert np.mean(washout[:3]) < -15
    scores = list(accumulate(int(trial.outcome == "hit") for trial in trials))
    assert [trial.measures["score"] for trial in trials] == scores
    page = (rotation.path / "report.html").read_text(encoding="utf-8")
    section = page.split("s measures</h2>")[1].split("</section>")[0]
    curve = base64.b64decode(re.search(r"base64,([^\"]*)", section)[1]).decode()
    assert all(word in curve for word in ("cursor_error_deg", "score", *errors))
    assert f"{np.mean(adaptation):.1f} ± {np.std(adaptation, ddof=1):.1f}" in section


def test_the_recorded_path_is_the_rotated_one(rotation):
    reaches = reachlab.read_reaches(rotation.path)
    measured = {n: t.measures for n, t in rotation.history().trials.items()}
    for row in reaches[reaches["outcome"].isin(["hit", "miss"])].itertuples():
        *_, (_, x_m, y_m), (_, hidden, _) = row.cursor_path
        off_deg = np.angle((x_m + 1j * y_m) / np.exp(1j * np.radians(int(row.target[:-3]))), True)
        assert off_deg == pytest.approx(measured[row.trial]["cursor_error_deg"], abs=1.5)
        assert np.isnan(hidden)
    assert len(reaches) >= 96


def test_missed_trials_and_onset_locked_windows_can_be_read(rotation):
    outcomes = Counter(trial.outcome for trial in rotation.history().trials.values())
    where = {"outcome": "miss", "rotation_deg": 30}
    missed = reachlab.read_epochs(
        rotation.path, where=where, events="movement_onset", window_s=(-0.5, 0)
    ).metadata
    assert len(missed) > 8
    assert set(missed["outcome"] + missed["block_name"]) == {"missadaptation"}
    assert (missed["time_s"] == missed["movement_onset_s"]).all()
    everything = reachlab.read_epochs(rotation.path, where={"outcome": "any"}).metadata
    assert Counter(everything["outcome"]) == outcomes - Counter(broke_hold=outcomes["broke_hold"])


def test_the_staircase_is_psychopys_own_and_sets_the_delay(tmp_path):
    from psychopy.data import StairHandler

    session = simulated(SIMULATE_MASKED, tmp_path)
    own = StairHandler(0.2, stepType="lin", stepSizes=1 / 60, minVal=1 / 60, maxVal=0.4)
    answered = [t for t in session.history().trials.values() if "touch" in t.events]
    for trial in answered:
        own.finished = False
        delay_s = trial.events["mask"] - trial.events["delay"]
        assert trial.measures["delay_s"] == next(own) == pytest.approx(delay_s)
        own.addResponse(trial.outcome == "hit")
    assert len({trial.measures["delay_s"] for trial in answered}) > 5
    # This task sends no marker at the onset, which is then where the hand lifts.
    trials = reachlab.read_epochs(session.path, events="movement_onset", window_s=(-0.5, 0))
    assert len(trials) > 40
    assert (trials.metadata.eval("time_s - go_s").between(0.2, 0.7)).all()


def test_the_storyboard_shows_the_picture_and_the_mask(cli, xvfb, tmp_path):
    drawn = cli(*STORYBOARD, cwd=write_tutorials(tmp_path), env={"DISPLAY": xvfb})
    assert drawn["phases"] == ["ready", "hold", "cue", "delay", "mask", "go", "feedback"]
    with Image.open(tmp_path / "masked.png") as file:
        sheet = np.array(file.convert("L"), float)
    centres = ((792, 164), (164, 466), (478, 466))
    cue, delay, mask = (sheet[y - 4 : y + 4, x - 4 : x + 4] for x, y in centres)
    assert cue.min() > 200
    assert delay.max() < 20
    assert mask.std() > 20


class Killed(BaseException): ...


def repeatable_person(folder, corrections):
    """One who is the same in the nth trial with an outcome, whenever that comes."""

    class Repeatable(Person):
        n_done = None

        def intend(self, time_s, intent):
            aim = self._hand._aim
            if self.n_done is None:
                self.n_done = len(states(folder))
                self.heard = Counter()
                aim._correction_deg = corrections.setdefault(self.n_done, aim._correction_deg)
            self.heard[intent["do"]] += 1
            seed = [self.n_done, self.heard[intent["do"]], *intent["do"].encode()]
            self._hand._rng = aim._rng = self._decisions._rng = np.random.default_rng(seed)
            super().intend(time_s, intent)
            self.n_done = None if intent["do"] == "rest" else self.n_done

    return Repeatable


@pytest.mark.parametrize("name", ["rotation", "masked"])
def test_the_state_is_the_same_straight_through_or_stopped_and_resumed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(virtual, "conclude", lambda *_: {})
    monkeypatch.setattr(virtual.ModelPolicy, "request", lambda *_, **__: None)
    monkeypatch.setattr(hand, "_SCATTER_M", 1e-6)
    protocol = load_protocol(write_tutorials(tmp_path / "lab") / f"{name}.toml")
    protocol = protocol.changed(trials={"total": 28, "per_block": 14}, break_s=0)
    rig = Rig.for_simulation(SimulatedSubject(n_channels=8, rate_hz=128, error_rate=0.3))
    plan = Plan.of_task("simulate", protocol, rig, "02", 5, Choices())
    straight = plan.create(tmp_path)
    cut = plan.create(tmp_path)
    shutil.rmtree(tmp_path / "lab")

    monkeypatch.setattr(virtual, "Person", repeatable_person(straight, {}))
    with without_report():
        virtual.simulate_session(straight, str)

    # In mid-trial, and in the feedback, when the state has been changed but not yet journalled.
    upsets = {(3, "cue"): "pause", (6, "feedback"): "kill", (11, "go"): "kill"}
    upsets |= {(15, "feedback"): "pause", (20, "feedback"): "kill"}
    due = []
    mark = virtual._VirtualSession._mark
    corrections = {}

    def watch(session, time_s, sample):
        mark(session, time_s, sample)
        if sample["event"] == "trial_end" and sample["trial"] == 23:
            raise Killed  # The recording has its outcome, and the journal not yet its state.
        due.append(upsets.pop((sample["trial"], sample["event"]), None))

    def attend(controls, _):
        while due:
            upset = due.pop()
            if upset == "kill":
                raise Killed
            controls.paused |= upset == "pause"

    monkeypatch.setattr(virtual._VirtualSession, "_mark", watch)
    n_kills = 0
    while cut.history().ending != "complete":
        cut = SessionFolder.open(Path(cut.path).rename(tmp_path / f"moved-{n_kills}"))
        monkeypatch.setattr(virtual, "Person", repeatable_person(cut, corrections))
        try:
            with without_report():
                virtual.simulate_session(cut, str, attend)
        except Killed:
            n_kills += 1
    outcomes = Counter(trial.outcome for trial in cut.history().trials.values())
    assert n_kills >= 3
    assert outcomes[INTERRUPTED] > n_kills
    assert states(cut) == states(straight)
    assert len(set(map(json.dumps, states(cut)))) > 8
    assert len(outcomes) > 3
