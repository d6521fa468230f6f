"""`reachlab browsers`."""

from typing import Annotated

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab browsers
reachlab browsers --revoke tablet
"""

NONE_PAIRED = (
    'No browser is paired. Set listen = "lab" under [console] in the rig file, and a session or '
    "the monitor prints an address and a code."
)


def command(
    revoke: Annotated[
        str | None,
        Option(metavar="NAME", help="Shut this browser out, also from a session that is running."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List or revoke the browsers that are paired with the console."""
    from reachlab.console.remote import private_files
    from reachlab.console.remote.browsers import PairedBrowsers

    browsers = PairedBrowsers(private_files.private_folder())
    if revoke is not None:
        browsers.revoke(revoke)
        say(f"Revoked {revoke!r}.")
    paired = [{"name": each.name, "paired_at": each.paired_at} for each in browsers.all()]
    lines = [f"{each['paired_at']}  {each['name']}" for each in paired]
    emit({"browsers": paired}, "\n".join(lines) or NONE_PAIRED, as_json=as_json)
