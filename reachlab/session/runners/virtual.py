"""A whole simulated session in one process, on a virtual clock.

The task, the subject, the files, the decoder, its trainer and the operator's controls are those of
a live session. Only LSL and the waiting are left out. Samples and markers reach the decoder
`LATENCY_S` late, so that a prediction that would be late in a live session is late here too.
"""

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.session.journal import (
    BadChannels,
    Ended,
    EyesCalibrated,
    ModelRefused,
    Prediction,
    Started,
)
from analysis.trials.builder import Marker, TrialBuilder
from decoder.epochs import LEAD_S
from hardware.simulated.person import Person
from hardware.xdf.writer import XdfWriter
from paradigms.engine.displays import VirtualDisplay
from paradigms.engine.schedule import Schedule, Trial
from paradigms.engine.stage import Stage
from paradigms.preview.look_ahead import look_ahead_in
from paradigms.protocol.decoding import LATENCY_S
from reachlab.session.decoding.kinds import kind_of
from reachlab.session.decoding.policy import ModelPolicy
from reachlab.session.decoding.predictor import Output, Sample
from reachlab.session.decoding.trainer import TrainingJob
from reachlab.session.plan import task_of
from reachlab.session.processes.decoder import make_predictor
from reachlab.session.processes.messages import LoadModel
from reachlab.session.runners.result import conclude
from reachlab.session.storage.resume import begin_trial, end_trial, restore_schedule, state_change
from reachlab.session.storage.store import Store
from reachlab.session.streams import SessionStreams, touch_samples
from reachlab.session.supervision.controls import Controls
from reachlab.session.supervision.progress import Progress
from reachlab_base.input_events import InputEvent

# The virtual clock's first reading.
START_S = 1000.0
# The subject's signals are made when a window needs them, and at least this often.
STEP_S = 4.0

Attend = Callable[[Controls, float], object]


def simulate_session(
    folder: SessionFolder, say: Callable[[str], None], attend: Attend = lambda *_: None
) -> dict[str, Any]:
    """`attend(controls, time_s)` plays the operator, after each frame. A pause ends at once."""
    display = VirtualDisplay(start_s=START_S)
    with Store.locked(folder, display.now) as store:
        store.record(Started())
        _VirtualSession(store, display, say, attend).run()
        store.record(Ended(ending="complete"))
    return conclude(folder, say) | {"duration_s": display.now() - START_S}


def record_trials(folder: SessionFolder, n_trials: int, longest_s: float) -> None:
    """Only the recording of a session's first trials, with no training and no report."""

    def stop_in_time(controls: Controls, time_s: float) -> None:
        controls.paused = time_s > START_S + longest_s

    display = VirtualDisplay(start_s=START_S)
    with Store.locked(folder, display.now) as store:
        _VirtualSession(store, display, lambda _: None, stop_in_time).record(n_trials)


class _VirtualSession:
    def __init__(
        self, store: Store, display: VirtualDisplay, say: Callable[[str], None], attend: Attend
    ) -> None:
        folder = store.folder
        assert folder.rig is not None
        assert folder.rig.simulated is not None
        self._feedback: dict[str, dict[str, Any]] = {}
        self.facts: dict[str, Any] = {"phase": "running"}
        self.store = store
        self.tell = say
        self.models = ModelPolicy(store, self._handle_order, say)
        self._display = display
        self._task = task_of(folder)
        self._attend = attend
        self._progress = Progress(say, store.history)
        self._controls = Controls(self)
        self._person = Person(folder.rig.simulated, seed=folder.rig.simulated.seed, start_s=START_S)
        streams = SessionStreams.of(folder)
        signals = self._person.specs()
        self._specs = {role: signals[role] for role in signals if signals[role].rate_hz}
        self._specs |= {role: streams.spec(role) for role in streams.own}
        self._view, self._predictor = make_predictor(
            folder, signals["eeg"], self._publish, clock=self._decoder_clock, timer=None
        )
        self._trainer = kind_of(folder.decoding.recipe).trainer()(folder)
        self._stage = Stage(display, self, mark=self._mark, intend=self._person.intend)
        self._stage.foresee = look_ahead_in(self._task)
        self._event_s = -math.inf
        self._builder = TrialBuilder()
        self._generated_until_s = START_S
        self._finished = folder.block_files()

    def run(self) -> None:
        schedule = restore_schedule(self.store, self._task)
        rest_s = 0.0
        self.models.catch_up("decoder")
        while trial := schedule.peek():
            self._run_block(schedule, trial.block, rest_s)
            rest_s = self._task.protocol.break_after(trial.block)
            if not trial.practice:
                self.models.request(self._finished, is_last=not schedule.peek())

    def record(self, n_trials: int) -> None:
        schedule = restore_schedule(self.store, self._task)

        def is_over() -> bool:
            return self._controls.paused or schedule.n_done >= n_trials

        while (trial := schedule.peek()) and not is_over():
            self._run_block(schedule, trial.block, 0.0, is_over)

    @property
    def feedback(self) -> dict[str, dict[str, Any]]:
        """Evidence is made when a task asks for it, and otherwise along with later signal."""
        if self._display.now() >= self._predictor.next_output_s + LATENCY_S:
            self._advance()
        return self._feedback

    def channels(self) -> Sequence[str]:
        return self._view.labels

    def finished_files(self) -> list[Path]:
        return self._finished

    def poll(self) -> Sequence[InputEvent]:
        """The stage calls this after every frame."""
        now_s = self._display.now()
        self._attend(self._controls, now_s)
        if now_s >= min(self._predictor.due_s + LATENCY_S, self._generated_until_s + STEP_S):
            self._advance()
        events = [InputEvent(*event) for event in self._person.hand_events(now_s)]
        touches = touch_samples(events)
        if touches:
            self._write("touch", *touches)
        return events

    def _run_block(
        self,
        schedule: Schedule,
        block: int,
        rest_s: float,
        is_over: Callable[[], bool] = lambda: False,
    ) -> None:
        with XdfWriter(self.store.new_block_file(block)) as self._file:
            self._ids = {role: self._file.add_stream(spec) for role, spec in self._specs.items()}
            self._write_clock_offsets()
            before_s = -min(self._task.protocol.decoding.offline_window_s[0], 0)
            self._rest(rest_s + LEAD_S + 0.5 + before_s)
            first = None if self._finished else schedule.peek()
            if first and self._task.protocol.eye_calibration_s:
                self._stage.calibrate_eyes(self._task, first)
                self.store.record(EyesCalibrated())
            while (trial := schedule.peek()) and trial.block == block and not is_over():
                self._run_trial(schedule, trial)
            self._rest(0.3)
            self._write_clock_offsets()
        self._finished.append(self._file.path)
        self._progress.update(self.store.history, final=True)

    def _run_trial(self, schedule: Schedule, trial: Trial) -> None:
        self._controls.paused = False
        begin_trial(self.store, trial, self._file.path)
        before = self._stage.state = self.store.history.task_state
        self._stage.run_trial(self._task, trial, interrupt=lambda: self._controls.paused)
        change = state_change(trial, before, self._stage)
        if change:
            self.store.record(change)
        end_trial(self.store, schedule, self._builder.trials.pop(trial.number))
        self._file.flush()

    def _rest(self, seconds: float) -> None:
        while seconds > 0:
            self._display.skip(min(seconds, STEP_S))
            self._stage.idle()
            seconds -= STEP_S
        self._advance()

    def _decoder_clock(self) -> float:
        """A window that ends before its event is decoded only once that marker has arrived."""
        return max(self._display.now(), self._event_s + LATENCY_S)

    def _advance(self) -> None:
        self._generated_until_s = self._display.now() - LATENCY_S
        for role, (samples, stamps) in self._person.advance(self._generated_until_s).items():
            if role in self._specs and len(stamps):
                self._write(role, samples, stamps)
                if role == "eeg":
                    self._predictor.feed_eeg(self._view.volts(samples), stamps, 0.0)
        self._predictor.tick(self._generated_until_s)

    def _handle_order(self, _role: str, order: TrainingJob | BadChannels | LoadModel) -> None:
        """No time passes in a break, so there is none for a review that decides nothing."""
        if isinstance(order, TrainingJob):
            for entry in self._trainer.run(order, has_time=lambda: False):
                self.models.handle(entry)
        elif isinstance(order, BadChannels):
            self._predictor.set_bad_channels(order.labels)
        else:
            loaded = self._predictor.try_model(order)
            if isinstance(loaded, ModelRefused):
                self.models.handle(loaded)
            else:
                self._predictor.use(*loaded)

    def _mark(self, time_s: float, sample: dict[str, Any]) -> None:
        self._write("markers", [json.dumps(sample)], [time_s])
        marker = Marker.parse(time_s, sample)
        if marker:
            if marker.event == self._task.protocol.decoding.event:
                self._event_s = time_s
            self._builder.add(marker)
            self._predictor.feed_marker(marker)

    def _publish(self, output: Output) -> None:
        if isinstance(output, Sample):
            self._feedback[output.role] = output.fields
            return self._write(output.role, [json.dumps(output.fields)], [output.time_s])
        if isinstance(output, Prediction):
            self._feedback["prediction"] = output.as_sample()
            self._write("predictions", [json.dumps(output.as_sample())], [output.time_s])
        return self.store.record(output)

    def _write(self, role: str, samples: Any, stamps: Any) -> None:
        self._file.write(self._ids[role], samples, stamps)

    def _write_clock_offsets(self) -> None:
        for stream in self._ids.values():
            self._file.write_offset(stream, self._display.now(), 0.0)
