"""`reachlab stream`."""

import signal
import threading
from typing import Annotated

from typer import Argument

from reachlab.commands.options import common as options
from reachlab.commands.output import emit, say

EXAMPLES = """\
reachlab stream actiview --rig lab.toml
"""


def command(
    device: Annotated[str, Argument(metavar="DEVICE", help="actiview, brainflow or optotrak.")],
    rig: options.RigFile,
    as_json: options.Json = False,
) -> None:
    """Publish a device on LSL until Ctrl-C.

    `run` starts its own bridges. Use this on another computer, or to feed other programs.
    """
    from hardware.devices.bridges import run_bridge
    from reachlab.awake.holding import staying_awake
    from reachlab.rig_file import load_rig

    loaded = load_rig(rig)
    loaded.join_network()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # Either way the markers are switched off.
        signal.signal(number, lambda *_: stop.set())
    say(f"Starting {device}. Stop with Ctrl-C.")
    with staying_awake(say):
        n_samples = run_bridge(loaded, device, should_stop=stop.is_set, tell=say)
    emit({"device": device, "n_samples": n_samples}, f"Sent {n_samples} samples.", as_json=as_json)
