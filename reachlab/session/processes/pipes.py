"""Pipes between processes that behave on Windows as they do elsewhere."""

import sys
import time
from collections.abc import Sequence
from multiprocessing import connection
from typing import Any

#: A `Connection`, or on Windows a `PipeConnection`; they share no public base.
PipeEnd = Any

# What a pipe holds on Linux. Windows' 8 kB would let a busy child block its supervisor.
_CAPACITY_BYTES = 2**18


def new_pipe() -> tuple[PipeEnd, PipeEnd]:
    """The two ends of a pipe that carries messages both ways."""
    if sys.platform == "win32":
        vars(connection)["BUFSIZE"] = _CAPACITY_BYTES  # `Pipe` takes no size.
    return connection.Pipe()


def readable(ends: Sequence[PipeEnd], timeout_s: float) -> bool:
    """Wait until one of `ends` has a message or has been hung up on.

    On Windows, `poll` raises for a pipe whose other end has gone, and waiting on no pipe at all
    returns at once.
    """
    if not ends:
        time.sleep(timeout_s)
        return False
    while True:
        try:
            return bool(connection.wait(ends, timeout_s))
        except InterruptedError:
            time.sleep(0.001)  # After Ctrl-C on Windows every wait fails, until a sleep.
