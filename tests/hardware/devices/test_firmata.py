import signal
import subprocess
import sys
import time
from contextlib import closing
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.devices import firmata, wire
from hardware.devices.firmata import Board, FirmataParser, Switch
from hardware.errors import DeviceError
from hardware.rig.device_schema import Arduino
from tests.emulators.terminals import FirmataEmulator
from tests.hardware.rigging import in_pieces
from tests.waiting import eventually

PINS = {"led_pins": (7, 10, 11), "contact_pins": (2, 3, 12), "button_pin": 5}
SEVEN_BITS = st.integers(0, 127)
REPORTS = st.tuples(st.integers(0x90, 0x9F), SEVEN_BITS, SEVEN_BITS)
NOISE = st.one_of(
    REPORTS.map(lambda report: bytes(report[:2])),
    st.binary(max_size=300).map(lambda text: b"\xf0" + bytes(b & 127 for b in text) + b"\xf7"),
    st.tuples(st.integers(0xE0, 0xEF), SEVEN_BITS, SEVEN_BITS).map(bytes),
)
DRIVER = """
import sys, time
from hardware.devices import wire
from hardware.rig.peripherals import Peripherals
from hardware.rig.schema import Rig
wire.BOOTLOADER_S = 0
rig = Rig(arduino={"port": sys.argv[1], "led_pins": [9, 10, 11]})
with Peripherals(rig, time.monotonic) as peripherals:
    peripherals.set_lights(frozenset({1}))
    sys.stdin.readline()
    raise RuntimeError
"""


@pytest.fixture
def emulator(request):
    with FirmataEmulator(bootloader_s=getattr(request, "param", 0)) as emulator:
        yield emulator


def board_on(port, events):
    return closing(Board(Arduino(port=str(port), **PINS), time.monotonic, events.append))


@given(st.lists(st.tuples(NOISE, REPORTS)), st.lists(st.integers(0)))
def test_reports_survive_splits_cut_messages_and_long_sysex(pairs, cuts):
    parser = FirmataParser()
    data = b"".join(noise + bytes(report) for noise, report in pairs)
    parsed = [message for piece in in_pieces(data, cuts) for message in parser.feed(piece)]
    assert [each for each in parsed if each[0] != firmata.SYSEX] == [each for _, each in pairs]


@given(st.binary())
def test_arbitrary_bytes_give_no_false_report(data):
    for message in FirmataParser().feed(data):
        assert bytes(message[:2] if message[0] == firmata.SYSEX else message) in data


def test_switches_are_debounced_and_a_brief_tap_is_released():
    switch = Switch()
    changes = []
    levels = {0: False, 100: True, 102: False, 104: True, 200: False, 300: True, 305: False}
    for now_ms in range(400):
        if now_ms in levels:
            switch.see(levels[now_ms], now_ms / 1000)
        time_s = switch.change(now_ms / 1000)
        if time_s is not None:
            changes.append((round(time_s * 1000), switch.closed))
    assert changes == [(0, False), (100, True), (200, False), (300, True), (305, False)]


def test_lights_contacts_and_button(emulator):
    events = []
    with board_on(emulator.port, events) as board:
        eventually(lambda: all(switch.closed is False for switch in board.switches.values()))
        for index, pin in enumerate(PINS["led_pins"]):
            board.set_lights(frozenset({index}))
            eventually(lambda pin=pin: emulator.high == {pin})
        for number, (pin, closed) in enumerate([(12, True), (5, True), (5, False)], 1):
            emulator.switch(pin, closed=closed)
            eventually(lambda number=number: len(events) == number)
    eventually(lambda: not emulator.high)
    expected = [("contact", "2"), ("key_down", "home"), ("key_up", "home")]
    assert [(event.kind, event.key) for event in events] == expected


def test_a_silence_too_brief_for_an_alarm_is_known_when_the_trial_ends(emulator, monkeypatch):
    monkeypatch.setattr(firmata, "SILENCE_S", 60)
    with board_on(emulator.port, []) as board:
        began_s = time.monotonic()
        assert board.was_listening_since(began_s)
        emulator.answering = False
        eventually(lambda: emulator.n_unanswered >= 2)  # No earlier answer is still on its way.
        assert not board.was_listening_since(began_s)
        emulator.answering = True
        assert not board.was_listening_since(began_s)
        assert board.was_listening_since(time.monotonic())


def test_a_restarted_or_replugged_board_is_set_up_again(emulator, tmp_path):
    port = tmp_path / "ttyACM0"
    port.symlink_to(emulator.port)
    with FirmataEmulator() as replugged, board_on(port, []) as board:
        board.set_lights(frozenset({1}))
        eventually(lambda: emulator.high == {10})
        emulator.restart()
        eventually(lambda: emulator.high == {10})
        port.unlink()
        emulator.unplug()
        eventually(lambda: board.problem)
        port.symlink_to(replugged.port)
        eventually(lambda: replugged.high == {10} and not board.problem)


@pytest.mark.parametrize("emulator", [0.3], indirect=True)
def test_nothing_is_written_to_a_megas_bootloader_at_start_or_after_a_reset(emulator, monkeypatch):
    monkeypatch.setattr(firmata, "SILENCE_S", 0.5)
    with board_on(emulator.port, []) as board:
        emulator.restart()
        for turn in count():  # The task goes on changing its lights while the board comes back.
            board.set_lights(frozenset({turn % 2}))
            if emulator.high:
                break
            assert turn < 1000
            time.sleep(0.02)
    monkeypatch.setattr(wire, "BOOTLOADER_S", 0)
    monkeypatch.setattr(firmata, "BOOT_S", 0.8)
    with FirmataEmulator(bootloader_s=0.3) as mega, pytest.raises(DeviceError, match="No Firmata"):
        board_on(mega.port, [])


def test_a_board_that_falls_silent_is_a_problem(emulator, monkeypatch):
    monkeypatch.setattr(firmata, "SILENCE_S", 0.3)
    with board_on(emulator.port, []) as board:
        emulator.answering = False
        assert "stopped answering" in eventually(lambda: board.problem)


def test_a_port_without_firmata_is_refused(emulator, monkeypatch, tmp_path):
    with pytest.raises(DeviceError, match=r"did not open.*arduino\.port"):
        board_on(tmp_path / "none", [])
    emulator.version = (2, 3)
    with pytest.raises(DeviceError, match=r"older than 2\.5"):
        board_on(emulator.port, [])
    monkeypatch.setattr(firmata, "BOOT_S", 0.2)
    with FirmataEmulator() as blank, pytest.raises(DeviceError, match="Upload StandardFirmata"):
        blank.answering = False
        board_on(blank.port, [])


@pytest.mark.parametrize("ending", ["error", "SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("emulator", [None], indirect=True)  # A restart would darken them too.
def test_leds_go_dark_on_any_exit(emulator, ending):
    command = [sys.executable, "-c", DRIVER, emulator.port]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        eventually(lambda: emulator.high == {10})
        if ending != "error":
            process.send_signal(getattr(signal, ending))
            process.wait()
    eventually(lambda: not emulator.high, timeout_s=10)
