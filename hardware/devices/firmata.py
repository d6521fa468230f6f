"""LEDs, their contact sensors and a button, on an Arduino that runs StandardFirmata."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import Any

from hardware.devices import wire
from hardware.devices.guard import Guard
from hardware.devices.wire import Disconnected, open_serial
from hardware.errors import DeviceError
from hardware.rig.device_schema import Arduino
from reachlab_base.input_events import HOME_KEY, InputEvent

# Commands and pin modes, from Firmata's protocol.md.
DIGITAL = 0x90
REPORT_DIGITAL = 0xD0
PIN_MODE = 0xF4
VERSION = 0xF9
SYSEX = 0xF0
END_SYSEX = 0xF7
INPUT = 0
OUTPUT = 1
PULL_UP = 11
FIRMWARE_REPORT = 0x79

# After its bootloader, StandardFirmata blinks its version for two seconds before it speaks.
BOOT_S = 8.0
# Writes are not acknowledged, so the version is asked for as a sign of life.
ASK_EVERY_S = 0.25
SILENCE_S = 2.0
# In a silence of four unanswered questions, a touch may have gone unreported.
DROPOUT_S = 1.0
DEBOUNCE_S = 0.02


class FirmataParser:
    """Bytes, cut anywhere, to (command, first, second). A broken message is dropped whole.

    Of a sysex message only the start is reported, as (SYSEX, its id, 0).
    """

    def __init__(self) -> None:
        self._message: list[int] = []

    def feed(self, data: bytes) -> list[tuple[int, int, int]]:
        messages = []
        for byte in data:
            if byte >= 0x80:
                self._message = [byte] if byte & 0xF0 == DIGITAL or byte in (VERSION, SYSEX) else []
            elif self._message == [SYSEX]:
                messages.append((SYSEX, byte, 0))
                self._message = []
            elif len(self._message) == 2:
                messages.append((self._message[0], self._message[1], byte))
                self._message = []
            elif self._message:
                self._message.append(byte)
        return messages


def light_bytes(pins: tuple[int, ...], lit: frozenset[int]) -> bytes:
    """Whole ports are written, so that the LEDs on one change together."""
    ports = dict.fromkeys((pin // 8 for pin in pins), 0)
    for index, pin in enumerate(pins):
        ports[pin // 8] |= (index in lit) << pin % 8
    return b"".join(bytes([DIGITAL | port, bits & 0x7F, bits >> 7]) for port, bits in ports.items())


class Switch:
    """A debounced input: an edge counts at once, and the bounce that follows does not."""

    def __init__(self) -> None:
        self.closed: bool | None = None
        self._level: bool | None = None
        self._level_s = self._changed_s = -float("inf")

    def see(self, closed: bool, time_s: float) -> None:
        """Take a reported level."""
        if closed != self._level:
            self._level = closed
            self._level_s = time_s

    def change(self, now_s: float) -> float | None:
        """When the switch took its present state, if that is news."""
        if self._level == self.closed or now_s - self._changed_s < DEBOUNCE_S:
            return None
        self.closed = self._level
        self._changed_s = now_s
        return self._level_s


class Board:
    """Connects at once, and again by itself if the board is unplugged or restarts."""

    def __init__(
        self, settings: Arduino, clock: Callable[[], float], on_event: Callable[[InputEvent], None]
    ) -> None:
        #: Empty while the board answers.
        self.problem = ""
        self.version = (0, 0)
        self.switches = {pin: Switch() for pin in settings.input_pins}
        self._settings = settings
        self._clock = clock
        self._on_event = on_event
        self._lit: frozenset[int] = frozenset()
        self._writing = threading.RLock()
        self._closed = threading.Event()
        self._port: Any = None
        self._answered = threading.Event()
        self._dropout_until_s = -math.inf
        self._is_running = False
        with ExitStack() as stack:
            dark = light_bytes(settings.led_pins, frozenset())
            if dark:
                words = settings.port, str(settings.baud), dark.hex()
                stack.enter_context(closing(Guard(settings.port, wire.write_after_kill, *words)))
            stack.callback(self._disconnect)
            self._connect()
            self._stack = stack.pop_all()
        self._thread = threading.Thread(target=self._run, name="firmata", daemon=True)
        self._thread.start()

    def set_lights(self, lit: frozenset[int]) -> None:
        """Light the LEDs with these indices into `led_pins`, and darken the others."""
        with self._writing:
            if lit != self._lit:
                self._lit = lit
                if self._is_running:
                    self._write(light_bytes(self._settings.led_pins, lit))

    def was_listening_since(self, since_s: float) -> bool:
        """Whether it has answered all the time from then, on `clock`, to now.

        It is asked once more, which takes a few milliseconds, or `DROPOUT_S` if it is silent.
        """
        self._answered.clear()
        with self._writing:
            if not self._is_running:
                return False
            self._write(bytes([VERSION]))
        return self._answered.wait(DROPOUT_S) and self._dropout_until_s < since_s

    def close(self) -> None:
        self.set_lights(frozenset())
        self._closed.set()
        self._thread.join()
        self._stack.close()

    def _connect(self) -> None:
        self._port = open_serial(self._settings.port, self._settings.baud, "arduino.port")
        self._await_version()
        self._configure()
        self._dropout_until_s = self._clock()
        self.problem = ""

    def _disconnect(self) -> None:
        with self._writing:
            self._is_running = False
            if self._port:
                self._port.close()

    def _await_version(self) -> None:
        """A board that restarted announces itself. Only one that stays silent is asked."""
        parser = FirmataParser()
        began_at = time.monotonic()
        asked_at = 0.0
        while time.monotonic() - began_at < BOOT_S and not self._closed.is_set():
            if time.monotonic() - began_at > wire.BOOTLOADER_S:
                asked_at = self._ask_if_due(asked_at)
            for command, major, minor in parser.feed(self._read()):
                if command == VERSION:
                    self.version = (major, minor)
                    return
        raise Disconnected(
            f"No Firmata answers on {self._settings.port}. Upload StandardFirmata to the board "
            "with the Arduino IDE, and check arduino.port and arduino.baud."
        )

    def _configure(self) -> None:
        settings = self._settings
        if settings.input_pins and settings.active_low and self.version < (2, 5):
            raise DeviceError(
                "The board's Firmata is older than 2.5 and has no pull-up inputs. "
                "Upload the current StandardFirmata."
            )
        modes = dict.fromkeys(settings.led_pins, OUTPUT)
        modes |= dict.fromkeys(settings.input_pins, PULL_UP if settings.active_low else INPUT)
        messages = [bytes([PIN_MODE, pin, mode]) for pin, mode in modes.items()]
        messages += [bytes([REPORT_DIGITAL | n, 1]) for n in {pin // 8 for pin in self.switches}]
        with self._writing:
            self._write(b"".join(messages) + light_bytes(settings.led_pins, self._lit))
            self._is_running = True

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                if not self._port.is_open:
                    self._connect()
                self._listen()
            except DeviceError as error:
                self.problem = str(error)
                self._disconnect()
                self._closed.wait(0.5)

    def _listen(self) -> None:
        parser = FirmataParser()
        received_at = time.monotonic()
        asked_at = 0.0
        while not self._closed.is_set():
            asked_at = self._ask_if_due(asked_at)
            data = self._read()
            now_s = self._clock()
            for command, low, high in parser.feed(data):
                if time.monotonic() - received_at > DROPOUT_S:
                    self._dropout_until_s = now_s
                received_at = time.monotonic()
                self._answered.set()
                if command & 0xF0 == DIGITAL:
                    self._on_port_report(command & 0x0F, low | high << 7, now_s)
                elif (command, low) == (SYSEX, FIRMWARE_REPORT):  # It restarted, and forgot all.
                    self._dropout_until_s = now_s
                    self._configure()
            self._emit_events(now_s)
            if time.monotonic() - received_at > SILENCE_S:
                raise self._lost("stopped answering")

    def _on_port_report(self, port: int, bits: int, now_s: float) -> None:
        for pin, switch in self.switches.items():
            if pin // 8 == port:
                switch.see(bool(bits >> pin % 8 & 1) != self._settings.active_low, now_s)
        self._emit_events(now_s)

    def _emit_events(self, now_s: float) -> None:
        for pin, switch in self.switches.items():
            was = switch.closed
            time_s = switch.change(now_s)
            if time_s is None:
                continue
            if pin == self._settings.button_pin and (switch.closed or was):
                self._on_event(
                    InputEvent(time_s, "key_down" if switch.closed else "key_up", key=HOME_KEY)
                )
            elif switch.closed and was is not None:
                index = self._settings.contact_pins.index(pin)
                self._on_event(InputEvent(time_s, "contact", key=str(index)))

    def _ask_if_due(self, asked_at: float) -> float:
        if time.monotonic() - asked_at < ASK_EVERY_S:
            return asked_at
        self._write(bytes([VERSION]))
        return time.monotonic()

    def _read(self) -> bytes:
        try:
            return bytes(self._port.read(max(1, self._port.in_waiting)))
        except OSError:
            raise self._lost("was unplugged") from None

    def _write(self, data: bytes) -> None:
        # The listener notices a lost board, and `_configure` restores the lights.
        with self._writing, suppress(OSError):
            self._port.write(data)

    def _lost(self, how: str) -> Disconnected:
        return Disconnected(f"The Arduino on {self._settings.port} {how}. Check its USB cable.")
