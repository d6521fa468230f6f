"""The base of every task. Its annotated attributes are the protocol's [settings]."""

import itertools
import random
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field

from paradigms.protocol.conditions import check_columns, complete
from paradigms.protocol.decoding import Conditions
from paradigms.protocol.file import Protocol
from paradigms.protocol.settings import Section, Span, validate
from paradigms.script.phases import Attempt, Epilogue, Script, show
from paradigms.script.scene import BUZZ, DING, Point, Shape
from paradigms.script.screen import Screen
from paradigms.script.watches import Intent, intent


class Task(Section):
    """Write `trial`, and `targets` or `conditions`. All else has a default."""

    protocol: Protocol = Field(exclude=True, repr=False)
    screen: Screen = Field(exclude=True)
    between_s: Span = (0.5, 0.5)

    #: The outcomes the task can end in. If given, a protocol may name only these.
    outcomes: ClassVar[tuple[str, ...]] = ()
    #: What a simulated subject wears: `n_channels`, `rate_hz`, a tracker's `motion_hz`, `emg`.
    simulated_rig: ClassVar[Mapping[str, Any]] = {}

    @classmethod
    def configured(cls, protocol: Protocol, screen: Screen, changes: Mapping[str, Any]) -> Self:
        """The task with the protocol's settings, and `changes` on top."""
        data = {**protocol.settings, **changes, "protocol": protocol, "screen": screen}
        return validate(cls, data, f"{protocol.source} [settings]")

    def trial(self, trial: Attempt) -> Script:
        """Yield the phases of one trial, and return its outcome."""
        raise NotImplementedError("a task needs a method trial(self, trial) that yields show(...)")

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        """What follows any outcome: a ding or a buzz over a blank screen."""
        yield show(
            seconds=self.between_s, sound=DING if outcome == "hit" else BUZZ, mark="feedback"
        )

    def targets(self) -> Mapping[str, Shape]:
        """Each target's shape, by name."""
        return {}

    def conditions(self) -> list[Conditions]:
        """The kinds of trial, which are run equally often: by default one a target."""
        return [{"target": name} for name in self.targets()]

    def layout(self) -> dict[str, Point]:
        """Where each target lies."""
        return {name: shape.at for name, shape in self.targets().items()}

    def intents(self, trial: Attempt) -> list[Intent]:
        """What the subject has in mind from the cue on: by default, a reach from the centre."""
        goal = self.layout().get(trial.target)
        return [intent("plan", goal, label=trial.target, effector="hand")] if goal else []

    def instructions(self, conditions: Conditions) -> str:
        """What the subject reads before a block that begins with these conditions."""
        return self.protocol.instructions.strip()

    def blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """The session's trials, block by block."""
        return self.deal(self.rows, self.protocol.trials.block_sizes(), rng)

    def deal(
        self, rows: list[Conditions], sizes: list[int], rng: random.Random
    ) -> list[list[Conditions]]:
        """Blocks in which, as over all of them, no row has two trials more than another.

        Whole blocks are shuffled. Shuffling one round of the rows at a time would let the
        subject, and a decoder, foresee the last target of each round.
        """
        is_random = self.protocol.trials.order == "random"
        deck = itertools.cycle(_interleaved(rows, rng) if is_random else rows)
        blocks = [list(itertools.islice(deck, size)) for size in sizes]
        return [rng.sample(block, len(block)) for block in blocks] if is_random else blocks

    @cached_property
    def rows(self) -> list[Conditions]:
        """The conditions in use: those of the protocol's table, or else the task's own."""
        table, source = self.protocol.trials.conditions, self.protocol.source
        rows = complete(table, self.conditions(), source) if table else self.conditions()
        check_columns(rows, source)
        return rows

    def for_conditions(self, conditions: Conditions) -> Self:
        """The task as this trial runs it: a column named like a setting overrides that setting."""
        fields = type(self).model_fields
        changes = {name: value for name, value in conditions.items() if name in fields}
        return self.configured(self.protocol, self.screen, changes) if changes else self


def _interleaved(rows: list[Conditions], rng: random.Random) -> list[Conditions]:
    """Shuffled with the targets taking turns, so that part of a round is balanced too."""
    by_target: dict[object, list[Conditions]] = {}
    for row in rng.sample(rows, len(rows)):
        by_target.setdefault(row["target"], []).append(row)
    turns = itertools.zip_longest(*by_target.values())
    return [row for turn in turns for row in turn if row is not None]
