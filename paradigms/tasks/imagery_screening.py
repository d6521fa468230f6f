"""Cued imagery, from which a cursor's first features are chosen: McFarland et al. (2010)."""

from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import Positive, Span
from paradigms.script.phases import Attempt, Epilogue, Script, show
from paradigms.script.scene import Cross, Text
from paradigms.script.task import Task
from paradigms.script.watches import Intent

KINDS = ("left_hand", "right_hand", "feet", "rest")


class ImageryScreening(Task):
    outcomes = ("completed",)
    simulated_rig = {"rate_hz": 160}

    fixation_s: Span
    imagery_s: Span
    text_cm: Positive
    #: What is shown for each of `KINDS`.
    words: tuple[str, str, str, str]

    def trial(self, trial: Attempt) -> Script:
        size_m = self.text_cm / 100
        word = Text(text=self.words[KINDS.index(trial.target)], size_m=size_m)

        yield show(Cross(size_m=size_m), seconds=self.fixation_s, mark="fixation")
        yield show(word, seconds=self.imagery_s, mark="cue")
        return "completed"

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        yield show(seconds=self.between_s, intents=[{"do": "rest"}], mark="blank")

    def conditions(self) -> list[Conditions]:
        return [{"target": kind} for kind in KINDS]

    def intents(self, trial: Attempt) -> list[Intent]:
        return [{"do": "imagine", "what": trial.target}]
