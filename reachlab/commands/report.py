"""`reachlab report`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common, scoring
from reachlab.commands.options.recipe import RecipeOptions, options_of
from reachlab.commands.options.selection import Read, Segment, Where, selection_of
from reachlab.commands.output import emit, say

Out = Annotated[
    Path | None,
    Option("--out", metavar="FILE", help="Default: report.html in the session's folder, or here."),
]
Quick = Annotated[
    bool, Option("--quick", help="Few folds, no permutations and none of the papers' decoders.")
]


def command(
    sources: common.Sources,
    out: Out = None,
    quick: Quick = False,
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
    """Write one self-contained HTML page on a session, some recordings or a whole study."""
    from analysis.evaluation import Method
    from analysis.evaluation.result import SIMULATED
    from analysis.report import write_report
    from analysis.report.study_page import write_study_report
    from analysis.report.writer import checked_output
    from analysis.session.folder import is_session
    from analysis.study import run_study

    recipes = scoring.recipe_names(recipe)
    method = Method(
        recipe=next(iter(recipes), None),
        clean=clean,
        options=options_of(option) or None,
        scheme=scheme,
        folds=folds,
        balance=balance,
        permutations=permutations,
        seed=seed or 0,
    )
    selection = selection_of(
        events=events, window=window, contrast=contrast, segment=segment, where=where, read=read
    )
    as_jobs = len(recipes) > 1 or scheduler is not None
    days, sources = scoring.study_or_sources(sources, match=match, as_jobs=as_jobs)
    in_session = not days and len(sources) == 1 and is_session(sources[0])
    out = checked_output(out or (sources[0] if in_session else Path()) / "report.html")
    if days:
        study = run_study(
            days,
            selection,
            method.quickened() if quick else method,
            recipes=recipes,
            n_jobs=jobs,
            scheduler=scheduler,
            cache=cache,
            progress=say,
        )
        report = write_study_report(study, out, name=sources[0].resolve().name)
    else:
        report = write_report(
            sources, out, selection=selection, method=method, quick=quick, n_jobs=jobs, progress=say
        )
    lines = [f"{finding.question} {finding.answer}" for finding in report.verdict]
    result = {
        "report": str(report.path.absolute()),
        "simulated": report.simulated,
        "verdict": [asdict(finding) for finding in report.verdict],
    }
    text = "\n".join([SIMULATED] * report.simulated + [*lines, f"Report: {report.path}"])
    emit(result, text, as_json=as_json)
