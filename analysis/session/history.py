"""What a session's journal adds up to. A running session and a stored one use the same sums."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paradigms.protocol.decoding import Decoding

Entry = dict[str, Any]

INTERRUPTED = "interrupted"
NO_DECODER = "the decoder was not running"
# Unequal classes raise the chance level once guessing would beat 1/k by more than this.
_IMBALANCE = 0.03


@dataclass
class History:
    """Trials and predictions are keyed by trial number, models by name."""

    decoding: Decoding
    trials: dict[int, Entry] = field(default_factory=dict)
    predictions: dict[int, Entry] = field(default_factory=dict)
    models: dict[str, Entry] = field(default_factory=dict)
    adopted: list[str] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    excluded_blocks: list[int] = field(default_factory=list)
    notes: list[Entry] = field(default_factory=list)
    recipe: str | None = None
    begun: Entry | None = None
    ending: str | None = None

    def apply(self, entry: Entry) -> None:
        match entry["kind"]:
            case "trial_begun":
                self.begun = entry
            case "trial":
                self.trials[entry["trial"]], self.begun = entry, None
            case "prediction":
                self.predictions.setdefault(entry["trial"], entry)
            case "model":
                self.models[entry["name"]] = self.models.get(entry["name"], {}) | entry
            case "model_adopted":
                self.adopted.append(entry["name"])
            case "bad_channels":
                self.bad_channels = list(entry["labels"])
            case "training_settings":
                self.recipe, self.excluded_blocks = entry["recipe"], list(entry["exclude_blocks"])
            case "note":
                self.notes.append(entry)
            case "started" | "ended":
                self.ending = entry.get("ending")

    @property
    def model(self) -> str | None:
        """The name of the model in use."""
        return self.adopted[-1] if self.adopted else None

    def row(self, number: int) -> Entry:
        """A trial beside its prediction. `correct` is None unless the trial counts in the score."""
        trial = self.trials[number]
        silence = INTERRUPTED if trial["outcome"] == INTERRUPTED else NO_DECODER
        said = self.predictions.get(number, {"reason": silence})
        predicted, conditions = said.get("predicted"), trial["conditions"]
        label = conditions.get(self.decoding.contrast)
        go_s = trial.get("events", {}).get(self.decoding.go_event)
        late = predicted is not None and go_s is not None and said["time_s"] > go_s
        counts = predicted is not None and not late and self._is_decoded(trial)
        return {
            "block": trial["block"],
            "trial": number,
            "target": conditions.get("target"),
            "outcome": trial["outcome"],
            "predicted": predicted,
            "reason": said.get("reason") or None,
            "model": said.get("model"),
            "latency_ms": said.get("latency_ms"),
            "late": late,
            "label": None if label is None else str(label),
            "correct": predicted == str(label) if counts else None,
            "practice": trial.get("practice", False),
            "start_s": trial.get("start_s"),
            "end_s": trial.get("end_s"),
            "n_frames": trial.get("n_frames"),
            "dropped_frames": trial.get("dropped_frames"),
            "file": trial.get("file"),
            "conditions": conditions,
            "measures": trial.get("measures", {}),
            "probabilities": said.get("probabilities") or {},
        }

    def rows(self) -> list[Entry]:
        return [self.row(number) for number in sorted(self.trials)]

    def _is_decoded(self, trial: Mapping[str, Any]) -> bool:
        conditions = trial["conditions"]
        wanted = self.decoding.selects(conditions)
        whole = trial["outcome"] != INTERRUPTED and not trial.get("practice")
        return wanted and whole and conditions.get(self.decoding.contrast) is not None

    def chance(self, rows: list[Entry], n_classes: int = 0) -> float | None:
        """What guessing would score on `rows`; with none scored, one in the possible classes."""
        scored = [row for row in rows if row["correct"] is not None]
        if not scored:
            labels = {row["label"] for row in rows if self._is_decoded(row)}
            possible = (n_classes or len(labels)) - bool(self.decoding.exclude_equal)
            return 1 / possible if possible > 0 else None
        most = max(len(row["probabilities"]) for row in scored) - bool(self.decoding.exclude_equal)
        nominal = 1 / max(most, 1)
        labels_seen = Counter(row["label"] for row in scored)
        guessed = sum(labels_seen[row["predicted"]] for row in scored) / len(scored) ** 2
        return guessed if guessed > nominal + _IMBALANCE and len(scored) >= 20 else nominal

    def summary(self, n_classes: int = 0, rows: list[Entry] | None = None) -> Entry:
        """The session's figures. Pass `rows` if they are at hand."""
        rows = self.rows() if rows is None else rows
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
            "chance": self.chance(rows, n_classes),
            "latency_ms": _spread(latencies),
            "retrain_s": [m["seconds"] for m in self.models.values() if "seconds" in m],
            "outcomes": dict(Counter(row["outcome"] for row in finished)),
            "reasons": dict(Counter(row["reason"] for row in finished if row["reason"])),
        }


def _spread(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    p50, p99, most = np.percentile(values, [50, 99, 100]).round(3).tolist()
    return {"p50": p50, "p99": p99, "max": most}
