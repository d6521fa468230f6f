"""One row a trial: from a session's markers and journal, or from an outside recording's events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analysis.errors import SourceError
from analysis.recording import Recording
from analysis.session.history import INTERRUPTED, History
from analysis.trials.selection import Selection, events_present, matching_names, pick_events
from paradigms.protocol.decoding import Decoding

PRACTICE = "practice"
NOT_SELECTED = "not in this contrast"
#: Stamped by the subject's own action, so the screen's lag does not apply to them.
RESPONSES = frozenset(
    {"movement_onset", "touch", "wrong_touch", "saccade", "key_down", "key_up", "abort", "release"}
)
_NAMES = ("event", "block", "trial", "practice")


@dataclass
class Row:
    """`events` holds each marker's first time, and `time_s` is where the window counts from."""

    block: int
    trial: int
    conditions: dict[str, Any]
    outcome: str = INTERRUPTED
    practice: bool = False
    events: dict[str, float] = field(default_factory=dict)
    measures: dict[str, Any] = field(default_factory=dict)
    label: str | None = None
    time_s: float | None = None
    stamp_s: float | None = None
    left_out: str = ""

    def flat(self) -> dict[str, Any]:
        names = {"block": self.block, "trial": self.trial}
        times = {f"{name}_s": time_s for name, time_s in self.events.items()}
        status = {"outcome": self.outcome, "practice": self.practice, "label": self.label}
        status |= {"time_s": self.time_s, "left_out": self.left_out}
        return names | self.measures | times | self.conditions | names | status


def has_own_trials(recording: Recording) -> bool:
    return any(e.name == "trial_start" and "trial" in e.fields for e in recording.events)


def session_rows(recording: Recording, history: History | None) -> list[Row]:
    """The trials that left a marker in this file. The journal has the last word on each."""
    rows: dict[int, Row] = {}
    for time_s, name, fields, _ in recording.events:
        number = fields.get("trial")
        if not isinstance(number, int) or "event" not in fields:
            continue
        if number not in rows:
            conditions = {key: value for key, value in fields.items() if key not in _NAMES}
            rows[number] = Row(fields.get("block") or 0, number, conditions)
        row = rows[number]
        row.practice = bool(fields.get("practice"))
        row.events.setdefault(name, time_s)
        if name == "trial_end":
            row.outcome = str(fields.get("outcome", INTERRUPTED))
            known = {*_NAMES, *row.conditions, "outcome"}
            row.measures = {key: value for key, value in fields.items() if key not in known}
    said = {event.fields.get("trial"): event.fields for event in reversed(recording.predictions)}
    said |= history.predictions if history else {}
    for number, row in rows.items():
        row.stamp_s = said.get(number, {}).get("eeg_time_s")
        if history and number in history.trials:
            _overrule(row, history.trials[number])
    return list(rows.values())


def journal_row(entry: Mapping[str, Any]) -> Row:
    """A trial that no file holds."""
    row = Row(entry["block"], entry["trial"], {}, practice=bool(entry.get("practice")))
    _overrule(row, entry)
    return row


def _overrule(row: Row, entry: Mapping[str, Any]) -> None:
    row.outcome, row.conditions = entry["outcome"], dict(entry["conditions"])
    row.events = dict(entry.get("events") or {}) | row.events
    row.measures |= entry.get("measures") or {}


def decoding_for(stored: Decoding, selection: Selection) -> Decoding:
    """The protocol's decoding, as the selection changes it."""
    contrast = (selection.contrast or stored.contrast).strip().lower()
    where = dict(stored.where)
    if contrast != stored.contrast and len(where.get(contrast, ())) == 1:
        del where[contrast]
    changes: dict[str, Any] = {"contrast": contrast, "where": where | dict(selection.where)}
    if contrast != stored.contrast and stored.exclude_equal == contrast:
        changes["exclude_equal"] = None
    names = list((selection.events or {}).items())
    if len(names) == 1 and names[0][0] == names[0][1]:
        changes["event"] = names[0][0]
    return stored.model_copy(update=changes)


def judge(row: Row, decoding: Decoding, *, lag_s: float, stored_event: str) -> None:
    """Give a session's trial its label and time, or the reason why it is left out."""
    value = row.conditions.get(decoding.contrast)
    row.label = None if value is None else str(value)
    if decoding.event in row.events:
        is_late = decoding.event == stored_event or decoding.event not in RESPONSES
        row.time_s = row.events[decoding.event] + lag_s * is_late
    if decoding.event != stored_event:
        row.stamp_s = None
    reasons = {
        PRACTICE: row.practice,
        INTERRUPTED: row.outcome == INTERRUPTED,
        NOT_SELECTED: row.label is None or not decoding.selects(row.conditions),
        row.outcome: row.outcome not in decoding.outcomes,
        f"no {decoding.event} marker": row.time_s is None,
    }
    row.left_out = next((reason for reason, applies in reasons.items() if applies), "")


def outside_rows(recording: Recording, selection: Selection) -> list[Row]:
    rows, contrast = [], (selection.contrast or "target").strip().lower()
    for number, (event, label) in enumerate(pick_events(recording, selection), 1):
        conditions = {"target": label} | dict(event.fields) | {"event": event.name}
        value = conditions.get(contrast) if selection.contrast else label
        row = Row(1, number, conditions, "hit", time_s=event.time_s)
        row.label = None if value is None or value != value else str(value)
        wanted = all(str(conditions.get(c)) in values for c, values in selection.where.items())
        row.left_out = "" if wanted and row.label is not None else NOT_SELECTED
        rows.append(row)
    return rows


def check_events_found(selection: Selection, counts: Mapping[str, int]) -> None:
    """A run may lack one class, but a name that no file has is a mistake."""
    for wanted in selection.events or ():
        if not matching_names(wanted, counts):
            raise SourceError(f"There is no event {wanted!r}. {events_present(counts)}")
