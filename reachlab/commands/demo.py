"""`reachlab demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from paradigms.tasks import DEMO_PROTOCOL
from reachlab.commands.options import common as options
from reachlab.commands.options.simulated import SimulatedOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab demo
reachlab demo touchpad --wait
reachlab demo my-task.toml --effect 0
"""


def command(
    protocol: options.ProtocolName = DEMO_PROTOCOL,
    out: options.DataFolder = Path("sessions"),
    no_window: Annotated[bool, Option("--no-window", help="Run without drawing.")] = False,
    *,
    simulated: SimulatedOptions,
    decoding: options.SessionOptions,
    seed: options.FreshSeed = None,
    wait: options.Wait = False,
    as_json: options.Json = False,
) -> None:
    """Run a live two-minute session with a simulated subject."""
    from hardware import lsl
    from paradigms.protocol.file import load_protocol
    from paradigms.window import display_available
    from reachlab.rig_file import simulated_rig
    from reachlab.session.demo_prior import with_demo_prior
    from reachlab.session.plan import Plan, new_seed
    from reachlab.session.runners.live import Attendance, run_session
    from reachlab.session.supervision.progress import closing_text

    full = load_protocol(protocol)
    if seed is None:
        seed = new_seed()
    rig = simulated_rig(full, demo=True, seed=seed, **simulated.changes())
    plan = Plan.of_task("demo", full.for_demo(), rig, "demo", seed, decoding.choices())
    assert rig.simulated
    effect = rig.simulated.effect
    note = f"{full.demo_note}; a subject {effect:g} times as easy to decode as the default"
    say(f"Demo of {full.name} with a SIMULATED subject: {note}.")
    draws = not no_window and display_available()
    if not draws and not no_window:
        say("There is no display, so the demo runs without its window and sounds.")
    lsl.configure()
    folder = with_demo_prior(plan).create(out, note=note, window=not no_window)
    result = run_session(folder, Attendance(say, wait=bool(wait)), window=draws) | {"window": draws}
    emit(result, closing_text(result), as_json=as_json)
