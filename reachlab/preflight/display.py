"""The subject's window and its sound, tried in a process of their own.

A broken graphics driver can hang or crash whatever loads it.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hardware.rig.schema import Rig
from reachlab.preflight.result import Check

_PATIENCE_S = 90
_AUDIO_FIX = "Run pip install psychtoolbox (Debian: and apt install libportaudio2 libasound2)"
_DRIVER_FIX = (
    "Update the graphics driver (Debian: apt install libgl1 libgl1-mesa-dri libglu1-mesa)."
)


def check_display(rig: Rig) -> Iterator[Check]:
    probe = [sys.executable, "-P", str(Path(__file__).with_name("window_probe.py"))]
    request = rig.screen.model_dump_json().encode()
    try:
        done = subprocess.run(probe, input=request, capture_output=True, timeout=_PATIENCE_S)
        found = json.loads(done.stdout.splitlines()[-1])
    except (subprocess.TimeoutExpired, IndexError, ValueError):
        yield Check("window", "fail", "Opening a window hung or crashed.", _DRIVER_FIX)
    else:
        yield from judge_display(rig, found)


def judge_display(rig: Rig, found: dict[str, Any]) -> Iterator[Check]:
    """`found` is what the probe printed."""
    if "error" in found:
        yield Check.of_problem("window", found["error"])
        return
    yield _window(rig, found)
    yield _refresh(rig, found)
    yield _sound(rig, found)


def _sound(rig: Rig, found: dict[str, Any]) -> Check:
    if found["sound"]:
        return Check("sound", "pass", f"Through {found['sound']}.")
    fix = _AUDIO_FIX if found["lacks_audio_library"] else "Connect a speaker"
    if rig.sound.allow_silent:
        return Check("sound", "warn", found["sound_problem"], f"{fix}.")
    return Check("sound", "fail", found["sound_problem"], f"{fix}; or set sound.allow_silent.")


def _window(rig: Rig, found: dict[str, Any]) -> Check:
    detail = "{} × {} pixels on monitor {}.".format(*found["size_px"], rig.screen.index)
    if found["warnings"]:
        return Check.of_problem("window", " ".join([detail, *found["warnings"]]), "warn")
    if not {"width_cm", "height_cm", "distance_cm"} <= rig.screen.model_fields_set:
        fix = "Measure and set screen.width_cm, height_cm and distance_cm."
        return Check("window", "warn", f"{detail} Its size or distance is only assumed.", fix)
    if not found["true_size"]:
        return Check("window", "warn", f"{detail} Sizes are not true.", "Set screen.fullscreen.")
    return Check("window", "pass", detail)


def _refresh(rig: Rig, found: dict[str, Any]) -> Check:
    if not (problem := found["refresh_problem"]):
        return Check("refresh", "pass", f"{found['refresh_hz']:.2f} Hz, with vertical sync.")
    fix = "Turn on vertical sync in the graphics driver, and variable refresh off"
    if rig.screen.allow_no_vsync:
        return Check("refresh", "warn", problem, f"{fix}.")
    return Check("refresh", "fail", problem, f"{fix}; or set screen.allow_no_vsync.")
