"""The supervisor: hears the children, keeps the journal, and watches that all is well."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import Any

from reachlab.errors import SessionError
from reachlab.session.processes.child import Child, Message
from reachlab.session.processes.group import ProcessGroup
from reachlab.session.storage.store import Store
from reachlab.session.streams import SessionStreams
from reachlab.session.supervision.controls import Controls
from reachlab.session.supervision.operator import Operator
from reachlab.session.supervision.progress import Progress
from reachlab.session.supervision.recording import Recording
from reachlab.session.supervision.retraining import Retraining

POLL_S, STATE_S, DRAIN_S = 0.05, 0.1, 0.3
# The process that runs the trials: the stimulus, or in a replay the player.
PERFORMER = "stimulus"
# A bridge or the simulated subject shows its health in its stream.
_WATCHED = ("recorder", "standby", "decoder", "trainer", PERFORMER)
# With nobody there to mend things, a session gives up after this long or this many errors.
UNATTENDED_S, MAX_FAILURES = 90.0, 3


class Stopped(Exception):
    """The operator or the subject ended the session."""


class Supervisor:
    """The session's course is plain code elsewhere, which calls `wait` to let time pass."""

    def __init__(
        self, store: Store, streams: SessionStreams, operator: Operator, progress: Progress
    ) -> None:
        self.store, self.streams, self.operator, self.progress = store, streams, operator, progress
        self.processes = ProcessGroup(store.log_path, self._child_started)
        self.recording = Recording(self.processes, store, streams)
        self.retraining = Retraining(self.processes, store, self.tell)
        self.controls = Controls(self)
        #: What the performer has sent, for the course to take.
        self.inbox: deque[Message] = deque()
        #: What the course adds to the operator's view: phase, block, trial and so on.
        self.facts: dict[str, Any] = {"phase": "starting"}
        self.alarms: list[str] = []
        self.running = self.interrupted = False
        self._notices: deque[dict[str, str]] = deque(maxlen=100)
        self._alarmed_at = self._shown_at = 0.0
        self._attended = store.folder.info["kind"] == "run"

    def start_children(self) -> None:
        self.recording.start()
        self.processes.add("decoder", "processes.decoder:main", self.streams)
        self.processes.add("trainer", "decoding.trainer:main", self.streams.path)

    def close(self) -> None:
        """The recorder outlives every sender, so it drains past the last marker."""
        self.recording.record(None)
        self.processes.dismiss("recorder", "standby", "trainer")
        self.processes.dismiss(*self.processes.roles)

    def close_block(self, following: int | None) -> None:
        """Let the last marker, prediction and samples reach the file, then go on to the next."""
        history = self.store.history
        last = max(history.trials, default=None)
        self.wait(lambda: False, timeout_s=DRAIN_S, stoppable=False)
        self.wait(lambda: not last or last in history.predictions, timeout_s=1.5, stoppable=False)
        self.recording.record(following)
        self.wait(lambda: self.recording.settled, timeout_s=10.0, stoppable=False)
        self.progress.update(history, final=True)

    def tell(self, text: str) -> None:
        self._notices.append({"at": f"{datetime.now():%H:%M:%S}", "text": text})
        self.store.log(text)
        self.progress.say(text)

    def wait(
        self, done: Callable[[], object], *, timeout_s: float = float("inf"), stoppable: bool = True
    ) -> bool:
        """Keep the session going until `done()`, or the time is up. Raises `Stopped` on a stop."""
        deadline = time.monotonic() + timeout_s
        while True:
            if stoppable and self.controls.stopping:
                raise Stopped
            if done():
                return True
            if time.monotonic() >= deadline:
                return False
            self.step()

    def step(self) -> None:
        self.store.sync()
        self._show()
        for role, message in self.processes.poll(POLL_S):
            self._hear(role, message)
        if self.interrupted:
            self.controls.stop(by="Ctrl-C")
        self.operator.serve(self.controls.carry_out)
        self.recording.tick()
        self.retraining.tick()
        self._watch()

    @property
    def decoder_ready(self) -> bool:
        decoder, performer = self.processes.status("decoder"), self.processes.status(PERFORMER)
        if not (decoder and performer and decoder["uids"]["eeg"]):
            return False
        listens = decoder["uids"]["markers"] == performer["uids"]["markers"]
        return listens and self.recording.hears({"predictions": decoder["publishes"]})

    def _child_started(self, role: str, child: Child) -> None:
        self.store.record("process", role=role, pid=child.pid)
        if role == "decoder":
            self.retraining.brief_decoder()
        elif role == "trainer":
            self.retraining.brief_trainer()

    def _hear(self, role: str, message: Message) -> None:
        match message["kind"]:
            case "died":
                self._died(role, message)
            case "notice":
                self.store.record("notice", text=message["text"])
                self.tell(message["text"])
            case "display":
                self.store.record("display", **message["fields"])
                self.facts["display"] = message["fields"]
            case "escape":
                self.controls.stop(by="Escape key")
            case "prediction":
                self.store.record("prediction", **message["fields"])
            case "trained":
                self.retraining.trained(message["fields"])
            case "compared":
                self.retraining.compared(message["fields"])
            case "training_failed":
                self.retraining.failed(message["text"], message["name"])
            case "model_refused":
                self.retraining.refused(message["name"], message["text"])
            case _:
                self.inbox.append(message)

    def _died(self, role: str, message: Message) -> None:
        self.store.record("process_died", role=role, text=message["why"])
        hopeless = not self._attended and self.processes.failures[role] >= MAX_FAILURES
        if message["failed"] and (hopeless or not self.running):
            raise SessionError(f"The {role} process could not go on: {message['why']}")
        self.tell(f"The {role} process ended ({message['why']}) and is being started again.")
        if role == "recorder":
            self.recording.recorder_died(message["status"])
        elif role == "trainer":
            self.retraining.trainer_died(message["why"], failed=message["failed"])
        if role in ("recorder", PERFORMER):
            self.inbox.append({"kind": "died", "role": role})

    def _watch(self) -> None:
        performer = self.processes.status(PERFORMER)
        alarms = self.recording.alarms()
        if not performer:
            alarms.append("The task is starting.")
        elif not self.recording.hears(performer["uids"]):
            alarms.append("The recorder is connecting to the task's streams.")
        alarms += performer.get("alarms", [])
        if not alarms or not self.alarms:
            self._alarmed_at = time.monotonic()
        if self.running:
            self._announce(alarms)
        self.alarms = alarms
        waited_s = time.monotonic() - self._alarmed_at
        if waited_s > UNATTENDED_S and not (self._attended and self.running):
            raise SessionError(f"Gave up after {UNATTENDED_S:g} s. {' '.join(alarms)}")

    def _announce(self, alarms: list[str]) -> None:
        for text in [text for text in alarms if text not in self.alarms]:
            self.store.record("alarm", text=text)
            self.tell(f"PAUSED: {text}")
        if self.alarms and not alarms:
            self.store.record("alarms_cleared")
            self.tell("All is well again.")

    def _show(self, *, force: bool = False) -> None:
        if not force and time.monotonic() - self._shown_at < STATE_S:
            return
        self._shown_at = time.monotonic()
        history, recorder = self.store.history, self.recording.status
        specs = recorder.get("specs", {})
        if self.progress.update(history):
            self.store.write_table(self.progress.rows)
        self.operator.state = {
            **self.facts,
            **self.retraining.state(),
            "paused": self.controls.paused,
            "alarms": self.alarms,
            "notices": list(self._notices),
            "notes": list(history.notes),
            "bad_channels": history.bad_channels,
            "rows": self.progress.rows,
            "summary": self.progress.summary,
            "prediction": history.predictions.get((self.facts.get("trial") or {}).get("number", 0)),
            "streams": {
                role: {**specs.get(role, {}), **stream}
                for role, stream in recorder.get("streams", {}).items()
            },
            "eeg_faults": self.processes.status("decoder").get("faults", {}),
            "file": recorder.get("file"),
            "processes": {role: bool(self.processes.status(role)) for role in _WATCHED},
        }

    def enter(self, phase: str, **facts: Any) -> None:
        self.facts |= {"phase": phase, "break_left_s": None, **facts}
        self._show(force=True)
