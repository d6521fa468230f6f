"""The stimulus process: the task on a display, with the hand coming in and markers going out."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from typing import Any

from analysis.session_folder import SessionFolder
from hardware import lsl
from hardware.bench import Bench
from hardware.rig import Rig
from hardware.streams import json_spec
from hardware.subscription import Subscription
from paradigms.displays import Display, PacedDisplay
from paradigms.engine import Stage
from paradigms.inputs import InputEvent
from paradigms.scene import Circle, Scene
from paradigms.schedule import Trial
from paradigms.task import Task
from paradigms.window import Window
from reachlab.session.children import Link, Message
from reachlab.session.plan import task_of
from reachlab.session.wiring import TOUCH_KINDS, Wiring

# After a trial the supervisor's next one is awaited this long, so that no frame falls between.
HANDOVER_S = 0.008
# A closing outlet drops what it has not sent, which could be the last trial's end.
LINGER_S = 0.3


class _Inputs:
    """The rig's devices and the window as one hand, with every touch published as it is used."""

    def __init__(self, bench: Bench, window: Window | None, touch: lsl.Outlet) -> None:
        self.feedback: dict[str, dict[str, Any]] = {}
        self._bench, self._window, self._touch = bench, window, touch

    def poll(self) -> Sequence[InputEvent]:
        from_window = self._bench.adjust(self._window.poll()) if self._window else []
        events = sorted(InputEvent(*event) for event in (*from_window, *self._bench.poll()))
        if touches := [event for event in events if event.kind in TOUCH_KINDS]:
            rows = [(event.x_m, event.y_m, TOUCH_KINDS[event.kind]) for event in touches]
            self._touch.push(rows, [event.time_s for event in touches])
        return events

    def hear(self, kind: str, inlet: lsl.Inlet, *chunk: Any) -> None:
        for _, message in lsl.json_messages(*chunk):
            self.feedback[kind] = message


class _Performer:
    def __init__(self, link: Link, wiring: Wiring, stack: ExitStack, *, window: bool) -> None:
        folder = SessionFolder.open(wiring.path)
        assert folder.rig is not None
        self._link, self._task = link, task_of(folder)
        self._outlets = {role: lsl.Outlet(wiring.spec(role)) for role in ("markers", "touch")}
        self._intents = folder.rig.simulated and lsl.Outlet(
            json_spec("reachlab-intents", "Intents", simulated=True)
        )
        self._bench = stack.enter_context(Bench(folder.rig, lsl.now))
        opened = stack.enter_context(self._open_window(folder.rig, self._task)) if window else None
        display: Display = opened or PacedDisplay(lsl.now, on_flip=self._light)
        inputs = _Inputs(self._bench, opened, self._outlets["touch"])
        for kind, role in (("prediction", "predictions"), ("control", "control")):
            if role in wiring.own:
                Subscription(wiring.selector(role), partial(inputs.hear, kind))
        intend = self._intents.push_json if self._intents else None
        self._stage = Stage(display, inputs, mark=self._mark, intend=intend)
        self._stage.set_up(self._task)
        if opened and self._intents:  # Onlookers of a demo have no real hand to watch.
            opened.overlay = self._draw_hand
        self._text, self._interrupted = "", False
        self._trial: Trial | None = None

    def serve(self) -> None:
        gc.freeze()  # A full collection over PsychoPy's objects takes several frames.
        self._link.report(self._status)
        while not self._link.should_stop():
            if trial := self._trial:
                self._perform(trial)
                self._take(self._link.receive(HANDOVER_S))
            else:
                self._stage.show_text(self._text)
                self._pass_on_escape()
                self._take(self._link.receive())

    def _perform(self, trial: Trial) -> None:
        self._trial, self._text = None, ""
        result = asdict(self._stage.run_trial(self._task, trial, interrupt=self._should_interrupt))
        del result["phases"]
        self._pass_on_escape()
        self._link.send("trial_done", result=result)

    def _should_interrupt(self) -> bool:
        self._take(self._link.receive())
        return self._interrupted or self._link.should_stop()

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            if message["kind"] == "trial":
                self._trial, self._interrupted = message["trial"], False
            elif message["kind"] == "interrupt":
                self._interrupted = True
            else:
                self._text = message["text"]

    def _pass_on_escape(self) -> None:
        if self._stage.stop_requested:
            self._stage.stop_requested = False
            self._link.send("escape")

    def _status(self) -> Message:
        alarms = list(self._bench.problems())
        if self._intents and not self._intents.has_consumers():
            alarms.append("The simulated subject is not watching the screen yet.")
        uids = {role: outlet.uid for role, outlet in self._outlets.items()}
        return {"uids": uids, "alarms": alarms}

    def _mark(self, time_s: float, marker: dict[str, Any]) -> None:
        self._bench.trigger(marker)
        self._outlets["markers"].push_json(time_s, marker)

    def _light(self, _: float, scene: Scene) -> None:
        self._bench.set_lights(scene.lights)

    def _draw_hand(self) -> list[Circle]:
        hand = self._stage.hand
        return [Circle(at=hand.at, size_m=0.012, color="#f2a65a", opacity=0.7)] * hand.pressed

    def _open_window(self, rig: Rig, task: Task) -> Window:
        window = Window(
            task.screen,
            clock=lsl.now,
            fullscreen=rig.screen.fullscreen,
            index=rig.screen.index,
            allow_no_vsync=rig.screen.allow_no_vsync,
            allow_silent=rig.sound.allow_silent,
            on_flip=self._light,
        )
        window.prepare(task)
        self._link.send("display", fields=window.describe() | {"warnings": window.warnings})
        for text in window.warnings:
            self._link.send("notice", text=text)
        return window


def main(link: Link, wiring: Wiring, window: bool) -> None:
    sys.setswitchinterval(0.001)  # A listening thread must not hold up a flip.
    with ExitStack() as stack:
        performer = _Performer(link, wiring, stack, window=window)
        performer.serve()
        time.sleep(LINGER_S)
