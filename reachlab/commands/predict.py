"""`reachlab predict`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from decoder.errors import DecoderError
from reachlab.commands.options.common import Json, Sources
from reachlab.commands.options.selection import TrialOptions
from reachlab.commands.output import emit, say

if TYPE_CHECKING:
    from analysis.predicting import Predictions


def command(
    model: Annotated[Path, Argument(metavar="MODEL", help="A model file.")],
    sources: Sources,
    recipe: Annotated[
        str | None,
        Option("--recipe", metavar="NAME", help="The model's own module:Estimator, to allow it."),
    ] = None,
    clean: Annotated[
        str | None, Option("--clean", metavar="NAME", help="If given, must be the model's.")
    ] = None,
    *,
    chosen: TrialOptions,
    evidence: Annotated[
        bool, Option("--evidence", help="With --json, give the evidence through each delay too.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Apply a model to sessions or recordings. Trials are chosen as they were in training."""
    from analysis.predicting import predict_sources
    from decoder.model import Model

    loaded = Model.load(model, recipe=recipe)
    for flag, asked, used in (("recipe", recipe, loaded.recipe), ("clean", clean, loaded.clean)):
        if asked not in (None, used):
            raise DecoderError(
                f"{model} was trained with --{flag} {used}, not {asked}. Leave --{flag} out, or "
                "train another model."
            )
    predictions = predict_sources(loaded, sources, chosen.selection(), evidence=evidence)
    emit(predictions.as_dict(), _text(predictions), as_json=as_json)
    for warning in predictions.warnings:
        say(f"Warning: {warning}")


def _text(found: Predictions) -> str:
    table = found.table
    remarks = zip(table["trained_on"], table["artifact"], strict=True)
    shown = table[["block", "trial", "label", "predicted"]].assign(
        probability=found.probabilities.max(axis=1).round(2),
        remark=[", ".join(filter(None, ["trained on" * seen, why])) for seen, why in remarks],
    )
    lines = [line.rstrip() for line in shown.to_string(index=False).splitlines()]
    if len(counts := found.left_out["reason"].value_counts()):
        lines.append(f"Not predicted: {', '.join(f'{k} ({n})' for k, n in counts.items())}.")
    if found.interval:
        low, high = found.interval
        lines += [
            f"Accuracy {found.accuracy:.0%} (95% interval {low:.0%} to {high:.0%}) on "
            f"{found.n_scored} new{' simulated' * found.simulated} trials; chance is "
            f"{found.chance:.0%}.",
            found.eye_control.sentence,
        ]
    return "\n".join(lines)
