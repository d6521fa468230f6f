"""`reachlab run`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.options.subject import SubjectOptions
from reachlab.commands.output import emit, say
from reachlab.errors import SessionError

if TYPE_CHECKING:
    from analysis.session.folder import SessionFolder
    from reachlab.session.plan import Choices
    from reachlab.session.runners.live import Attendance


EXAMPLES = """\
reachlab run my-task.toml --rig lab.toml --subject S01
reachlab run my-task.toml --rig lab.toml --subject S02 --prior lab.npz
reachlab run --resume sessions/sub-S01/ses-01
"""


def command(
    protocol: Annotated[str | None, options.PROTOCOL] = None,
    rig: Annotated[Path | None, Option(metavar="FILE", help="The rig file.")] = None,
    subject: Annotated[str | None, Option(metavar="ID", help="The subject's ID.")] = None,
    out: options.DataFolder = Path("sessions"),
    resume: options.Resume = None,
    *,
    about: SubjectOptions,
    decoding: options.SessionOptions,
    seed: options.FreshSeed = None,
    wait: Annotated[
        bool | None,
        Option(
            "--wait/--no-wait",
            help="Wait for the operator's word before starting.",
            show_default="only in a terminal",
        ),
    ] = None,
    overrule: options.Overrule = None,
    as_json: options.Json = False,
) -> None:
    """Run a subject on a real rig, or resume a session.

    In a terminal the first trial waits for the operator; in a script it does not.
    """
    from reachlab.session.runners.live import Attendance
    from reachlab.session.supervision.progress import closing_text
    from reachlab.session.supervision.terminal import is_interactive

    waits = is_interactive() if wait is None else wait
    attendance = Attendance(say, wait=waits, overrule=tuple(overrule or ()))
    if resume:
        given = protocol, rig, subject, seed, *vars(about).values(), *vars(decoding).values()
        result = resume_session(resume, attendance, given)
    elif protocol and rig and subject is not None:
        result = _begin(protocol, rig, subject, about, out, seed, decoding.choices(), attendance)
    else:
        raise SessionError(
            "Give a protocol, a rig and a subject: run PROTOCOL --rig FILE --subject ID. "
            "`reachlab new --help` shows how to start a rig file, and `reachlab demo` needs none."
        )
    emit(result, closing_text(result), as_json=as_json)


def _begin(
    protocol: str,
    rig_file: Path,
    subject: str,
    about: SubjectOptions,
    out: Path,
    seed: int | None,
    choices: "Choices",
    attendance: "Attendance",
) -> dict[str, Any]:
    from paradigms.protocol.file import load_protocol
    from paradigms.protocol.loading import make_task
    from reachlab import preflight
    from reachlab.rig_file import load_rig
    from reachlab.session.plan import Plan, needs_window, new_seed, screen_of
    from reachlab.session.runners.live import run_session

    loaded = load_protocol(protocol)
    rig = load_rig(rig_file)
    seed = new_seed() if seed is None else seed
    plan = Plan.of_task("run", loaded, rig, subject, seed, choices, about.participant())
    if loaded.groups:
        group = plan.info["participant"]["group"]
        say(f"Subject {plan.subject} is in the group '{group}'.")
        loaded = loaded.for_group(group)
    task = make_task(loaded, screen_of(rig))
    window = needs_window(task, rig)
    rig.join_network()
    checks = preflight.run_checks(
        rig, folder=out, task=task, window=window, overrule=attendance.overrule, say=say
    )
    preflight.require(checks)
    found = [check.as_dict() for check in checks]
    folder = plan.create(out, window=window, simulated=any(c.simulated for c in checks))
    return run_session(folder, attendance, window=window, preflight=found)


def resume_session(path: Path, attendance: "Attendance", given: Sequence[object]) -> dict[str, Any]:
    """Continue the session at `path`. `given` is the command's other flags, all to be unset."""
    from analysis.session.folder import SessionFolder
    from paradigms.window import display_available
    from reachlab.session.runners.attach import attach_session
    from reachlab.session.runners.live import run_session
    from reachlab.session.runners.result import conclude, is_resumable
    from reachlab.session.storage.mending import take_mended_task

    if any(setting is not None for setting in given):
        raise SessionError("--resume takes every setting from the session. Give only its folder.")
    folder = SessionFolder.open(path.absolute())
    if not folder.can_resume or folder.rig is None:
        kind = folder.info["kind"]
        raise SessionError(f"{path} was made by `{kind}`, which cannot resume. Run `{kind}` again.")
    if not is_resumable(folder, folder.history()):
        say("This session is already complete.")
        return conclude(folder, say)
    take_mended_task(folder, say)
    window = folder.info["window"]
    if folder.rig.simulated:
        say("This session has a SIMULATED subject.")
        if window and not display_available():
            window = False
            say("There is no display, so it goes on without its window and sounds.")
    folder.rig.join_network()
    found = [] if folder.rig.simulated else _check_again(folder, attendance.overrule, window=window)
    if not folder.protocol:
        return attach_session(folder, attendance, preflight=found)
    return run_session(folder, attendance, window=window, preflight=found)


def _check_again(
    folder: "SessionFolder", overrule: Sequence[str], *, window: bool
) -> list[dict[str, str]]:
    from reachlab import preflight
    from reachlab.session.storage.store import Store

    with Store.locked(folder, time.monotonic):  # A running session must keep its devices.
        earlier = preflight.Earlier.of(folder)
        checks = preflight.run_checks(
            earlier.rig,
            folder=folder.path,
            window=window,
            earlier=earlier,
            overrule={*overrule, *folder.history().overruled},
            say=say,
        )
    preflight.require(checks)
    return [check.as_dict() for check in checks]
