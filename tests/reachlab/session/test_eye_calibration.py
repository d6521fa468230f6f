"""The eye calibration, from the protocol to the cleaning, the gaze reader and the report."""

import math
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.recording import Eeg, Event, Recording
from analysis.session.folder import SessionFolder
from analysis.session.journal import Notice
from analysis.trials.eye_calibration import measure_eyes
from analysis.trials.loading import load_trials
from decoder.errors import DecoderError
from decoder.eye_calibration import EyeCalibration
from decoder.model import Model
from hardware.devices.gaze import EogGaze
from hardware.simulated.head import make_head
from paradigms.engine.eye_calibration import LOOK, calibration_steps
from paradigms.protocol.file import builtin_protocols, load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from reachlab.session.processes.gaze_gain import GazeGain
from tests.hardware.rigging import eeg_spec, rig_of
from tests.sessions import LiveSession, quick_protocol


def steps_of(protocol):
    return calibration_steps(make_task(protocol, Screen()), "")


def places_deg(steps):
    looks = [step.marker for step in steps if step.marker and step.marker["event"] == LOOK]
    return np.array([(look["x_deg"], look["y_deg"]) for look in looks])


@pytest.mark.parametrize("name", sorted(set(builtin_protocols()) - {"three-led"}))
def test_every_screen_task_calibrates_both_gaze_directions_even_in_a_demo(name):
    protocol = load_protocol(name)
    for each, longest_s in ((protocol, 66), (protocol.shortened(40), 12.5)):
        steps = steps_of(each)
        assert 11 < sum(step.seconds for step in steps) < longest_s
        assert np.linalg.svd(places_deg(steps), compute_uv=False).min() > 5
    assert not steps_of(protocol.changed(eye_calibration=False))
    assert not steps_of(protocol.shortened(12))
    assert steps_of(protocol.shortened(12).changed(eye_calibration=20))


def test_a_simulated_session_measures_its_subjects_eyes_and_gives_glances_in_degrees(cli, tmp_path):
    made = cli(
        "simulate",
        "center-out",
        "--trials",
        80,
        "--effect",
        0,
        "--gaze",
        2,
        "--out",
        tmp_path,
        report=True,
    )
    folder = SessionFolder.open(made["session"])
    table = pd.read_csv(folder.path / "trials.tsv", sep="\t")
    assert table["trial"].tolist() == list(range(1, len(table) + 1))
    assert table["target"].notna().all()
    (calibration,) = load_trials(folder.block_files()[-1]).epochs.eye_calibrations
    head = make_head(64)
    np.testing.assert_allclose(1e6 * calibration.gaze_v, head.gaze.T, atol=1)
    assert calibration.n_blinks
    assert np.corrcoef(calibration.blink_v, head.blink)[0, 1] > 0.95
    assert Model.load(folder.model_path(folder.history().model)).front_end.details["calibrated"]
    eyes = made["eye_control"]
    assert eyes["flagged"]
    assert eyes["verdict"] == "not decoded"
    for name, (right, up) in eyes["glances_deg"].items():
        assert (right > 0, up > 0) == ("right" in name, "top" in name)
        assert 1.2 < math.hypot(right, up) < 2.6
    assert "median glance in degrees" in (folder.path / "report.html").read_text(encoding="utf-8")


def test_an_unasked_blink_does_not_shift_the_gain():
    """The shortest calibration has eight saccades, and one blink can touch two of them."""
    rate_hz = 256.0
    times_s = np.arange(0, 9, 1 / rate_hz)
    places = [(0, 0), (10, 8), (0, 0), (-10, 8), (0, 0), (10, -8), (0, 0), (-10, -8), (0, 0)]
    looks_s = 0.5 + 0.8 * np.arange(len(places))
    looks = zip(looks_s, places, strict=True)
    events = [Event(at_s, LOOK, {"x_deg": x, "y_deg": y}) for at_s, (x, y) in looks]
    gaze_deg = np.array(places)[np.maximum(np.searchsorted(looks_s + 0.2, times_s) - 1, 0)]
    noise_uv = np.random.default_rng(0).normal(0, 5, gaze_deg.shape)
    for blink_s in np.arange(1.0, 7.5, 0.05):
        blink_uv = np.outer(np.exp(-(((times_s - blink_s) / 0.07) ** 2)), [10, 250])
        volts = 1e-6 * (16 * gaze_deg + blink_uv + noise_uv)
        eeg = Eeg(("HEOG", "VEOG"), ("eog", "eog"), rate_hz, times_s, times_s, volts.__getitem__)
        calibration = measure_eyes(Recording(Path(), "", [], eeg, events))
        np.testing.assert_allclose(1e6 * calibration.gaze_v.diagonal(), 16, rtol=0.02)


def test_missed_glances_are_passed_over_and_a_subject_who_ignores_the_dot_is_refused():
    rng = np.random.default_rng(0)
    gains_v = np.array([[16, 1], [0, -12], [3, 3]]) * 1e-6
    jumps_deg = np.diff(places_deg(steps_of(load_protocol("center-out"))), axis=0)
    noise_v = rng.normal(0, 1e-5, (len(jumps_deg), 3))
    made = rng.random((len(jumps_deg), 1)) > 0.15
    fitted = EyeCalibration.fit("abc", jumps_deg, made * jumps_deg @ gains_v.T + noise_v, [])
    np.testing.assert_allclose(fitted.gaze_v, gains_v, atol=4e-7)
    with pytest.raises(DecoderError, match="no channel follows"):
        EyeCalibration.fit("abc", jumps_deg, noise_v, [])
    with pytest.raises(DecoderError, match="only 3"):
        EyeCalibration.fit("abc", jumps_deg[:3], noise_v[:3], [])


@pytest.mark.parametrize("uv_per_deg", [[[-9, 2], [1, 25]], [[0, 20], [0, 18]]])
def test_gaze_from_the_eog_takes_the_subjects_own_gain_or_says_why_not(uv_per_deg):
    gaze = EogGaze(rig_of(gaze={"source": "eog"}))
    rng = np.random.default_rng(0)
    gaze.open(eeg_spec(("Cz", "HEOG", "VEOG")))
    gain = GazeGain(gaze, None)
    seconds = count()

    def look(at_deg):
        samples = np.r_[0, np.dot(uv_per_deg, at_deg)] + rng.normal(500, 3, (256, 3))
        return gaze.feed(samples, next(seconds) + np.arange(256) / 256)

    for x_deg, y_deg in places_deg(steps_of(load_protocol("center-out").shortened(40))):
        gain.notice({"event": LOOK, "x_deg": x_deg, "y_deg": y_deg})
        look((x_deg, y_deg))
    *notices, entry = gain.fit()
    if not uv_per_deg[0][0]:
        assert isinstance(notices[0], Notice)
        assert entry.uv_per_deg is None
        return
    look((0, 0))
    gaze.notice({"event": "trial_start"})
    look((0, 0))
    seen = look((10, -5))[-1]
    np.testing.assert_allclose(
        np.degrees(np.arctan2([seen.x_m, seen.y_m], 0.4)), [10, -5], atol=0.4
    )
    resumed = EogGaze(rig_of(gaze={"source": "eog"}))
    GazeGain(resumed, entry)
    np.testing.assert_allclose(resumed.uv_per_deg, uv_per_deg, atol=0.3)


@pytest.mark.realtime
def test_a_live_calibration_restarts_after_a_pause_and_adds_no_trial(tmp_path):
    protocol = quick_protocol(tmp_path, total=2, block=2)
    protocol.write_text(
        "eye_calibration = 5\n" + protocol.read_text(encoding="utf-8"), encoding="utf-8"
    )
    with LiveSession("demo", protocol, "--no-window", out=tmp_path) as session:
        session.until(lambda: "Eye calibration" in session.terminal)
        session.type("pause")
        session.until(lambda: "ause" in session.terminal.partition("Eye calibration")[2])
        session.type("resume")
        session.result()
    assert session.terminal.count("Eye calibration") == 2
    assert len(session.entries("eye_calibration")) == 1
    trials = load_trials(session.folder.path)
    assert trials.table["trial"].tolist() == list(session.folder.history().trials)
    np.testing.assert_allclose(
        1e6 * trials.epochs.eye_calibrations[0].gaze_v[-2:].diagonal(), 16, atol=1
    )
