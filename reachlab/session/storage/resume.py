"""Keeping the schedule and the journal in step, and rebuilding one from the other to resume."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.session.history import INTERRUPTED
from hardware.lsl import json_messages
from hardware.xdf.reader import read_xdf
from paradigms.engine.schedule import Schedule, Trial
from paradigms.script.task import Task
from reachlab.errors import SessionError
from reachlab.session.storage.store import Store

_NOT_MEASURES = {"event", "block", "trial", "practice", "outcome", "n_frames", "dropped_frames"}


def begin_trial(store: Store, trial: Trial, file: Path | None) -> None:
    store.record(
        "trial_begun",
        block=trial.block,
        trial=trial.number,
        practice=trial.practice,
        conditions=trial.conditions,
        file=file and file.name,
    )


def end_trial(store: Store, schedule: Schedule, trial: Trial, result: Mapping[str, Any]) -> None:
    begun = store.history.begun or {}
    kept = ("block", "trial", "practice", "conditions", "file")
    store.record("trial", **{key: begun[key] for key in kept}, **result)
    schedule.record(trial, result["outcome"], _duration_s(result))


def repeat_block(store: Store, schedule: Schedule) -> None:
    store.record("repeat_block")
    schedule.repeat_block()


def restore_schedule(store: Store, task: Task) -> Schedule:
    """The schedule as the journal left it. A trial that was under way is settled first."""
    schedule = Schedule(task, store.folder.info["seed"])
    for entry in store.folder.journal():
        if entry["kind"] == "repeat_block":
            schedule.repeat_block()
        elif entry["kind"] == "trial":
            schedule.record(_due(schedule, entry), entry["outcome"], _duration_s(entry))
    if begun := store.history.begun:
        end_trial(store, schedule, _due(schedule, begun), _recover(store, begun))
    return schedule


def _duration_s(result: Mapping[str, Any]) -> float:
    return float(result.get("end_s", 0.0) - result.get("start_s", 0.0))


def _due(schedule: Schedule, entry: Mapping[str, Any]) -> Trial:
    trial = schedule.peek()
    if not trial or (trial.number, trial.conditions) != (entry["trial"], entry["conditions"]):
        raise SessionError(
            f"Trial {entry['trial']} in the journal is not the one that this protocol and seed "
            "give, so the order cannot be kept. Was session.json or the journal edited? "
            "The recordings are unharmed; start a new session for the rest."
        )
    return trial


def _recover(store: Store, begun: Mapping[str, Any]) -> dict[str, Any]:
    """The trial's result from its markers, if it ended in the instant before the journal knew."""
    said = _messages_about(store.folder.path / begun["file"], begun["trial"])
    for time_s, prediction in said.get("reachlab-predictions", []):
        store.record("prediction", **prediction, time_s=time_s)
    markers = said.get("reachlab-markers", [])
    if not markers or markers[-1][1]["event"] != "trial_end":
        return {"outcome": INTERRUPTED}
    end_s, last = markers[-1]
    extras = last.keys() - _NOT_MEASURES - begun["conditions"].keys()
    return {
        "outcome": last["outcome"],
        "start_s": markers[0][0],
        "end_s": end_s,
        "events": {marker["event"]: time_s for time_s, marker in reversed(markers)},
        "n_frames": last.get("n_frames"),
        "dropped_frames": last.get("dropped_frames"),
        "measures": {key: last[key] for key in sorted(extras)},
    }


def _messages_about(path: Path, number: int) -> dict[str, list[tuple[float, dict[str, Any]]]]:
    streams = read_xdf(path).streams if path.exists() else []
    return {
        stream.spec.name: [
            pair
            for pair in json_messages(stream.samples, stream.stamps)
            if pair[1].get("trial") == number
        ]
        for stream in streams
        if stream.spec.format == "string"
    }
