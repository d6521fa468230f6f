"""Opening PsychoPy's window on the right monitor, with errors that name the fix."""

import contextlib
import ctypes
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from typing import Any

from paradigms.errors import ProtocolError
from paradigms.output import printing_to
from paradigms.script.screen import Screen

WINDOW_WIDTH_PX = 960

_FIX = (
    "Run this on a desktop with OpenGL (Debian: apt install libgl1 libgl1-mesa-dri "
    "libglu1-mesa), or under `xvfb-run`."
    if sys.platform == "linux"
    else "It needs OpenGL: update the graphics driver, and do not use a remote desktop."
)


def display_available() -> bool:
    """Whether this machine has a desktop that a window could open on."""
    return sys.platform in {"win32", "darwin"} or bool(os.environ.get("DISPLAY"))


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hold back what PsychoPy and its C libraries print, which would corrupt `--json` output."""
    with tempfile.TemporaryFile() as sink, printing_to(sink), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def open_native(screen: Screen, *, fullscreen: bool, index: int) -> Any:
    """A `psychopy.visual.Window` in pixels; if not `fullscreen`, of the screen's proportions."""
    if not display_available():
        raise ProtocolError(f"There is no display to open a window on. {_FIX}")
    try:
        with quietly():
            return _open(screen, fullscreen, index)
    except ProtocolError:
        raise
    except Exception as error:  # pyglet's errors differ by platform and share no base.
        raise ProtocolError(
            f"The window did not open ({type(error).__name__}: {error}). {_FIX}"
        ) from error


def _open(screen: Screen, fullscreen: bool, index: int) -> Any:
    if sys.platform == "win32":
        make_dpi_aware(ctypes.windll)
    import pyglet
    from psychopy import logging

    logging.console.setLevel(logging.CRITICAL)
    from psychopy import visual

    monitors = pyglet.canvas.get_display().get_screens()
    if not 0 <= index < len(monitors):
        # PsychoPy would fall back to the first monitor, which is the operator's.
        found = ", ".join(f"{n} ({each.width} × {each.height})" for n, each in enumerate(monitors))
        raise ProtocolError(
            f"There is no monitor {index}; found: {found}. Connect it, or change screen.index."
        )
    size_px = monitors[index].width, monitors[index].height
    if not fullscreen:
        width_px = min(WINDOW_WIDTH_PX, 0.9 * size_px[0])
        scale = min(width_px / screen.width_m, 0.9 * size_px[1] / screen.height_m)
        size_px = round(scale * screen.width_m), round(scale * screen.height_m)
    native = visual.Window(
        size_px,
        fullscr=fullscreen,
        screen=index,
        units="pix",
        color="#000000",
        colorSpace="hex",
        winType="pyglet",
        checkTiming=False,
        autoLog=False,
        gammaErrorPolicy="ignore",
    )
    native.winHandle.set_caption("reachlab")
    return native


def make_dpi_aware(libraries: Any) -> None:
    """Have Windows give this process real pixels. Call it before any window or monitor query.

    Otherwise, at a scaling above 100%, Windows stretches the picture, which blurs it and rounds
    each touch. The first call that this Windows has and accepts wins, as awareness is set once.
    """
    per_monitor_v2 = ctypes.c_void_p(-4)
    per_monitor = 2
    with contextlib.suppress(AttributeError):  # Before Windows 10, version 1703.
        if libraries.user32.SetProcessDpiAwarenessContext(per_monitor_v2):
            return
    with contextlib.suppress(AttributeError, OSError):  # Before Windows 8.1.
        if libraries.shcore.SetProcessDpiAwareness(per_monitor) == 0:
            return
    libraries.user32.SetProcessDPIAware()


def disable_press_and_hold(handle: int, user32: Any, kernel32: Any) -> bool:
    """Stop Windows from holding back a touch to see if it becomes a right click or a gesture."""
    name = "MicrosoftTabletPenServiceProperty"
    press_and_hold = 0x1
    tap_feedback = 0x8
    barrel_feedback = 0x10
    flicks = 0x10000
    flags = press_and_hold | tap_feedback | barrel_feedback | flicks
    window = ctypes.c_void_p(handle)
    kernel32.GlobalAddAtomW(name)
    held_back = not user32.SetPropW(window, name, ctypes.c_void_p(flags))
    # GESTURECONFIG: every gesture (0), none wanted (0), all blocked (1).
    config = (ctypes.c_uint32 * 3)(0, 0, 1)
    return bool(user32.SetGestureConfig(window, 0, 1, config, ctypes.sizeof(config))) and (
        not held_back
    )
