"""A training job, and what is said and decided about its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from analysis.session.folder import block_and_part
from analysis.session.history import History
from reachlab.session.storage.store import Store


@dataclass(frozen=True)
class Job:
    out: Path
    #: Each block's files.
    blocks: Mapping[int, tuple[Path, ...]]
    recipe: str
    exclude_blocks: tuple[int, ...]
    bad_channels: tuple[str, ...]
    #: The journal's entry for the model in use.
    current: Mapping[str, Any] | None

    @classmethod
    def next(cls, store: Store, files: Sequence[Path]) -> Job:
        history = store.history
        return cls(
            out=store.new_model_file(),
            blocks={block: tuple(parts) for block, parts in groupby(files, _block_of)},
            recipe=history.recipe or history.decoding.recipe,
            exclude_blocks=tuple(history.excluded_blocks),
            bad_channels=tuple(history.bad_channels),
            current=history.models.get(history.model or ""),
        )

    @property
    def last_block(self) -> int:
        return max(self.blocks, default=0)


def _block_of(file: Path) -> int:
    return (block_and_part(file) or (0, 0))[0]


def report_of(model: Mapping[str, Any]) -> str:
    text = f"{model['name']} ({model['recipe']}) trained"
    if model.get("n_trials"):
        text += f" on {model['n_trials']} trials"
    extras = [model.get("eye_control", {}).get("sentence"), *model.get("notes", ())]
    return " ".join([f"{text} in {model['seconds']:.1f} s.", *filter(None, extras)])


def may_replace(history: History, name: str) -> str:
    """Why the model `name` should not take over by default, or "" if it may.

    One block of today's must not displace a whole earlier day until it proves better.
    """
    new, old = history.models[name], history.models.get(history.model or "", {})
    if not old.get("carried_from") or new.get("n_trials", 0) >= old.get("n_trials", 0):
        return ""
    scores = new.get("comparison")
    if scores and scores["new"] > (scores["current"] or 0.0):
        return ""
    return (
        f"{old['name']}, from an earlier day, stays in use: it learned from more trials, and "
        f"{name} has not scored better. Accept the new one to change now."
    )
