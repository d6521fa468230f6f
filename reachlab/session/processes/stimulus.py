"""The stimulus process: the task on a display, with the hand coming in and markers going out."""

import gc
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from analysis.session import journal
from analysis.session.folder import SessionFolder
from analysis.trials.builder import Marker, TrialBuilder
from hardware import lsl
from hardware.lsl.streams import json_spec
from hardware.lsl.subscription import Subscription
from hardware.rig.peripherals import Peripherals
from hardware.rig.schema import Rig
from paradigms.engine.displays import Display, PacedDisplay
from paradigms.engine.pages import PAGE_KEYS
from paradigms.engine.schedule import Trial
from paradigms.engine.slides import Slide
from paradigms.engine.stage import Stage
from paradigms.preview.look_ahead import look_ahead_in
from paradigms.script.scene import Circle, Scene
from paradigms.script.task import Task
from paradigms.window import StimulusWindow
from paradigms.window.focus import FocusGuard
from paradigms.window.sound.news import SoundNews
from reachlab.session.decoding.kinds import kind_of
from reachlab.session.plan import task_of
from reachlab.session.processes.child import Link
from reachlab.session.processes.gaze_gain import GazeGain
from reachlab.session.processes.messages import (
    CalibrateEyes,
    CalibrationOver,
    Escape,
    ExpectTrials,
    Interrupt,
    RunTrial,
    ShowSlide,
    Status,
    Turned,
)
from reachlab.session.processes.mirror import MirrorSender
from reachlab.session.processes.watchdog import FrameWatchdog
from reachlab.session.storage.resume import state_change
from reachlab.session.streams import SessionStreams, touch_samples
from reachlab_base.input_events import InputEvent

# After a trial the supervisor's next one is awaited this long, so that no frame falls between.
HANDOVER_S = 0.008
# A closing outlet drops what it has not sent, which could be the last trial's end.
LINGER_S = 0.3
# A simulated subject turns each page after this long.
READING_S = 2.0


class _Inputs:
    """The rig's devices and the window as one hand, with every touch published as it is used."""

    def __init__(
        self, peripherals: Peripherals, window: StimulusWindow | None, touch: lsl.Outlet
    ) -> None:
        self.guard: FocusGuard | None = None
        self.feedback: dict[str, dict[str, Any]] = {}
        self._peripherals = peripherals
        self._window = window
        self._touch = touch

    def poll(self) -> Sequence[InputEvent]:
        polled = self._window.poll() if self._window else []
        from_window = self._peripherals.adjust(self.guard.sift(polled) if self.guard else polled)
        events = [*from_window, *self._peripherals.poll()]
        # By time alone, as a coarse clock can give a release and the next press the same one.
        events.sort(key=lambda event: event.time_s)
        touches = touch_samples(events)
        if touches:
            self._touch.push(*touches)
        return events

    def on_feedback(self, kind: str, inlet: lsl.Inlet, *chunk: Any) -> None:
        for _, message in lsl.json_messages(*chunk):
            self.feedback[kind] = message


class _StimulusProcess:
    def __init__(
        self, link: Link, streams: SessionStreams, stack: ExitStack, *, window: bool
    ) -> None:
        folder = SessionFolder.open(streams.path)
        assert folder.rig is not None
        self._link = link
        self._task = task_of(folder)
        self._mirror = MirrorSender(self._task.screen, self._task.protocol.font)
        self._outlets = {role: lsl.Outlet(streams.spec(role)) for role in ("markers", "touch")}
        self._intents = folder.rig.simulated and lsl.Outlet(
            json_spec("reachlab-intents", "Intents", simulated=True)
        )
        peripherals = Peripherals(folder.rig, lsl.now, folder.history().overruled)
        self._peripherals = stack.enter_context(peripherals)
        opened = stack.enter_context(self._open_window(folder.rig, self._task)) if window else None
        display: Display = opened or PacedDisplay(lsl.now, on_flip=self._on_flip)
        inputs = _Inputs(self._peripherals, opened, self._outlets["touch"])
        if opened and not folder.rig.simulated:
            keys = folder.rig.keyboard_keys(opened.task_keys)
            inputs.guard = FocusGuard(opened.keyboard, lsl.now, keys, self._tell)
        self._guard = inputs.guard
        self._sound = None
        if opened and opened.speaker:
            lenient = folder.rig.sound.allow_silent
            self._sound = SoundNews(opened.speaker, lsl.now, self._tell, allows_silence=lenient)
        for role in kind_of(folder.decoding.recipe).streams:
            Subscription(
                streams.selector(role), partial(inputs.on_feedback, role.removesuffix("s"))
            )
        intend = self._intents.push_json if self._intents else None
        self._stage = Stage(display, inputs, mark=self._mark, intend=intend)
        self._stage.set_up(self._task)
        if self._intents:
            self._stage.foresee = look_ahead_in(self._task)
        if opened and self._intents:  # Onlookers of a demo have no real hand to watch.
            opened.overlay = self._draw_hand
        if opened:
            self._stage.turner.task_keys = opened.task_keys
        self._slide = Slide()
        self._interrupted = False
        self._builder = TrialBuilder()
        self._trial: Trial | None = None
        self._calibration: CalibrateEyes | None = None
        self._gaze_gain = GazeGain(self._peripherals.eog_gaze, folder.history().eyes_calibrated)

    def serve(self) -> None:
        gc.freeze()  # A full collection over PsychoPy's objects takes several frames.
        self._watchdog = FrameWatchdog(self._task.protocol)
        self._link.report(self._status)
        self._mirror.start(self._stage.hand, self._link.send)
        while not self._link.should_stop():
            self._watchdog.feed()
            if self._trial:
                self._run_trial(self._trial)
                self._handle_orders(self._link.receive(HANDOVER_S))
            elif self._calibration:
                self._calibrate_eyes(self._calibration.first)
            else:
                self._show_slide()
                self._forward_escape()
                self._handle_orders(self._link.receive())
                if self._sound:
                    self._sound.speaker.recover()
            if self._sound:
                self._sound.pass_on()

    def _show_slide(self) -> None:
        slide = self._slide
        if self._guard:
            self._guard.expect_keys(PAGE_KEYS if slide.listens else ())
        time_s = self._stage.show_slide(slide)
        step = self._stage.page_step
        if self._intents and slide.page and self._stage.turner.shown_for_s(time_s) > READING_S:
            self._stage.turner.restart(time_s)
            step = 1
        if step and not (self._guard and self._guard.is_mistyping):
            self._link.send(Turned(step, slide.page))

    def _run_trial(self, trial: Trial) -> None:
        self._trial = None
        self._slide = Slide()
        before = self._stage.state
        began_s = lsl.now()
        self._stage.run_trial(self._task, trial, interrupt=self._should_interrupt)
        record = self._builder.trials.pop(trial.number)
        self._void_if_unobserved(record, began_s)
        change = state_change(trial, before, self._stage)
        if change:
            self._link.send(change)
        self._forward_escape()
        self._link.send(self._status())  # An alarm that ended this trial must hold up the next.
        self._link.send(record)

    def _void_if_unobserved(self, record: journal.TrialRecord, began_s: float) -> None:
        """A trial that a device could not follow is repeated, and not held against the subject."""
        if record.outcome == journal.INTERRUPTED:
            return
        uses_gaze = record.measures.get("gaze_tracked") is True
        is_hit = record.outcome == "hit"
        cause = self._peripherals.blind_spot(began_s, is_hit=is_hit, uses_gaze=uses_gaze)
        if cause:
            record.outcome = journal.INTERRUPTED
            self._tell(f"{cause} during trial {record.trial}, which will be repeated.")

    def _calibrate_eyes(self, first: Trial) -> None:
        self._calibration = None
        self._slide = Slide()
        if self._stage.calibrate_eyes(self._task, first, interrupt=self._should_interrupt):
            for entry in self._gaze_gain.fit():
                self._link.send(entry)
        self._forward_escape()
        self._link.send(self._status())
        self._link.send(CalibrationOver())

    def _should_interrupt(self) -> bool:
        self._watchdog.feed()
        self._handle_orders(self._link.receive())
        has_fault = (self._guard and not self._guard.keys_arrive) or self._sound_alarm()
        return self._interrupted or bool(has_fault) or self._link.should_stop()

    def _sound_alarm(self) -> str:
        return self._sound.alarm if self._sound else ""

    def _handle_orders(
        self, orders: list[RunTrial | CalibrateEyes | Interrupt | ShowSlide | ExpectTrials]
    ) -> None:
        for order in orders:
            match order:
                case RunTrial(trial, state):
                    self._trial = trial
                    self._stage.state = state
                    self._interrupted = False
                case CalibrateEyes():
                    self._calibration = order
                    self._interrupted = False
                case Interrupt():
                    self._interrupted = True
                case ShowSlide(slide):
                    self._slide = slide
                case ExpectTrials(due, invited) if self._guard:
                    self._guard.expect_trials(due, invited=invited)

    def _forward_escape(self) -> None:
        if self._stage.stop_requested:
            self._stage.stop_requested = False
            self._link.send(Escape(doubtful=bool(self._guard and self._guard.borrowed)))

    def _tell(self, text: str) -> None:
        self._link.send(journal.Notice(text=text))

    def _status(self) -> Status:
        self._watchdog.check()
        alarms = list(self._peripherals.problems())
        alarms += filter(None, (self._guard.problem if self._guard else "", self._sound_alarm()))
        if self._intents and not self._intents.has_consumers():
            alarms.append("The simulated subject is not watching the screen yet.")
        uids = {role: outlet.uid for role, outlet in self._outlets.items()}
        return Status(uids, alarms=alarms)

    def _mark(self, time_s: float, marker: dict[str, Any]) -> None:
        self._peripherals.trigger(marker)
        self._gaze_gain.notice(marker)
        self._outlets["markers"].push_json(time_s, marker)
        parsed = Marker.parse(time_s, marker)
        if parsed:
            self._builder.add(parsed)

    def _on_flip(self, _: float, scene: Scene) -> None:
        self._peripherals.set_lights(scene.lights)
        self._mirror.on_flip(scene)

    def _draw_hand(self) -> list[Circle]:
        hand = self._stage.hand
        if not hand.pressed:
            return []
        return [Circle(at=hand.at, size_m=0.012, color="#f2a65a", opacity=0.7)]

    def _open_window(self, rig: Rig, task: Task) -> StimulusWindow:
        window = StimulusWindow(
            task.screen,
            clock=lsl.now,
            fullscreen=rig.screen.fullscreen,
            index=rig.screen.index,
            allow_no_vsync=rig.screen.allow_no_vsync,
            allow_silent=rig.sound.allow_silent,
            sound_backend=rig.sound.backend,
            on_flip=self._on_flip,
        )
        window.tell = self._tell
        window.prepare(task)
        self._link.send(journal.DisplayReport(**window.describe(), warnings=window.warnings))
        for text in window.warnings:
            self._tell(text)
        return window


def main(link: Link, streams: SessionStreams, window: bool) -> None:
    sys.setswitchinterval(0.001)  # A listening thread must not hold up a flip.
    with ExitStack() as stack:
        process = _StimulusProcess(link, streams, stack, window=window)
        process.serve()
        time.sleep(LINGER_S)
