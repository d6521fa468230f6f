"""A lab's first commands, beside an amplifier's own program. It prints what each of them said.

Run it in a network namespace of its own, since they list every stream on the computer.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hardware import lsl
from hardware.lsl.config import ENVIRONMENT_KEY
from tests.hardware.rigging import eeg_spec, publishing

NAME = 'Amp "1"'


def reachlab(*arguments):
    """With no session id handed down from the amplifier's process."""
    done = subprocess.run(
        [sys.executable, "-m", "reachlab", *arguments, "--json"],
        capture_output=True,
        encoding="utf-8",
        env={k: v for k, v in os.environ.items() if k != ENVIRONMENT_KEY} | {"PYTHONUTF8": "1"},
    )
    return {"status": done.returncode, "said": done.stderr} | json.loads(done.stdout or "{}")


def new_then_check():
    return reachlab("new", "lab", "--rig", NAME), reachlab(
        "check", "--rig", "lab.toml", "--no-window"
    )


if __name__ == "__main__":
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    os.chdir(sys.argv[1])
    Path("empty.toml").touch()
    lsl.configure("loopback", "vendor")
    # Microvolts that are declared as volts.
    with publishing(eeg_spec(name=NAME, unit="volts")), ThreadPoolExecutor(3) as pool:
        drafted = pool.submit(new_then_check)
        lost = pool.submit(reachlab, "check", "--rig", "empty.toml", "--no-window")
        print(json.dumps([reachlab("monitor"), lost.result(), *drafted.result()]))
