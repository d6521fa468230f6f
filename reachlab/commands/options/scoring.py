"""The options that `evaluate` and `report` share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from analysis.study import Day

Recipes = Annotated[
    list[str] | None,
    Option(
        "--recipe",
        metavar="NAME",
        help="A recipe from `reachlab list`, or module:Estimator. Repeat it to compare recipes.",
    ),
]
Permutations = Annotated[
    int | None,
    Option("--permutations", metavar="N", help="0 skips the test. Default: up to 199, by size."),
]
Scheme = Annotated[
    str,
    Option(
        "--scheme",
        metavar="block|time|kfold",
        help="Leave blocks out, test in time order, or shuffle trials as the recipe's paper does.",
    ),
]
Folds = Annotated[
    int | None,
    Option("--folds", metavar="K", help="For kfold, k. Otherwise, group blocks into K folds."),
]
Balance = Annotated[
    bool | None,
    Option("--balance/--no-balance", help="Thin classes to equal size. Default: for hammon."),
]
Match = Annotated[
    list[str] | None,
    Option("--match", metavar="WILDCARD", help="Within folders, use only paths that fit."),
]
Jobs = Annotated[int, Option("--jobs", metavar="N", min=1, max=256, help="Local processes to use.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run a study on this Dask cluster.")
]
CacheFolder = Annotated[
    Path | None, Option("--cache", metavar="DIR", help="Where a study keeps its finished jobs.")
]


def recipe_names(given: Sequence[str] | None) -> list[str]:
    names = (name.strip() for item in given or () for name in item.split(","))
    return list(dict.fromkeys(filter(None, names)))


def study_or_sources(
    sources: list[Path], *, match: Sequence[str] | None, as_jobs: bool
) -> tuple[list[Day], list[Path]]:
    """The days of a study; or no days, and the sources to pool. `as_jobs` makes one day a study."""
    from analysis.study import Day, find_days, is_study
    from analysis.trials.sources import find_sources

    if missing := [path for path in sources if not path.exists()]:
        find_sources(missing)  # Refuses them, unless they are wildcards that the shell left.
    days = find_days(sources, match=match or ())
    if is_study(sources, days):
        return days, sources
    if match or (days and all(path.is_dir() for path in sources)):
        files = [path for path in sources if not path.is_dir()]
        sources = [source for day in days for source in day.sources] + files
    if not as_jobs:
        return [], sources
    if len(days) == 1 and list(days[0].sources) == sources:
        return days, sources
    found = tuple(file.resolve() for source in find_sources(sources) for file in source.files)
    return [Day(found[0].parent.name, "all", "recordings", found)], sources
