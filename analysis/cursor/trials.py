"""Trials as the cursor controller sees them: spectra over the time of steering or imagery."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import SourceError
from analysis.recording import Eeg, Event, Recording
from analysis.session.journal import TrialRecord
from analysis.trials.builder import END, START
from analysis.trials.labelling import trials_of
from analysis.trials.selection import Selection
from analysis.trials.sources import Paths, Source, find_sources
from decoder.cleaning.channels import find_bad_electrodes
from decoder.cursor.controller import Controller
from decoder.cursor.spectra import WINDOW_S, Spectra, placed_sites, sensorimotor_sites
from decoder.cursor.targets import UNUSABLE, is_steered, place_of, places, start_of
from decoder.cutting import timing_fault_at
from decoder.epochs import Layout
from decoder.filler import FILLER, filler_mask
from decoder.filters import bin_matrix
from decoder.montage import canonical
from reachlab_base.wording import option

#: For an outside recording with no --window.
DEFAULT_WINDOW_S = (0.5, 3.5)
# A trial's mean needs fewer windows than the cursor does; and imagery takes a moment to begin.
_HOP_S = 0.2
_IMAGERY_FROM_S = 0.5
_CHECKED_S = 20.0
#: The bins of a trial's `levels`: from before its target showed, and over its span.
N_BEFORE = 8
N_DURING = 33
_BEFORE_S = 0.5

Span = tuple[float, float]


@dataclass
class CursorTrial:
    """`spectra` is (windows, sites, bands), `emg` each muscle's log RMS, `steps` those recorded.

    `levels` (channels, bins) is the slow signal, for the eye control. The target showed at `cue_s`.
    """

    id: str
    block: tuple[str, int]
    label: str
    span_s: tuple[float, float]
    cue_s: float = np.inf
    source: Path = Path()
    stage: str = ""
    outcome: str = ""
    movement_s: float = np.nan
    steps: list[Event] = field(default_factory=list)
    start: np.ndarray = field(default_factory=lambda: np.zeros(3))
    target: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    spectra: np.ndarray = field(default_factory=lambda: np.empty(0))
    emg: np.ndarray = field(default_factory=lambda: np.empty(0))
    levels: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def is_steered(self) -> bool:
        return is_steered(self.stage)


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
    selection = selection or Selection()
    found = CursorTrials(bad_channels=set(bad_channels))
    for source in find_sources(paths):
        for recording in source.recordings(selection.read):
            trials = list(_trials(source, recording, selection))
            if trials:
                bad = {*bad_channels, *recording.not_eeg}
                _add(found, trials, recording.need_eeg(), bad, every_site)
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
    _set_target_positions(found.trials)
    return found


def by_trial(events: Sequence[Event]) -> dict[int, list[Event]]:
    """The events grouped by their field `trial`."""
    grouped: dict[int, list[Event]] = {}
    for event in events:
        number = event.fields.get("trial")
        if isinstance(number, int):
            grouped.setdefault(number, []).append(event)
    return grouped


def _trials(source: Source, recording: Recording, selection: Selection) -> Iterator[CursorTrial]:
    name = source.identity(recording)
    control = by_trial(recording.control)
    records, decoding = trials_of(source, recording, selection)
    if decoding and selection.events:
        raise SourceError(
            f"A cursor session says when each trial was steered. Leave {option('events')} out."
        )
    default_s = decoding.offline_window_s if decoding else DEFAULT_WINDOW_S
    for record in records:
        span_s = _span_s(record, source.lag_s, selection.window_s, default_s)
        is_whole = not decoding or {START, END} <= record.details.keys()
        if span_s and is_whole and record.outcome not in UNUSABLE:
            steps = (e for e in control.get(record.trial, ()) if "position" in e.fields)
            yield CursorTrial(
                id=f"{name}/{record.trial}",
                block=(name, record.block),
                label=str(record.conditions["target"] if decoding else record.label),
                span_s=span_s,
                cue_s=record.events.get("cue", record.event_s or np.inf),
                source=source.path,
                stage=str(record.conditions.get("stage", "")) if decoding else "",
                outcome=record.outcome,
                movement_s=record.measures.get("movement_s", np.nan),
                steps=[step for step in steps if step.time_s <= span_s[1]],
                start=start_of(record.details.get("cursor", {})),
            )


def _span_s(
    record: TrialRecord, lag_s: float, asked_s: Span | None, default_s: Span
) -> Span | None:
    shown = {name: time_s + lag_s for name, time_s in record.events.items()}
    if {"cursor", "result"} <= shown.keys():  # The first step's window began before the cursor.
        return shown["cursor"] - WINDOW_S, shown["result"]
    if record.event_s is None:
        return None
    if "blank" in shown and not asked_s:
        return record.event_s + _IMAGERY_FROM_S, shown["blank"]
    start_s, end_s = asked_s or default_s
    return record.event_s + start_s, record.event_s + end_s


def _add(
    found: CursorTrials,
    trials: list[CursorTrial],
    eeg: Eeg,
    bad_channels: Collection[str],
    every_site: bool,
) -> None:
    """Compute the trials' spectra, EMG and slow levels, and append the usable ones to `found`."""
    layout = eeg.layout
    times = np.maximum.accumulate(eeg.times)
    if found.layout is None:
        found.layout = layout
        found.sites = placed_sites(layout) if every_site else sensorimotor_sites(layout)
    unknown = {*map(canonical, bad_channels)} - {*map(canonical, layout.labels)}
    if unknown:
        raise SourceError(f"There is no channel {', '.join(sorted(unknown))} to leave out.")
    latest = eeg.volts(slice(-int(_CHECKED_S * eeg.rate_hz), None))
    bad = {*bad_channels, *find_bad_electrodes(latest, layout)}
    found.bad_channels |= bad
    spectra = Spectra(layout, found.sites, bad_channels=bad)
    for trial in trials:
        at = slice(*np.searchsorted(times, trial.span_s, side="right"))
        fault = _fault(eeg, at, trial.span_s, spectra.n_window)
        if fault:
            found.left_out[fault] += 1
            continue
        volts = eeg.volts(at)
        ends = range(len(volts), spectra.n_window - 1, -round(_HOP_S * eeg.rate_hz))
        trial.spectra = spectra.of(np.array([volts[end - spectra.n_window : end] for end in ends]))
        trial.emg = np.log(np.diff(volts[:, layout.picks("emg")], axis=0).std(axis=0) + 1e-12)
        first = np.searchsorted(times, min(trial.cue_s, trial.span_s[0]) - _BEFORE_S)
        before = eeg.volts(slice(int(first), at.start))
        levels = np.hstack(
            [_binned(before if len(before) else volts[:1], N_BEFORE), _binned(volts, N_DURING)]
        )
        trial.levels = np.zeros((len(found.layout.labels), levels.shape[1]))
        for row, label in enumerate(found.layout.labels):
            if label in layout.labels:
                trial.levels[row] = levels[layout.labels.index(label)]
        found.trials.append(trial)


def _binned(volts: np.ndarray, n_bins: int) -> np.ndarray:
    """(channels, n_bins) from (samples, channels), however few the samples."""
    volts = np.repeat(volts, -(-n_bins // len(volts)), axis=0)
    return volts.T @ bin_matrix(len(volts), n_bins)


def _fault(eeg: Eeg, at: slice, span_s: tuple[float, float], n_window: int) -> str:
    if at.stop - at.start < n_window:
        return f"less than {WINDOW_S:g} s of EEG in the window"
    if (at.stop - at.start) / eeg.rate_hz < 0.9 * (span_s[1] - span_s[0]):
        return "gap in the data"
    if filler_mask(eeg.volts(at), eeg.rate_hz).any():
        return FILLER
    return timing_fault_at(eeg.stamps, at, eeg.rate_hz)


def _set_target_positions(trials: list[CursorTrial]) -> None:
    outside = {trial.label for trial in trials if not trial.stage}
    known = places(outside) if outside else {}
    for trial in trials:
        place = place_of(trial.label) if trial.stage else known[trial.label]
        if place is None:
            raise SourceError(f"{trial.label!r} names no place. Use names such as left_top.")
        trial.target = place
