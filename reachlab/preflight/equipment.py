"""Libraries, ports, calibrations and the disk."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from hardware import lsl
from hardware.devices.firmata import Board
from hardware.devices.trigger_ports import open_port
from hardware.errors import DeviceError
from hardware.rig.device_schema import Arduino, Triggers
from hardware.rig.schema import Rig
from paradigms.errors import ProtocolError
from paradigms.preview.rehearsal import rehearse
from paradigms.script.task import Task
from reachlab.preflight.result import Check, Status

# Room for models, the journal and the report.
_RESERVE_BYTES = 200e6
# With room for fewer hours of recording than these, the check fails or warns.
_FAIL_HOURS = 1.0
_WARN_HOURS = 4.0


def check_lsl(rig: Rig) -> Check:
    try:
        rig.join_network()
    except DeviceError as error:
        return Check.of_problem("LSL library", error)
    major, minor = divmod(lsl.library().library_version(), 100)
    return Check("LSL library", "pass", f"liblsl {major}.{minor}, network {rig.network}.")


def check_ports(rig: Rig) -> Iterator[Check]:
    if rig.arduino:
        yield _arduino(rig.arduino)
    if rig.triggers:
        yield _triggers(rig.triggers)


def _arduino(settings: Arduino) -> Check:
    try:
        with closing(Board(settings, time.monotonic, lambda _: None)) as board:
            time.sleep(0.3)
    except DeviceError as error:
        return Check.of_problem("arduino", error)
    detail = "Firmata {}.{} on {}.".format(*board.version, settings.port)
    stuck = [str(pin) for pin in settings.contact_pins if board.switches[pin].closed]
    if stuck:
        detail += f" Touched all the time: pin {', '.join(stuck)}."
        return Check("arduino", "warn", detail, "Check the wiring and arduino.active_low.")
    return Check("arduino", "pass", detail)


def _triggers(settings: Triggers) -> Check:
    try:
        open_port(settings).close()
    except DeviceError as error:
        return Check.of_problem("triggers", error)
    return Check("triggers", "pass", f"The {settings.kind} port {settings.port} opens.")


def check_calibrations(rig: Rig) -> Iterator[Check]:
    """Whether the screen's lag and the hand's device have been measured."""
    if rig.screen.lag_ms or rig.screen.jitter_ms is not None:
        yield Check("marker lag", "pass", f"Epochs are cut {rig.screen.lag_ms:g} ms after markers.")
    else:
        yield Check("marker lag", "warn", "Not measured.", "Run check with --measure-lag.")
    if rig.hand.device == "tracker" and rig.tracker and not rig.tracker.calibration:
        detail = "The tracker moves the cursor, but the table's place is not known."
        yield Check("calibration", "fail", detail, "Run check with --calibrate table.")
    if rig.hand.device == "touchpad" and not rig.hand.calibration:
        detail = "The cursor does not follow the finger 1:1."
        yield Check("calibration", "warn", detail, "Run check with --calibrate touch.")


def check_task(rig: Rig, task: Task) -> Iterator[Check]:
    """Whether the rig has what this task uses."""
    scenes = (scene for rehearsal in rehearse(task) for scene in rehearsal.scenes.values())
    n_leds = max((index + 1 for scene in scenes for index in scene.lights), default=0)
    if n_leds:
        yield _leds(rig, n_leds, stand_in=getattr(task, "stand_in", False))
    if "unscored" in task.outcomes and not rig.gaze:
        yield Check("gaze", "warn", "Eye trials will end unscored.", "Add [gaze] to the rig file.")


def check_texts(task: Task) -> Iterator[Check]:
    """Whether this computer can draw all that the subject reads, and in one language."""
    from paradigms.protocol.legibility import check_legible, untranslated

    try:
        check_legible(task, rehearse(task))
    except ProtocolError as error:
        yield Check.of_problem("texts", error)
        return
    problem = untranslated(task)
    if problem:
        yield Check.of_problem("texts", problem, "warn")


def _leds(rig: Rig, n_leds: int, *, stand_in: bool) -> Check:
    board = rig.arduino
    if not board or len(board.led_pins) < n_leds:
        detail = (
            f"The task lights {n_leds} LEDs, and the rig has {len(board.led_pins) if board else 0}."
        )
        if stand_in:
            detail += " The screen stands in."
        return Check("LEDs", "warn" if stand_in else "fail", detail, "Set arduino.led_pins.")
    if not board.contact_pins and len(rig.tracker.leds_m if rig.tracker else ()) < n_leds:
        fix = "Set arduino.contact_pins, or run check with --calibrate leds."
        return Check("LEDs", "fail", "Nothing can tell that an LED is touched.", fix)
    if stand_in:
        fix = "Set stand_in = false in the protocol, for a dark room."
        return Check("LEDs", "warn", "The screen shows the targets too.", fix)
    return Check("LEDs", "pass", f"{n_leds}, each with a way to sense a touch.")


def check_disk(folder: Path, bytes_per_second: float) -> Check:
    """Whether `folder` can be written to, and for how many hours of recording."""
    folder = folder.absolute()
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    try:
        with tempfile.TemporaryFile(dir=existing):
            free = shutil.disk_usage(existing).free
    except OSError as error:
        detail = f"{existing} cannot be written to ({error.strerror})."
        return Check("disk", "fail", detail, "Choose another folder with --out.")
    hours = max(0.0, free - _RESERVE_BYTES) / max(bytes_per_second, 1e3) / 3600
    detail = f"{free / 1e9:.1f} GB free in {existing}"
    detail += f": {hours:.1f} hours of recording." if bytes_per_second else "."
    if hours < _WARN_HOURS:
        status: Status = "fail" if hours < _FAIL_HOURS else "warn"
        return Check("disk", status, detail, "Free some space, or choose another disk with --out.")
    return Check("disk", "pass", detail)
