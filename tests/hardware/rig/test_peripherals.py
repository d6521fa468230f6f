import pytest

from hardware import lsl
from hardware.rig.peripherals import Peripherals
from reachlab_base.input_events import InputEvent
from tests.emulators.rtc3d import Rtc3dEmulator
from tests.hardware.rigging import bridged, rig_of, unique
from tests.waiting import eventually

WINDOW_EVENTS = [InputEvent(1.0, "press", 0.1, 0.2, ""), InputEvent(2.0, "key_down", 0, 0, "b")]


def test_touches_are_calibrated_and_the_home_key_is_named():
    hand = {"calibration": [(2, 0, 0.01), (0, -1, 0)], "home_key": "B"}
    touch, key = Peripherals(rig_of(hand=hand), lsl.now).adjust(WINDOW_EVENTS)
    assert (touch.x_m, touch.y_m, key.key) == (pytest.approx(0.21), -0.2, "home")


@pytest.mark.realtime
def test_a_tracker_as_the_hand_replaces_the_mouse_and_is_missed_when_absent():
    with Rtc3dEmulator(100, lambda _: [(30, -40, -2000)]) as emulator:
        tracker = {"driver": "rtc3d", "port": emulator.port, "markers": ["a"], "name": unique("m")}
        rig = rig_of(tracker=tracker, hand={"device": "tracker"})
        with Peripherals(rig, lsl.now) as peripherals:
            assert [event.kind for event in peripherals.adjust(WINDOW_EVENTS)] == ["key_down"]
            assert peripherals.problems() == ["Waiting for the stream of the tracker."]
            with bridged(rig, "optotrak", []):
                event = eventually(peripherals.poll)[-1]
                assert not peripherals.problems()
    assert (event.kind, event.x_m, event.y_m) == ("move", 0.03, -0.04)
