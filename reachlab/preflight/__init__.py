"""Trying every part of a rig before a subject's hour depends on it."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from hardware.rig.schema import Rig
from paradigms.script.task import Task
from reachlab.preflight import equipment
from reachlab.preflight.display import check_display
from reachlab.preflight.overruling import overruled, refuse_needed
from reachlab.preflight.result import Check, lines, require
from reachlab.preflight.resuming import Earlier
from reachlab.preflight.streams import check_streams

__all__ = ["Check", "Earlier", "lines", "require", "run_checks"]

LISTEN_S = 3.0


def run_checks(
    rig: Rig,
    *,
    folder: Path,
    task: Task | None = None,
    window: bool = True,
    earlier: Earlier | None = None,
    overrule: Collection[str] = (),
    say: Callable[[str], None] = lambda _: None,
) -> list[Check]:
    """Every check, each given to `say` as it ends. Devices are free again afterwards.

    `folder` is where recordings will go. `earlier` is the session that is to be resumed.
    Failures of the optional streams in `overrule` become warnings.
    """
    refuse_needed(rig, overrule)
    checks = []
    for check in _checks(rig, folder, task, window, earlier):
        check = earlier.rejudge(check) if earlier else check
        check = overruled(check, rig, overrule)
        say(str(check))
        checks.append(check)
    return checks


def _checks(
    rig: Rig, folder: Path, task: Task | None, window: bool, earlier: Earlier | None
) -> Iterator[Check]:
    library = equipment.check_lsl(rig)
    yield library
    bytes_per_second = 0.0
    if library.status == "pass" and not rig.simulated:
        checks, bytes_per_second = check_streams(
            rig, LISTEN_S, earlier.recorded if earlier else None
        )
        yield from checks
        yield from equipment.check_ports(rig)
        yield from equipment.check_calibrations(rig)
        if task:
            yield from equipment.check_task(rig, task)
    if window and task:
        yield from equipment.check_texts(task)
    if window:
        yield from check_display(rig)
    yield equipment.check_disk(folder, bytes_per_second)
