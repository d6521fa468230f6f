"""`reachlab inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from reachlab.commands.options.common import Json
from reachlab.commands.options.selection import Read, TrialOptions
from reachlab.commands.output import emit

EXAMPLES = """\
reachlab inspect sessions/sub-S01/ses-01/block-001.xdf
reachlab inspect headset.csv --read rate_hz=256
"""


def command(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A recording, or a session or BIDS folder.")
    ],
    read: Read = None,
    as_json: Json = False,
) -> None:
    """Show what is in a file: its streams, channels, units, events and faults."""
    from analysis.inspection import as_words, inspect

    found = inspect(file, TrialOptions(read=read).selection().read)
    emit(found, as_words(found), as_json=as_json)
