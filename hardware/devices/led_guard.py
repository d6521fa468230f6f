"""Darkens the LEDs when the process that drives them is killed outright.

A board keeps its outputs for as long as it has power, and a killed process cleans nothing up. So a
small process waits on a pipe, which the system closes however its owner ends.
"""

import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

import serial

_TRIES, _PAUSE_S = 20, 0.05


class LedGuard:
    """Writes `dark` to the port if this process ends without calling `dismiss`."""

    def __init__(self, port: str, baud: int, dark: bytes) -> None:
        # In a group of its own, so that Ctrl-C and a closed terminal do not take it along.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, port, str(baud), dark.hex()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **apart,
        )

    def dismiss(self) -> None:
        self._process.communicate(b"dismissed")


def _stand_guard(port: str, baud: str, dark: str) -> None:
    if sys.stdin.buffer.read():
        return
    for _ in range(_TRIES):  # The system may free the port a moment after the pipe.
        with suppress(OSError), serial.Serial(port, int(baud), write_timeout=1) as board:
            board.write(bytes.fromhex(dark))
            time.sleep(_PAUSE_S)
            return
        time.sleep(_PAUSE_S)


if __name__ == "__main__":
    _stand_guard(*sys.argv[1:])
