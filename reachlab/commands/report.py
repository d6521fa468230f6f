"""`reachlab report`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common
from reachlab.commands.options.scoring import ScoringOptions
from reachlab.commands.options.selection import TrialOptions
from reachlab.commands.output import emit
from reachlab.progress import shown_progress

EXAMPLES = """\
reachlab report sessions/sub-S01/ses-01
reachlab report sessions --out study.html --figures figures
"""

Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        help="The page to write.",
        show_default="report.html in the session's folder, or here",
    ),
]
Figures = Annotated[
    Path | None,
    Option("--figures", metavar="DIR", help="Also write each figure there as SVG, PDF and CSV."),
]
Quick = Annotated[
    bool, Option("--quick", help="Few folds, no permutations and none of the papers' decoders.")
]


def command(
    sources: common.Sources,
    *,
    out: Out = None,
    figures: Figures = None,
    quick: Quick = False,
    chosen: TrialOptions,
    scoring: ScoringOptions,
    as_json: common.Json = False,
) -> None:
    """Write one self-contained HTML page on sessions, recordings, reaches or a whole study."""
    from analysis.evaluation.result import SIMULATED
    from analysis.report.figures import checked_folder
    from analysis.report.study_page import write_study_report
    from analysis.report.writer import checked_output, write_report
    from analysis.session.folder import is_session
    from reachlab.api.scoring import Scoring

    plan = Scoring.of(**scoring.keywords())
    method = plan.method
    selection = chosen.selection()
    days, sources = plan.study_or_sources(sources, selection)
    in_session = not days and len(sources) == 1 and isinstance(sources[0], Path)
    in_session = in_session and is_session(sources[0])
    default_folder = sources[0] if in_session else Path()
    out = checked_output(out or default_folder / "report.html")
    figures = checked_folder(figures)
    if days:
        study = plan.study(days, selection, method.quickened() if quick else method)
        report = write_study_report(study, out, name=sources[0].resolve().name, figures=figures)
    else:
        with shown_progress() as progress:
            report = write_report(
                sources,
                out,
                selection=selection,
                method=method,
                quick=quick,
                figures=figures,
                n_jobs=plan.n_jobs,
                progress=progress,
            )
    lines = [f"{finding.question} {finding.answer}" for finding in report.verdict]
    result = {
        "report": str(report.path.absolute()),
        "simulated": report.simulated,
        "verdict": [asdict(finding) for finding in report.verdict],
    }
    if report.comparison:
        result |= report.comparison.as_dict()
        lines += report.comparison.sentences()
    if figures:
        result["figures"] = [str(path.absolute()) for path in report.figures]
        lines.append(f"Figures: {figures}")
    if report.simulated:
        lines.insert(0, SIMULATED)
    emit(result, "\n".join([*lines, f"Report: {report.path}"]), as_json=as_json)
