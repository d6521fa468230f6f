"""Training and testing a recipe fold by fold, through the same path as a live session."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.evaluation.held_out import Guess, pool
from analysis.evaluation.known import KnownStart
from analysis.evaluation.metrics import Scores
from analysis.evaluation.splits import Fold, by_block
from decoder.epochs import Epochs


def cross_validate(
    epochs: Epochs,
    *,
    recipe: str = "auto",
    clean: str = "eog",
    bad_channels: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    known: KnownStart | None = None,
    max_folds: int | None = None,
) -> Scores:
    """Leave-one-block-out scores; past `max_folds`, neighbouring blocks are left out together."""
    from decoder.training import train

    split = by_block(epochs.blocks, max_folds=max_folds)
    guesses = []
    for fold in split.folds:
        model = train(
            epochs.take(fold.train),
            recipe=recipe,
            clean=clean,
            bad_channels=bad_channels,
            options=options,
            seed=seed,
        )
        guesses.append(Guess(model.classes, model.predict(epochs.data[fold.test], epochs.layout)))
    return pool(epochs.labels, split.folds, guesses, known)


def score_model(model: Any, epochs: Epochs, *, known: KnownStart | None = None) -> Scores:
    """The scores of a trained model on trials that it was not trained on."""
    import numpy as np

    guess = Guess(model.classes, model.predict(epochs.data, epochs.layout))
    return pool(epochs.labels, [Fold(np.arange(0), np.arange(len(epochs)))], [guess], known)
