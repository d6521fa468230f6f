"""Training a model on sessions or recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.evaluation import Learner, Method, StartPositions, eye_control
from analysis.evaluation.scoring import learner_for
from analysis.evidence import load_delays, with_evidence
from analysis.trials.loading import Trials, load_trials
from analysis.trials.selection import Selection
from analysis.trials.sources import Paths
from decoder.epochs import Epochs
from decoder.model import Model
from decoder.montage import canonical
from decoder.training import check_labels
from hardware.devices.channel_kinds import kind_of


def fit_model(
    epochs: Epochs, learner: Learner, starts: StartPositions | None, *, subject: str, **about: Any
) -> Model:
    """A model with its eye control and `about`. Breaks and `reachlab train` both come here."""
    check_labels(epochs.labels)
    model = learner.prepare(epochs).model(subject=subject)
    model.about.update(about, eye_control=eye_control(epochs, starts=starts).as_dict())
    if starts:
        model.about["start_weights"] = starts.table(model.classes, epochs.labels)
    return model


def train_sources(
    sources: Paths,
    selection: Selection | None = None,
    *,
    recipe: str | None = None,
    clean: str | None = None,
    options: Mapping[str, Any] | None = None,
    bad_channels: Sequence[str] = (),
    seed: int = 0,
) -> tuple[Model, Trials]:
    """A model, and the trials it was trained on.

    What is left unset comes from a session's protocol. That includes the live window, so that the
    next session can start from the model.
    """
    selection, asked = selection or Selection(), Method(recipe, clean, options, seed=seed)
    trials = load_trials(sources, replace(selection, live=True))
    learner = learner_for(trials, asked.filled_in(trials.decoding), whole=True)
    # A trigger line may have been marked bad to keep it out, which it now is anyway.
    gone, there = {*map(canonical, trials.not_eeg)}, {*map(canonical, trials.epochs.layout.labels)}
    gone |= {canonical(name) for name in bad_channels if not kind_of(name, "")} - there
    marked = [name for name in bad_channels if canonical(name) not in gone]
    model = fit_model(
        trials.epochs,
        replace(learner, bad_channels=[*marked, *trials.bad_channels]),
        StartPositions.of(trials),
        subject=trials.subject,
        contrast=trials.contrast,
        simulated=trials.simulated,
        selection={
            "from_session": trials.decoding is not None,
            "events": dict(selection.events or {}),
            "contrast": selection.contrast,
            "segment": selection.segment,
            "where": dict(selection.where),
        },
    )
    delays = load_delays(sources, replace(selection, live=True), trials)
    return with_evidence(model, [delays]), trials
