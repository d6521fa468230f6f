"""Training a model on sessions or recordings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.evaluation import Method, StartPositions, eye_control
from analysis.trials.loading import Trials, load_trials
from analysis.trials.selection import Selection
from analysis.trials.sources import Paths
from decoder.model import Model
from decoder.training import train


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
    selection, asked = selection or Selection(), Method(recipe, clean, options)
    trials = load_trials(sources, replace(selection, live=True))
    method, present = asked.filled_in(trials.decoding), trials.epochs.layout.labels
    assert method.recipe and method.clean
    model = train(
        trials.epochs,
        recipe=method.recipe,
        clean=method.clean,
        subject=trials.subject,
        bad_channels=[*bad_channels, *(name for name in trials.bad_channels if name in present)],
        options=method.options,
        seed=seed,
    )
    model.about.update(
        contrast=trials.contrast,
        simulated=trials.simulated,
        eye_control=eye_control(trials.epochs, known=StartPositions.of(trials)).as_dict(),
        selection={
            "from_session": trials.decoding is not None,
            "events": dict(selection.events or {}),
            "contrast": selection.contrast,
            "segment": selection.segment,
            "where": dict(selection.where),
        },
    )
    return model, trials
