"""Trials as the cursor controller sees them: spectra over the time of steering or imagery."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import SourceError
from analysis.recording import Eeg, Event, Recording
from analysis.trials.selection import Selection, pick_events
from analysis.trials.sources import Paths, Source, find_sources
from decoder.cursor.controller import Controller
from decoder.cursor.spectra import (
    WINDOW_S,
    Spectra,
    dead_or_noisy,
    placed_sites,
    sensorimotor_sites,
)
from decoder.cursor.targets import place_of, places
from decoder.cutting import timing_fault
from decoder.epochs import Layout
from decoder.montage import canonical

#: For an outside recording with no --window.
DEFAULT_WINDOW_S = (0.5, 3.5)
# A trial's mean needs fewer windows than the cursor does; and imagery takes a moment to begin.
_HOP_S, _IMAGERY_FROM_S = 0.2, 0.5
_CHECKED_S = 20.0
_UNUSABLE = ("void", "interrupted")


@dataclass
class CursorTrial:
    """`spectra` is (windows, sites, bands), `emg` each muscle's log RMS, `steps` those recorded."""

    id: str
    block: tuple[str, int]
    label: str
    span_s: tuple[float, float]
    source: Path = Path()
    stage: str = ""
    outcome: str = ""
    movement_s: float = np.nan
    steps: list[Event] = field(default_factory=list)
    start: np.ndarray = field(default_factory=lambda: np.zeros(3))
    target: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    spectra: np.ndarray = field(default_factory=lambda: np.empty(0))
    emg: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def is_steered(self) -> bool:
        return self.stage not in ("", "screening")


@dataclass
class CursorTrials:
    """`latest` is the controller as the last recorded trial left it."""

    trials: list[CursorTrial] = field(default_factory=list)
    sites: tuple[str, ...] = ()
    layout: Layout | None = None
    bad_channels: set[str] = field(default_factory=set)
    latest: Controller | None = None
    subject: str = ""
    simulated: bool = False
    left_out: Counter[str] = field(default_factory=Counter)


def load_cursor_trials(
    paths: Paths,
    selection: Selection | None = None,
    *,
    bad_channels: Collection[str] = (),
    every_site: bool = False,
) -> CursorTrials:
    """Spectra at the sensorimotor sites, or for maps at `every_site`."""
    selection, found = selection or Selection(), CursorTrials(bad_channels=set(bad_channels))
    for source in find_sources(paths):
        for recording in source.recordings(selection.read):
            if trials := list(_trials(source, recording, selection)):
                for trial in trials:
                    trial.source = source.path
                _add(found, trials, recording.need_eeg(), bad_channels, every_site)
            states = [e.fields["controller"] for e in recording.control if "controller" in e.fields]
            if states:
                found.latest = Controller.checked(states[-1], recording.path)
            found.subject = source.session.subject if source.session else recording.subject
            found.simulated |= recording.simulated
    if not found.trials:
        reasons = "".join(f" {n}: {reason}." for reason, n in found.left_out.items())
        raise SourceError(f"There are no usable trials for the cursor controller.{reasons}")
    if len({trial.id for trial in found.trials}) < len(found.trials):
        raise SourceError("The same trials are given twice. Name each recording once.")
    _place(found.trials)
    return found


def by_trial(events: Sequence[Event]) -> dict[int, list[Event]]:
    grouped: dict[int, list[Event]] = {}
    for event in events:
        if isinstance(number := event.fields.get("trial"), int):
            grouped.setdefault(number, []).append(event)
    return grouped


def _trials(source: Source, recording: Recording, selection: Selection) -> Iterator[CursorTrial]:
    name = source.identity(recording)
    if not source.session:
        start_s, end_s = selection.window_s or DEFAULT_WINDOW_S
        for number, (event, label) in enumerate(pick_events(recording, selection)):
            span_s = (event.time_s + start_s, event.time_s + end_s)
            yield CursorTrial(f"{name}/{number}", (name, 0), label, span_s)
        return
    control, journal = by_trial(recording.control), source.history.trials if source.history else {}
    for number, events in by_trial(recording.events).items():
        marks = {event.name: event for event in events}
        if {"trial_start", "trial_end"} <= marks.keys():
            end = {**marks["trial_end"].fields}
            end["outcome"] = journal.get(number, end).get("outcome", "")
            when_s = _span_s(source, marks, selection)
            if when_s and end["outcome"] not in _UNUSABLE:
                yield _session_trial(name, end, marks, when_s, control.get(number, []))


def _span_s(
    source: Source, marks: dict[str, Event], selection: Selection
) -> tuple[float, float] | None:
    assert source.session is not None
    if {"cursor", "result"} <= marks.keys():  # The first step's window began before the cursor.
        return marks["cursor"].time_s - WINDOW_S, marks["result"].time_s
    if (cue := marks.get(source.session.decoding.event)) is None:
        return None
    if "blank" in marks and not selection.window_s:
        return cue.time_s + _IMAGERY_FROM_S, marks["blank"].time_s
    start_s, end_s = selection.window_s or source.session.decoding.offline_window_s
    return cue.time_s + start_s, cue.time_s + end_s


def _session_trial(
    name: str, end: dict, marks: dict[str, Event], span_s: tuple[float, float], control: list[Event]
) -> CursorTrial:
    start = marks["cursor"].fields if "cursor" in marks else {}
    return CursorTrial(
        id=f"{name}/{end['trial']}",
        block=(name, int(end["block"])),
        label=str(end["target"]),
        span_s=span_s,
        stage=str(end.get("stage", "")),
        outcome=end["outcome"],
        movement_s=end.get("movement_s", np.nan),
        steps=[e for e in control if "position" in e.fields and e.time_s <= span_s[1]],
        start=np.array([start.get(f"start_{axis}", 0.0) for axis in "xyz"]),
    )


def _add(
    found: CursorTrials,
    trials: list[CursorTrial],
    eeg: Eeg,
    bad_channels: Collection[str],
    every_site: bool,
) -> None:
    layout, times = eeg.layout, np.maximum.accumulate(eeg.times)
    if found.layout is None:
        found.layout = layout
        found.sites = placed_sites(layout) if every_site else sensorimotor_sites(layout)
    if unknown := {*map(canonical, bad_channels)} - {*map(canonical, layout.labels)}:
        raise SourceError(f"There is no channel {', '.join(sorted(unknown))} to leave out.")
    bad = {
        *bad_channels,
        *dead_or_noisy(eeg.volts(slice(-int(_CHECKED_S * eeg.rate_hz), None)), layout),
    }
    found.bad_channels |= bad
    spectra = Spectra(layout, found.sites, bad_channels=bad)
    for trial in trials:
        at = slice(*np.searchsorted(times, trial.span_s, side="right"))
        if fault := _fault(eeg, at, trial.span_s, spectra.n_window):
            found.left_out[fault] += 1
            continue
        volts = eeg.volts(at)
        ends = range(len(volts), spectra.n_window - 1, -round(_HOP_S * eeg.rate_hz))
        trial.spectra = spectra.of(np.array([volts[end - spectra.n_window : end] for end in ends]))
        trial.emg = np.log(np.diff(volts[:, layout.picks("emg")], axis=0).std(axis=0) + 1e-12)
        found.trials.append(trial)


def _fault(eeg: Eeg, at: slice, span_s: tuple[float, float], n_window: int) -> str:
    if at.stop - at.start < n_window:
        return f"less than {WINDOW_S:g} s of EEG in the window"
    if (at.stop - at.start) / eeg.rate_hz < 0.9 * (span_s[1] - span_s[0]):
        return "gap in the data"
    return timing_fault(eeg.stamps[at], eeg.rate_hz)


def _place(trials: list[CursorTrial]) -> None:
    outside = {trial.label for trial in trials if not trial.stage}
    known = places(outside) if outside else {}
    for trial in trials:
        place = place_of(trial.label) if trial.stage else known[trial.label]
        if place is None:
            raise SourceError(f"The cube has no target {trial.label!r}. Keep its targets' names.")
        trial.target = place
