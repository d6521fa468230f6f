"""The session's child processes: starting them, noticing their death, and starting them again."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from reachlab.session.processes.child import GRACE_S, Child
from reachlab.session.processes.messages import SILENT, Died, Failed, Status, Stop
from reachlab.session.processes.pipes import readable

PACKAGE = "reachlab.session.processes"
# A child that has been reporting, and then says nothing for this long, is hung.
HUNG_S = 8.0
# One that lasted this long was healthy, and its successor starts without delay.
STEADY_S = 10.0


class ProcessGroup:
    """Children by role. `on_start(role, child)` sees each one, replacements too."""

    def __init__(self, log: Path, on_start: Callable[[str, Child], None]) -> None:
        self.children: dict[str, Child] = {}
        #: False once the session is ending, when the dead are not replaced.
        self.replacing = True
        self._failures: Counter[str] = Counter()
        self._log, self._on_start = log, on_start
        self._jobs: dict[str, tuple[str, tuple[Any, ...]]] = {}
        self._due: dict[str, float] = {}

    def add(self, role: str, target: str, *arguments: Any) -> None:
        self._jobs[role] = (f"{PACKAGE}.{target}", arguments)
        self._start(role)

    @property
    def roles(self) -> list[str]:
        return list(self._jobs)

    def send(self, role: str, message: object) -> None:
        if child := self.children.get(role):
            child.send(message)

    def status(self, role: str) -> Status:
        """The last report; false while the role has no child that has reported."""
        child = self.children.get(role)
        return child.status if child else SILENT

    def promote(self, standby: str, role: str) -> None:
        """Let `standby` fill the vacant `role`; the replacement becomes the new standby."""
        if standby in self.children and role in self._due:
            self.children[role] = self.children.pop(standby)
            self._due[standby] = self._due.pop(role)
            self._on_start(role, self.children[role])

    def poll(self, timeout_s: float) -> list[Any]:
        """The children's messages, and `Died` for each that has gone."""
        for role in [role for role, due_s in self._due.items() if due_s <= time.monotonic()]:
            if self.replacing:
                self._start(role)
        readable([child.connection for child in self.children.values()], timeout_s)
        news = []
        for role, child in list(self.children.items()):
            news += child.receive()
            beats = bool(child.status) and role != "trainer"  # Its training has its own limit.
            hung = beats and time.monotonic() - child.heard_at > HUNG_S
            if hung or not child.alive:
                news.append(self.bury(role, "it stopped responding" if hung else ""))
        return news

    def bury(self, role: str, why: str = "") -> Died:
        """End the role's child and plan its replacement."""
        child = self.children.pop(role)
        child.end()
        death = Died(role, *(Failed(why, "program") if why else child.ending()), child.status)
        if time.monotonic() - child.started_at > STEADY_S:
            self._failures[role] = 0
        self._failures[role] += death.failed
        self._due[role] = time.monotonic() + min(0.5 * self._failures[role], 5.0)
        return death

    def dismiss(self, *roles: str) -> None:
        """Stop these for good, all at once."""
        leaving = [self.children.pop(role) for role in roles if role in self.children]
        for role in roles:
            self._due.pop(role, None)
            self._jobs.pop(role, None)
        for child in leaving:
            child.send(Stop())
        deadline = time.monotonic() + 2.5 * GRACE_S
        for child in leaving:
            while child.alive and time.monotonic() < deadline:
                readable([child.connection], 0.05)
                child.receive()
            child.end()

    def _start(self, role: str) -> None:
        self._due.pop(role, None)
        self.children[role] = Child(role, *self._jobs[role], log=self._log)
        self._on_start(role, self.children[role])
