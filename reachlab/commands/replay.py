"""`reachlab replay`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.options.selection import Read, TrialOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab replay sessions/sub-S01/ses-01 --speed 30
reachlab replay run1.edf run2.edf --events T1=left,T2=right --window 0 0.5
"""


def command(
    sources: options.Sources,
    out: options.DataFolder = Path("sessions"),
    speed: Annotated[
        float, Option(min=0.1, max=1000, metavar="X", help="Times faster than it was recorded.")
    ] = 1.0,
    events: options.Events = None,
    *,
    decoding: options.SessionOptions,
    read: Read = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Stream recordings over LSL through the recorder and the live decoder."""
    from hardware import lsl
    from reachlab.session.runners.live import Attendance
    from reachlab.session.runners.playback import plan_replay
    from reachlab.session.runners.replay import replay_session
    from reachlab.session.supervision.progress import closing_text

    selection = TrialOptions(decoding.window, events, read=read).selection()
    plan, files = plan_replay(sources, selection, decoding.choices())
    lsl.configure()
    attendance = Attendance(say, wait=bool(wait))
    result = replay_session(plan.create(out), files, selection, attendance, speed=speed)
    emit(result, closing_text(result), as_json=as_json)
