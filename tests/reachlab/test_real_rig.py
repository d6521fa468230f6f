"""Whole sessions through the real drivers, against emulators at the wire."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from analysis.trials.loading import Selection, load_trials
from hardware.devices.biosemi import status_words
from hardware.emulators.actiview import ActiViewEmulator
from hardware.emulators.rtc3d import Rtc3dEmulator
from hardware.emulators.terminals import SerialEmulator
from hardware.lsl import json_messages
from hardware.xdf.reader import read_xdf
from tests.conftest import ROOT, require
from tests.hardware.rigging import actiview_table
from tests.reachlab import two_hosts
from tests.reachlab.emulated_lab import (
    LED_PINS,
    REACTION_S,
    TRACKER_HZ,
    ReachingSubject,
    run_arguments,
)

pytestmark = pytest.mark.realtime
NAMES = ["left", "centre", "right"]


def streams_of(result):
    (path,) = Path(result["session"]).glob("block-*.xdf")
    return {stream.spec.type: stream for stream in read_xdf(path).streams}


@pytest.mark.alone
def test_three_led_records_what_biosemi_optotrak_and_firmata_sent(cli, tmp_path):
    codes = []
    with (
        ActiViewEmulator(264, 256) as amplifier,
        ReachingSubject() as subject,
        Rtc3dEmulator(TRACKER_HZ, lambda n: subject.markers_mm(n, camera.began_s)) as camera,
        SerialEmulator(codes.append) as interface,
    ):
        tracker = {"driver": "rtc3d", "port": camera.port, "rate_hz": TRACKER_HZ}
        rig = {"eeg": actiview_table(amplifier.port, cap=256), "arduino": subject.table()}
        rig |= {"tracker": tracker | {"markers": ["fingertip", "wrist"]}}
        rig |= {"triggers": {"port": interface.port}}
        result = cli(*run_arguments(tmp_path, rig, n_trials=6))
    streams = streams_of(result)

    eeg = streams["EEG"].samples
    numbers = (eeg[:, -2] * 32).astype(np.int64)
    assert set(np.diff(numbers)) == {1} and set(status_words(eeg[:, -1])) == {amplifier.status}
    np.testing.assert_array_equal(eeg[:, :-1].astype(float) * 32, amplifier.counts(numbers))

    motion = streams["Mocap"].samples
    sent_mm = np.array([subject.sent_mm[frame] for frame in motion[:, -1]], "f4").astype(float)
    sent_m = np.where(sent_mm < -1e28, np.nan, sent_mm / 1000).reshape(-1, 6)
    assert set(np.diff(motion[:, -1])) == {1} and np.isnan(motion).any()
    np.testing.assert_array_equal(motion[:, :-1], sent_m)

    markers = json_messages(streams["Markers"].samples, streams["Markers"].times)
    cues, onsets, touches = (
        np.array([time_s for time_s, marker in markers if marker["event"] == event])
        for event in ("cue", "movement_onset", "touch")
    )
    ends = [marker for _, marker in markers if marker["event"] == "trial_end"]
    lit = [(time_s, LED_PINS.index(*high)) for time_s, high in subject.history if high]
    assert [(end["target"], end["outcome"]) for end in ends] == [(NAMES[n], "hit") for _, n in lit]
    assert len(ends) == 6 and not subject.high and codes == [1, 4, 5, 6] * 6
    assert streams["EEG"].times[0] < cues[0] and touches[-1] < streams["EEG"].times[-1]
    np.testing.assert_allclose(cues, [time_s for time_s, _ in lit], atol=0.05, rtol=0)
    np.testing.assert_allclose(onsets - cues, REACTION_S, atol=0.05)
    np.testing.assert_allclose(touches, [time_s for time_s, _ in subject.touches], 0, 0.05)
    print(f"equal: {eeg.shape} EEG values, {motion.shape} motion values")


@pytest.mark.alone
def test_epochs_align_with_the_amplifier_on_a_second_host_with_an_offset_clock(needs, tmp_path):
    needs("ip")
    apart = [needs("unshare"), *["--map-root-user"] * (os.geteuid() != 0), "--net", "--kill-child"]
    require(
        not subprocess.run([*apart, "--time", "true"]).returncode, "network and time namespaces"
    )
    command = [*apart, sys.executable, "-m", two_hosts.__name__, "stimulus", str(tmp_path)]
    done = subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    result = json.loads(done.stdout)
    eeg = streams_of(result)["EEG"]
    assert (eeg.spec.host, eeg.spec.rate_hz) == ("amplifier-pc", 2048)
    assert eeg.stamps[0] - eeg.times[0] == pytest.approx(two_hosts.AHEAD_S, abs=0.001)

    # One channel counts the samples, so an epoch itself says when it was taken.
    trials = load_trials([Path(result["session"])], Selection(window_s=(-0.125, 0.125)))
    at_cue = trials.epochs.data[:, trials.epochs.layout.labels.index("sample"), -33] * 32e6
    taken_s = result["first_sample_s"] + at_cue / two_hosts.RATE_HZ
    errors_ms = (taken_s - trials.used["cue_s"].to_numpy()) * 1000 - two_hosts.LAG_MS
    print(f"epochs off by {errors_ms.round(2)} ms")
    assert len(errors_ms) == 6 and np.abs(errors_ms).max() < 1
