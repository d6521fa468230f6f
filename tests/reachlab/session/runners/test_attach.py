"""`attach` against programs that know nothing of reachlab."""

import csv
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from analysis.session.score import live_rows
from analysis.trials.loading import Selection, load_trials
from hardware import lsl
from hardware.lsl.config import LslConfig
from hardware.lsl.streams import Channel, Selector, StreamSpec
from hardware.lsl.subscription import Subscription
from tests.conftest import ROOT
from tests.reachlab.session.runners.test_live import assert_offline_equals_live
from tests.sessions import LiveSession

pytestmark = pytest.mark.realtime

LABELS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
RATE_HZ = 128
CODES = {"left": 1, "right": 2}


@contextmanager
def subject_wired_up(folder):
    """Gives a rig file and `cue(side, time_s)`: a wave over the far hemisphere, and a trigger."""
    channels = (*(Channel(n, "EEG", "microvolts") for n in LABELS), Channel("TRIGGER", "stim"))
    outlet = lsl.Outlet(StreamSpec("amplifier", "EEG", channels, RATE_HZ, "float32", "amp-1"))
    rng = np.random.default_rng(0)
    cues = []
    over = threading.Event()
    start_s = lsl.now()

    def amplify():
        sent = 0
        while not over.wait(0.02):
            stamps = start_s + np.arange(sent, int((lsl.now() - start_s) * RATE_HZ)) / RATE_HZ
            samples = rng.normal(0, 8, (len(stamps), len(channels))) * ([1] * len(LABELS) + [0])
            for side, cue_s in cues[-3:]:
                wave = 25 * np.exp(-(((stamps - cue_s - 0.3) / 0.08) ** 2))
                samples[:, LABELS.index("P4" if side == "left" else "P3")] += wave
                samples[(cue_s <= stamps) & (stamps < cue_s + 0.05), -1] = CODES[side]
            outlet.push(samples.astype(np.float32), stamps)
            sent += len(stamps)

    (folder / "rig.toml").write_text('[eeg]\nname = "amplifier"\n', encoding="utf-8")
    thread = threading.Thread(target=amplify)
    thread.start()
    try:
        yield folder / "rig.toml", lambda *cue: cues.append(cue)
    finally:
        over.set()
        thread.join()


def test_a_plain_psychopy_script_gets_predictions_before_and_after_a_kill(
    tmp_path, small_screen, cli
):
    (tmp_path / "lsl.cfg").write_text(LslConfig.inherited().text(), encoding="utf-8")
    env = os.environ | {"DISPLAY": small_screen, "LSLAPICFG": str(tmp_path / "lsl.cfg")}
    command = [sys.executable, ROOT / "examples" / "attach_psychopy.py", "400"]
    shown = tmp_path / "shown.txt"

    def answers():
        pairs = (line.split() for line in shown.read_text().splitlines())
        return [pair[0] == pair[1] for pair in pairs if len(pair) == 2 and pair[1] in CODES]

    with (
        subject_wired_up(tmp_path) as (rig, cue),
        shown.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL, env=env) as script,
    ):
        eyes = None
        try:
            options = "--subject S01 --markers my-task --events left,right --block-trials 12"
            with LiveSession("attach", "--rig", rig, *options.split(), out=tmp_path) as first:
                first.until(lambda: "is connected" in first.terminal, 120)
                eyes = Subscription(Selector("my-task"), lambda _, s, t: cue(s[-1, 0], t[-1]))
                first.until(lambda: len(answers()) >= 9, 120)
                first.process.kill()
            before = answers()
            with LiveSession(
                "attach", "--resume", first.folder.path, out=tmp_path, report=True
            ) as second:
                second.until(lambda: "Ready." in second.terminal, 120)
                n_before = len(answers())
                second.until(lambda: len(answers()) >= n_before + 9, 120)
                second.await_entry("model", name="model-002")  # A stop does not wait for it.
                second.type("stop")
                result = second.result()
        finally:
            script.kill()
            eyes and eyes.close()
    # Eight of nine is above chance, p = 0.02.
    assert sum(before[:9]) >= 8
    assert sum(answers()[n_before:][:9]) >= 8
    assert result["resumable"]
    assert result["accuracy"] > 0.85
    assert len(result["retrain_s"]) >= 2
    rows = live_rows(second.folder.history())
    assert [row["trial"] for row in rows] == list(range(1, len(rows) + 1))
    assert_offline_equals_live(second.folder)
    assert "Attached experiment" in (second.folder.path / "report.html").read_text(encoding="utf-8")
    cli("export", second.folder.path, "--bids", tmp_path / "bids")
    events = [
        row
        for path in sorted(tmp_path.glob("bids/**/*_events.tsv"))
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    ]
    cued = {int(row["trial"]): row["target"] for row in events if row["trial_type"] == "cue"}
    assert all(cued[row["trial"]] == row["target"] for row in rows if row["outcome"] == "hit")


def test_a_trigger_line_gives_trials_and_the_session_ends_by_itself(tmp_path):
    sides = ["left", "right", "right", "left"]
    with subject_wired_up(tmp_path) as (rig, cue):
        options = "--subject S01 --markers trigger --events 1=left,2=right --trials 4"
        with LiveSession("attach", "--rig", rig, *options.split(), out=tmp_path) as session:
            session.until(lambda: "Ready." in session.terminal, 120)
            time.sleep(2)
            cued_s = []
            for number, side in enumerate(sides, 1):
                cued_s.append(lsl.now() + 0.2)
                cue(side, cued_s[-1])
                session.await_entry("trial_begun", trial=number)
            result = session.result()
    trials = session.folder.history().trials.values()
    assert result["complete"]
    assert [trial.conditions["target"] for trial in trials] == sides
    late_s = np.array([trial.events["cue"] for trial in trials]) - cued_s
    redrawn = load_trials(session.folder.path, Selection(events={"1": "a", "2": "b"}))
    assert redrawn.table["label"].tolist() == ["a", "b", "b", "a"]
    assert ((late_s >= 0) & (late_s <= 1 / RATE_HZ)).all()


def test_with_no_events_it_only_records_and_the_markers_can_be_decoded_afterwards(tmp_path, cli):
    markers = lsl.Outlet(StreamSpec("unity", "Markers", (Channel("text"),), 0.0, "string", "u"))
    with subject_wired_up(tmp_path) as (rig, cue):
        options = "--subject S01 --markers unity --break-marker rest --end-marker bye"
        with LiveSession("attach", "--rig", rig, *options.split(), out=tmp_path) as session:
            session.until(lambda: "is connected" in session.terminal, 120)
            time.sleep(1)
            for number, name in enumerate([*["left", "right"] * 3, "rest"] * 2 + ["bye"]):
                markers.push([json.dumps({"event": name, "trial": number})], [lsl.now()])
                if name in CODES:
                    cue(name, lsl.now())
                time.sleep(0.55)
            result = session.result()
    assert result["complete"]
    assert result["n_trials"] == 0
    options = "--events left,right --clean none --permutations 0"
    scored = cli("evaluate", session.folder.path, *options.split())
    assert (scored["n_trials"], scored["classes"]) == (12, ["left", "right"])
