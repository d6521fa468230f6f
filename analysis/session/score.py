"""The live score: the rows and figures behind the terminal, trials.tsv, console and report."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.chance import chance_level, fisher_p
from analysis.session import habits
from analysis.session.history import History
from analysis.session.journal import INTERRUPTED, Prediction, TrialRecord
from paradigms.protocol.decoding import Decoding

Row = dict[str, Any]

NO_DECODER = "the decoder was not running"
#: On fewer trials than this the commonest class is a matter of luck, so no chance is shown.
FEWEST_TO_JUDGE = 10
# A block is compared with this many before it. A judgement: more trials against slow drift.
_BLOCKS_BEFORE = 4
# One tail of a two-sided test at 5%.
_LOW_P = 0.025
_TRIAL_COLUMNS = ["block", "trial", "outcome", "practice", "start_s", "end_s", "n_frames"]
_TRIAL_COLUMNS += ["dropped_frames", "file", "conditions", "measures"]


def live_rows(history: History) -> list[Row]:
    """Each trial beside its prediction. `correct` is None unless the trial counts in the score."""
    decoding = history.decoding
    rows = []
    labels: list[str] = []
    for number, trial in sorted(history.trials.items()):
        row = _row(trial, history.predictions.get(number), decoding)
        if decoding.contrast in map(str.lower, trial.measures):  # The subject's own choice.
            row["previous"] = labels[: -habits.DEPTH - 1 : -1]
        if row["label"] is not None:
            labels.append(row["label"])
        rows.append(row | _decision_columns(history, number))
    return rows


def live_chance(rows: Sequence[Row], decoding: Decoding) -> float | None:
    """What guessing would score on the scored rows or, with none, on those meant to be."""
    rows = [row for row in rows if row["correct"] is not None] or [
        row for row in rows if row["outcome"] != INTERRUPTED and _is_decoded(row, decoding)
    ]
    return _chance(rows, decoding) if rows else None


def _chance(rows: Sequence[Row], decoding: Decoding) -> float:
    starts = [decoding.start_of(row["conditions"]) for row in rows]
    labels = [row["label"] for row in rows]
    if all("previous" in row for row in rows):
        return habits.chance_given_habits(labels, [row["previous"] for row in rows], starts)
    return chance_level(labels, starts)


def _has_habits(rows: Sequence[Row], decoding: Decoding) -> bool:
    """Whether the subject's earlier choices have raised the chance level."""
    scored = [row for row in rows if row["correct"] is not None and "previous" in row]
    alone: list[Row] = [row | {"previous": []} for row in scored]
    return bool(scored) and _chance(scored, decoding) > _chance(alone, decoding)


def with_guesses(rows: Sequence[Row], decoding: Decoding) -> dict[str, Any] | None:
    """The score if the predictions that were withheld as artifacts count too, by their guesses."""
    guessed = [row for row in rows if row["guess_correct"] is not None]
    if not guessed:
        return None
    return {
        "n_scored": len(guessed),
        "withheld": sum(row["predicted"] is None for row in guessed) / len(guessed),
        "accuracy": sum(row["guess_correct"] for row in guessed) / len(guessed),
        "chance": _chance(guessed, decoding),
    }


def summary(history: History, rows: Sequence[Row] | None = None) -> dict[str, Any]:
    """The session's figures. Pass `rows` if they are at hand."""
    rows = live_rows(history) if rows is None else rows
    finished = [row for row in rows if row["outcome"] != INTERRUPTED]
    predicted = [row for row in finished if row["predicted"] is not None]
    scored = [row["correct"] for row in rows if row["correct"] is not None]
    latencies = [row["latency_ms"] for row in predicted if row["latency_ms"] is not None]
    return {
        "n_trials": len(finished),
        "n_interrupted": len(rows) - len(finished),
        "n_predicted": len(predicted),
        "n_late": sum(row["late"] for row in predicted),
        "n_scored": len(scored),
        "accuracy": float(np.mean(scored)) if scored else None,
        "chance": live_chance(rows, history.decoding),
        "chance_from_habits": _has_habits(rows, history.decoding),
        "all_trials": with_guesses(rows, history.decoding),
        "decisions": _decision_score(rows, history.decoding),
        "latency_ms": _percentiles(latencies),
        "retrain_s": [m.seconds for m in history.models.values() if m.seconds is not None],
        "outcomes": dict(Counter(row["outcome"] for row in finished)),
        "reasons": dict(Counter(row["reason"] for row in finished if row["reason"])),
    }


def check_last_block(history: History, block: int) -> dict[str, Any] | None:
    """Whether a block's live accuracy was in line with that of the blocks just before it."""
    rows = [row for row in live_rows(history) if row["correct"] is not None]
    last = [row["correct"] for row in rows if row["block"] == block]
    before = [row["correct"] for row in rows if 0 < block - row["block"] <= _BLOCKS_BEFORE]
    if not last or len(before) < FEWEST_TO_JUDGE:
        return None
    is_low = fisher_p(sum(last), len(last), sum(before), len(before)) < _LOW_P
    accuracy = sum(last) / len(last)
    expected = sum(before) / len(before)
    sentence = f"Block {block} scored {accuracy:.0%} live, after {expected:.0%} before it: " + (
        "LOWER than luck explains. Check the cap and the subject."
        if is_low
        else "no sign of a drop."
    )
    return {"accuracy": accuracy, "expected": expected, "is_low": is_low, "sentence": sentence}


def _row(trial: TrialRecord, prediction: Prediction | None, decoding: Decoding) -> Row:
    is_finished = trial.outcome != INTERRUPTED
    prediction = prediction or Prediction(
        trial=trial.trial, reason=NO_DECODER if is_finished else INTERRUPTED
    )
    is_in_time = (prediction.time_s or 0.0) <= trial.events.get(decoding.go_event or "", np.inf)
    row = {name: getattr(trial, name) for name in _TRIAL_COLUMNS} | {
        "target": trial.columns.get("target"),
        "label": decoding.label_of(trial.columns),
        "predicted": prediction.predicted,
        "guess": prediction.guess or prediction.predicted,
        "probabilities": prediction.probabilities,
        "reason": prediction.reason or None,
        "model": prediction.model,
        "latency_ms": prediction.latency_ms,
        "late": prediction.predicted is not None and not is_in_time,
    }
    if prediction.angle_deg is not None:
        row["angle_deg"] = prediction.angle_deg
    is_scored = (
        is_finished and row["guess"] is not None and is_in_time and _is_decoded(row, decoding)
    )
    is_right = row["guess"] == row["label"] if is_scored else None
    return row | {"correct": is_right if prediction.predicted else None, "guess_correct": is_right}


def _decision_columns(history: History, number: int) -> Row:
    if history.decoding.decide_at is None:
        return {}
    made = history.decisions.get(number)
    return {"decision": made and made.decision, "decision_s": made and made.after_s}


def _decision_score(rows: Sequence[Row], decoding: Decoding) -> dict[str, Any] | None:
    made = [
        row
        for row in rows
        if row.get("decision") and row["outcome"] != INTERRUPTED and _is_decoded(row, decoding)
    ]
    if not made:
        return None
    return {
        "n_scored": len(made),
        "accuracy": sum(row["decision"] == row["label"] for row in made) / len(made),
        "chance": _chance(made, decoding),
        "median_s": float(np.median([row["decision_s"] for row in made])),
    }


def _is_decoded(row: Row, decoding: Decoding) -> bool:
    if not decoding.enabled or row["label"] is None or row["practice"]:
        return False
    return decoding.selects(row["measures"] | row["conditions"])


def _percentiles(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    p50, p99, most = np.percentile(values, [50, 99, 100]).round(3).tolist()
    return {"p50": p50, "p99": p99, "max": most}
