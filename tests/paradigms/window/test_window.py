import subprocess
import sys
from unittest.mock import Mock

import pytest
from PIL import Image

from paradigms.errors import ProtocolError
from paradigms.script.screen import Screen
from paradigms.window import StimulusWindow
from paradigms.window.opening import disable_press_and_hold, make_dpi_aware

CENTRE = "640 512"
TOP_LEFT = "80 72"
TOP_RIGHT = "1200 72"


@pytest.fixture
def xdotool(xvfb, needs):
    def run(words):
        subprocess.run([needs("xdotool"), *words.split()], env={"DISPLAY": xvfb}, check=True)

    yield run
    run("mouseup 1 keyup space")


@pytest.mark.realtime
def test_trials_played_with_real_clicks(scenario, xdotool):
    with scenario("center_out") as window:
        for corner in (TOP_LEFT, TOP_RIGHT):
            window.until("ready")
            xdotool(f"mousemove {CENTRE} mousedown 1")
            window.until("go")
            xdotool(f"mouseup 1 mousemove {corner} click 1")
        window.until("ready")
        xdotool(f"mousemove {CENTRE} mousedown 1")
        window.until("delay")
        xdotool("mouseup 1")
        window.until("ready")
        xdotool("key Escape")
        window.until("trial_end")

    ends = [marker for marker in window.heard if marker["event"] == "trial_end"]
    assert [end["outcome"] for end in ends] == ["hit", "wrong_target", "early", "interrupted"]
    first = {marker["event"]: marker for marker in window.heard if marker["trial"] == 1}
    assert " ".join(first) == (
        "trial_start ready hold cue delay go movement_onset touch feedback trial_end"
    )
    assert [first[phase]["n_shapes"] for phase in ("hold", "cue", "delay", "go")] == [1, 2, 5, 5]
    assert (first["touch"]["x_m"], first["touch"]["y_m"]) == pytest.approx((-0.14, 0.11), abs=5e-4)
    # The stall that the scenario injects lengthens the delay, and is counted.
    assert first["go"]["time_s"] - first["delay"]["time_s"] > 1 + 4 / 60
    assert first["trial_end"]["dropped_frames"] >= 5


def test_taps_between_two_polls_keep_their_own_coordinates(scenario, xdotool):
    with scenario("events") as window:
        window.until("open")
        xdotool(f"mousemove {TOP_LEFT} click 1 mousemove {TOP_RIGHT} click 1 mousemove 9 9")
        # Held for long enough that the keyboard starts to repeat.
        xdotool("keydown space sleep 0.9 keyup space key a")
        window.process.stdin.close()
        polled = window.until("polled")
    found = [(kind, key or round(x_m, 3)) for _, kind, x_m, _, key in polled["events"]]
    assert [each for each in found if each[0] != "move"] == [
        *[("press", -0.14), ("release", -0.14), ("press", 0.14), ("release", 0.14)],
        *[("key_down", "home"), ("key_up", "home"), ("key_down", "a"), ("key_up", "a")],
    ]
    assert polled["after_centring"][1:4] == ["move", *[pytest.approx(0, abs=5e-4)] * 2]


def test_centimetres_are_true_in_pixels(scenario, tmp_path):
    Image.new("RGB", (40, 20), "#00ff00").save(tmp_path / "wide.png")
    with scenario("drawing", tmp_path / "wide.png") as window:
        drawn = window.until("drawn")
    expected = {
        "rect": [960, 272, 1120, 352],
        "moved": [220, 692, 260, 732],
        "two": [620, 452, 660, 572],
        "circle": [540, 412, 740, 612],
        "ring": [538, 410, 742, 614],
        "cross": [540, 412, 740, 612],
        "line": [640, 312, 840, 512],
        "other line": [240, 432, 640, 512],
        "picture": [440, 412, 840, 612],
        "turned": [600, 432, 680, 592],
        "corner": [560, 312, 640, 512],
        "own": [1000, 472, 1080, 552],
        "changed": [560, 432, 720, 592],
    }
    for name, x_px, half_px in (("grating", 640, 200), ("level", 640, 200), ("dots", 240, 100)):
        box = [x_px - half_px, 512 - half_px, x_px + half_px, 512 + half_px]
        assert drawn["boxes"].pop(name) == pytest.approx(box, abs=12)
    assert drawn["stripes"] == {"grating": [8, 0], "level": [0, 4]}
    assert drawn["middles"]["changed"] == [0, 0, 255]
    assert drawn["boxes"] == {name: pytest.approx(box, abs=2) for name, box in expected.items()}
    middles = [drawn["middles"][name] for name in ("circle", "ring", "picture")]
    assert middles == [[0, 0, 255], [0, 0, 0], [0, 255, 0]]
    assert drawn["background"] == [128, 128, 128]
    assert drawn["n_styles"] == 400
    assert (drawn["vsync"], drawn["sound"], drawn["true_size"]) == (False, None, True)
    assert "vertical sync" in drawn["warnings"][0]
    assert "without sound" in drawn["warnings"][1]


def test_no_sync_no_sound_and_a_missing_monitor_are_refused(scenario):
    with scenario("refusals") as window:
        sync, sound, monitor = (window.until("refused")["message"] for _ in range(3))
    assert "screen.allow_no_vsync" in sync
    assert "sound.allow_silent" in sound
    assert "no monitor 3; found: 0 (1280 × 1024)" in monitor


def test_without_a_display_the_error_names_the_fix(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(ProtocolError, match="xvfb-run"):
        StimulusWindow(Screen())


@pytest.mark.parametrize("n_missing", [0, 1, 2])
def test_the_newest_call_for_dpi_awareness_that_windows_has_is_used(n_missing):
    libraries = Mock(**{"shcore.SetProcessDpiAwareness.return_value": 0})
    calls = [
        (libraries.user32, "SetProcessDpiAwarenessContext"),
        (libraries.shcore, "SetProcessDpiAwareness"),
        (libraries.user32, "SetProcessDPIAware"),
    ]
    for library, name in calls[:n_missing]:
        delattr(library, name)
    make_dpi_aware(libraries)
    assert [call[0].partition(".")[2] for call in libraries.mock_calls] == [calls[n_missing][1]]


@pytest.mark.parametrize("accepted", [True, False])
def test_windows_is_asked_not_to_hold_touches_back(accepted):
    user32 = Mock(**{"SetPropW.return_value": accepted})
    assert disable_press_and_hold(0x1234, user32, Mock()) is accepted
    window, name, flags = user32.SetPropW.call_args.args
    assert (window.value, name) == (0x1234, "MicrosoftTabletPenServiceProperty")
    assert flags.value & 1
