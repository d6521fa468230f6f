"""The base of every task. Its annotated attributes are the protocol's [settings]."""

import itertools
import random
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field

from paradigms.protocol.conditions import RESERVED, check_columns, complete
from paradigms.protocol.decoding import Conditions, Value
from paradigms.protocol.design import BLOCK_NAME
from paradigms.protocol.file import Protocol
from paradigms.protocol.raw import PATH_ENDINGS
from paradigms.protocol.settings import SettingsTable, Span, validate
from paradigms.protocol.texts import as_pages
from paradigms.protocol.weights import in_proportion, weight_of, without_weight
from paradigms.script.phases import Attempt, Epilogue, Script, show
from paradigms.script.scene import BUZZ, DING, Point, Shape
from paradigms.script.screen import Screen
from paradigms.script.watches import Intent, intent


class Task(SettingsTable):
    """The base class of a task. Write `trial`, and `targets` or `conditions`.

    Each annotated attribute of your subclass is a key under `[settings]` in the protocol, and is
    checked against its annotation. Settings cannot be assigned to: to remember something between
    trials, write `initial_state`.

    Attributes
    ----------
    screen : Screen
        The subject's screen. `screen.offset_m(15)` and `screen.size_m(0.5)` turn degrees of visual
        angle into a position and a size in metres.
    between_s : (float, float)
        A setting that every task has: the shortest and longest pause of the default `after`.
    outcomes : tuple[str, ...]
        Optional: every outcome that a trial can have. A protocol that names another is refused.
    simulated_rig : dict
        Optional: what the simulated subject wears, by the keys `n_channels`, `rate_hz`,
        `motion_hz` (a tracker's rate) and `emg`.

    Examples
    --------
    ```python
    class LeftOrRight(Task):
        delay_s: float

        def targets(self):
            return {"left": Circle((-0.1, 0)), "right": Circle((0.1, 0))}

        def trial(self, trial):
            target = self.targets()[trial.target]
            yield show(target, seconds=self.delay_s, mark="cue")
            touch = yield show(target.colored("green"), until=reached(target), seconds=3, mark="go")
            return touch.outcome
    ```
    """

    protocol: Protocol = Field(exclude=True, repr=False)
    screen: Screen = Field(exclude=True)
    between_s: Span = (0.5, 0.5)

    outcomes: ClassVar[tuple[str, ...]] = ()
    simulated_rig: ClassVar[Mapping[str, Any]] = {}

    @classmethod
    def configured(cls, protocol: Protocol, screen: Screen, changes: Mapping[str, Any]) -> Self:
        """The task with the protocol's settings, and `changes` on top."""
        # A setting that only [[blocks]] give is, outside them, as in the first.
        first = protocol.blocks[0].settings if protocol.blocks else {}
        data = {**first, **protocol.settings, **changes, "protocol": protocol, "screen": screen}
        return validate(cls, data, f"{protocol.source} [settings]")

    def trial(self, trial: Attempt) -> Script:
        """Yield each phase of one trial as `show(...)`, and return the outcome, such as "hit".

        A phase's `keep` or `otherwise` can end the trial early; the rest of this method is then
        not run. Put what must follow every trial in `after`.
        """
        raise NotImplementedError("a task needs a method trial(self, trial) that yields show(...)")

    def initial_state(self) -> dict[str, Any] | None:
        """Return the dictionary that `trial.state` starts as. By default a task keeps no state.

        It is saved after every trial, so it survives a crash and a resume. It may hold numbers,
        text, lists, tuples, sets, dictionaries, NumPy arrays and PsychoPy's staircases, up to 1 MB.
        """
        return None

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        """Yield the phases that follow a trial with any outcome but "interrupted".

        The default is a blank screen for `between_s`, with a ding for "hit" and otherwise a buzz.
        """
        yield show(
            seconds=self.between_s, sound=DING if outcome == "hit" else BUZZ, mark="feedback"
        )

    def targets(self) -> Mapping[str, Shape]:
        """Return each target's shape by its name. By default there are none."""
        return {}

    def conditions(self) -> list[Conditions]:
        """Return the kinds of trial. The default is one per target; with `[]`, all are alike.

        Each is a dictionary with the same keys. Every key goes into the markers, can be decoded,
        and is read in a script as `trial["key"]`. The value of "target" is text. Kinds are run
        equally often, unless the key "trial_weight" gives their relative frequencies.
        """
        return [{"target": name} for name in self.targets()]

    def layout(self) -> dict[str, Point]:
        """Return each target's position by its name, as (x, y) in metres."""
        return {name: shape.at for name, shape in self.targets().items()}

    def intents(self, trial: Attempt) -> list[Intent]:
        """What the subject has in mind from the cue on: by default, a reach from the centre."""
        target = str(trial.plan.conditions.get("target"))
        goal = self.layout().get(target)
        return [intent("plan", goal, label=target, effector="hand")] if goal else []

    def instructions(self, conditions: Conditions) -> str:
        """Return what the subject reads before a block whose first trial has these conditions.

        If the protocol has several pages, this is the text of the last, which breaks repeat.
        """
        return as_pages(self._part_of(conditions).protocol.instructions)[-1].text.strip()

    def blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """Return the session's trials: a list of blocks, each a list of conditions.

        By default they are balanced and shuffled. For an order of your own, draw only from `rng`,
        so that a resumed session gets the same order.
        """
        return self.deal(self.rows, self.protocol.trials.block_sizes(), rng)

    def designed_blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """`blocks`, or those of each of the protocol's [[blocks]] in turn."""
        if not self._parts:
            return [[without_weight(row) for row in block] for block in self.blocks(rng)]
        return [
            [self._named(without_weight(row), name) for row in block]
            for name, part in self._parts.items()
            for block in part.blocks(rng)
        ]

    def deal(
        self, rows: list[Conditions], sizes: list[int], rng: random.Random
    ) -> list[list[Conditions]]:
        """Blocks in which, as over all of them, the rows are balanced, or follow their weights.

        Whole blocks are shuffled. Shuffling one round of the rows at a time would let the
        subject, and a decoder, foresee the last target of each round.
        """
        is_random = self.protocol.trials.order == "random"
        deck = in_proportion(_interleaved(rows, rng) if is_random else rows)
        blocks = [list(itertools.islice(deck, size)) for size in sizes]
        return [rng.sample(block, len(block)) for block in blocks] if is_random else blocks

    @cached_property
    def rows(self) -> list[Conditions]:
        """The conditions in use: those of the protocol's table, or else the task's own."""
        table = self.protocol.trials.conditions
        source = self.protocol.source
        rows = complete(table, self.conditions(), source) if table else self.conditions()
        rows = rows or [{}]
        if self._parts:
            parts = self._parts.items()
            rows = [self._named(row, name) for name, part in parts for row in part.rows]
        check_columns(rows, source)
        return [row for row in rows if weight_of(row)]

    def for_conditions(self, conditions: Conditions) -> Self:
        """The task as this trial runs it: a column named like a setting overrides that setting."""
        part = self._part_of(conditions)
        fields = type(self).model_fields
        given = ((name, value) for name, value in conditions.items() if name in fields)
        changes = {name: value for name, value in given if value != getattr(part, name)}
        return self.configured(part.protocol, self.screen, changes) if changes else part

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"self.{name} cannot be set, as a task's attributes are its settings. To remember "
                f'it between trials, return {{"{name}": ...}} from a method initial_state(self), '
                f'and use trial.state["{name}"]'
            )
        super().__setattr__(name, value)

    @cached_property
    def _parts(self) -> dict[str, Self]:
        """The task as each of [[blocks]] runs it."""
        return {
            block.name: self.configured(self.protocol.for_block(block), self.screen, {})
            for block in self.protocol.blocks
        }

    def _part_of(self, conditions: Conditions) -> Self:
        return self._parts.get(str(conditions.get(BLOCK_NAME)), self)

    @cached_property
    def _varied(self) -> list[str]:
        """The settings that [[blocks]] change and that fit in a column."""
        names = dict.fromkeys(name for block in self.protocol.blocks for name in block.settings)
        return [
            name
            for name in names
            if name not in RESERVED and not name.endswith(PATH_ENDINGS)
            if all(isinstance(getattr(part, name), Value) for part in self._parts.values())
        ]

    def _named(self, row: Conditions, block: str) -> Conditions:
        """The row with columns for its block's name and for the settings that blocks vary."""
        own = {name: getattr(self._parts[block], name) for name in self._varied if name not in row}
        # As in a table, 30.0 is 30.
        own |= {name: int(x) for name, x in own.items() if isinstance(x, float) and x.is_integer()}
        return row | {BLOCK_NAME: block} | own


def _interleaved(rows: list[Conditions], rng: random.Random) -> list[Conditions]:
    """Shuffled with the targets taking turns, so that part of a round is balanced too."""
    by_target: dict[object, list[Conditions]] = {}
    for row in rng.sample(rows, len(rows)):
        by_target.setdefault(row.get("target"), []).append(row)
    turns = itertools.zip_longest(*by_target.values())
    return [row for turn in turns for row in turn if row is not None]
