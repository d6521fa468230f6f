"""`reachlab monitor`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.output import emit, say
from reachlab.errors import SessionError

EXAMPLES = """\
reachlab monitor
reachlab monitor --rig lab.toml
"""

#: How long to list streams when there is no rig file.
LIST_S = 3.0


def command(
    rig: Annotated[
        Path | None,
        Option(metavar="FILE", help="The rig file. Without one, this computer's streams."),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(metavar="N", help="End after this long.", show_default="at Ctrl-C; with no rig, 3"),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Watch the EEG and each electrode's quality, with no session.

    Nothing is recorded. The page shows traces, spectra and a map of the electrodes.
    """
    from reachlab.monitoring import words
    from reachlab.monitoring.sources import ComputerSource, RigSource
    from reachlab.monitoring.watching import eeg_problem, watch
    from reachlab.rig_file import load_rig

    if seconds is not None and not seconds > 0:
        raise SessionError(f"--seconds is {seconds:g}. Give a time above 0, such as --seconds 10.")
    if rig is None:
        with ComputerSource() as computer:
            found = watch(computer, seconds or LIST_S, say)
        emit(found, words.result(found), as_json=as_json)
        advice = words.next_step(computer.session_ids, computer.amplifiers())
        if as_json:
            say(advice)
        else:
            print(advice)
        return
    with RigSource(load_rig(rig)) as source:
        found = watch(source, seconds, say)
        problem = "" if found["channels"] else eeg_problem(source)
    emit(found, words.result(found), as_json=as_json)
    if problem:
        raise SessionError(f"No electrode could be judged. {problem}")
