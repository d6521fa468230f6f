"""wakepy speaks to Windows, macOS, GNOME and KDE. `windows` and `linux` add what it lacks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from wakepy import Mode, keep

SAVER = "the screen saver"
SLEEP = "sleep"


@contextmanager
def staying_awake(say: Callable[[str], None]) -> Iterator[None]:
    """No setting is changed. What cannot be held off is said once, and stops nothing."""
    with ExitStack() as stack:
        held = _hold_off(stack)
        missing = " or ".join(what for what, is_held in held.items() if not is_held)
        if missing:
            say(
                f"Warning: reachlab cannot hold off {missing} on this computer. "
                "Turn that off in the system's settings."
            )
        yield


def _hold_off(stack: ExitStack) -> dict[str, bool]:
    if sys.platform == "linux":
        from reachlab.awake import linux

        # A Linux desktop may take the screen and sleep as separate requests.
        adapter = linux.closing_dbus_adapter(stack)
        presenting = _enter(stack, keep.presenting(on_fail="pass", dbus_adapter=adapter))
        running = _enter(stack, keep.running(on_fail="pass", dbus_adapter=adapter))
        return {
            SAVER: linux.suspend_x11_saver(stack) or presenting,
            SLEEP: linux.inhibit_logind(stack) or running,
        }
    presenting = _enter(stack, keep.presenting(on_fail="pass"))
    if sys.platform == "win32":
        from reachlab.awake import windows

        return {SAVER: windows.request_display(stack), SLEEP: presenting}
    return {SAVER: presenting, SLEEP: presenting}


def _enter(stack: ExitStack, mode: Mode) -> bool:
    """Whether the mode took effect."""

    def leave() -> None:
        with suppress(RuntimeError):  # A desktop that has gone must not cost a session its report.
            mode.__exit__(None, None, None)

    mode.__enter__()
    stack.callback(leave)
    return bool(mode.active)
