"""Whether each protocol decodes above chance by default, and at chance with --effect 0.

    python benchmarks/simulation.py [PROTOCOL...] [--trials N]

The accuracy is that of the live predictions, each made before its label was known.
"""

import argparse
import json
import subprocess
import sys
import tempfile

from scipy.stats import binom

from paradigms.protocol import builtin_protocols


def simulate(protocol, n_trials, effect, seed):
    with tempfile.TemporaryDirectory() as out:
        options = f"--trials {n_trials} --effect {effect} --seed {seed} --json".split()
        command = [sys.executable, "-m", "reachlab", "simulate", protocol, "--out", out, *options]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    n, accuracy, chance = result["n_scored"], result["accuracy"], result["chance"]
    if not n:
        return "no predictions"
    p_value = binom.sf(round(accuracy * n) - 1, n, chance)
    return f"{accuracy:.0%} of {n}, chance {chance:.0%}, p = {p_value:.2g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("protocols", nargs="*")
    parser.add_argument("--trials", type=int, default=160)
    parser.add_argument("--seed", type=int, default=10)
    arguments = parser.parse_args()
    for protocol in arguments.protocols or sorted(builtin_protocols().keys() - {"cube"}):
        results = (
            simulate(protocol, arguments.trials, effect, arguments.seed) for effect in (1, 0)
        )
        print("{}: default {}; effect 0 {}".format(protocol, *results), flush=True)


if __name__ == "__main__":
    main()
