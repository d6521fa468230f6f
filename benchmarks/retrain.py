"""Retraining `auto` on 800 trials of 64 channels, against the papers' shortest break.

    python benchmarks/retrain.py [--trials 800]

It simulates a whole center-out session on one thread. A retraining reads the last block, fits the
cleaning and the recipe, saves the model and runs the eye control. After a resume or a crash it
must read every block again. Times are on the wall clock.
"""

import argparse
import tempfile
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from paradigms.protocol.file import load_protocol
from reachlab.rig_file import simulated_rig
from reachlab.session.decoding.classifier_training import ClassifierTrainer
from reachlab.session.decoding.policy import ModelPolicy
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners.virtual import simulate_session
from reachlab.session.storage.store import Store

BREAK_S = 20.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=800)
    protocol = load_protocol("center-out").shortened(parser.parse_args().trials)
    rig = simulated_rig(protocol, seed=0)
    with tempfile.TemporaryDirectory() as out, threadpool_limits(1):
        folder = Plan.of_task("simulate", protocol, rig, "sim", 0, Choices()).create(Path(out))
        start_s = time.perf_counter()
        result = simulate_session(folder, lambda text: None)
        speed = result["duration_s"] / (time.perf_counter() - start_s)
        with Store.locked(folder, time.monotonic) as store:
            policy = ModelPolicy(store, lambda *_: None, print)
            policy.request(folder.block_files())
        trainer, job = ClassifierTrainer(folder), policy.job
        cold = next(trainer.run(job, lambda: False))
        start_s = time.perf_counter()
        trainer.review(job)
        compare_s = time.perf_counter() - start_s
    print(f"The session, its report included, ran {speed:.0f} times faster than real time.")
    times_s = {
        f"Last retraining, {cold.n_trials} usable trials": result["retrain_s"][-1],
        "The same, reading every block": cold.seconds,
        "The review, which follows once the model is in use": compare_s,
    }
    for name, seconds in times_s.items():
        print(f"{name}: {seconds:.1f} s, {seconds / BREAK_S:.2f} of a {BREAK_S:.0f} s break")


if __name__ == "__main__":
    main()
