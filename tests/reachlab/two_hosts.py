"""Two computers on one cable, as network namespaces. Run it inside a namespace of its own.

`stimulus FOLDER` starts the amplifier's host, whose clock is `AHEAD_S` ahead, and runs a session.
"""

import json
import socket
import subprocess
import sys
from pathlib import Path

import tomlkit

from hardware.emulators.actiview import ActiViewEmulator
from tests.reachlab.emulated_lab import ReachingSubject, run_arguments

AHEAD_S, RATE_HZ, LAG_MS = 5000, 2048, 17
REACHLAB = [sys.executable, "-m", "reachlab"]
EEG = {"profile": "biosemi", "cap": 32, "rate_hz": RATE_HZ, "emg": {"sample": "EX8"}}


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def stimulus(folder):
    apart = ["unshare", "--net", "--uts", "--time", f"--monotonic={AHEAD_S}", "--kill-child"]
    command = [*apart, sys.executable, "-m", __spec__.name, "amplifier", str(folder)]
    with (
        subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as host,
        ReachingSubject() as arm,
    ):
        ip(f"link add near type veth peer name far netns {host.stdout.readline()}")
        ip("link set lo up", "address add 10.77.0.1/24 dev near", "link set near up")
        print("plugged in", file=host.stdin, flush=True)
        began_s = float(host.stdout.readline()) - AHEAD_S
        rig = {"network": "lab", "peers": ["10.77.0.2"], "screen": {"lag_ms": LAG_MS}}
        rig |= {"eeg": EEG | {"actiview": {"remote": True}}, "arduino": arm.table()}
        arguments = run_arguments(folder, rig, n_trials=6)
        done = subprocess.run([*REACHLAB, *arguments, "--json"], stdout=-1, check=True)
    print(json.dumps(json.loads(done.stdout) | {"first_sample_s": began_s}))


def amplifier(folder):
    socket.sethostname("amplifier-pc")
    print(Path("/proc/self").readlink(), flush=True)
    sys.stdin.readline()
    ip("link set lo up", "address add 10.77.0.2/24 dev far", "link set far up")
    with ActiViewEmulator(40, RATE_HZ) as emulator:
        rig = {"network": "lab", "eeg": EEG | {"actiview": {"port": emulator.port}}}
        (path := folder / "amplifier.toml").write_text(tomlkit.dumps(rig), "utf-8")
        command = [*REACHLAB, "stream", "actiview", "--rig", str(path)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=-1, text=True) as bridge:
            assert any("streaming" in line for line in bridge.stderr)
            print(emulator.began_s, flush=True)
            sys.stdin.read()
            bridge.terminate()


if __name__ == "__main__":
    # network = "lab" must never meet a real network.
    assert not Path("/proc/net/route").read_text().splitlines()[1:], "this namespace has routes"
    {"stimulus": stimulus, "amplifier": amplifier}[sys.argv[1]](Path(sys.argv[2]))
