"""Running a session in real time, new or resumed."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.session.journal import Ended, Notice, Preflight, Started
from hardware import lsl
from hardware.devices.bridges import bridges_for, role_of
from paradigms.errors import TaskError
from paradigms.script.mistakes import task_mistakes
from reachlab.awake.holding import staying_awake
from reachlab.console.server import serve_console
from reachlab.session.decoding.kinds import kind_of
from reachlab.session.plan import task_of
from reachlab.session.processes.child import STOP_SIGNALS
from reachlab.session.runners.blocks import BlockRunner
from reachlab.session.runners.result import conclude
from reachlab.session.storage.resume import restore_schedule
from reachlab.session.storage.store import Store
from reachlab.session.streams import SessionStreams
from reachlab.session.supervision import terminal
from reachlab.session.supervision.operator import Operator
from reachlab.session.supervision.progress import Progress
from reachlab.session.supervision.supervisor import PERFORMER, Stopped, Supervisor

Say = Callable[[str], None]


@dataclass(frozen=True)
class Attendance:
    """How the operator takes part. With `wait`, the first trial waits for their word."""

    say: Say
    wait: bool = False
    #: The optional streams whose failed checks they overrule.
    overrule: tuple[str, ...] = ()


def run_session(
    folder: SessionFolder,
    attendance: Attendance,
    *,
    window: bool,
    preflight: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    """Run the trials that `folder` still lacks, and return the session's result."""
    task = task_of(folder)
    with supervised(folder, attendance) as supervisor:
        schedule = restore_schedule(supervisor.store, task)
        supervisor.facts["layout"] = task.layout()
        start_sources(supervisor, preflight)
        supervisor.processes.add(PERFORMER, "stimulus:main", supervisor.streams, window)
        supervisor.start_children()
        try:
            with task_mistakes(task.protocol, only_within=True):  # Its instructions, say.
                BlockRunner(supervisor, task, schedule).run()
        except (Stopped, TaskError) as stop:
            if isinstance(stop, TaskError):
                supervisor.halt(f"The task failed. {stop}", "task")
            supervisor.close_block(None)
        complete = schedule.peek() is None
        supervisor.store.record(Ended(ending="complete" if complete else "stopped"))
    return conclude(folder, attendance.say)


def start_sources(supervisor: Supervisor, preflight: Sequence[dict[str, Any]]) -> None:
    """Journal the rig's checks, and start the processes that publish its streams."""
    rig = supervisor.store.folder.rig
    assert rig is not None
    supervisor.facts["preflight"] = list(preflight)
    if preflight:
        supervisor.store.record(Preflight(checks=list(preflight)))
    if rig.simulated:
        supervisor.processes.add("subject", "sources:subject", rig)
    overruled = [check for check in preflight if "overruled" in check]
    for check in overruled:
        notice = Notice(text=f"{check['name']}: {check['detail']}")
        supervisor.store.record(notice)
        supervisor.tell(notice.text)
    absent = {check["name"] for check in overruled}
    for name in bridges_for(rig):
        if f"{role_of(name)} stream" not in absent:
            supervisor.processes.add(name, "sources:bridge", rig, name)


@contextmanager
def supervised(folder: SessionFolder, attendance: Attendance) -> Iterator[Supervisor]:
    """A supervisor with the session's lock, console and terminal. No child outlives the block."""
    operator = Operator()
    streams = SessionStreams.of(folder)
    with Store.locked(folder, lsl.now) as store, terminal.unblocked(attendance.say) as say:
        store.record(Started())
        progress = Progress(say, store.history)
        supervisor = Supervisor(store, streams, operator, progress)
        supervisor.interactive = terminal.is_interactive()
        supervisor.controls.started = not attendance.wait
        supervisor.enter("starting", **_initial_facts(folder))
        say(f"Session: {folder.path}")
        with (
            serve_console(operator, folder, streams, say),
            staying_awake(say),
            _stop_on_ctrl_c(supervisor),
        ):
            _print_opening(supervisor)
            terminal.listen(operator, say)
            try:
                yield supervisor
            finally:
                supervisor.enter("ended", trial=None)
                supervisor.close()


def _print_opening(supervisor: Supervisor) -> None:
    history = supervisor.store.history
    if supervisor.interactive:
        supervisor.progress.say(terminal.HELP)
    if history.trials:
        supervisor.tell(f"Resuming after trial {max(history.trials)}.")
    if history.model:
        notes = history.models[history.model].notes
        supervisor.tell(" ".join([f"Starting with {history.model}.", *notes]))


def _initial_facts(folder: SessionFolder) -> dict[str, Any]:
    return {
        "subject": folder.subject,
        "protocol": folder.protocol.name if folder.protocol else None,
        "kind": folder.info["kind"],
        "simulated": folder.simulated,
        "session": str(folder.path),
        "note": folder.info.get("note"),
        "classes": folder.info["classes"],
        "decodes": folder.decoding.enabled,
        "recipes": list(kind_of(folder.decoding.recipe).recipes),
        "layout": {},
        "preflight": [],
    }


@contextmanager
def _stop_on_ctrl_c(supervisor: Supervisor) -> Iterator[None]:
    """Ctrl-C stops cleanly, as the stop command does. A second one does not wait."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        restore()
        supervisor.interrupted = True

    for number in before:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
