"""`reachlab evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common
from reachlab.commands.options.scoring import ScoringOptions
from reachlab.commands.options.selection import TrialOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab evaluate sessions/sub-S01/ses-01
reachlab evaluate sessions --by rule
reachlab evaluate run1.edf run2.edf --events T1=left,T2=right --window 0 0.5
"""

Test = Annotated[
    list[Path] | None,
    Option("--test", metavar="SOURCE", help="Train on the sources and score on this. Repeatable."),
]


def command(
    sources: common.Sources,
    *,
    test: Test = None,
    chosen: TrialOptions,
    scoring: ScoringOptions,
    prior: common.PriorModel = None,
    as_json: common.Json = False,
) -> None:
    """Score a recipe on trials it never saw, beside chance and the eyes alone.

    A folder of several subjects or days is scored day by day, as a study. Each subject is then
    left out of the prior.
    """
    from reachlab.api.evaluation import evaluate

    result = evaluate(sources, test=test, prior=prior, **chosen.keywords(), **scoring.keywords())
    if as_json:  # The text has them already.
        for warning in result.warnings:
            say(f"WARNING: {warning}")
    emit(result.as_dict(), str(result), as_json=as_json)
