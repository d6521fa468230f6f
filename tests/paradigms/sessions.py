"""Runs tasks on the virtual clock, and reads them back from their markers alone."""

import json
from collections import Counter
from functools import cache
from textwrap import dedent, indent

import pytest

from hardware.simulated.person import Person
from hardware.simulated.settings import SimulatedSubject
from paradigms.engine.displays import VirtualDisplay
from paradigms.engine.schedule import Schedule, Trial
from paradigms.engine.stage import Stage
from paradigms.preview.ideal_subject import IdealSubject
from paradigms.preview.look_ahead import look_ahead_in
from paradigms.protocol.file import load_protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from reachlab_base.input_events import InputEvent

FRAME_S = 1 / 60
DECODING = 'event = "cue", live_window_s = [0, 0.1]'
imports_psychopy = pytest.mark.filterwarnings("ignore:.locale.getdefaultlocale:DeprecationWarning")


class Recorded(dict):
    """One trial's markers by event, each with its `time_s` and the `scene` then showing."""

    def between(self, first, second):
        return self[second]["time_s"] - self[first]["time_s"]

    def shapes(self, event):
        return self[event]["scene"].shapes

    @property
    def end(self):
        return self["trial_end"]


class Log:
    def __init__(self):
        self.trials = []
        self.scene = None
        self.frames = []

    def mark(self, time_s, marker):
        if marker["event"] == "trial_start":
            if self.trials:
                self.trials[-1]["next"] = {"time_s": time_s}
            self.trials.append(Recorded())
        sent = json.loads(json.dumps(marker, allow_nan=False))
        self.trials[-1].setdefault(sent["event"], sent | {"time_s": time_s, "scene": self.scene})

    def on_flip(self, time_s, scene):
        self.scene = scene


def task_of(name, screen=None, **changes):
    return make_task(load_protocol(name).changed(**changes), screen or Screen())


def run_session(task, *, seed=1, looks_ahead=True):
    """Every trial of the protocol, done by the ideal subject."""
    log = Log()
    display = VirtualDisplay(refresh_hz=task.screen.refresh_hz, on_flip=log.on_flip)
    subject = IdealSubject(display.now)
    stage = Stage(display, subject, mark=log.mark, intend=subject.intend)
    stage.foresee = look_ahead_in(task) if looks_ahead else None
    schedule = Schedule(task, seed)
    while trial := schedule.peek():
        result = stage.run_trial(task, trial)
        schedule.record(trial, result.outcome, result.end_s - result.start_s)
    return log.trials


class PersonInputs:
    """The simulated person's hand as a stage's inputs. No EEG is made, so it is quick."""

    def __init__(self, clock, **settings):
        settings = {"n_channels": 8, "rate_hz": 128, "error_rate": 0} | settings
        self.person = Person(SimulatedSubject(**settings), seed=0, start_s=0.0)
        self.clock = clock
        self.feedback = {}

    def poll(self):
        return self.person.hand_events(self.clock())


def run_person(task, **settings):
    """Every trial, done by the simulated person. `["plan"]` is what its brain was given."""
    log = Log()
    display = VirtualDisplay(on_flip=log.on_flip)
    inputs = PersonInputs(display.now, **settings)
    inputs.person._brain.plan = lambda _, plan: log.trials[-1].update(plan=plan)
    stage = Stage(display, inputs, mark=log.mark, intend=inputs.person.intend)
    stage.foresee = look_ahead_in(task)
    schedule = Schedule(task, 1)
    while trial := schedule.peek():
        schedule.record(trial, stage.run_trial(task, trial).outcome)
        inputs.person._hand.fingertip.forget(display.now())
    return log.trials


@cache
def full_session(name):
    return run_session(task_of(name))


def counts(trials, *columns):
    return Counter(tuple(trial.end[column] for column in columns) for trial in trials)


def durations(trials, first, second):
    return [trial.between(first, second) for trial in trials if second in trial]


def lasts(trials, first, second, shortest_s, longest_s=None):
    """Every such phase is within a frame of its range, and the ends of the range are reached."""
    found = durations(trials, first, second)
    longest_s = longest_s or shortest_s
    slack_s = FRAME_S + 1e-9
    near_s = slack_s + 0.05 * (longest_s - shortest_s)
    assert -slack_s <= min(found) - shortest_s <= near_s, (first, second, min(found))
    assert -near_s <= max(found) - longest_s <= slack_s, (first, second, max(found))
    return True


class Scripted:
    """A subject who acts at set delays after markers: (marker, delay_s, kind, x_m, y_m, key)."""

    def __init__(self, clock, actions):
        self.clock = clock
        self.actions = list(actions)
        self.queue = []
        self.feedback = {}

    def hear(self, time_s, marker):
        for event, delay_s, kind, *rest in self.actions:
            if event == marker["event"]:
                details = {"key": rest[0]} if rest and isinstance(rest[0], str) else {}
                place = () if details else rest
                self.queue.append(InputEvent(time_s + delay_s, kind, *place, **details))
        self.queue.sort(key=lambda event: event.time_s)

    def poll(self):
        due = [event for event in self.queue if event.time_s <= self.clock()]
        del self.queue[: len(due)]
        return due


def play(task, actions, *, feedback=None, display=None, interrupt=lambda: False, **conditions):
    """One trial with a scripted subject: its result and its markers, with `.frames` shown."""
    log = Log()
    display = display or VirtualDisplay()
    subject = Scripted(display.now, actions)
    subject.feedback = feedback or {}

    def on_flip(time_s, scene):
        log.on_flip(time_s, scene)
        log.frames.append((time_s, scene))

    def mark(time_s, marker):
        log.mark(time_s, marker)
        subject.hear(time_s, marker)

    display.on_flip = on_flip
    row = next(row for row in task.rows if conditions.items() <= row.items())
    result = Stage(display, subject, mark=mark).run_trial(
        task, Trial(1, 1, row), interrupt=interrupt
    )
    log.trials[0].frames = log.frames
    return result, log.trials[0]


def own_task(folder, body, toml="", *, head="", files=None, total=6, decoding=DECODING):
    """A user's task with two targets, loaded from files. `body` is the inside of its class."""
    script = f"from reachlab import *\n{dedent(head)}\nclass Mine(Task):\n"
    script += "    def targets(self):\n"
    script += '        return {"left": Circle((-0.1, 0)), "right": Circle((0.1, 0))}\n'
    script += indent(dedent(body), "    ")
    protocol = 'task = "mine.py"\n'
    if decoding:
        protocol += f"decoding = {{ {decoding} }}\n"
    if "blocks" not in toml:
        protocol += f"trials = {{ total = {total}, per_block = {total} }}\n"
    for name, text in {"mine.py": script, "mine.toml": protocol + toml, **(files or {})}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return make_task(load_protocol(folder / "mine.toml"), Screen())
