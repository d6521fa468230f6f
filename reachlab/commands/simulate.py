"""`reachlab simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.options.simulated import SimulatedOptions
from reachlab.commands.options.subject import SubjectOptions
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab simulate my-task.toml --trials 80 --subject 01 --seed 1
reachlab simulate my-task.toml --trials 200 --effect 0 --gaze 1
"""


def command(
    protocol: options.ProtocolName,
    out: options.DataFolder = Path("sessions"),
    trials: Annotated[
        int | None,
        Option(
            min=1,
            max=100_000,
            metavar="N",
            help="Run this many trials, in at least four blocks.",
            show_default="the protocol's",
        ),
    ] = None,
    seed: options.Seed = 0,
    subject: Annotated[str, Option(metavar="ID", help="The subject's ID.")] = "sim",
    *,
    simulated: SimulatedOptions,
    about: SubjectOptions,
    decoding: options.SessionOptions,
    as_json: options.Json = False,
) -> None:
    """Run a whole session with a simulated subject, on a virtual clock."""
    from paradigms.protocol.file import load_protocol
    from reachlab.rig_file import simulated_rig
    from reachlab.session.plan import Plan
    from reachlab.session.runners.virtual import simulate_session
    from reachlab.session.supervision.progress import closing_text

    loaded = load_protocol(protocol)
    loaded = loaded.shortened(trials) if trials else loaded
    rig = simulated_rig(loaded, seed=seed, **simulated.changes())
    plan = Plan.of_task(
        "simulate", loaded, rig, subject, seed or 0, decoding.choices(), about.participant()
    )
    result = simulate_session(plan.create(out), say)
    emit(result, closing_text(result), as_json=as_json)
