"""The options that `evaluate` and `report` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from reachlab.commands.options.common import DEFAULT_RECIPE, Clean, RecipeOptions, Seed, options_of

_RECIPE = "A recipe from `reachlab list`, or module:Estimator. Repeat it to compare recipes."
_JOBS = "Folds, or a study's days, to run at once."
_BY = "Compare the values of a condition, measure or group, in behaviour and decoding."
_ACROSS = "Test each value of a column with a model trained on the other values."
_SCHEME = "Leave blocks out, test in time order, or shuffle trials as the recipe's paper does."


@dataclass(frozen=True)
class ScoringOptions:
    """The flags that say what to score, and how."""

    recipe: Annotated[
        list[str] | None, Option(metavar="NAME", help=_RECIPE, show_default=DEFAULT_RECIPE)
    ] = None
    clean: Clean = None
    option: RecipeOptions = None
    by: Annotated[str | None, Option(metavar="COLUMN", help=_BY)] = None
    across: Annotated[str | None, Option(metavar="COLUMN", help=_ACROSS)] = None
    scheme: Annotated[str, Option(metavar="block|time|kfold", help=_SCHEME)] = "block"
    folds: Annotated[
        int | None,
        Option(
            metavar="K",
            help="For kfold, k. Otherwise, group blocks into K folds.",
            show_default="one for each block",
        ),
    ] = None
    balance: Annotated[
        bool | None, Option(help="Thin classes to equal size.", show_default="only for hammon")
    ] = None
    permutations: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Shuffles in the permutation test; 0 skips it.",
            show_default="up to 199, by size",
        ),
    ] = None
    seed: Seed = None
    match: Annotated[
        list[str] | None,
        Option(metavar="WILDCARD", help="Within folders, use only paths that fit."),
    ] = None
    jobs: Annotated[
        int | None,
        Option(metavar="N", min=1, max=256, help=_JOBS, show_default="up to 4; 1 for a study"),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run a study on this Dask cluster.")
    ] = None
    cache: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Where a study keeps its finished jobs.",
            show_default="the user's cache folder",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The flags as keywords of `reachlab.evaluate`."""
        return {
            "recipe": self.recipe,
            "clean": self.clean,
            "options": options_of(self.option),
            "by": self.by,
            "across": self.across,
            "scheme": self.scheme,
            "folds": self.folds,
            "balance": self.balance,
            "permutations": self.permutations,
            "seed": self.seed,
            "match": self.match,
            "n_jobs": self.jobs,
            "scheduler": self.scheduler,
            "cache": self.cache,
        }
