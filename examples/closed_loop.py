"""Closed loop: the predicted target lights up before the go cue, or else a sham one does."""

from reachlab import Circle, Cross, Task, ask, holding, reached, show, touched


class ClosedLoop(Task):
    def initial_state(self):
        return {"real_was_valid": []}

    def targets(self):
        return {"left": Circle((-0.1, 0), size_m=0.03), "right": Circle((0.1, 0), size_m=0.03)}

    def conditions(self):
        return [{"target": t, "feedback": f} for t in self.targets() for f in ("real", "sham")]

    def trial(self, trial):
        home = Circle()
        both = self.targets()
        waiting = holding(home, otherwise="early")

        yield show(home, until=touched(home), seconds=10, otherwise="no_start", mark="ready")
        yield show(home, seconds=0.5, keep=holding(home), mark="hold")
        yield show(home, both[trial.target], seconds=0.1, keep=waiting, mark="cue")
        yield show(home, *both.values(), seconds=0.6, keep=waiting, mark="delay")
        shown = (trial.prediction or {}).get("predicted")
        if shown and trial["feedback"] == "real":
            trial.state["real_was_valid"].append(shown == trial.target)
        elif shown:  # The sham is yoked to the hit rate of the real trials.
            is_valid = trial.rng.choice(trial.state["real_was_valid"] or [True, False])
            shown = next(name for name in both if (name == trial.target) == is_valid)
        trial.measures |= {"shown": shown, "valid": shown and shown == trial.target}
        lit = [each.colored("yellow") if name == shown else each for name, each in both.items()]
        yield show(home, *lit, seconds=(0.3, 0.6), keep=waiting, mark="highlight")
        there = reached(both[trial.target], among=both.values())
        touch = yield show(Cross(), *lit, until=there, seconds=3, mark="go")
        if shown:
            rating = yield ask(self.protocol.text("agency"), range(1, 6), seconds=8)
            trial.measures["agency"] = rating.choice
        return touch.outcome
