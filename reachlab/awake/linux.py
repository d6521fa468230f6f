"""What lies below a Linux desktop, and acts without one: the X server's saver, and logind."""

import io
import os
from contextlib import ExitStack, redirect_stdout, suppress

from jeepney import DBusAddress, DBusErrorResponse, new_method_call
from jeepney.io.blocking import open_dbus_connection
from jeepney.wrappers import unwrap_msg
from wakepy.dbus_adapters.jeepney import JeepneyDBusAdapter
from Xlib import X, error
from Xlib.display import Display
from Xlib.protocol import rq

#: As long as wakepy waits for a desktop.
ANSWER_S = 2.0

_LOGIND = DBusAddress(
    "/org/freedesktop/login1", "org.freedesktop.login1", "org.freedesktop.login1.Manager"
)
_X_ERRORS = (OSError, error.DisplayError, error.ConnectionClosedError, error.XError)


class _ScreenSaverSuspend(rq.Request):
    """Request 5 of MIT-SCREEN-SAVER 1.1, which python-xlib lacks."""

    _request = rq.Struct(rq.Card8("opcode"), rq.Opcode(5), rq.RequestLength(), rq.Card32("suspend"))


def closing_dbus_adapter(stack: ExitStack) -> type[JeepneyDBusAdapter]:
    """wakepy's own leaves its connection to the garbage collector."""

    class ClosingAdapter(JeepneyDBusAdapter):
        def __init__(self) -> None:
            super().__init__()
            stack.callback(self.close_connections)

    return ClosingAdapter


def suspend_x11_saver(stack: ExitStack) -> bool:
    """Stop the timers of X's saver and DPMS while we are connected. True if no screen can blank.

    This does not go through libX11, which ends the whole process if the X server goes away.
    """
    is_wayland = bool(os.environ.get("WAYLAND_DISPLAY"))  # There, X has no say over the screen.
    if not os.environ.get("DISPLAY"):
        return not is_wayland
    try:
        with redirect_stdout(io.StringIO()):  # It prints remarks on .Xauthority.
            display = Display()
        stack.callback(_disconnect, display)
        extension = display.query_extension("MIT-SCREEN-SAVER")
        if extension is None:
            return False
        refusal = error.CatchError()
        display.force_screen_saver(X.ScreenSaverReset)  # It may be on already.
        _ScreenSaverSuspend(display.display, refusal, opcode=extension.major_opcode, suspend=1)
        display.sync()
    except _X_ERRORS:
        return False
    return not refusal.get_error() and not is_wayland


def _disconnect(display: Display) -> None:
    with suppress(*_X_ERRORS):
        display.close()


def inhibit_logind(stack: ExitStack) -> bool:
    """Take logind's lock on sleep, an open file. True too if there is no logind to sleep."""
    request = ("sleep:idle", "reachlab", "An experiment is running", "block")
    call = new_method_call(_LOGIND, "Inhibit", "ssss", request)
    try:
        with open_dbus_connection("SYSTEM", enable_fds=True) as bus:
            (lock,) = unwrap_msg(bus.send_and_get_reply(call, timeout=ANSWER_S))
    except (FileNotFoundError, ConnectionRefusedError):
        return True
    except DBusErrorResponse as refusal:
        return bool(refusal.name == "org.freedesktop.DBus.Error.ServiceUnknown")
    except (OSError, ValueError, RuntimeError):  # No answer, no right to the bus, or no address.
        return False
    stack.enter_context(lock)
    os.set_inheritable(lock.fileno(), False)  # Or a program that we start could keep it.
    return True
