"""The eye control on subjects whose truth is known, and what scoring and reports cost.

    python benchmarks/evaluation.py [--data DIR] [--trials N]

Times are CPU seconds on one thread. All subjects but S001 are simulated.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.evaluation import Learner, evaluate_sources, eye_control
from analysis.evaluation.permutation import shuffles
from analysis.evaluation.splits import by_block
from analysis.report import write_report
from analysis.trials.loading import Selection, load_trials
from decoder.cleaning.spatial import subset
from decoder.epochs import Epochs

DATA = os.environ.get("REACHLAB_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data"
N_SHUFFLES = 500


def simulate(out: Path, n_trials: int, *, effect: int, gaze: int) -> Path:
    options = f"--trials {n_trials} --effect {effect} --gaze {gaze} --seed 2 --json".split()
    command = [sys.executable, "-m", "reachlab", "simulate", "center-out", "--out", out, *options]
    began, cpu_s = time.monotonic(), sum(os.times()[2:4])
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    took_s, cpu_s = time.monotonic() - began, sum(os.times()[2:4]) - cpu_s
    print(
        f"simulate: {result['duration_s']:.0f} s of session in {took_s:.0f} s ({cpu_s:.0f} s of "
        f"CPU), live accuracy {result['accuracy']:.3f}, last retraining {result['retrain_s'][-1]} s"
    )
    return Path(result["session"])


def timed(work: Callable[[], object]) -> str:
    began = time.process_time()
    work()
    return f"{time.process_time() - began:.2f} s"


def show_eyes(name: str, epochs: Epochs) -> None:
    found = eye_control(epochs)
    print(
        f"{name}: {len(epochs)} trials, eyes {found.accuracy:.3f}, chance {found.chance:.3f}, "
        f"flagged {found.flagged}, {timed(lambda: eye_control(epochs))}",
        flush=True,
    )


def false_flags(epochs: Epochs) -> float:
    eog = epochs.layout.picks("eog")
    epochs = replace(epochs, data=epochs.data[:, eog], layout=subset(epochs.layout, eog))
    labellings = shuffles(epochs, by_block(epochs.blocks), None, count=N_SHUFFLES, seed=0)
    return float(np.mean([eye_control(replace(epochs, labels=y)).flagged for y in labellings]))


def main(data: Path, n_trials: int, out: Path) -> None:
    runs = [data / "eegmmidb" / "S001" / f"S001R{run:02}.edf" for run in (3, 4, 7, 8, 11, 12)]
    cue = Selection(events={"T1": "left", "T2": "right"}, window_s=(0, 0.5))
    show_eyes("S001, cue window", load_trials(runs, cue).epochs)
    for effect, gaze in ((0, 1), (1, 0)):
        session = simulate(out, n_trials, effect=effect, gaze=gaze)
        epochs = load_trials(session).epochs
        show_eyes(f"Simulated, --effect {effect} --gaze {gaze}", epochs)
        for clean in ("none", "eog"):
            accuracy = Learner(clean=clean).cross_validate(epochs, max_folds=4).accuracy
            print(f"  auto with --clean {clean}: {accuracy:.3f}", flush=True)
    print(f"Flagged among {N_SHUFFLES} shuffles of the last: {false_flags(epochs):.1%}")
    print("report --quick:", timed(lambda: write_report(session, out / "r.html", quick=True)))
    print("evaluate:", timed(lambda: print(evaluate_sources(session))), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--trials", type=int, default=800)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(arguments.data, arguments.trials, Path(folder))
