"""`reachlab check`."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.output import emit, say
from reachlab.errors import SessionError

if TYPE_CHECKING:
    from hardware.rig.schema import Rig
    from paradigms.script.task import Task


EXAMPLES = """\
reachlab check --rig lab.toml --protocol my-task.toml
reachlab check --rig lab.toml --calibrate touch
reachlab check --rig lab.toml --measure-lag screen
"""


class Calibration(StrEnum):
    touch = "touch"
    table = "table"
    screen = "screen"
    leds = "leds"
    gaze = "gaze"


class LagSource(StrEnum):
    screen = "screen"
    led = "led"
    trigger = "trigger"


def command(
    rig: options.RigFile,
    out: Annotated[
        Path, Option(metavar="DIR", help="The data folder, whose disk is checked.")
    ] = Path("sessions"),
    window: Annotated[
        bool, Option("--window/--no-window", help="Try the subject's screen and sound too.")
    ] = True,
    protocol: Annotated[
        str | None,
        Option(
            metavar="PROTOCOL",
            help="Also check this protocol's task, texts and font. Calibrations use its words.",
        ),
    ] = None,
    calibrate: Annotated[
        Calibration | None,
        Option(
            metavar="|".join(Calibration),
            help="Calibrate the touch device, the tracker to the table, screen or LEDs, or an eye "
            "tracker's directions.",
        ),
    ] = None,
    measure_lag: Annotated[
        LagSource | None,
        Option(
            metavar="|".join(LagSource),
            help="Measure the markers' lag: a photodiode on the screen or an LED, or triggers.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Try every part of a rig, and say how to fix what is wrong.

    With --calibrate or --measure-lag, make that measurement instead and store it in the rig file.
    """
    if calibrate and measure_lag:
        raise SessionError("Give --calibrate and --measure-lag one at a time.")
    if calibrate or measure_lag:
        _measure(rig, protocol, calibrate, measure_lag, as_json=as_json)
    else:
        _check(rig, protocol, out, window=window, as_json=as_json)


def _check(path: Path, protocol: str | None, out: Path, *, window: bool, as_json: bool) -> None:
    from reachlab.preflight import run_checks
    from reachlab.rig_file import load_rig

    show = say if as_json else partial(print, flush=True)  # JSON has standard output to itself.
    rig = load_rig(path)
    task = _task_of(protocol, rig) if protocol else None
    checks = run_checks(rig, folder=out, task=task, window=window, say=show)
    statuses = [check.status for check in checks]
    failed = [check.name for check in checks if check.status == "fail"]
    result = {"ready": not failed, "checks": [check.as_dict() for check in checks]}
    counts = ", ".join(f"{statuses.count(each)} {each}" for each in ("pass", "warn", "fail"))
    emit(result, f"{counts}.", as_json=as_json)
    if failed:
        raise SessionError(f"The rig is not ready. Fix what failed above: {', '.join(failed)}.")


def _task_of(protocol: str, rig: "Rig") -> "Task":
    from paradigms.protocol.file import load_protocol
    from paradigms.protocol.loading import make_task
    from reachlab.session.plan import screen_of

    return make_task(load_protocol(protocol), screen_of(rig))


def _measure(
    path: Path,
    protocol: str | None,
    calibration: str | None,
    lag_source: str | None,
    *,
    as_json: bool,
) -> None:
    from paradigms.protocol.legibility import check_legible
    from reachlab.calibration import gaze, lag, touch, tracker
    from reachlab.calibration.prompts import ENGLISH, Wording
    from reachlab.rig_file import load_rig, store

    rig = load_rig(path)
    wording = ENGLISH
    if protocol:
        task = _task_of(protocol, rig)
        check_legible(task, [])
        wording = Wording(task.protocol.texts, task.protocol.font)
    guides: dict[str, Callable[..., Any]] = {
        "touch": partial(touch.calibrate_touch, wording=wording),
        "table": tracker.calibrate_table,
        "screen": partial(tracker.calibrate_screen, wording=wording),
        "leds": tracker.find_leds,
        "gaze": gaze.calibrate_gaze,
    }
    rig.join_network()
    found = guides[calibration](rig, say) if calibration else lag.measure(rig, str(lag_source), say)
    store(path, found.table, found.values)
    keys = " and ".join(f"{found.table}.{key}" for key in found.values)
    result = {"rig": str(path), **found.values, **found.figures}
    emit(result, f"{found.text}\nStored {keys} in {path}.", as_json=as_json)
