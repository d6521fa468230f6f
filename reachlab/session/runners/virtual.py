"""A whole simulated session in one process, on a virtual clock.

The task, the subject, the files, the predictor and the trainer are those of a live session. Only
LSL and the waiting are left out.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from analysis.session.folder import SessionFolder
from decoder.epochs import LEAD_S
from hardware.simulated.person import Person
from hardware.xdf.writer import XdfWriter
from paradigms.engine.displays import VirtualDisplay
from paradigms.engine.schedule import Schedule, Trial
from paradigms.engine.stage import Stage
from paradigms.script.inputs import InputEvent
from reachlab.errors import USER_ERRORS
from reachlab.session.decoding.classifier import Predictor
from reachlab.session.decoding.jobs import Job, may_replace, report_of
from reachlab.session.decoding.trainer import Trainer
from reachlab.session.plan import task_of
from reachlab.session.processes.decoder import make_loop
from reachlab.session.runners.result import conclude
from reachlab.session.storage.resume import begin_trial, end_trial
from reachlab.session.storage.store import Store
from reachlab.session.streams import TOUCH_KINDS, SessionStreams
from reachlab.session.supervision.progress import Progress

START_S = 1000.0
# The subject's signals are made when a window needs them, and at least this often.
STEP_S = 4.0


def simulate_session(folder: SessionFolder, say: Callable[[str], None]) -> dict[str, Any]:
    display = VirtualDisplay(start_s=START_S)
    with Store.locked(folder, display.now) as store:
        store.record("started")
        _VirtualSession(store, display, say).run()
        store.record("ended", ending="complete")
    return conclude(folder, say) | {"duration_s": display.now() - START_S}


class _VirtualSession:
    def __init__(self, store: Store, display: VirtualDisplay, say: Callable[[str], None]) -> None:
        folder = store.folder
        assert folder.rig is not None and folder.rig.simulated is not None
        self.feedback: dict[str, dict[str, Any]] = {}
        self._store, self._display, self._task = store, display, task_of(folder)
        self._progress = Progress(say, store.history, len(folder.info["classes"]))
        self._person = Person(folder.rig.simulated, seed=folder.rig.simulated.seed, start_s=START_S)
        streams, signals = SessionStreams.of(folder), self._person.specs()
        self._specs = {role: signals[role] for role in signals if signals[role].rate_hz}
        self._specs |= {role: streams.spec(role) for role in streams.own}
        self._view, self._loop = make_loop(
            folder, signals["eeg"], self._publish, clock=display.now, timer=None
        )
        self._trainer = Trainer(folder)
        self._stage = Stage(display, self, mark=self._mark, intend=self._person.intend)
        self._made_s = START_S

    def run(self) -> None:
        schedule = Schedule(self._task, self._store.folder.info["seed"])
        self._load_model()
        rest_s = 0.0
        while trial := schedule.peek():
            self._run_block(schedule, trial.block, rest_s)
            rest_s = self._task.protocol.break_after(trial.block)
            if not trial.practice:
                self._retrain()

    def poll(self) -> Sequence[InputEvent]:
        """The stage calls this after every frame."""
        now_s = self._display.now()
        if now_s >= min(self._loop.due_s, self._made_s + STEP_S):
            self._advance()
        events = [InputEvent(*event) for event in self._person.hand_events(now_s)]
        if touches := [event for event in events if event.kind in TOUCH_KINDS]:
            rows = [(event.x_m, event.y_m, TOUCH_KINDS[event.kind]) for event in touches]
            self._write("touch", rows, [event.time_s for event in touches])
        return events

    def _run_block(self, schedule: Schedule, block: int, rest_s: float) -> None:
        with XdfWriter(self._store.new_block_file(block)) as self._file:
            self._stream_ids = {
                role: self._file.add_stream(spec) for role, spec in self._specs.items()
            }
            self._note_clock()
            self._rest(
                rest_s + LEAD_S + 0.5 - min(self._task.protocol.decoding.offline_window_s[0], 0)
            )
            while (trial := schedule.peek()) and trial.block == block:
                self._run_trial(schedule, trial)
            self._rest(0.3)
            self._note_clock()
        self._progress.update(self._store.history, final=True)

    def _run_trial(self, schedule: Schedule, trial: Trial) -> None:
        begin_trial(self._store, trial, self._file.path)
        result = asdict(self._stage.run_trial(self._task, trial))
        del result["phases"]
        end_trial(self._store, schedule, trial, result)
        self._file.flush()

    def _rest(self, seconds: float) -> None:
        while seconds > 0:
            self._display.skip(min(seconds, STEP_S))
            self._stage.idle()
            seconds -= STEP_S
        self._advance()

    def _advance(self) -> None:
        self._made_s = self._display.now()
        for role, (samples, stamps) in self._person.advance(self._made_s).items():
            if role in self._specs and len(stamps):
                self._write(role, samples, stamps)
                if role == "eeg":
                    self._loop.feed_eeg(self._view.volts(samples), stamps, 0.0)
        self._loop.tick(self._made_s)

    def _retrain(self) -> None:
        history, say = self._store.history, self._progress.say
        job = Job.next(self._store, self._store.folder.block_files())
        try:
            entry = self._trainer.train(job)
        except USER_ERRORS as error:
            self._store.record("training_failed", text=str(error))
            say(f"No new model: {error}")
            return
        self._store.record("model", **entry)
        say(report_of(entry))
        if objection := may_replace(history, entry["name"]):
            say(objection)
        else:
            self._store.record("model_adopted", name=entry["name"])
            self._load_model()

    def _load_model(self) -> None:
        if name := self._store.history.model:
            path = self._store.folder.model_path(name)
            if isinstance(self._loop, Predictor):
                self._loop.load(path, self._store.history.models[name]["recipe"])
            else:
                self._loop.load(path)

    def _mark(self, time_s: float, marker: dict[str, Any]) -> None:
        self._write("markers", [json.dumps(marker)], [time_s])
        self._loop.feed_marker(time_s, marker)

    def _publish(self, kind: str, time_s: float, message: dict[str, Any]) -> None:
        self.feedback[kind] = message
        self._write(
            "predictions" if kind == "prediction" else kind, [json.dumps(message)], [time_s]
        )
        if kind == "prediction":
            self._store.record("prediction", **message, time_s=time_s)

    def _write(self, role: str, samples: Any, stamps: Any) -> None:
        self._file.write(self._stream_ids[role], samples, stamps)

    def _note_clock(self) -> None:
        for stream in self._stream_ids.values():
            self._file.write_offset(stream, self._display.now(), 0.0)
