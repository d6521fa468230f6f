"""Delayed saccades and reaches to three targets: Li et al. (2012)."""

import math

from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import Positive, Span
from paradigms.script.effectors import EFFECTORS
from paradigms.script.inputs import HandState
from paradigms.script.phases import Attempt, Epilogue, Response, Script, show
from paradigms.script.scene import ARROW, CENTRE, Circle, Cross, Polygon, Rect, Shape
from paradigms.script.task import Task
from paradigms.script.watches import (
    Intent,
    Watch,
    fixating,
    holding,
    intent,
    pressed,
    reached,
    set_off,
)
from reachlab_base.input_events import HOME_KEY, InputEvent

HEADINGS = {"left": (-1, 0), "up": (0, 1), "right": (1, 0)}


class SaccadeOrReach(Task):
    outcomes = (
        *("hit", "wrong_target", "miss", "timeout", "wrong_effector", "unscored"),
        *("no_start", "broke_hold", "early", "broke_fixation"),
    )
    simulated_rig = {"n_channels": 128}

    start_s: Positive
    fixation_s: Span
    effector_s: Span
    direction_s: Span
    response_s: Span
    cross_deg: Positive
    effector_deg: Positive
    arrow_deg: Positive
    side_deg: tuple[Positive, float]
    up_deg: Positive
    touch_within_deg: Positive
    fixation_within_deg: Positive

    def trial(self, trial: Attempt) -> Script:
        crosses = self.targets().values()
        target = self.targets()[trial.target]
        fixation = Cross(size_m=self.screen.size_m(self.cross_deg))
        eyes_still = fixating(CENTRE, within_m=self.screen.offset_m(self.fixation_within_deg))
        held = holding(HOME_KEY)
        waiting = [holding(HOME_KEY, otherwise="early"), eyes_still]
        effector = self._effector_cue(str(trial["effector"]))
        arrow = self._arrow(trial.target)

        yield show(
            *crosses, until=pressed(), seconds=self.start_s, otherwise="no_start", mark="ready"
        )
        yield show(*crosses, fixation, seconds=self.fixation_s, keep=held, mark="fixation")
        yield show(*crosses, *effector, seconds=self.effector_s, keep=held, mark="effector")
        yield show(*crosses, arrow, seconds=self.direction_s, keep=waiting, mark="cue")

        margin_m = self.screen.offset_m(self.touch_within_deg)
        touch = reached(target, among=crosses, margin_m=margin_m)
        saccade = self._saccade(target)
        moves = {"hand": touch.intents, "eye": saccade.intents}
        yield show(
            *crosses,
            seconds=self.response_s,
            notice=[set_off(), Watch(touch.judge, touch.mark), Watch(saccade.judge, saccade.mark)],
            intents=moves.get(str(trial["effector"]), saccade.intents + touch.intents),
            mark="go",
        )
        return self._score(trial)

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        """The study gave no feedback. A trial that was cut short is followed by a pause."""
        crosses = self.targets().values()
        back = [intent("look", CENTRE)]
        yield show(*crosses, intents=back)
        cut_short = "go" not in trial.events or "abort" in trial.events
        yield show(*crosses, seconds=self.response_s if cut_short else self.between_s, mark="pause")

    def targets(self) -> dict[str, Cross]:
        across_deg, up_deg = self.side_deg
        angles = {"left": (-across_deg, up_deg), "up": (0, self.up_deg), "right": self.side_deg}
        return {
            name: Cross(
                (self.screen.offset_m(x_deg), self.screen.offset_m(y_deg)),
                size_m=(
                    self.screen.size_m(self.cross_deg, at_deg=x_deg),
                    self.screen.size_m(self.cross_deg, at_deg=y_deg),
                ),
                color="red",
            )
            for name, (x_deg, y_deg) in angles.items()
        }

    def conditions(self) -> list[Conditions]:
        return [{"target": name, "effector": each} for each in EFFECTORS for name in HEADINGS]

    def intents(self, trial: Attempt) -> list[Intent]:
        return [each | {"effector": trial["effector"]} for each in super().intents(trial)]

    def _score(self, trial: Attempt) -> str:
        touch, saccade = (trial.responses.get(name) for name in ("touch", "saccade"))
        hand_moved = touch or "movement_onset" in trial.responses
        eyes_known = trial.hand.gaze is not None
        trial.measures["gaze_tracked"] = eyes_known
        match trial["effector"]:
            case "hand":
                return "wrong_effector" if saccade else _outcome(touch)
            case "eye" if hand_moved:
                return "wrong_effector"
            case "eye":
                return _outcome(saccade) if eyes_known else "unscored"
        if not eyes_known:
            return _outcome(touch)
        if bool(hand_moved) != bool(saccade):
            return "wrong_effector"
        return _outcome(saccade) if _outcome(touch) == "hit" else _outcome(touch)

    def _saccade(self, target: Shape) -> Watch:
        """Scored, once the eyes are half way out, by the target that they are nearest to."""
        crosses = list(self.targets().values())
        half_way_m = min(math.hypot(*cross.at) for cross in crosses) / 2

        def judge(event: InputEvent, hand: HandState) -> str | None:
            if event.kind != "gaze" or math.hypot(*event.at) < half_way_m:
                return None
            nearest = min(crosses, key=lambda cross: math.dist(cross.at, event.at))
            return "hit" if nearest == target else "wrong_target"

        return Watch(judge, "saccade", (intent("look", target.at),))

    def _effector_cue(self, effector: str) -> list[Shape]:
        size_m = self.screen.size_m(self.effector_deg)
        if effector != "both":
            return [Rect(size_m=size_m) if effector == "hand" else Circle(size_m=size_m)]
        return [Circle(size_m=size_m), Rect((0.0, -size_m / 4), size_m=(size_m, size_m / 2))]

    def _arrow(self, direction: str) -> Polygon:
        (cos, sin) = HEADINGS[direction]
        size_m = self.screen.size_m(self.arrow_deg)
        turned = ((x * cos - y * sin, x * sin + y * cos) for x, y in ARROW)
        return Polygon(points=tuple((x * size_m, y * size_m) for x, y in turned))


def _outcome(response: Response | None) -> str:
    return response.outcome if response else "timeout"
