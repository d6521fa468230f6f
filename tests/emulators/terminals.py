"""Serial devices on pseudo-terminals, which only Linux and macOS have."""

import os
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

# A Mega's bootloader, once spoken to, waits this long for each further byte.
HELD_S = 6.0
_FLUSHED = 1  # TIOCPKT_FLUSHREAD


class SerialEmulator:
    """`port` is the path that a driver opens. Each byte written there goes to `on_byte`.

    With `bootloader_s` it is an Arduino Mega: opening the port restarts it, and for that long it
    is in its bootloader, which swallows bytes and stays while they come.
    """

    def __init__(
        self, on_byte: Callable[[int], None], *, bootloader_s: float | None = None
    ) -> None:
        self._on_byte = on_byte
        self._bootloader_s = bootloader_s
        self._starts_at: float | None = None
        self._ours, self._theirs = os.openpty()
        import fcntl
        import termios
        import tty

        tty.setraw(self._theirs)
        # A pseudo-terminal has no DTR line. Packet mode shows the flush that comes with opening.
        fcntl.ioctl(self._ours, termios.TIOCPKT, struct.pack("i", 1))
        self.port = os.ttyname(self._theirs)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def unplug(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._thread.join()
            os.close(self._ours)
            os.close(self._theirs)

    def write(self, data: bytes) -> None:
        os.write(self._ours, data)

    def restart(self) -> None:
        """As after a dip in power."""
        self._starts_at = time.monotonic() + (self._bootloader_s or 0.0)

    def _start(self) -> None:
        """The bootloader hands over to the firmware."""

    def _serve(self) -> None:
        while not self._closed.is_set():
            if select.select([self._ours], [], [], 0.02)[0]:
                self._receive(*os.read(self._ours, 4096))
            elif self._starts_at and time.monotonic() >= self._starts_at:
                self._starts_at = None
                self._start()

    def _receive(self, status: int, *data: int) -> None:
        if status & _FLUSHED and self._bootloader_s is not None:
            self.restart()
        elif data and self._starts_at and self._bootloader_s:
            self._starts_at = time.monotonic() + HELD_S
        elif not self._starts_at:
            for byte in data:
                self._on_byte(byte)


class FirmataEmulator(SerialEmulator):
    """An Arduino with StandardFirmata, and a switch to ground on each input.

    With `bootloader_s` None it goes on running when its port is opened, as a Leonardo does.
    """

    def __init__(
        self, *, version: tuple[int, int] = (2, 5), bootloader_s: float | None = 0
    ) -> None:
        super().__init__(self._take, bootloader_s=bootloader_s)
        self.version = version
        self.answering = True
        #: How often it was asked for its version while it was not answering.
        self.n_unanswered = 0
        self.modes: dict[int, int] = {}
        #: The output pins that are high, and each change of that with its `time.monotonic`.
        self.high: frozenset[int] = frozenset()
        self.history: list[tuple[float, frozenset[int]]] = []
        self.on_change: Callable[[frozenset[int]], None] = lambda _: None
        self._grounded: set[int] = set()
        self._reporting: set[int] = set()
        self._message: list[int] = []

    def switch(self, pin: int, *, closed: bool) -> None:
        (self._grounded.add if closed else self._grounded.discard)(pin)
        self._report(pin // 8)

    def restart(self) -> None:
        """All is forgotten, and the pins fall."""
        self.modes = {}
        self._reporting = set()
        self._set(frozenset())
        super().restart()

    def _start(self) -> None:
        name = b"".join(bytes([letter, 0]) for letter in b"StandardFirmata.ino")
        if self.answering:
            self.write(bytes([0xF9, *self.version, 0xF0, 0x79, *self.version, *name, 0xF7]))

    def _take(self, byte: int) -> None:
        self._message = [byte] if byte >= 0x80 else [*self._message, byte]
        if byte == 0xF9 and not self.answering:
            self.n_unanswered += 1
        match self._message if self.answering else []:
            case [0xF9]:
                self.write(bytes([0xF9, *self.version]))
            case [0xF4, pin, mode]:
                self.modes[pin] = mode
            case [command, 1] if command >> 4 == 0xD:
                self._reporting.add(command & 15)
                self._report(command & 15)
            case [command, low, top] if command >> 4 == 0x9:
                pins = {pin for pin in self._pins(command & 15) if self.modes.get(pin) == 1}
                self._set(self.high - pins | {p for p in pins if (low | top << 7) >> p % 8 & 1})

    def _set(self, high: frozenset[int]) -> None:
        if high != self.high:
            self.high = high
            self.history.append((time.monotonic(), high))
            self.on_change(high)

    def _report(self, port: int) -> None:
        if port in self._reporting:
            pulled_up = {pin for pin in self._pins(port) if self.modes.get(pin) == 11}
            bits = sum(1 << pin % 8 for pin in pulled_up - self._grounded)
            self.write(bytes([0x90 | port, bits & 0x7F, bits >> 7]))

    @staticmethod
    def _pins(port: int) -> range:
        return range(8 * port, 8 * port + 8)


class FirmataOnSocket(FirmataEmulator):
    """The same board behind a serial server on loopback, which goes on running when opened.

    A pseudo-terminal's bytes wait for a kernel worker, which a busy machine can hold up for a
    second. The driver rightly takes that for a silent board, so whole sessions use this one.
    """

    def __init__(self) -> None:
        super().__init__(bootloader_s=None)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def write(self, data: bytes) -> None:
        client = self._client
        if client:
            with suppress(OSError):
                client.sendall(data)

    def _serve(self) -> None:
        with self._listener:
            while not self._closed.is_set():
                if select.select([self._listener], [], [], 0.02)[0]:
                    self._serve_client(self._listener.accept()[0])

    def _serve_client(self, client: socket.socket) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client
        with client, suppress(ConnectionError):
            while not self._closed.is_set():
                if select.select([client], [], [], 0.02)[0]:
                    data = client.recv(4096)
                    if not data:
                        break
                    self._receive(0, *data)
        self._client = None
