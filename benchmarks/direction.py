"""Direction as a quantity: the angular error against a baseline, and on targets never trained on.

    python benchmarks/direction.py [--seeds N] [--keep DIR] [--shuffles N]

The sessions are simulated: the manual's eight-target task, with 160 trials. The baseline is the
circular mean of the probabilities of `auto` when it is not told that the classes are places. The
constants were chosen on seeds 101 to 112, and these start from 1. --shuffles also scores each null
session under that many shuffles of its labels, to see how often the test gives a false alarm.
"""

import argparse
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from data_files import data_folder
from scipy.stats import ttest_rel

from analysis.evaluation import Method, splits
from analysis.evaluation.across import split_across
from analysis.evaluation.cross_validation import cross_validate
from analysis.evaluation.direction import Direction
from analysis.trials.loading import load_trials
from decoder.directions import wrapped_deg
from paradigms.protocol.file import load_protocol
from reachlab.rig_file import simulated_rig
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners.virtual import record_trials

N_TRIALS = 160
TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "guide" / "new-task.md"


def eight_targets(folder):
    """The protocol of the manual's tutorial."""
    text = TUTORIAL.read_text(encoding="utf-8")
    for suffix, language in ((".py", "python"), (".toml", "toml")):
        source = re.search(rf"```{language}\n(.*?)```", text, re.S)[1]
        (folder / f"eight{suffix}").write_text(source, encoding="utf-8")
    return load_protocol(folder / "eight.toml").shortened(N_TRIALS)


def session(protocol, seed, effect, folder):
    out = folder / f"effect-{effect}-seed-{seed}"
    if not out.exists():
        rig = simulated_rig(protocol, seed=seed, effect=effect)
        plan = Plan.of_task("simulate", protocol, rig, "sim", seed, Choices())
        record_trials(plan.create(out), N_TRIALS, np.inf)
    return load_trials(out)


def direction(trials, split):
    epochs = trials.epochs
    scores = cross_validate(epochs, splits.trainable(split, epochs.labels), Method()).scores
    return Direction.of(scores, epochs.angles_deg, within=[epochs.blocks[scores.index]]), scores


def baseline(trials, split):
    """The mean error of the circular mean, and the accuracy, with classes under other names."""
    epochs = trials.epochs
    codes = np.unique_inverse(epochs.labels).inverse_indices
    unnamed = replace(epochs, labels=np.char.mod("class%02d", codes), angles_deg={})
    scores = cross_validate(unnamed, split, Method()).scores
    angles_deg = np.array([epochs.angles_deg[name] for name in epochs.classes])
    found_deg = np.angle(scores.probabilities @ np.exp(1j * np.radians(angles_deg)), deg=True)
    return np.abs(wrapped_deg(found_deg - angles_deg[codes[scores.index]])).mean(), scores.accuracy


def both_tests(trials):
    """The direction by block and across targets, and the accuracy by block."""
    by_block, scores = direction(trials, splits.by_block(trials.epochs.blocks))
    unseen, _ = direction(trials, split_across(trials, "target", np.arange(len(trials.epochs))))
    return by_block, unseen, scores.accuracy


def shuffled(trials, rng):
    order = np.lexsort((rng.random(len(trials.epochs)), trials.epochs.blocks))
    labels = trials.epochs.labels[order]
    table = trials.table.copy()
    table.loc[table["epoch"] >= 0, "target"] = labels
    return replace(trials, table=table).labelled(labels, "target")


def simulated(protocol, arguments, folder):
    for name, effect in (("default effect", None), ("effect 0", 0)):
        print(f"Simulated, {name}\nseed  baseline  error  p      unseen  p")
        rows = []
        null_p = []
        for seed in range(1, arguments.seeds + 1):
            trials = session(protocol, seed, effect, folder)
            base_deg, base_accuracy = baseline(trials, splits.by_block(trials.epochs.blocks))
            ours, unseen, accuracy = both_tests(trials)
            errors_deg = base_deg, ours.mean_error_deg, unseen.mean_error_deg
            rows.append((*errors_deg, ours.p_value, unseen.p_value, base_accuracy, accuracy))
            line = "{:4}  {:7.1f}°  {:4.1f}°  {:5.3f}  {:5.1f}°  {:5.3f}"
            print(line.format(seed, *errors_deg[:2], ours.p_value, errors_deg[2], unseen.p_value))
            rng = np.random.default_rng(seed)
            for _ in range(arguments.shuffles if effect == 0 else 0):
                null_p.append([each.p_value for each in both_tests(shuffled(trials, rng))[:2]])
        base, ours, unseen, ours_p, unseen_p, base_accuracy, accuracy = np.transpose(rows)
        print(
            f"Mean error {ours.mean():.1f}° against the baseline's {base.mean():.1f}°: lower for "
            f"{np.sum(ours < base)} of {len(ours)}, paired p = {ttest_rel(ours, base).pvalue:.2g}. "
            f"Accuracy {accuracy.mean():.1%} against {base_accuracy.mean():.1%}. Unseen targets "
            f"{unseen.mean():.1f}°. p < 0.05 for {np.sum(ours_p < 0.05)} by block, and for "
            f"{np.sum(unseen_p < 0.05)} across targets.",
            flush=True,
        )
        if null_p:
            by_block, across = np.sum(np.array(null_p) < 0.05, axis=0)
            print(f"Of {len(null_p)} shuffles, p < 0.05 for {by_block} by block, {across} across.")


def real(folder):
    trials = load_trials([folder / "train-epo.fif", folder / "test-epo.fif"])
    is_test = trials.used["file"].str.endswith("test-epo.fif").to_numpy()
    split = splits.train_and_test(np.flatnonzero(~is_test), np.flatnonzero(is_test))
    base_deg, base_accuracy = baseline(trials, split)
    ours, scores = direction(trials, split)
    print(
        f"Real meg-direction: {ours.mean_error_deg:.1f}° against the baseline's {base_deg:.1f}°, "
        f"and chance {ours.chance_error_deg:.1f}°. Accuracy {scores.accuracy:.1%} against "
        f"{base_accuracy:.1%}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--shuffles", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="Keep the sessions here, and reuse them.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        simulated(eight_targets(folder), arguments, folder)
    real(data_folder() / "meg-direction")


if __name__ == "__main__":
    main()
