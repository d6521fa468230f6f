"""Steering a cursor to the corners of a cube by EEG: McFarland, Sarnacki and Wolpaw (2010)."""

import itertools
import random
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import Positive, Span
from paradigms.script.perspective import CubeView, Place
from paradigms.script.phases import Attempt, Epilogue, Script, show
from paradigms.script.scene import Cross, Point, Shape, Text
from paradigms.script.task import Task
from paradigms.script.watches import Intent
from paradigms.tasks.imagery_screening import KINDS

Stage = Literal["screening", "x", "y", "z", "xy", "xz", "yz", "xyz"]
STEERED = ("xyz", "xy", "xz", "yz", "x", "y", "z")
SIDES = {"x": ("left", "right"), "y": ("bottom", "top"), "z": ("near", "far")}
BLUE = ("#1c58b8", "#4a8cf0", "#2f72dc")
YELLOW = ("#c8b400", "#fff45c", "#f0dc00")
#: The controller moves the cursor this often.
STEP_S = 0.05


class Cube(Task):
    outcomes = ("hit", "miss", "void", "completed")
    simulated_rig = {"rate_hz": 160, "emg": True}

    stages: Annotated[tuple[Stage, ...], Field(min_length=1)]
    start: Literal["centre", "opposite"]
    ready_s: Positive
    target_s: Positive
    steer_s: Positive
    stall_s: Positive
    result_s: Positive
    cube_cm: Positive
    target_share: Annotated[float, Field(gt=0, lt=0.5)]
    fixation_s: Span
    imagery_s: Span
    words: tuple[str, str, str, str]

    def trial(self, trial: Attempt) -> Script:
        if trial["stage"] == "screening":
            return (yield from self._screen(trial))
        goal = _place(trial)
        room = self.view.room
        share_of_goal = -0.6 if self.start == "opposite" else 0.0
        cursor = _SteeredCursor(trial, self, tuple(share_of_goal * at for at in goal))
        target = self.view.box(self._spans(goal), BLUE)

        def scene() -> tuple[Shape, ...]:
            place = cursor.shown()
            ball = self.view.cursor(place)
            is_behind = goal[2] < 0 and place[2] > self._edge(-1)
            return (*ball, *target) if is_behind else (*target, *ball)

        ready = [{"do": "ready", "trial": trial.plan.number}]
        yield show(
            *room, until=cursor.is_ready, seconds=self.ready_s, otherwise="void", intents=ready
        )
        yield show(*room, *target, seconds=self.target_s, mark="cue")
        start = {f"start_{axis}": at for axis, at in zip("xyz", cursor.place, strict=True)}
        yield show(*room, scene, mark="cursor", extras=start)
        deadline_s = trial.now_s + self.steer_s - 1.5 / self.screen.refresh_hz
        while not (outcome := cursor.outcome(self._spans(goal), deadline_s)):
            seen = {"do": "steer", "target": list(goal), "cursor": list(cursor.place)}
            yield show(*room, scene, until=cursor.has_news, seconds=STEP_S, intents=[seen])
        trial.measures["movement_s"] = round(trial.now_s - trial.events["cursor"], 4)
        return outcome

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        rest = [{"do": "rest"}]
        if trial["stage"] != "screening":
            lit = (*self.view.room, *self.view.box(self._spans(_place(trial)), YELLOW))
            shapes = lit if outcome == "hit" else ()
            yield show(*shapes, seconds=self.result_s, intents=rest, mark="result")
        yield show(seconds=self.between_s, intents=rest, mark="blank")

    def conditions(self) -> list[Conditions]:
        rows: list[Conditions] = []
        for stage in STEERED:
            for ends in itertools.product((-1, 1), repeat=len(stage)):
                place = dict(zip(stage, ends, strict=True))
                name = "_".join(SIDES[axis][end > 0] for axis, end in place.items())
                rows.append({"target": name, "stage": stage, "x": 0, "y": 0, "z": 0, **place})
        return rows + [{"target": k, "stage": "screening", "x": 0, "y": 0, "z": 0} for k in KINDS]

    def blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """One stage a block, and the last stage for all the blocks that remain."""
        stages = itertools.chain(self.stages, itertools.repeat(self.stages[-1]))
        blocks = []
        for stage, size in zip(stages, self.protocol.trials.block_sizes(), strict=False):
            rows = [row for row in self.rows if row["stage"] == stage]
            if not rows:
                raise ProtocolError(
                    f"{self.protocol.source}: no condition has the stage '{stage}'. Add its rows "
                    "to the condition table, or take it out of settings.stages."
                )
            blocks += self.deal(rows, [size], rng)
        return blocks

    def layout(self) -> dict[str, Point]:
        steered = (row for row in self.conditions() if row["stage"] != "screening")
        return {str(row["target"]): self.view.project(_place(row)) for row in steered}

    def intents(self, trial: Attempt) -> list[Intent]:
        if trial["stage"] == "screening":
            return [{"do": "imagine", "what": trial.target}]
        return [{"do": "steer", "target": list(_place(trial))}]

    def instructions(self, conditions: Conditions) -> str:
        if conditions["stage"] == "screening":
            return self.protocol.texts.fill("screening")
        return super().instructions(conditions)

    @cached_property
    def view(self) -> CubeView:
        return CubeView(self.cube_cm / 100)

    def _screen(self, trial: Attempt) -> Script:
        yield show(Cross(size_m=0.01), seconds=self.fixation_s, mark="fixation")
        word = Text(text=self.words[KINDS.index(trial.target)])
        yield show(word, seconds=self.imagery_s, mark="cue")
        return "completed"

    def _edge(self, end: float) -> float:
        return end * (1 - 2 * self.target_share)

    def _spans(self, goal: Place) -> tuple[Point, ...]:
        """The target's extent on each axis. It is centred on an axis that is not in play."""
        half = self.target_share
        ends = [(self._edge(end), end) if end else (-half, half) for end in goal]
        return tuple((min(pair), max(pair)) for pair in ends)


def _place(row: Attempt | Conditions) -> Place:
    return float(row["x"]), float(row["y"]), float(row["z"])


class _SteeredCursor:
    """Where the controller says the cursor is. It is drawn gliding there over one step."""

    def __init__(self, trial: Attempt, task: Cube, start: tuple[float, ...]) -> None:
        self._trial = trial
        self._stall_s = task.stall_s
        self._frame_s = 1 / task.screen.refresh_hz
        self.place = self._from = start
        self._step = 0
        self._heard_s = 0.0

    def is_ready(self) -> bool:
        return bool(self._message())

    def has_news(self) -> bool:
        return self._message().get("step", 0) > self._step

    def shown(self) -> Place:
        share = min((self._trial.now_s + self._frame_s - self._heard_s) / STEP_S, 1.0)
        x, y, z = (a + share * (b - a) for a, b in zip(self._from, self.place, strict=True))
        return x, y, z

    def outcome(self, spans: tuple[Point, ...], deadline_s: float) -> str:
        """Take in the latest step, and say how the trial ends if it does."""
        message = self._message()
        now_s = self._trial.now_s
        if message.get("step", 0) > self._step:
            self._from = self.shown()
            self.place = tuple(message["position"])
            self._step = message["step"]
            self._heard_s = now_s
        is_stalled = now_s - max(self._heard_s, self._trial.events["cursor"]) > self._stall_s
        if message.get("fault") or is_stalled:
            return "void"
        if all(low <= at <= high for at, (low, high) in zip(self.place, spans, strict=True)):
            return "hit"
        return "miss" if now_s >= deadline_s else ""

    def _message(self) -> dict[str, Any]:
        message = self._trial.feedback.get("control") or {}
        return message if message.get("trial") == self._trial.plan.number else {}
