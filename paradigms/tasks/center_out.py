"""Delayed reaches to four corners of a touch screen: Hammon et al. (2008), experiment 2.

Anti-reaches and symbolic cues are ours. They separate the cue's place from the reach's goal.
"""

import math
from typing import Literal

from paradigms.protocol.decoding import Conditions
from paradigms.protocol.file import BUILTIN_FOLDER
from paradigms.protocol.settings import Positive, Span, read_toml
from paradigms.script.phases import Attempt, Script, show
from paradigms.script.scene import ARROW, Cross, Polygon, Rect, Shape
from paradigms.script.task import Task
from paradigms.script.watches import holding, reached, touched

SIDES = {"left": -1, "right": 1}
HEIGHTS = {"top": 1, "bottom": -1}
OPPOSITE = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}
#: The central rectangle's colour tells the rule. Colour-blind subjects can tell these apart.
RULE_COLORS = {"pro": "white", "anti": "orange"}
#: The key in [texts] of the line that explains each control.
CONTROL_TEXTS = {"symbol": "symbol_cue", "anti": "anti_rule"}


class CenterOut(Task):
    outcomes = ("hit", "wrong_target", "miss", "timeout", "no_start", "broke_hold", "early")

    start_s: Positive
    hold_s: Span
    cue_s: Positive
    delay_s: Span
    reach_s: Positive
    centre_cm: tuple[Positive, Positive]
    target_cm: Positive
    corner_cm: tuple[Positive, Positive]
    #: Left empty, these mean "pro" and "flash", and add no columns to the conditions.
    rules: tuple[Literal["pro", "anti"], ...] = ()
    cues: tuple[Literal["flash", "symbol"], ...] = ()
    arrow_cm: Positive = 4.0

    def trial(self, trial: Attempt) -> Script:
        rule = str(trial["rule"]) if self._has_controls else "pro"
        size_m = (self.centre_cm[0] / 100, self.centre_cm[1] / 100)
        centre = Rect(size_m=size_m, color=RULE_COLORS[rule])
        cue = self._cue(trial, rule)
        cross = Cross(size_m=min(centre.extent_m))
        target = self.targets()[trial.target]
        corners = self.targets().values()
        held = holding(centre)
        waiting = holding(centre, otherwise="early")

        yield show(
            centre, until=touched(centre), seconds=self.start_s, otherwise="no_start", mark="ready"
        )
        yield show(centre, seconds=self.hold_s, keep=held, mark="hold")
        yield show(centre, cue, seconds=self.cue_s, keep=waiting, mark="cue")
        yield show(centre, *corners, seconds=self.delay_s, keep=waiting, mark="delay")
        touch = yield show(
            cross,
            *corners,
            until=reached(target, among=corners, start=centre),
            seconds=self.reach_s,
            mark="go",
        )
        return touch.outcome

    def targets(self) -> dict[str, Rect]:
        x_m, y_m = (length_cm / 100 for length_cm in self.corner_cm)
        return {
            f"{height}_{side}": Rect((right * x_m, up * y_m), size_m=self.target_cm / 100)
            for height, up in HEIGHTS.items()
            for side, right in SIDES.items()
        }

    def conditions(self) -> list[Conditions]:
        goals: list[Conditions] = [
            {"target": f"{height}_{side}", "side": side, "height": height}
            for height in HEIGHTS
            for side in SIDES
        ]
        if not self._has_controls:
            return goals
        return [
            goal | _control_columns(str(goal["target"]), rule, kind)
            for rule in self.rules or ("pro",)
            for kind in self.cues or ("flash",)
            for goal in goals
        ]

    def instructions(self, conditions: Conditions) -> str:
        """The built-in text gains a line for each control, and a lab's only those of its own."""
        text = super().instructions(conditions)
        texts = self.protocol.texts
        part = self.for_conditions(conditions)
        keys = [key for name, key in CONTROL_TEXTS.items() if name in (*part.cues, *part.rules)]
        if text != read_toml(BUILTIN_FOLDER / "center-out.toml")["instructions"].strip():
            keys = [key for key in keys if key in texts.model_fields_set]
        return "\n".join([text, *map(texts.fill, keys)])

    @property
    def _has_controls(self) -> bool:
        return bool(self.rules or self.cues)

    def _cue(self, trial: Attempt, rule: str) -> Shape:
        corner = self.targets()[_cued_corner(trial.target, rule)]
        if not self._has_controls or trial["cue_kind"] == "flash":
            return corner
        size_m = self.arrow_cm / 100
        return Polygon(
            points=tuple((x * size_m, y * size_m) for x, y in ARROW),
            orientation_deg=math.degrees(math.atan2(corner.at[1], corner.at[0])),
            color="blue",
        )


def _cued_corner(target: str, rule: str) -> str:
    """The corner that flashes, or that the arrow points to."""
    return target if rule == "pro" else "_".join(OPPOSITE[word] for word in target.split("_"))


def _control_columns(target: str, rule: str, kind: str) -> Conditions:
    place = _cued_corner(target, rule) if kind == "flash" else "centre"
    return {"rule": rule, "cue_kind": kind, "cue_place": place, "cue_side": place.split("_")[-1]}
