"""Two computers on one cable, as network namespaces.

`run` starts this module in a namespace of its own, as the stimulus host. That starts the
amplifier's host, whose clock is `AHEAD_S` ahead, and runs a session.
"""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import tomlkit

from analysis.session.folder import SessionFolder
from tests.emulators.actiview import ActiViewEmulator
from tests.launching import command_line
from tests.reachlab.emulated_lab import ReachingSubject, run_arguments, streams_of

AHEAD_S = 5000
RATE_HZ = 2048
LAG_MS = 300
EEG = {"profile": "biosemi", "cap": 32, "rate_hz": RATE_HZ, "emg": {"sample": "EX8"}}


def apart():
    """The command that runs another with no network but its own."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", *as_root, "--net", "--kill-child"]


def run(folder, *, n_trials):
    """The recorded EEG, and for each trial when things were, on the stimulus host's clock."""
    from analysis.trials.loading import Selection, load_trials

    command = [*apart(), sys.executable, "-m", __spec__.name, "stimulus", folder, str(n_trials)]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    result = json.loads(done.stdout)
    eeg = streams_of(result)["EEG"]
    session = SessionFolder.open(Path(result["session"]))
    trials = load_trials([session.path], Selection(window_s=(-0.125, 0.125)))
    # One channel counts the samples, so an epoch itself says when it was taken.
    numbers = eeg.samples[:, -2].astype(float) * 32
    at_event = trials.epochs.data[:, trials.epochs.layout.labels.index("sample"), -33] * 32e6
    predictions = session.history().predictions
    return SimpleNamespace(
        eeg=eeg,
        stamp_errors_s=eeg.times - (result["first_sample_s"] + numbers / RATE_HZ),
        shown_s=trials.used["cue_s"].to_numpy() + LAG_MS / 1000,
        taken_s=result["first_sample_s"] + at_event.astype(float) / RATE_HZ,
        cut_at_s=np.interp(at_event, numbers, eeg.times),
        cut_at_stamps=np.interp(at_event, numbers, eeg.stamps),
        event_stamps=np.array([predictions[n].eeg_time_s for n in trials.used["trial"]]),
    )


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def stimulus(folder, n_trials):
    other = ["unshare", "--net", "--uts", "--time", f"--monotonic={AHEAD_S}", "--kill-child"]
    command = [*other, sys.executable, "-m", __spec__.name, "amplifier", str(folder)]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as host,
        ReachingSubject() as arm,
    ):
        ip(f"link add near type veth peer name far netns {host.stdout.readline()}")
        ip("link set lo up", "address add 10.77.0.1/24 dev near", "link set near up")
        print("plugged in", file=host.stdin, flush=True)
        began_s = float(host.stdout.readline()) - AHEAD_S
        rig = {"network": "lab", "peers": ["10.77.0.2"], "screen": {"lag_ms": LAG_MS}}
        rig |= {"eeg": EEG | {"actiview": {"remote": True}}, "arduino": arm.table()}
        arguments = run_arguments(folder, rig, n_trials=int(n_trials))
        done = subprocess.run(
            command_line(*arguments, "--json"), stdout=subprocess.PIPE, check=True
        )
    print(json.dumps(json.loads(done.stdout) | {"first_sample_s": began_s}))


def amplifier(folder):
    socket.sethostname("amplifier-pc")
    print(Path("/proc/self").readlink(), flush=True)
    sys.stdin.readline()
    ip("link set lo up", "address add 10.77.0.2/24 dev far", "link set far up")
    with ActiViewEmulator(40, RATE_HZ) as emulator:
        rig = {"network": "lab", "eeg": EEG | {"actiview": {"port": emulator.port}}}
        path = folder / "amplifier.toml"
        path.write_text(tomlkit.dumps(rig), "utf-8")
        command = command_line("stream", "actiview", "--rig", path)
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as bridge:
            assert any("streaming" in line for line in bridge.stderr)
            print(emulator.began_s, flush=True)
            sys.stdin.read()
            bridge.terminate()


if __name__ == "__main__":
    # network = "lab" must never meet a real network.
    assert not Path("/proc/net/route").read_text().splitlines()[1:], "this namespace has routes"
    {"stimulus": stimulus, "amplifier": amplifier}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
