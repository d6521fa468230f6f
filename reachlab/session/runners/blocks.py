"""A live session, block by block: start, trials, breaks, pauses and the end."""

import math

from analysis.session.journal import INTERRUPTED, TrialRecord
from decoder.epochs import LEAD_S
from paradigms.engine.schedule import Schedule, Trial
from paradigms.engine.slides import Slide
from paradigms.script.task import Task
from reachlab.session.processes.messages import (
    CalibrateEyes,
    CalibrationOver,
    Died,
    Interrupt,
    RunTrial,
)
from reachlab.session.runners.intervals import Intervals
from reachlab.session.storage.resume import begin_trial, end_trial, repeat_block
from reachlab.session.supervision.supervisor import PERFORMER, Stopped, Supervisor

# At a trial's end a stream this quiet may be lost, and the trial waits for the verdict.
SUSPECT_SILENCE_S = 0.35
# A trial stands if the recording broke this close to its end, as the moment is known no better.
TAIL_S = 0.2
# How long to wait for a decoder that is connecting, before going on without.
DECODER_S = 30.0


class BlockRunner:
    """Hands the stimulus one trial at a time, and only while it would be recorded whole."""

    def __init__(self, supervisor: Supervisor, task: Task, schedule: Schedule) -> None:
        self._supervisor = supervisor
        self._task = task
        self._schedule = schedule
        self._protocol = task.protocol
        self._store = supervisor.store
        # The first window must find its padding in the file, and the subject a moment.
        self._lead_in_s = LEAD_S + 0.3 + max(-self._protocol.decoding.offline_window_s[0], 0.0)
        self._intervals = Intervals(supervisor, task)

    def run(self) -> None:
        """Returns when the schedule is complete, and raises `Stopped` before that."""
        supervisor = self._supervisor
        trial = self._schedule.peek()
        self._update_position(None)
        supervisor.wait(lambda: supervisor.recording.status and not supervisor.alarms)
        supervisor.wait(
            lambda: supervisor.decoder_ready and supervisor.model_in_place, timeout_s=DECODER_S
        )
        supervisor.running = True
        if trial:
            self._intervals.await_start(trial)
        self._catch_up_on_training()
        while trial := self._schedule.peek():
            ready = self._get_ready(trial)
            if ready and self._eye_calibration_is_due():
                self._calibrate_eyes(trial)
            elif ready:
                self._run_trial(trial)
            self._repeat_block_if_asked()
            following = self._schedule.peek()
            if ready and following and following.block != trial.block:
                self._take_break(trial.block, following)
        self._finish()

    def _catch_up_on_training(self) -> None:
        """A session that was killed in a break has not trained on its last block."""
        history = self._store.history
        trial = self._schedule.peek()
        last = max((t.block for t in history.trials.values()), default=0)
        trained = max((m.last_block for m in history.models.values()), default=0)
        if trained < last and (trial is None or trial.block != last):
            self._supervisor.models.request(self._supervisor.finished_files())

    def _can_run_trial(self) -> bool:
        supervisor = self._supervisor
        return not (supervisor.alarms or supervisor.controls.paused) and supervisor.recording.is_on

    def _get_ready(self, trial: Trial) -> bool:
        """Wait until a trial would be recorded whole. False if the plan changed meanwhile."""
        supervisor = self._supervisor
        supervisor.recording.record(trial.block)
        if self._take_deaths():
            supervisor.enter("paused")
        # An eye calibration begins with text, so only one that starts again needs the wait.
        needs_no_wait = self._eye_calibration_is_due() and supervisor.facts["phase"] != "paused"
        lead_in_s = 0.0 if needs_no_wait else self._lead_in_s
        while not (supervisor.facts["phase"] == "running" and self._can_run_trial()):
            if supervisor.alarms or supervisor.controls.paused:
                supervisor.enter("paused", trial=None)
                self._intervals.show_until(
                    "paused", lambda: self._can_run_trial() or supervisor.controls.repeat_wanted
                )
            if supervisor.controls.repeat_wanted:
                return False
            self._intervals.clear_message()
            supervisor.enter("ready", trial=None)
            self._intervals.show_until(
                "get_ready", lambda: supervisor.recording.is_on or supervisor.alarms
            )
            if not self._intervals.show_until("get_ready", self._is_disrupted, timeout_s=lead_in_s):
                supervisor.enter("running")
        return True

    def _is_disrupted(self) -> bool:
        return self._take_deaths() or not self._can_run_trial()

    def _eye_calibration_is_due(self) -> bool:
        history = self._store.history
        return bool(self._protocol.eye_calibration_s) and not (
            history.trials or history.eyes_calibrated
        )

    def _calibrate_eyes(self, first: Trial) -> None:
        supervisor = self._supervisor
        if supervisor.controls.stopping:
            raise Stopped
        supervisor.inbox.clear()
        supervisor.tell(f"Eye calibration: about {self._protocol.eye_calibration_s:.0f} s.")
        supervisor.processes.send(PERFORMER, CalibrateEyes(first))
        self._intervals.give_way()
        supervisor.facts["calibrating_eyes"] = True
        self._await_result()
        supervisor.facts["calibrating_eyes"] = False

    def _run_trial(self, trial: Trial) -> None:
        supervisor = self._supervisor
        if supervisor.controls.stopping:
            raise Stopped
        supervisor.inbox.clear()
        supervisor.recording.broken_at_s = math.inf
        supervisor.processes.send(PERFORMER, RunTrial(trial, self._store.history.task_state))
        self._intervals.give_way()
        begin_trial(self._store, trial, supervisor.recording.file)
        self._update_position(trial)
        result = self._await_result()
        if result and supervisor.recording.broken_at_s < (result.end_s or 0.0) - TAIL_S:
            result.outcome = INTERRUPTED
        end_trial(self._store, self._schedule, result)
        supervisor.facts["n_done"] = self._schedule.n_done

    def _await_result(self) -> TrialRecord | None:
        """Follow the trial, and cut it short if the operator or a fault calls for that."""
        supervisor = self._supervisor
        result = None
        is_over = False
        while not is_over:
            supervisor.step()
            self._intervals.direct_focus()
            must_interrupt = (
                bool(supervisor.alarms)
                or supervisor.controls.paused
                or supervisor.controls.stopping
            )
            while supervisor.inbox:
                message = supervisor.inbox.popleft()
                if isinstance(message, TrialRecord):
                    result = message
                    is_over = True
                elif isinstance(message, CalibrationOver):
                    is_over = True
                elif isinstance(message, Died):
                    must_interrupt = True
                    if message.role == PERFORMER:
                        is_over = True
            if must_interrupt:
                supervisor.processes.send(PERFORMER, Interrupt())
                supervisor.enter("paused")
        supervisor.wait(
            lambda: (
                supervisor.alarms or supervisor.recording.longest_silence_s() < SUSPECT_SILENCE_S
            ),
            stoppable=False,
        )
        return result

    def _repeat_block_if_asked(self) -> None:
        if self._supervisor.controls.repeat_wanted and self._store.history.trials:
            self._supervisor.controls.repeat_wanted = False
            repeat_block(self._store, self._schedule)
            self._update_position(None)

    def _take_break(self, block: int, following: Trial) -> None:
        supervisor = self._supervisor
        n_blocks = self._schedule.n_blocks
        self._intervals.take_break(block, following, n_blocks, self._repeat_block_if_asked)
        if supervisor.models.job:
            model = self._store.history.model or "no model"
            supervisor.tell(f"Training is not finished, so the block starts with {model}.")

    def _finish(self) -> None:
        supervisor = self._supervisor
        supervisor.enter("finishing", trial=None)
        self._update_position(None)
        self._intervals.clear_message()
        self._intervals.show(Slide(text=self._protocol.texts.fill("thanks")))
        recorded = supervisor.recording.block is not None
        supervisor.close_block(None)
        if recorded:
            supervisor.models.request(supervisor.finished_files(), is_last=True)
        supervisor.running = False
        supervisor.wait(
            lambda: not supervisor.models.job or supervisor.controls.stopping, stoppable=False
        )

    def _take_deaths(self) -> bool:
        """Whether the recorder or the stimulus has died since the last call. Empties the inbox."""
        died = any(isinstance(message, Died) for message in self._supervisor.inbox)
        self._supervisor.inbox.clear()
        return died

    def _update_position(self, trial: Trial | None) -> None:
        schedule = self._schedule
        upcoming = trial or self._schedule.peek()
        self._supervisor.facts |= {
            "block": upcoming.block if upcoming else schedule.n_blocks,
            "n_blocks": schedule.n_blocks,
            "n_done": schedule.n_done,
            "n_planned": schedule.n_planned,
            "time_left_s": self._time_left_s(upcoming),
            "trial": trial and {"number": trial.number, "conditions": trial.conditions},
        }

    def _time_left_s(self, upcoming: Trial | None) -> float | None:
        """The mean trial duration so far times the trials left, plus the breaks to come."""
        schedule = self._schedule
        trials = self._store.history.trials.values()
        if upcoming is None:
            return 0.0
        if not schedule.n_done:
            return None
        spent_s = sum(trial.duration_s for trial in trials)
        breaks_s = sum(map(self._protocol.break_after, range(upcoming.block, schedule.n_blocks)))
        return spent_s / schedule.n_done * (schedule.n_planned - schedule.n_done) + breaks_s
