"""Evidence through the delay, offline: training a model's steps, and computing them again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import SourceError
from analysis.trials.cutter import Cutter
from analysis.trials.labelling import trials_of
from analysis.trials.loading import Trials, load_trials
from analysis.trials.selection import Selection
from analysis.trials.sources import Paths, find_sources
from decoder.epochs import Window
from decoder.evidence import BASELINE_S, MAX_STEPS, STEP_S, Delay, fit_steps
from decoder.model import Model

#: Epochs through the longest delay, with each one's time from its event to its go cue.
Delays = tuple[Trials, np.ndarray]


def load_delays(sources: Paths, selection: Selection, trials: Trials) -> Delays | None:
    """The same `trials` cut anew, from the cue on. None if the files do not hold that."""
    window = trials.epochs.window
    start_s = min(window.start_s, 0.0)
    if selection.segment or not len(trials.epochs):
        return None
    n_steps = min(math.floor((_go_s(trials).max() - start_s) / STEP_S + 1e-6), MAX_STEPS)
    if n_steps < 1:
        return None
    span_s = start_s, round(start_s + n_steps * STEP_S, 6)
    longer = replace(selection, window_s=span_s, lead_s=_baseline_s(window))
    try:
        found = load_trials(sources, longer)
    except SourceError:
        return None
    return found, _go_s(found, otherwise_s=window.end_s)


def with_evidence(model: Model, parts: Sequence[Delays | None]) -> Model:
    """`model` with its steps, learned from those of these trials that it was trained on."""
    delays, unused = [], set(model.trials) - set(model.left_out)
    for trials, go_s in filter(None, parts):
        epochs = trials.epochs
        cleaned = model.cleaned(epochs.data, epochs.layout)
        for signal, label, name, end_s in zip(
            cleaned, epochs.labels, epochs.ids, go_s, strict=True
        ):
            if name in unused:
                unused.remove(name)
                delays.append(Delay(signal.astype(np.float32), model.classes.index(label), end_s))
    window, rate_hz = model.window, model.layout.rate_hz
    steps = fit_steps(
        delays, len(model.classes), min(window.start_s, 0), _baseline_s(window), rate_hz
    )
    return replace(model, evidence=steps)


def evidence_of(
    model: Model, sources: Paths, selection: Selection
) -> Iterator[tuple[Path, float, list[dict[str, Any]]]]:
    """Each usable trial's file and event time, with its evidence as it would have come live."""
    for source in find_sources(sources) if model.evidence else ():
        for recording in source.recordings(selection.read):
            trials, decoding = trials_of(source, recording, selection)
            cutters = [Cutter(recording.eeg, s.window) for s in model.evidence if recording.eeg]
            for trial in (
                t for t in trials if cutters and not t.left_out and t.event_s is not None
            ):
                assert trial.event_s is not None
                go_s = trial.events.get((decoding and decoding.go_event) or "")
                start = decoding.start_of(trial.conditions) if decoding else None
                samples: list[dict[str, Any]] = []
                for number in count():
                    after_s, has_step = model.step_end_s(number), number < len(cutters)
                    if trial.event_s + after_s > go_s if go_s else not has_step:
                        break
                    if has_step:
                        cutter = cutters[number]
                        epoch = cutter.cut(trial.event_s, stamp_s=trial.stamp_s)
                        if isinstance(epoch, str):
                            continue
                        odds = model.weigh(number, epoch, cutter.layout, trial.bad_channels, start)
                        samples.append({"after_s": after_s, "probabilities": odds})
                    elif samples:
                        samples.append(samples[-1] | {"after_s": after_s})
                yield recording.path, trial.event_s, samples


def _baseline_s(window: Window) -> float:
    return min(BASELINE_S, window.lead_s)


def _go_s(trials: Trials, otherwise_s: float | None = None) -> np.ndarray:
    """With no go cue, a trial's evidence runs to the end of its window."""
    used, go_event = trials.used, trials.decoding and trials.decoding.go_event
    end_s = trials.epochs.window.end_s if otherwise_s is None else otherwise_s
    if f"{go_event}_s" not in used:
        return np.full(len(used), end_s)
    return (used[f"{go_event}_s"] - used["time_s"]).fillna(end_s).to_numpy(float)
