"""Whole sessions in real time, with every process and real LSL."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from analysis.fitting import train_sources
from analysis.predicting import predict_sources
from analysis.session.score import live_rows
from analysis.trials.selection import Selection
from decoder.model import Model
from hardware import lsl
from tests.conftest import require
from tests.sessions import LiveSession, assert_offline_equals_live, quick_protocol
from tests.waiting import eventually

pytestmark = pytest.mark.realtime


def plain_inlet(name):
    """As a lab's own script would listen, with pylsl's defaults."""
    pylsl = lsl.library()
    inlet = pylsl.StreamInlet(*pylsl.resolve_byprop("name", name, timeout=30))
    inlet.info(30)  # Pulling a chunk asks for it, and would wait for ever once the sender is gone.
    inlet.open_stream(30)
    return inlet


def test_real_eeg_replayed_with_a_prior_is_predicted_from_the_first_trial(tmp_path, data):
    runs = [data / "eegmmidb" / "S001" / f"S001R{run:02}.edf" for run in (3, 4, 7, 8, 11, 12)]
    selection = Selection(events={"T1": "left", "T2": "right"})
    prior = tmp_path / "prior.npz"
    train_sources(data / "eegmmidb" / "S007", selection)[0].save(prior)
    options = "--events T1=left,T2=right --window 0 0.5 --clean none --speed 60 --wait"
    with LiveSession("replay", *runs, *options.split(), "--prior", prior, out=tmp_path) as replay:
        replay.until(lambda: "Ready." in replay.terminal)
        prior.unlink()
        replay.child("decoder").kill()
        replay.until(lambda: len(replay.entries("process", role="decoder")) == 2)
        replay.type("start")
        result = replay.result()
    assert (result["n_trials"], result["n_predicted"], result["simulated"]) == (90, 90, False)
    assert result["accuracy"] >= 0.75
    assert result["eye_control"]["flagged"]
    assert_offline_equals_live(replay.folder)
    model = Model.load(replay.folder.model_path("model-005"))
    assert len(model.prior_trials) == 90
    live = [list(row["probabilities"].values()) for row in live_rows(replay.folder.history())[-15:]]
    from_file = predict_sources(model, runs[-1:], selection).probabilities
    np.testing.assert_allclose(live, from_file, rtol=0, atol=1e-6)


def test_a_silent_stream_pauses_the_task_and_its_trial_is_repeated(tmp_path, cli):
    protocol = quick_protocol(tmp_path, total=4, block=4)
    with LiveSession("demo", protocol, "--no-window", out=tmp_path) as session:
        session.await_entry("trial_begun", trial=2)
        subject = session.child("subject")
        subject.suspend()
        try:
            session.until(lambda: "fallen silent" in session.terminal)
            assert session.await_entry("trial", trial=2)["outcome"] == "interrupted"
            assert "Another reachlab" in cli("run", "--resume", session.folder.path, fails=True)
            assert not session.entries("trial_begun", trial=3)
        finally:
            subject.resume()
        result = session.result()
    assert result["complete"]
    assert result["n_trials"] >= 4
    assert result["n_interrupted"] >= 1
    assert "No new model" in session.terminal


def test_a_full_disk_pauses_before_anything_is_lost(tmp_path, needs):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = [needs("mount"), "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk]
    require(not subprocess.run(mount, capture_output=True).returncode, "root, to mount a disk")
    protocol = quick_protocol(tmp_path, total=4, block=4)
    try:
        with LiveSession("demo", protocol, "--no-window", out=disk, log_folder=tmp_path) as session:
            session.await_entry("trial_begun", trial=2)
            (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - 5_000_000))
            session.until(lambda: "nearly full" in session.terminal)
            first = session.folder.block_files()[0]
            eventually(lambda: b"<sample_count>" in first.read_bytes())
            (disk / "filler").unlink()
            result = session.result()
        assert result["complete"]
        assert result["n_trials"] >= 4
        assert set(result["reasons"]) <= {"no model yet", "the trial ended before the window did"}
        assert [path.name for path in session.folder.block_files()][1:] == ["block-001-part2.xdf"]
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_the_terminal_steers_a_session_that_starts_from_an_earlier_model(tmp_path, cli):
    earlier = cli("simulate", "center-out", "--trials", 100, "--effect", 6, "--out", tmp_path / "a")
    protocol = quick_protocol(tmp_path, total=8, block=4)
    arguments = ("demo", protocol, "--no-window", "--wait", "--model", earlier["session"])
    with LiveSession(*arguments, out=tmp_path) as session:
        session.until(lambda: "Ready." in session.terminal)
        clients = [plain_inlet(f"reachlab-{name}") for name in ("predictions", "markers")]
        for line in ("bad nowhere", "bad cz", "retrain", "start"):
            session.type(line)
        session.await_entry("trial_begun", trial=2)
        session.type("repeat")
        session.await_entry("trial_begun", block=2)
        session.type("stop")
        stopped = session.result()
    assert "There is no channel 'nowhere'" in session.terminal
    assert "model-000 stays in use" in session.terminal
    assert session.entries("prediction")[0]["bad_channels"] == ["Cz"]
    assert not stopped["complete"]
    assert stopped["n_predicted"] >= 1
    resumed = cli("run", "--resume", stopped["session"])
    rows = [row for row in live_rows(session.folder.history()) if row["outcome"] != "interrupted"]
    assert resumed["complete"]
    assert {row["block"] for row in rows} == {1, 2, 3}
    assert {row["model"] for row in rows} == {"model-000"}
    assert (session.folder.path / "block-002-part2.xdf").exists()
    for client in clients:
        received = {json.loads(text)["trial"] for (text,) in client.pull_chunk(0, 10_000)[0]}
        assert {1, rows[-1]["trial"]} <= received
