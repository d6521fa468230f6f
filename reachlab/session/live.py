"""Running a session in real time, new or resumed."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from analysis.session_folder import SessionFolder
from decoder.recipes import RECIPES
from hardware import lsl
from hardware.bridges import bridges_for
from reachlab.console.server import serve_console
from reachlab.session import terminal
from reachlab.session.course import Course
from reachlab.session.desk import Desk
from reachlab.session.history import restore_schedule
from reachlab.session.plan import task_of
from reachlab.session.progress import Progress
from reachlab.session.result import conclude
from reachlab.session.store import Store
from reachlab.session.supervisor import PERFORMER, Stopped, Supervisor
from reachlab.session.wiring import Wiring, is_cursor

Say = Callable[[str], None]


@dataclass(frozen=True)
class Attendance:
    """How the operator takes part. With `wait`, the first trial waits for their word."""

    say: Say
    wait: bool = False


def run_session(
    folder: SessionFolder,
    attendance: Attendance,
    *,
    window: bool,
    preflight: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    """Run the trials that `folder` still lacks, and return the session's result."""
    rig, task = folder.rig, task_of(folder)
    assert rig is not None
    with supervised(folder, attendance) as supervisor:
        schedule = restore_schedule(supervisor.store, task)
        supervisor.facts |= {"layout": task.layout(), "preflight": list(preflight)}
        if preflight:
            supervisor.store.record("preflight", checks=preflight)
        if rig.simulated:
            supervisor.crew.add("subject", "source_process:subject", rig)
        for name in bridges_for(rig):
            supervisor.crew.add(name, "source_process:bridge", rig, name)
        supervisor.crew.add(PERFORMER, "stimulus_process:main", supervisor.wiring, window)
        supervisor.start_children()
        try:
            Course(supervisor, task, schedule).run()
        except Stopped:
            supervisor.close_block(None)
        complete = schedule.peek() is None
        supervisor.store.record("ended", ending="complete" if complete else "stopped")
    return conclude(folder, attendance.say)


@contextmanager
def supervised(folder: SessionFolder, attendance: Attendance) -> Iterator[Supervisor]:
    """A supervisor with the session's lock, console and terminal. No child outlives the block."""
    desk, wiring = Desk(), Wiring.of(folder)
    with Store.locked(folder, lsl.now) as store, terminal.unblocked(attendance.say) as say:
        store.record("started")
        progress = Progress(say, store.ledger, len(folder.info["classes"]))
        supervisor = Supervisor(store, wiring, desk, progress)
        supervisor.controls.started = not attendance.wait
        supervisor.enter("starting", **_facts(folder))
        with serve_console(desk, folder, wiring) as url, _ctrl_c(supervisor):
            say(f"Session: {folder.path}\nConsole: {url}")
            _introduce(supervisor)
            terminal.listen(desk, say)
            try:
                yield supervisor
            finally:
                supervisor.enter("ended", trial=None)
                supervisor.close()


def _introduce(supervisor: Supervisor) -> None:
    ledger = supervisor.store.ledger
    if terminal.is_interactive():
        supervisor.progress.say(terminal.HELP)
    if ledger.trials:
        supervisor.tell(f"Resuming after trial {max(ledger.trials)}.")
    if ledger.model:
        notes = ledger.models[ledger.model].get("notes", [])
        supervisor.tell(" ".join([f"Starting with {ledger.model}.", *notes]))


def _facts(folder: SessionFolder) -> dict[str, Any]:
    return {
        "subject": folder.subject,
        "protocol": folder.protocol.name if folder.protocol else None,
        "kind": folder.info["kind"],
        "simulated": folder.simulated,
        "session": str(folder.path),
        "note": folder.info.get("note"),
        "classes": folder.info["classes"],
        "recipes": ["cursor"] if is_cursor(folder) else list(RECIPES),
        "layout": {},
        "preflight": [],
    }


@contextmanager
def _ctrl_c(supervisor: Supervisor) -> Iterator[None]:
    """Ctrl-C stops cleanly, as the stop command does. A second one does not wait."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        supervisor.interrupted = True

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
