import numpy as np
import pytest

from hardware import lsl
from hardware.devices import biosemi
from hardware.lsl.streams import Channel, StreamSpec
from hardware.rig.schema import Rig
from reachlab.console.hand import MotionTrail, TouchTrail
from reachlab.console.scope import Scope
from tests.reachlab.console.operators import LABELS, eeg_spec
from tests.waiting import eventually


def test_faults_and_a_rhythm_show_among_256_channels_at_2048_hz():
    time_s = np.arange(6 * 2048) / 2048
    rng = np.random.default_rng(0)
    microvolts = rng.normal(0, 10, (len(time_s), 256)) + rng.uniform(-2e4, 2e4, 256)
    microvolts[:, 100] += 40 * np.sin(2 * np.pi * 5 * time_s)
    microvolts[:, 101] += 60 * np.sin(2 * np.pi * 50 * time_s)
    microvolts[:, 102] += 500 * np.sin(2 * np.pi * 3 * time_s)
    microvolts += 300 * np.sin(2 * np.pi * 50 * time_s)[:, None]  # Common mode is no fault.
    microvolts[:, 103] = 262_000
    microvolts[-900:-898, 104] = np.nan, np.inf
    scope = Scope(eeg_spec(biosemi.holder_labels(256), rate_hz=2048.0), None)
    for chunk in np.array_split(microvolts.astype(np.float32), 61):
        scope.add(chunk)
    seen = scope.read(100)
    faults = {at: c["state"] for at, c in enumerate(seen["channels"]) if c["state"] != "good"}
    assert faults == {101: "line", 102: "noisy", 103: "flat", 104: "noisy"}
    traces = np.array(seen["traces_uv"])
    assert traces.shape == pytest.approx((16, 5 * seen["rate_hz"]), abs=1)
    spectrum = np.abs(np.fft.rfft(traces[0])) * 2 / traces.shape[1]
    assert (spectrum.argmax() / 5, spectrum.max()) == pytest.approx((5, 40), rel=0.05)
    assert not traces[3].any()
    assert scope.read(9999)["first"] == 240


def test_the_head_is_seen_from_above_with_the_nose_up():
    seen = Scope(eeg_spec([*LABELS, "HEOG", "Odd"]), None).read(0)
    at = {channel["label"]: channel["at"] for channel in seen["channels"]}
    assert at["C3"][0] < -0.3 < 0.3 < at["C4"][0]
    assert at["Oz"][1] < -0.7 < 0.7 < at["Fp1"][1]
    assert at["HEOG"] is at["Odd"] is None
    assert {channel["state"] for channel in seen["channels"]} == {"unknown"}


def test_one_sample_of_low_battery_is_reported():
    rig = Rig.model_validate({"eeg": {"profile": "biosemi", "cap": 32}})
    scope = Scope(eeg_spec([*biosemi.holder_labels(32), "Status"]), rig)
    samples = np.zeros((20, 33), np.float32)
    samples[:, -1] = biosemi.CMS_IN_RANGE
    scope.add(samples)
    assert scope.read(0)["warnings"] == []
    samples[3, -1] += biosemi.BATTERY_LOW
    for chunk in (samples[:10], samples[10:]):
        scope.add(chunk)
    assert "battery is low" in scope.read(0)["warnings"][0]


def test_the_touch_trail_expires_but_the_last_position_stays():
    trail = TouchTrail()
    now_s = lsl.now()
    assert trail.read() is None
    trail.add(np.array([[0.0, 0.0, 1], [0.1, 0.2, 0]]), np.array([now_s - 60, now_s + 60]))
    assert trail.read() == {"at_m": [0.1, 0.2], "down": True, "trail_m": [[0.1, 0.2]]}
    trail.add(np.array([[0.1, 0.2, 2]]), np.array([now_s]))
    assert not trail.read()["down"]


def test_the_rigs_hand_marker_is_followed_in_metres():
    names = [f"{marker}_{axis}" for marker in ("elbow", "tip") for axis in "xyz"]
    spec = StreamSpec("tracker", "Mocap", tuple(Channel(n, "", "mm") for n in names), 60.0)
    tracker = {"driver": "lsl", "markers": ["elbow", "tip"], "hand": "tip"}
    trail = MotionTrail(spec, Rig.model_validate({"tracker": tracker}))
    for x_mm in (100, 150, 200, 250, np.nan):
        trail.add(np.array([[1, 2, 3, x_mm, 20, 30]]))
    expected = [[0.1, 0.02, 0.03], [0.2, 0.02, 0.03], [np.nan] * 3]
    np.testing.assert_array_equal(trail.read()["path_m"], expected)


def test_electrodes_are_judged_with_no_page_open(console):
    rng = np.random.default_rng(0)
    with lsl.Outlet(eeg_spec(source_id=console.streams.source_id("eeg"))) as outlet:

        def faults():
            microvolts = rng.normal(0, 10, (64, len(LABELS))).astype(np.float32)
            microvolts[:, LABELS.index("C3")] = 0
            outlet.push(microvolts, np.full(64, lsl.now()))
            channels = (console.operator.eeg_health or {}).get("channels", [])
            return {each["label"]: each["fault"] for each in channels if each.get("fault")}

        assert eventually(faults) == {"C3": "Flat"}
        assert len(console.get("signals")["eeg"]["traces_uv"]) == len(LABELS)
    eventually(lambda: console.operator.eeg_health is None)  # An old verdict must not stand.


def test_lost_packets_are_counted():
    rig = Rig.model_validate({"eeg": {"profile": "cognionics"}})
    scope = Scope(eeg_spec(["Cz", "Packet Counter"], rate_hz=500.0), rig)
    numbers = np.delete(np.arange(100), np.r_[48:52])
    for chunk in np.array_split(numbers, 2):
        scope.add(np.column_stack([np.ones(len(chunk)), chunk]))
    assert "4 packets were lost" in scope.health()["warnings"][0]


def blink_rate(microvolts, labels, rate_hz, monkeypatch):
    """After feeding the scope second by second, as a session does."""
    monkeypatch.setattr("reachlab.console.scope.JUDGE_EVERY_S", 0.0)
    scope = Scope(eeg_spec(labels, rate_hz=rate_hz), None)
    for chunk in np.array_split(microvolts, round(len(microvolts) / rate_hz)):
        scope.add(chunk)
        health = scope.health()
    return health["blinks_per_min"]


def test_blinks_are_counted_once_each_and_saccades_are_not(monkeypatch):
    time_s = np.arange(30 * 256) / 256
    microvolts = np.random.default_rng(0).normal(0, 10, (len(time_s), len(LABELS)))
    for peak_s in (2.0, 2.7, 7.3, 11.0, 18.9, 25.5):
        microvolts[:, :2] += 150 * np.exp(-(((time_s - peak_s) / 0.08) ** 2))[:, None]
    microvolts[(time_s > 14) & (time_s < 16), :2] += 150
    assert blink_rate(microvolts, LABELS, 256.0, monkeypatch) == 12
    assert blink_rate(microvolts[:, 4:], LABELS[4:], 256.0, monkeypatch) is None
