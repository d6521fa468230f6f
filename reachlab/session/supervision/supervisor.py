"""The supervisor: handles the children's messages, keeps the journal, and raises alarms."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis.session import journal
from hardware import lsl
from reachlab.errors import SessionError
from reachlab.session.decoding.policy import ModelPolicy
from reachlab.session.decoding.trainer import TrainingJob
from reachlab.session.processes.child import Child
from reachlab.session.processes.group import ProcessGroup
from reachlab.session.processes.messages import Cause, Died, Escape, Status
from reachlab.session.processes.mirror import SubjectView
from reachlab.session.storage.store import Store
from reachlab.session.streams import EXPERIMENT, SessionStreams
from reachlab.session.supervision.controls import Controls
from reachlab.session.supervision.faults import RepeatedFaults
from reachlab.session.supervision.markers import MarkerFeed
from reachlab.session.supervision.operator import Operator
from reachlab.session.supervision.progress import Progress
from reachlab.session.supervision.recording import Recorders
from reachlab.session.supervision.watchfulness import Watchfulness

# How long one step waits for a message.
POLL_S = 0.05
# The same while it passes on another program's markers.
MARKER_POLL_S = 0.01
# The interval at which the operator's view is rebuilt.
STATE_S = 0.1
# The time for a block's last samples to reach its file.
DRAIN_S = 0.3
# The process that runs the trials: the stimulus, or in a replay the player.
PERFORMER = "stimulus"
# A bridge or the simulated subject shows its health in its stream.
_WATCHED = ("recorder", "standby", "decoder", "trainer", PERFORMER)
# With nobody there to fix things, a session gives up after this long.
UNATTENDED_S = 90.0
# A first start compiles every library, often under a virus scanner, and gets longer.
SLOW_START_S = 20.0
LOADING_S = 600.0


class Stopped(Exception):
    """The operator or the subject ended the session."""


class Supervisor:
    """A runner is plain code elsewhere, which calls `wait` to let time pass."""

    def __init__(
        self, store: Store, streams: SessionStreams, operator: Operator, progress: Progress
    ) -> None:
        self.store = store
        self.streams = streams
        self.operator = operator
        self.progress = progress
        self.processes = ProcessGroup(store.log_path, self._child_started)
        self.markers = MarkerFeed(lambda text: self._handle(journal.Notice(text=text)))
        self.recording = Recorders(self.processes, store, streams, self.markers)
        #: The relay, once it is ready for the experiment's markers.
        self.relay: Child | None = None
        self.models = ModelPolicy(store, self.processes.send, self.tell)
        self.controls = Controls(self)
        #: What the performer has sent, for the runner to take.
        self.inbox: deque[Any] = deque()
        #: What the runner adds to the operator's view: phase, block, trial and so on.
        self.facts: dict[str, Any] = {"phase": "starting"}
        self.alarms: list[str] = []
        self.running = self.interrupted = False
        #: Somebody is at the terminal, and can be asked.
        self.interactive = False
        self._notices: deque[dict[str, str]] = deque(maxlen=100)
        self._retried: TrainingJob | None = None
        self._alarmed_at = self._published_at = 0.0
        self._began_at = time.monotonic()
        self._told_of_slow_start = False
        self._attended = store.folder.info["kind"] in ("run", "attach")
        self._faults = RepeatedFaults(waits_for_devices=self._attended)
        self._n_screens = 0
        self._watchfulness = Watchfulness(
            self._warn,
            has_outcomes=store.folder.info["kind"] not in ("attach", "replay"),
            lag_s=store.folder.lag_s,
        )

    def start_children(self) -> None:
        self.recording.start()
        self.processes.add("decoder", "decoder:main", self.streams)
        self.processes.add("trainer", "trainer:main", self.streams.path)

    def close(self) -> None:
        """The recorder outlives every sender, so it drains past the last marker."""
        self.markers.close()
        self.recording.record(None)
        self.processes.dismiss("recorder", "standby", "trainer")
        self.processes.dismiss(*self.processes.roles)

    def close_block(self, following: int | None) -> None:
        """Let the last marker, prediction and samples reach the file, then go on to the next."""
        history = self.store.history
        last = max(history.trials, default=None)
        self.wait(lambda: False, timeout_s=DRAIN_S, stoppable=False)
        self.wait(lambda: not last or last in history.predictions, timeout_s=1.5, stoppable=False)
        if following is None:
            self.drain_markers()
        self.recording.record(following)
        self.wait(lambda: self.recording.settled, timeout_s=10.0, stoppable=False)
        self.progress.update(history, final=True)

    def drain_markers(self) -> None:
        """Stop listening to other programs, and let the recorder and the relay take the rest."""
        feed = self.markers
        feed.close()
        self.wait(
            lambda: not (feed.to_recorder.pending or (self.relay and feed.to_relay.pending)),
            timeout_s=10.0,
            stoppable=False,
        )

    def halt(self, why: str, cause: Cause) -> None:
        """End the session as a stop does. Its command then fails with `why`."""
        if not self.controls.stopping:
            self.store.record(journal.Halted(text=why, cause=cause))
            self.tell(f"STOPPED: {why}")
        self.controls.stopping = True
        self.processes.replacing = False

    def tell(self, text: str) -> None:
        """Show a message in the terminal and the console, and log it."""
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
        """One turn of the event loop: messages, operator's actions, recording and alarms."""
        self.store.sync()
        self._publish_state()
        for message in self.processes.poll(MARKER_POLL_S if self.markers.receivers else POLL_S):
            self._handle(message)
        self.markers.collect()
        if self.relay:
            self.markers.to_relay.send_to(self.relay)
        if self.interrupted:
            self.controls.stop(by="Ctrl-C")
        self.operator.serve(self.controls.carry_out)
        self.recording.tick()
        if self.models.give_up_if_stuck() and "trainer" in self.processes.children:
            self.processes.reap("trainer")
        self._update_alarms()

    def channels(self) -> Sequence[str]:
        return self.processes.status("decoder").channels

    def finished_files(self) -> list[Path]:
        return [path for path in self.store.folder.block_files() if path != self.recording.file]

    @property
    def decoder_ready(self) -> bool:
        """The decoder receives EEG and markers, and the recorder receives its predictions."""
        decoder = self.processes.status("decoder")
        performer = self.processes.status(PERFORMER)
        if not (decoder and performer and decoder.uids["eeg"]):
            return False
        listens = decoder.uids["markers"] == performer.uids["markers"]
        return listens and self.recording.is_connected_to(
            {"predictions": decoder.uids["predictions"]}
        )

    @property
    def model_in_place(self) -> bool:
        """The decoder has loaded the model that is meant to be in use."""
        decoder = self.processes.status("decoder")
        return bool(decoder) and decoder.model == self.store.history.model

    def _child_started(self, role: str, child: Child) -> None:
        self.store.record(journal.ProcessStarted(role=role, pid=child.pid))
        self.models.catch_up(role)

    def _handle(self, message: Any) -> None:
        match message:
            case Died():
                self._on_death(message)
            case SubjectView():
                self.operator.screen = message
                self._n_screens += 1
            case Escape(doubtful):
                self.controls.escape(doubtful=doubtful)
            case journal.ModelEntry() | journal.TrainingFailed() | journal.ModelRefused():
                self.models.handle(message)
            case journal.Notice():
                self.store.record(message)
                self.tell(message.text)
            case journal.DisplayReport():
                self.store.record(message)
                self.facts["display"] = message.model_dump(exclude_unset=True)
            case (
                journal.Prediction()
                | journal.Decided()
                | journal.ModelAdapted()
                | journal.TaskState()
                | journal.EyesCalibrated()
            ):
                self.store.record(message)
            case journal.TrialBegun():  # At once, so that no number is ever given twice.
                message.file = self.recording.file.name if self.recording.file else None
                self.store.record(message)
                self.inbox.append(message)
            case _:
                self.inbox.append(message)

    def _warn(self, text: str) -> None:
        self._handle(journal.Notice(text=f"WARNING: {text}"))

    def _on_death(self, death: Died) -> None:
        role = death.role
        why = death.why
        job = self.models.job
        self.store.record(journal.ProcessDied(role=role, text=why, cause=death.cause))
        if death.failed and self.facts["phase"] == "starting":
            raise SessionError(f"The {role} process could not go on: {why}")
        # A training that fails costs a model, and is not tried again.
        verdict = None
        if not (role == "trainer" and job):
            verdict = self._faults.judge(death, len(self._finished_trials()))
        if verdict:
            self._give_up(death, verdict)
        elif not self._faults.already_reported(death):
            self.tell(f"The {role} process ended ({why}) and is being started again.")
        if role == "recorder":
            self.recording.recorder_died(death.status)
        elif role == "trainer" and job:
            # A job gets one more try after a kill. A second kill may well be for its memory.
            if death.failed or job is self._retried:
                self.models.handle(journal.TrainingFailed(text=f"the trainer ended ({why})."))
            self._retried = job
        if role == PERFORMER:
            self.relay = self.operator.screen = None
            self.markers.to_relay.confirm(death.status)
        if role in ("recorder", PERFORMER):
            self.inbox.append(death)

    def _finished_trials(self) -> list[journal.TrialRecord]:
        return [t for t in self.store.history.trials.values() if t.outcome != journal.INTERRUPTED]

    def _give_up(self, death: Died, verdict: str) -> None:
        """A subject's hour is worth more than its predictions, unless the task needs them."""
        can_do_without = death.role == "decoder" and "control" not in self.streams.own
        attached = self.store.folder.is_attached  # Its experiment would go on unrecorded.
        if not (can_do_without and (attached or (self._attended and self.interactive))):
            self.halt(verdict, death.cause)
            return
        self.processes.dismiss(death.role)
        self.store.record(journal.Notice(text=verdict))
        if attached:
            self.tell(f"ALARM: {verdict}\nThe recording goes on without predictions.")
        else:
            self.controls.paused = True
            self.tell(f"PAUSED: {verdict}\nType resume to record without predictions, or stop.")

    def _update_alarms(self) -> None:
        performer = self.processes.status(PERFORMER)
        alarms = self.recording.alarms()
        if not performer:
            alarms.append("The task is starting.")
        elif not self.recording.is_connected_to(performer.uids):
            alarms.append("The recorder is connecting to the task's streams.")
        alarms += performer.alarms
        experiment = self.markers.receivers.get(EXPERIMENT)
        if experiment and experiment.problem:
            alarms.append(experiment.problem)
        if self._is_loading(performer) or not alarms or not self.alarms:
            self._alarmed_at = time.monotonic()
        if self.running and self.processes.replacing:
            self._announce(alarms)
        self.alarms = alarms
        waited_s = time.monotonic() - self._alarmed_at
        if waited_s > UNATTENDED_S and not (self._attended and self.running):
            raise SessionError(f"Gave up after {UNATTENDED_S:g} s. {' '.join(alarms)}")

    def _is_loading(self, performer: Status) -> bool:
        """Whether the first children are still importing, so that their silence is no fault."""
        loading_s = time.monotonic() - self._began_at
        if self.facts["phase"] != "starting" or (performer and self.recording.status):
            return False
        if loading_s > SLOW_START_S and not self._told_of_slow_start:
            self._told_of_slow_start = True
            self.tell("Still starting. The first start on a computer can take a few minutes.")
        return loading_s < LOADING_S

    def _announce(self, alarms: list[str]) -> None:
        for text in [text for text in alarms if text not in self.alarms]:
            self.store.record(journal.Alarm(text=text))
            self.tell(f"{'ALARM' if self.store.folder.is_attached else 'PAUSED'}: {text}")
        if self.alarms and not alarms:
            self.store.record(journal.AlarmsCleared())
            self.tell(self._all_clear())

    def _all_clear(self) -> str:
        """An attached experiment does not wait, so what it did meanwhile may be lost."""
        text = self._faults.all_clear()
        lost_s = lsl.now() - self.recording.broken_at_s
        if not (self.store.folder.is_attached and lost_s > 0):
            return text
        self.recording.broken_at_s = math.inf
        return (
            f"Recording again after {lost_s:.0f} s. The experiment went on meanwhile, so its "
            "trials of that time may have no data."
        )

    def _publish_state(self, *, force: bool = False) -> None:
        if not force and time.monotonic() - self._published_at < STATE_S:
            return
        self._published_at = time.monotonic()
        history = self.store.history
        recorder = self.recording.status
        prediction = history.predictions.get((self.facts.get("trial") or {}).get("number", 0))
        if self.progress.update(history):
            self.store.write_table(self.progress.rows)
        is_resting = self.facts["phase"] != "running"
        watched = self._watchfulness.update(
            history, self.operator.eeg_health, is_resting=is_resting
        )
        self.operator.state = {
            **self.facts,
            **watched,
            "screen": self._n_screens if self.operator.screen else None,
            **self.models.state(),
            "paused": self.controls.paused,
            "alarms": self.alarms,
            "notices": list(self._notices),
            "notes": [note.as_json() for note in history.notes],
            "bad_channels": history.bad_channels,
            "rows": self.progress.rows,
            "summary": self.progress.summary,
            "prediction": prediction and prediction.as_json(),
            "streams": self.recording.streams,
            "eeg_faults": self.processes.status("decoder").faults,
            "file": recorder.file,
            "processes": {role: bool(self.processes.status(role)) for role in _WATCHED},
        }

    def enter(self, phase: str, **facts: Any) -> None:
        """Change the session's phase, and update the operator's view at once."""
        self.facts |= {"phase": phase, "break_left_s": None, **facts}
        self._publish_state(force=True)
