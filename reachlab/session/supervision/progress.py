"""The lines that a session prints: one a trial, with the running accuracy against chance."""

from collections.abc import Callable, Mapping
from typing import Any

from analysis.chance import chance_band
from analysis.session.history import History
from analysis.session.score import FEWEST_TO_JUDGE, Row, live_chance, live_rows, summary


class Progress:
    """Also keeps the trial rows and their summary, made anew only when a trial or model came."""

    def __init__(self, say: Callable[[str], None], history: History) -> None:
        self.say, self._decoding = say, history.decoding
        self.rows: list[Row] = []
        self.summary: dict[str, Any] = {}
        self._printed = set(history.trials)
        self._seen = (-1, -1, -1)

    def update(self, history: History, *, final: bool = False) -> bool:
        """Whether anything was new. A trial's line waits for its prediction, one trial long."""
        seen = (len(history.trials), len(history.predictions), len(history.models))
        if seen == self._seen and not final:
            return False
        self._seen, self.rows = seen, live_rows(history)
        self.summary = summary(history, self.rows)
        for row in self.rows:
            number = row["trial"]
            settled = final or number in history.predictions or row is not self.rows[-1]
            if settled and number not in self._printed:
                self._printed.add(number)
                self.say(self._line(row))
        return True

    def _line(self, row: Row) -> str:
        if row["predicted"] is None:
            said = f"({row['reason']}{f'; guess {guess}' if (guess := row['guess']) else ''})"
        else:
            verdict = {
                True: "correct",
                False: "wrong",
                None: "late" if row["late"] else "not scored",
            }
            chance = row["probabilities"].get(row["predicted"], 0.0)
            said = f"predicted {row['predicted']} {chance:.2f} {verdict[row['correct']]}"
        scored = [r for r in self.rows if r["trial"] <= row["trial"] and r["correct"] is not None]
        right, n = sum(r["correct"] for r in scored), len(scored)
        running = f"{right}/{n}" * bool(n)
        if n >= FEWEST_TO_JUDGE:
            running += f" = {right / n:.0%}, chance {live_chance(scored, self._decoding):.0%}"
        where = f"block {row['block']} trial {row['trial']:>3}"
        return f"{where}  {row['label']!s:<12} {row['outcome']:<11} {said:<38} {running}".rstrip()


def closing_text(result: Mapping[str, Any]) -> str:
    """A session's result in words."""
    label = "SIMULATED session" if result["simulated"] else "Session"
    state = "complete" if result["complete"] else "stopped"
    lines = [
        f"{label} {state}: {result['n_trials']} trials, {result['n_predicted']} predicted, "
        f"{result['n_late']} late."
    ]
    if result["accuracy"] is not None:
        top = chance_band(result["n_scored"], result["chance"])[1]
        lines.append(
            f"Live accuracy {result['accuracy']:.1%} on {result['n_scored']} trials. Chance is "
            f"{result['chance']:.1%}, and guessing reaches up to {top:.0%} on so many."
        )
    if (every := result["all_trials"]) and every["withheld"]:
        lines.append(
            f"{every['withheld']:.0%} of predictions were withheld as artifacts. With their "
            f"guesses, the accuracy is {every['accuracy']:.1%} on all {every['n_scored']} trials."
        )
    if made := result["decisions"]:
        lines.append(
            f"Decisions: {made['accuracy']:.1%} right on {made['n_scored']} trials (chance "
            f"{made['chance']:.1%}), after a median of {made['median_s']:g} s."
        )
    if eyes := result.get("eye_control"):
        lines.append(eyes["sentence"])
    if result.get("hit_rate") is not None:
        lines.append(f"Hit rate {result['hit_rate']:.1%}.")
    if latency := result["latency_ms"]:
        lines.append(f"Latency: median {latency['p50']:.1f} ms, at most {latency['max']:.1f} ms.")
    lines += [f"No prediction for {n}: {reason}." for reason, n in result["reasons"].items()]
    lines.append(f"Saved in {result['session']}")
    if result["resumable"]:
        lines.append(f'To go on: reachlab run --resume "{result["session"]}"')
    return "\n".join(lines)
