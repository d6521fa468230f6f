"""`reachlab pilot`."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from reachlab.commands.options.common import Json, ProtocolName, Seed
from reachlab.commands.options.subject import Group
from reachlab.commands.output import emit, say

if TYPE_CHECKING:
    from hardware.rig.schema import Rig
    from paradigms.preview.dry_run import Rehearsal
    from paradigms.protocol.decoding import Conditions
    from paradigms.script.screen import Screen
    from paradigms.script.task import Task


EXAMPLES = """\
reachlab pilot my-task.toml
reachlab pilot my-task.toml --storyboard phases.png
"""
Where = Mapping[str, Sequence[str]]


def command(
    protocol: ProtocolName,
    storyboard: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw the phases on one sheet instead.")
    ] = None,
    trials: Annotated[int, Option(min=1, metavar="N", help="How many trials to try.")] = 8,
    rig: Annotated[
        Path | None, Option(metavar="FILE", help="Use this rig's screen, touch and home key.")
    ] = None,
    block: Annotated[
        str | None, Option(metavar="NAME|N", help="Start at this block, or draw one of its trials.")
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Try, or draw, only trials with this condition."),
    ] = None,
    predict: Annotated[
        str | None,
        Option(
            metavar="correct|wrong|random|CLASS", help="Stand in for the decoder, and answer so."
        ),
    ] = None,
    group: Group = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Try a task yourself with mouse and keys, or draw its phases on one sheet."""
    from analysis.trials.matching import check_where, parse_where, passes
    from hardware.rig.peripherals import adjusted
    from paradigms.engine.schedule import Schedule
    from paradigms.errors import ProtocolError
    from paradigms.preview.pilot import run_pilot
    from paradigms.preview.stand_in import stand_in_classes
    from paradigms.preview.storyboard import draw_storyboard
    from paradigms.protocol.file import load_protocol
    from paradigms.protocol.legibility import untranslated
    from paradigms.protocol.loading import make_task
    from paradigms.window import StimulusWindow
    from reachlab.awake.holding import staying_awake
    from reachlab.rig_file import load_rig

    if storyboard and storyboard.suffix.lower() != ".png":
        raise ProtocolError(f"A storyboard is a PNG image. Name it {storyboard.stem}.png.")
    lab = load_rig(rig) if rig else None
    screen, placement = _screen(lab)
    loaded = load_protocol(protocol)
    task = make_task(loaded.for_group(group) if group else loaded, screen)
    in_english = untranslated(task)
    if in_english:
        say(f"Warning: {in_english}")
    schedule = Schedule(task, seed or 0)
    rows = schedule.skip_to(block) if block else []
    wanted = parse_where(where or ())
    check_where(wanted)
    if predict:
        stand_in_classes(task, predict)
    shown = _trial_to_draw(task, rows, wanted, predict) if storyboard else None
    if wanted and not shown and not schedule.keep_only(lambda row: passes(_lower(row), wanted)):
        raise ProtocolError(_no_such_trial(wanted, task.rows))
    with (
        nullcontext() if storyboard else staying_awake(say),
        StimulusWindow(
            screen, allow_no_vsync=True, allow_silent=True, pointer=True, **placement
        ) as window,
    ):
        if storyboard and shown:
            result = {
                "storyboard": storyboard,
                "phases": draw_storyboard(task, window, storyboard, shown, list(wanted)),
                "outcome": shown.result.outcome,
                "reads_decoder": bool(shown.result.feedback_read),
            }
            text = f"Wrote {storyboard}."
        else:
            for warning in window.warnings:
                say(f"Warning: {warning}")
            if lab:
                window.adjust = partial(adjusted, lab.hand)
            say("Click in the window to start; Escape stops. Nothing is recorded.")
            result = run_pilot(task, window, schedule, n_trials=trials, predict=predict)
            result |= window.describe()
            text = _report(result)
    if result["reads_decoder"] and not predict and task.protocol.decoding.enabled:
        text += "\nThis task uses the decoder's answer. To stand one in, add --predict random."
    emit(result, text, as_json=as_json)


def _trial_to_draw(
    task: "Task", rows: Sequence["Conditions"], where: Where, predict: str | None
) -> "Rehearsal":
    """The first rehearsed trial that passes `where`, and if possible one that is decoded.

    It has one of `rows` as its conditions, if any are given. `where` may name measures too.
    """
    from analysis.trials.matching import passes
    from paradigms.errors import ProtocolError
    from paradigms.preview.rehearsal import MAX_REHEARSED, rehearse

    if where and not rows:
        rows = [row for block in task.designed_blocks(Random(0)) for row in block] + task.rows
    possible = {}
    for row in rows:
        known = {name: values for name, values in where.items() if name in _lower(row)}
        if passes(_lower(row), known):
            possible[repr(row)] = row
    if rows and not possible:
        raise ProtocolError(_no_such_trial(where, rows))
    rehearsals = rehearse(task, rows=list(possible.values())[:MAX_REHEARSED], predict=predict)
    columns = [_lower(each.result.measures | each.trial.conditions) for each in rehearsals]
    wanted = [each for each, own in zip(rehearsals, columns, strict=True) if passes(own, where)]
    if not wanted:
        raise ProtocolError(_no_such_trial(where, columns))
    is_decoded = task.protocol.decoding.may_select
    return next((each for each in wanted if is_decoded(each.trial.conditions)), wanted[0])


def _no_such_trial(where: Where, rows: Sequence[Mapping[str, Any]]) -> str:
    """The error for a `where` that none of the rows passes, with what they do have."""
    from paradigms.protocol.settings import suggest

    rows = [_lower(row) for row in rows]
    names = list(dict.fromkeys(name for row in rows for name in row))
    found = []
    for name in where:
        if name not in names:
            return f"--where: the trials have no column '{name}'. {suggest(name, names)}"
        values = list(dict.fromkeys(str(row.get(name)) for row in rows))
        found.append(f"{name} is {', '.join(values[:12])}")
    return f"No trial passes --where. In this task {'; '.join(found)}."


def _lower(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {name.lower(): value for name, value in columns.items()}


def _screen(rig: "Rig | None") -> tuple["Screen", dict[str, Any]]:
    from paradigms.script.screen import Screen

    if rig is None:
        return Screen(), {}
    own = rig.screen
    placement = {"fullscreen": own.fullscreen, "index": own.index}
    size = Screen(own.width_cm, own.height_cm, own.distance_cm)
    return size, placement | {"sound_backend": rig.sound.backend}


def _report(result: dict[str, Any]) -> str:
    columns = ("asked_s", "planned_s", "measured_s", "worst_error_s")
    lines = [f"{'phase (ms)':<16}{'n':>4}{'asked':>10}{'planned':>10}{'measured':>10}{'worst':>10}"]
    for row in result["phases"]:
        cells = ("-" if row[name] is None else f"{1000 * row[name]:.1f}" for name in columns)
        lines.append(f"{row['phase']:<16}{row['n']:>4}" + "".join(f"{cell:>10}" for cell in cells))
    outcomes = ", ".join(f"{count} {name}" for name, count in result["outcomes"].items())
    pacing = "vertical sync" if result["vsync"] else "paced by the clock"
    lines += [
        "",
        f"Trials: {outcomes or 'none finished'}.",
        f"Dropped frames: {result['dropped_frames']} at {result['refresh_hz']:.1f} Hz ({pacing}).",
        f"The full session of {result['n_planned']} trials should take "
        f"{result['session_s'] / 60:.0f} min with its breaks, plus any repeated trials.",
    ]
    if not result["true_size"]:
        lines.append("The window was a scaled view. For true sizes, give a full-screen --rig.")
    return "\n".join(lines)
