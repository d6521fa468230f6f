"""Sessions for tests: live ones, driven as from the terminal, and virtual ones."""

import json
import os
import subprocess
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import psutil

from analysis.predicting import predict_sources
from analysis.session.folder import SessionFolder
from analysis.session.score import live_rows
from analysis.trials.selection import Selection
from decoder.model import Model
from hardware.rig.schema import Rig
from hardware.simulated.settings import SimulatedSubject
from paradigms.protocol.file import load_protocol
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners.virtual import simulate_session
from tests.launching import command_line, without_report
from tests.waiting import eventually

QUICK = """\
extends = "center-out"
[demo]
break_s = {break_s}
trials = {{ total = {total}, first_block = {block}, per_block = {block} }}
settings = {{ hold_s = 0.1, delay_s = [0.6, 0.65], between_s = 0.1 }}
"""


def quick_protocol(folder, *, total, block, break_s=1):
    path = folder / "quick.toml"
    path.write_text(QUICK.format(total=total, block=block, break_s=break_s), encoding="utf-8")
    return path


class LiveSession:
    """`reachlab ARGUMENTS --out OUT --json` in the background. Use it in a `with` block."""

    def __init__(self, *arguments, out, log_folder=None, env=None, cwd=None, report=False):
        self._log = (log_folder or out) / "terminal.txt"
        command = command_line(*arguments, "--out", out, report=report)
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--json"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=cwd,
                encoding="utf-8",
                env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
            )
        (journal,) = self.until(lambda: list(out.glob("sub-*/ses-*/journal.jsonl")))
        self.folder = SessionFolder.open(journal.parent)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.process.kill()
        self.process.__exit__(*details)

    @property
    def terminal(self):
        return self._log.read_text(encoding="utf-8")

    def until(self, condition, timeout_s=60.0):
        def check():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, self.terminal
            return value

        return eventually(check, timeout_s)

    def entries(self, kind, **fields):
        wanted = {"kind": kind, **fields}.items()
        return [entry for entry in self.folder.journal() if wanted <= entry.items()]

    def await_entry(self, kind, **fields):
        return self.until(lambda: self.entries(kind, **fields))[-1]

    def type(self, line):
        self.process.stdin.write(f"{line}\n")
        self.process.stdin.flush()

    def child(self, role):
        return psutil.Process(self.entries("process", role=role)[-1]["pid"])

    def result(self):
        output, _ = self.process.communicate(timeout=240)
        assert self.process.returncode == 0, self.terminal
        assert "Traceback" not in self.terminal
        return json.loads(output)


def assert_offline_equals_live(folder):
    rows = [
        row for row in live_rows(folder.history()) if row["predicted"] and row["outcome"] == "hit"
    ]
    assert rows
    for name in {row["model"] for row in rows}:
        offline = predict_sources(Model.load(folder.model_path(name)), [folder.path], Selection())
        by_trial = dict(zip(offline.table["trial"], offline.probabilities, strict=True))
        for row in (row for row in rows if row["model"] == name):
            live = list(row["probabilities"].values())
            np.testing.assert_allclose(live, by_trial[row["trial"]], rtol=0, atol=1e-6)


def say_nothing(text):
    pass


def finish(session):
    """Run what a simulated subject's session lacks on the virtual clock, without its report."""
    with without_report():
        return simulate_session(SessionFolder.open(session), say_nothing)


def simulate(
    out,
    name,
    *,
    blocks,
    seed=0,
    effect=1,
    model=None,
    prior=None,
    say=say_nothing,
    attend=lambda *_: None,
    report=False,
    **changes,
):
    """A virtual session with a small cap. `blocks` holds the first block's size, then the rest."""
    trials = {"total": sum(blocks), "first_block": blocks[0], "per_block": blocks[-1]}
    protocol = load_protocol(name).changed(trials=trials, break_s=0, **changes)
    rig = Rig.for_simulation(SimulatedSubject(n_channels=32, rate_hz=128, effect=effect, seed=seed))
    choices = Choices(model=model and Path(model), prior=prior and Path(prior))
    folder = Plan.of_task("simulate", protocol, rig, "sim", seed, choices).create(out)
    with nullcontext() if report else without_report():
        return simulate_session(folder, say, attend)
