"""Natural reaches to three LEDs in a dark room: Hammon et al. (2008), experiment 1."""

import random
from typing import Annotated, Literal

from pydantic import Field

from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import Positive, Seconds, Span
from paradigms.script.inputs import HandState
from paradigms.script.phases import Attempt, Epilogue, Item, Script, show
from paradigms.script.scene import Circle, Light, Sound
from paradigms.script.task import Task
from paradigms.script.watches import Intent, Watch, intent, reached, set_off
from reachlab_base.input_events import InputEvent

#: In the order of the LEDs' indices on the rig.
NAMES = ("left", "centre", "right")
POSTURES = ("horizontal", "vertical")
GO_TONE = Sound(frequency_hz=880.0, seconds=0.05)

Position = tuple[float, float, float]


class ThreeLed(Task):
    outcomes = ("hit", "wrong_target", "timeout", "early")
    simulated_rig = {"n_channels": 256, "motion_hz": 250}

    lit_s: Positive
    delay_s: Span
    min_reaction_s: Seconds
    sequences: Annotated[list[Annotated[str, Field(pattern="^[LCR]+$")]], Field(min_length=1)]
    first_posture: Literal["drawn", "horizontal", "vertical"]
    positions_cm: tuple[Position, Position, Position]
    stand_in: bool
    stand_in_cm: Positive

    def trial(self, trial: Attempt) -> Script:
        lit: list[Item] = [*self._lamps(lit=trial.target), Light(NAMES.index(trial.target))]
        is_delayed = self.delay_s[1] > 0

        yield show(*lit, seconds=self.delay_s, keep=set_off(outcome="early"), mark="cue")
        touch = yield show(
            *lit,
            until=self._touch(trial.target),
            notice=[set_off(), self._touch_of_another(trial.target)],
            seconds=self.lit_s,
            mark="go" if is_delayed else "cue",
            sound=GO_TONE if is_delayed else None,
        )
        go_s = trial.events["go" if is_delayed else "cue"]
        if trial.events.get("movement_onset", float("inf")) - go_s < self.min_reaction_s:
            return "early"
        return "wrong_target" if "wrong_touch" in trial.events else touch.outcome

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        yield show(*self._lamps(), seconds=self.between_s, mark="dark")

    def targets(self) -> dict[str, Circle]:
        return {
            name: Circle((x_cm / 100, y_cm / 100), size_m=self.stand_in_cm / 100)
            for name, (x_cm, y_cm, _) in zip(NAMES, self.positions_cm, strict=True)
        }

    def conditions(self) -> list[Conditions]:
        return [{"target": name, "posture": posture} for posture in POSTURES for name in NAMES]

    def instructions(self, conditions: Conditions) -> str:
        texts = self.protocol.texts
        posture = texts.fill("posture", posture=texts.name_of(str(conditions["posture"])))
        return f"{super().instructions(conditions)}\n{posture}"

    def intents(self, trial: Attempt) -> list[Intent]:
        """The cue is an LED at the goal, which no scene shows."""
        own = {"posture": trial["posture"], "cue": None}
        return [each | own for each in super().intents(trial)]

    def blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """One posture a half; the arm changes posture only at a break."""
        postures = [each for each in POSTURES if any(row["posture"] == each for row in self.rows)]
        rng.shuffle(postures)
        postures.sort(key=lambda posture: posture != self.first_posture)
        sizes = self.protocol.trials.block_sizes()
        middle = (len(sizes) + 1) // 2
        halves = [sizes[:middle], sizes[middle:]] if len(postures) == 2 else [sizes]
        return [
            block
            for posture, half in zip(postures, halves, strict=True)
            for block in self._half(posture, half, rng)
        ]

    def _half(self, posture: str, sizes: list[int], rng: random.Random) -> list[list[Conditions]]:
        rows = [row for row in self.rows if row["posture"] == posture]
        n_in_sequences = sum(map(len, self.sequences))
        if self.protocol.trials.conditions or any(size % n_in_sequences for size in sizes):
            return self.deal(rows, sizes, rng)
        by_letter = {str(row["target"])[0].upper(): row for row in rows}
        return [
            [
                by_letter[letter]
                for _ in range(size // n_in_sequences)
                for letter in "".join(rng.sample(self.sequences, len(self.sequences)))
            ]
            for size in sizes
        ]

    def _lamps(self, *, lit: str = "") -> list[Circle]:
        lamps = self.targets().items() if self.stand_in else ()
        return [lamp.colored("green" if name == lit else "#303030") for name, lamp in lamps]

    def _touch(self, name: str) -> Watch:
        index = NAMES.index(name)
        others = [other for other in range(len(NAMES)) if other != index]
        reach = intent(
            "reach",
            self.layout()[name],
            z_m=self.positions_cm[index][2] / 100,
            via="contact",
            key=str(index),
            others=[list(self.layout()[NAMES[other]]) for other in others],
            other_keys=[str(other) for other in others],
        )
        return Watch(
            lambda *seen: "hit" if self._touched(*seen) == name else None, "touch", (reach,)
        )

    def _touch_of_another(self, name: str) -> Watch:
        return Watch(
            lambda *seen: None if self._touched(*seen) in (name, None) else "wrong_target",
            "wrong_touch",
        )

    def _touched(self, event: InputEvent, hand: HandState) -> str | None:
        if event.kind == "contact":
            return {str(index): name for index, name in enumerate(NAMES)}.get(event.key)
        lamps = self.targets().items() if self.stand_in and event.kind == "press" else ()
        return next(
            (name for name, lamp in lamps if reached(lamp).judge(event, hand) == "hit"), None
        )
