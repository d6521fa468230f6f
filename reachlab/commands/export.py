"""`reachlab export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reachlab.commands.options.common import Json
from reachlab.commands.output import emit

EXAMPLES = """\
reachlab export sessions/sub-S01/ses-01 --bids dataset
"""


def command(
    session: Annotated[Path, Argument(metavar="SESSION", help="A session folder.")],
    bids: Annotated[Path, Option("--bids", metavar="DIR", help="A new or existing BIDS dataset.")],
    as_json: Json = False,
) -> None:
    """Export a session's EEG, events and motion as BIDS."""
    from analysis.bids.export import export_bids

    done = export_bids(session, bids)
    label = " (simulated)" if done.simulated else ""
    summary = (
        f"Wrote {done.folder}{label}: {done.n_runs} runs of EEG, "
        f"{done.n_events} events, {done.n_motion_files} motion files."
    )
    emit(asdict(done), "\n".join([summary, *done.notes]), as_json=as_json)
