import time
from contextlib import nullcontext

import pytest
import tomlkit

from hardware.emulators.actiview import ActiViewEmulator
from hardware.emulators.terminals import FirmataEmulator, SerialEmulator
from hardware.errors import DeviceError
from paradigms.engine.displays import PacedDisplay
from reachlab.calibration import lag
from reachlab.commands import check
from reachlab.rig_file import load_rig
from tests.hardware.rigging import actiview_table, rig_of

pytestmark = pytest.mark.realtime
LAG_S, RATE_HZ = 0.017, 256


def span_from_now(seconds):
    return time.monotonic() + LAG_S, time.monotonic() + LAG_S + seconds


@pytest.fixture
def amplifier(monkeypatch):
    monkeypatch.setattr(lag, "N_EVENTS", 8)
    with ActiViewEmulator(40, RATE_HZ) as emulator:
        yield emulator


@pytest.mark.alone
def test_a_lag_of_17_ms_is_measured_from_triggers_and_stored(amplifier, tmp_path):
    def pulse(code):
        amplifier.pulses.append((*span_from_now(0.008), code))

    with SerialEmulator(pulse) as interface:
        eeg = actiview_table(amplifier.port, rate_hz=RATE_HZ)
        path = tmp_path / "rig.toml"
        path.write_text(tomlkit.dumps({"eeg": eeg, "triggers": {"port": interface.port}}), "utf-8")
        check.command(path, measure_lag=check.LagSource.trigger)
    assert load_rig(path).screen.lag_ms == pytest.approx(17, abs=1000 / RATE_HZ)


@pytest.mark.alone
def test_a_lag_of_17_ms_is_measured_by_a_photodiode_on_an_led(amplifier):
    with FirmataEmulator() as board:
        board.on_change = lambda high: high and amplifier.flashes.append(span_from_now(0.08))
        eeg = actiview_table(amplifier.port, rate_hz=RATE_HZ, photodiode="EX7")
        rig = rig_of(eeg=eeg, arduino={"port": board.port, "led_pins": [9]})
        found = lag.measure(rig, "led", print)
    print(found.text)
    assert found.values["lag_ms"] == pytest.approx(17, abs=1000 / RATE_HZ)


@pytest.mark.alone
def test_a_lag_of_17_ms_is_measured_by_a_photodiode_on_the_screen(amplifier, monkeypatch):
    class LateScreen(PacedDisplay):
        """Its light comes 17 ms after each flip."""

        def poll(self):
            return []

    def shine(time_s, scene):
        if scene.shapes:
            last = amplifier.flashes[-1] if amplifier.flashes else (0, 0)
            start_s = last[0] if last[1] > time_s else time_s + LAG_S
            amplifier.flashes.append((start_s, time_s + LAG_S + 0.02))

    screen = LateScreen(time.monotonic, on_flip=shine)
    monkeypatch.setattr(lag, "open_window", lambda _: nullcontext(screen))
    rig = rig_of(eeg=actiview_table(amplifier.port, rate_hz=RATE_HZ, photodiode="EX7"))
    found = lag.measure(rig, "screen", print)
    print(found.text)
    assert found.values["lag_ms"] == pytest.approx(17, abs=1000 / RATE_HZ)


@pytest.mark.parametrize(("source", "key"), [("screen", "eeg.photodiode"), ("trigger", "triggers")])
def test_what_the_rig_lacks_is_named(source, key):
    with pytest.raises(DeviceError, match=key):
        lag.measure(rig_of(), source, print)
