"""TCP and serial connections that never hang, and whose errors name the device."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from hardware.errors import DeviceError

#: A streaming device that says nothing for this long has gone, even if its socket stays open.
SILENCE_S = 3.0
#: Opening a serial port restarts most Arduinos. A Mega's bootloader then listens for a second, and
#: stays for as long as bytes keep coming. So nothing is written for this long.
BOOTLOADER_S = 2.5
_TRIES = 20
_PAUSE_S = 0.05


class Disconnected(DeviceError):
    """A device has gone or garbled its data, and a new connection may fix that."""


class TcpLink:
    """A TCP connection whose errors are `Disconnected`, naming the `device` and the `fix`."""

    def __init__(self, device: str, address: str, port: int, fix: str) -> None:
        self._name = f"{device} at {address}:{port}"
        self._fix = fix
        with self._named_errors("cannot be reached"):
            self._socket = socket.create_connection((address, port), timeout=SILENCE_S)
        self._socket.settimeout(0.1)
        self._heard_at = time.monotonic()

    def send(self, data: bytes) -> None:
        with self._named_errors("was lost"):
            self._socket.sendall(data)

    def receive(self) -> bytes:
        """What has come; nothing, after a tenth of a second."""
        with self._named_errors("was lost"):
            try:
                data = self._socket.recv(1 << 20)
            except TimeoutError:
                if time.monotonic() - self._heard_at > SILENCE_S:
                    raise self.error(f"sent nothing for {SILENCE_S:g} s") from None
                return b""
        if not data:
            raise self.error("closed the connection")
        self._heard_at = time.monotonic()
        return data

    def error(self, what: str) -> Disconnected:
        return Disconnected(f"{self._name} {what}. {self._fix}")

    def close(self) -> None:
        self._socket.close()

    @contextmanager
    def _named_errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:
            raise self.error(f"{what} ({getattr(error, 'strerror', None) or error})") from None


def open_serial(port: str, baud: int, key: str) -> serial.Serial:
    """`key` is the rig file's key that names the port. pyserial's `socket://` names serve too."""
    try:
        return serial.serial_for_url(port, baud, timeout=0.05, write_timeout=0.5, exclusive=True)
    except (OSError, ValueError) as error:
        from serial.tools.list_ports import comports

        found = ", ".join(each.device for each in comports()) or "none"
        raise Disconnected(
            f"Serial port {port} did not open ({error}). Ports found: {found}. Plug the device "
            f"in, close other programs that use it, or correct {key}."
        ) from None


def write_after_kill(port: str, baud: str, hex_bytes: str) -> None:
    """Write to a port whose owner has just been killed. A board that restarts is dark anyway."""
    for _ in range(_TRIES):  # The system may take a moment to free the port.
        with suppress(OSError), serial.serial_for_url(port, int(baud), write_timeout=1) as device:
            device.write(bytes.fromhex(hex_bytes))
            time.sleep(_PAUSE_S)
            return
        time.sleep(_PAUSE_S)
