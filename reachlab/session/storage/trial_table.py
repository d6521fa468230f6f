"""trials.tsv: one line a trial, for people and their spreadsheets."""

from analysis.session.score import Row
from analysis.tables import to_tsv

_FIRST = ["block", "trial", "target", "outcome", "predicted", "reason", "model", "latency_ms"]
_FIRST += ["late", "correct", "practice", "start_s", "end_s", "n_frames", "dropped_frames", "file"]


def trials_tsv(rows: list[Row]) -> str:
    """The fixed columns, then conditions, measures and `p_CLASS`. What is unknown stays empty."""
    flat = [
        row["conditions"]
        | row["measures"]
        | {f"p_{name}": p for name, p in row["probabilities"].items()}
        | {name: row[name] for name in _FIRST}
        for row in rows
    ]
    others = dict.fromkeys(name for row in flat for name in row if name not in _FIRST)
    columns = [*_FIRST, *sorted(others, key=lambda name: name.startswith("p_"))]
    return to_tsv(flat, columns, missing="")
