"""How long `evaluate` and `report` take on a full session.

    python benchmarks/evaluation.py [--release COMMIT] [--session DIR] [--one-core] [COMMAND ...]

Each runs as a whole command with its defaults, on a simulated center-out session. With `--release`,
so does that commit of this repository, with the same libraries. CPU time includes worker processes;
memory is the peak of the largest process. Needs Linux and an idle machine.
"""

import argparse
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = {"evaluate": ["evaluate"], "report": ["report"], "quick": ["report", "--quick"]}
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float
    result: dict[str, Any]

    def __str__(self) -> str:
        text = f"{self.wall_s:5.1f} s, {self.cpu_s:5.1f} s of CPU, {self.memory_mb:4.0f} MB"
        if "fold_accuracies" not in (result := self.result):
            return text
        return (
            f"{text}; {len(result['fold_accuracies'])} folds, {result['n_permutations']} "
            f"permutations, accuracy {result['accuracy']:.3f} on {result['n_trials']} trials"
        )


def unpack_release(release: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", release])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(code: Path, arguments: list[Any], *, one_core: bool = False) -> Run:
    command = [sys.executable, "-m", "reachlab", *arguments, "--json", *["--jobs", "1"] * one_core]
    environment = os.environ | {"PYTHONPATH": str(code)} | (ONE_THREAD if one_core else {})
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began_s = time.monotonic()
        process = subprocess.Popen(command, cwd=code, env=environment, stdout=out, stderr=err)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall_s = time.monotonic() - began_s
        out.seek(0), err.seek(0)
        if process.returncode:
            sys.exit(f"{arguments[0]} failed in {code}:\n{err.read().decode()[-2000:]}")
        return Run(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3, json.load(out))


def main(
    names: list[str], release: str | None, session: Path | None, folder: Path, *, one_core: bool
) -> None:
    sides = {release: unpack_release(release, folder / release)} if release else {}
    sides["today"] = ROOT
    for code in sides.values():
        for marker in code.glob("*/__init__.py"):
            compileall.compile_dir(marker.parent, quiet=1)
    if session is None:  # Made by the earlier side, so that both sides can read it.
        options = ["--trials", "800", "--effect", "1", "--gaze", "0", "--seed", "2"]
        made = run(sides[release or "today"], ["simulate", "center-out", "--out", folder, *options])
        session = Path(made.result["session"])
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}", flush=True)
    for name in names:
        arguments = [*COMMANDS[name], session.resolve()]
        if name != "evaluate":
            arguments += ["--out", folder / "report.html"]
        runs = []
        for side, code in sides.items():
            runs.append(run(code, arguments, one_core=one_core))
            print(f"{name:9}{side:9}{runs[-1]}", flush=True)
        if release:
            old, new = runs
            shares = new.wall_s / old.wall_s, new.cpu_s / old.cpu_s
            print("{:9}today takes {:.2f} of the time and {:.2f} of the CPU".format(name, *shares))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "commands", nargs="*", help="evaluate, report or quick; default: the first two"
    )
    parser.add_argument("--release", help="A commit to compare with.")
    parser.add_argument("--session", type=Path, help="One that the release can read.")
    parser.add_argument("--one-core", action="store_true", help="One process and one thread.")
    given = parser.parse_args()
    if unknown := set(given.commands) - set(COMMANDS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(COMMANDS)}")
    with tempfile.TemporaryDirectory() as temporary:
        names = given.commands or ["evaluate", "report"]
        main(names, given.release, given.session, Path(temporary), one_core=given.one_core)
