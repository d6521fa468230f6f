"""`reachlab predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from decoder.errors import DecoderError
from reachlab.commands.options.common import Json, Sources
from reachlab.commands.options.selection import TrialOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab predict day-1.npz sessions/sub-S01/ses-02
"""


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
    from reachlab.api.models import load_model

    loaded = load_model(model, recipe=recipe)
    for flag, asked, used in (("recipe", recipe, loaded.recipe), ("clean", clean, loaded.clean)):
        if asked not in (None, used):
            raise DecoderError(
                f"{model} was trained with --{flag} {used}, not {asked}. Leave --{flag} out, or "
                "train another model."
            )
    predictions = loaded.predictions(sources, evidence=evidence, **chosen.keywords())
    emit(predictions.as_dict(), str(predictions), as_json=as_json)
    for warning in predictions.warnings:
        say(f"Warning: {warning}")
