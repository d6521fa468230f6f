"""`reachlab evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from analysis.errors import SourceError
from reachlab.commands.options import common, scoring
from reachlab.commands.options.recipe import RecipeOptions, options_of
from reachlab.commands.options.selection import Read, Segment, Where, selection_of
from reachlab.commands.output import emit, say

Test = Annotated[
    list[Path] | None,
    Option("--test", metavar="SOURCE", help="Train on the sources and score on this. Repeatable."),
]


def command(
    sources: common.Sources,
    test: Test = None,
    recipe: scoring.Recipes = None,
    clean: common.Clean = None,
    option: RecipeOptions = None,
    window: common.WindowOption = None,
    events: common.Events = None,
    contrast: common.Contrast = None,
    segment: Segment = None,
    where: Where = None,
    read: Read = None,
    scheme: scoring.Scheme = "block",
    folds: scoring.Folds = None,
    balance: scoring.Balance = None,
    permutations: scoring.Permutations = None,
    seed: common.Seed = None,
    match: scoring.Match = None,
    jobs: scoring.Jobs = 1,
    scheduler: scoring.Scheduler = None,
    cache: scoring.CacheFolder = None,
    as_json: common.Json = False,
) -> None:
    """Score a recipe on trials it never saw, beside chance and the eyes alone.

    A folder of several subjects or days is scored day by day, as a study.
    """
    from analysis.evaluation import Method, evaluate_sources
    from analysis.study import run_study
    from analysis.study.tables import as_text
    from reachlab.commands.cursor import evaluate_cursor, wants_cursor

    recipes = scoring.recipe_names(recipe)
    is_cursor = len(recipes) < 2 and wants_cursor(next(iter(recipes), None), sources)
    method = Method(
        recipe=None if is_cursor else next(iter(recipes), None),
        clean=clean,
        options=options_of(option),
        scheme=scheme,
        folds=folds,
        balance=balance,
        permutations=permutations,
        seed=seed or 0,
    )
    selection = selection_of(
        events=events, window=window, contrast=contrast, segment=segment, where=where, read=read
    )
    if is_cursor:
        return emit(*evaluate_cursor(sources, test or (), selection, method), as_json=as_json)
    as_jobs = len(recipes) > 1 or scheduler is not None
    if test and (as_jobs or match):
        raise SourceError("--test takes one recipe, and neither --scheduler nor --match.")
    if not test:
        days, sources = scoring.study_or_sources(sources, match=match, as_jobs=as_jobs)
        if days:
            study = run_study(
                days,
                selection,
                method,
                recipes=recipes,
                n_jobs=jobs,
                scheduler=scheduler,
                cache=cache,
                progress=say,
            )
            return emit(study.as_dict(), as_text(study), as_json=as_json)
    result = evaluate_sources(
        sources, selection, method, test=test or (), n_jobs=jobs, progress=say
    )
    if as_json:
        for warning in result.warnings:
            say(f"WARNING: {warning}")
    return emit(result.as_dict(), str(result), as_json=as_json)
