"""The guided calibrations, with a person played by the test."""

import json
import os
import subprocess
import sys
import time
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hardware.errors import DeviceError
from reachlab.calibration import touch, tracker
from reachlab.calibration.prompts import grid
from reachlab.rig_file import load_rig
from reachlab_base.input_events import InputEvent
from tests.emulators.rtc3d import HIDDEN, Rtc3dEmulator
from tests.hardware.rigging import rig_of, unique

pytestmark = pytest.mark.realtime
CAMERA = Rotation.from_euler("xyz", [70, 10, -100], degrees=True)
SPACE = InputEvent(0, "key_down", key="home")


def in_camera_m(x_m, y_m):
    return CAMERA.apply([x_m, y_m, 0]) + np.array([0.2, -0.1, -2.4])


class ScriptedWindow:
    def __init__(self, poll):
        self.poll = poll
        self.flip = lambda _: 0
        self.centre_pointer = lambda: None


@pytest.fixture
def guide(monkeypatch):
    """Runs a tracker's calibration; at each prompt the hand goes to the next of `places_m`."""

    def run(calibrate, places_m):
        def go(*_):
            at_m = next(places)
            emulator.markers_mm = lambda _: [HIDDEN if at_m is None else at_m * 1000]
            time.sleep(0.12)
            return [SPACE]

        places = iter(places_m)
        monkeypatch.setattr(tracker, "HOLD_S", 0.2)
        monkeypatch.setattr(tracker, "await_enter", go)
        monkeypatch.setattr(
            tracker, "open_window", lambda *_, **__: nullcontext(ScriptedWindow(go))
        )
        with Rtc3dEmulator(250, lambda _: [HIDDEN]) as emulator:
            table = {"driver": "rtc3d", "port": emulator.port, "rate_hz": 250, "markers": ["a"]}
            return calibrate(rig_of(tracker=table | {"name": unique("m")}), print)

    return run


@pytest.mark.parametrize(
    ("calibrate", "points"),
    [(tracker.calibrate_table, tracker.TABLE_POINTS), (tracker.calibrate_screen, grid(rig_of()))],
)
def test_the_surface_is_found_after_a_hidden_marker(guide, calibrate, points):
    found = guide(calibrate, [None, *(in_camera_m(*at) for at in points.values())])
    mapped_m = found.values["calibration"] @ np.append(in_camera_m(0.03, -0.12), 1)
    np.testing.assert_allclose(mapped_m, [0.03, -0.12, 0], atol=1e-4)
    assert found.figures["error_mm"] < 0.1


def test_points_in_the_wrong_places_store_nothing(guide):
    places_m = [in_camera_m(1.5 * x, y) for x, y in tracker.TABLE_POINTS.values()]
    with pytest.raises(DeviceError, match="above 5 mm, so nothing was stored"):
        guide(tracker.calibrate_table, places_m)


def test_the_leds_are_found_with_their_error(guide):
    leds_m = np.array([in_camera_m(x, 0.2) for x in (-0.15, 0, 0.15)])
    shift_m = np.array([0.001, 0, 0])
    found = guide(tracker.find_leds, [*(leds_m - shift_m), *(leds_m + shift_m)])
    np.testing.assert_allclose(found.values["leds_m"], leds_m, atol=1e-4)
    assert found.figures["error_mm"] == pytest.approx(2, abs=0.01)


def test_a_touchpad_is_mapped_one_to_one(monkeypatch):
    slides = [InputEvent(0, "move", 0.01 * x, 0.016 * y) for x, y in touch.SLIDES.values()]
    polls = iter([events for slide in slides for events in ([SPACE], [slide, SPACE])])
    window = nullcontext(ScriptedWindow(polls.__next__))
    monkeypatch.setattr(touch, "open_window", lambda *_, **__: window)
    found = touch.calibrate_touch(rig_of(hand={"device": "touchpad"}), print)
    assert found.values["calibration"] == [[2, 0, 0], [0, 1.25, 0]]


def test_a_touch_screen_that_reads_too_far_right_is_corrected(xvfb, needs, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text("[screen]\nallow_no_vsync = true\n", "utf-8")
    command = [sys.executable, "-m", "reachlab", "check", "--rig", path, "--calibrate", "touch"]
    env = os.environ | {"DISPLAY": xvfb}
    pipes = dict.fromkeys(("stdout", "stderr"), -1)
    with subprocess.Popen([*command, "--json"], env=env, text=True, **pipes) as process:
        for x_m, y_m in grid(rig_of()).values():
            assert "Touch the cross" in process.stderr.readline()
            at_px = 640 + (x_m + 0.01) / 0.376 * 1280, 512 - y_m / 0.301 * 1024
            click = ["mousemove", *(f"{px:.0f}" for px in at_px), "click", "1"]
            subprocess.run([needs("xdotool"), *click], env=env, check=True)
        assert json.loads(process.stdout.read())["error_mm"] < 0.5
    expected = [[1, 0, -0.01], [0, 1, 0]]
    np.testing.assert_allclose(load_rig(path).hand.calibration, expected, atol=0.002)
