"""wakepy calls SetThreadExecutionState, which by Microsoft's account stops no screen saver."""

import ctypes
from contextlib import ExitStack
from typing import Any

# Constants of the Win32 API.
_SIMPLE_STRING = 1
_DISPLAY_REQUIRED = 0
_SYSTEM_REQUIRED = 1
_INVALID_HANDLE = ctypes.c_void_p(-1).value


class _ReasonContext(ctypes.Structure):
    """REASON_CONTEXT. `unused` is the rest of the union that `reason` begins."""

    _fields_ = (
        ("version", ctypes.c_uint32),
        ("flags", ctypes.c_uint32),
        ("reason", ctypes.c_wchar_p),
        ("unused", ctypes.c_void_p * 3),
    )


def request_display(stack: ExitStack) -> bool:
    """A power request for the display, which also holds off the saver and the automatic lock.

    `powercfg /requests` lists it. It lasts as long as its handle.
    """
    kernel32: Any = getattr(ctypes, "WinDLL")("kernel32")  # noqa: B009
    kernel32.PowerCreateRequest.restype = ctypes.c_void_p
    context = _ReasonContext(0, _SIMPLE_STRING, "reachlab is running")
    handle = ctypes.c_void_p(kernel32.PowerCreateRequest(ctypes.byref(context)))
    if handle.value in (None, _INVALID_HANDLE):
        return False
    stack.callback(kernel32.CloseHandle, handle)
    for kind in (_DISPLAY_REQUIRED, _SYSTEM_REQUIRED):  # Microsoft asks for the two together.
        if not kernel32.PowerSetRequest(handle, kind):
            return False
        stack.callback(kernel32.PowerClearRequest, handle, kind)
    return True
