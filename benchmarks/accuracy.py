"""Every recipe beside the usual pipelines on real recordings, with the eye control.

    python benchmarks/accuracy.py [--data DIR] [--rows auto TS+LR] [--tasks cue] [--clean none eog]

Each figure is plain accuracy over all test trials, those with artifacts included. `cue` and
`imagery` leave one run out and average the subjects; the others use their own test sets. A cleaned
peer is given our cleaning matrix, fitted in the same training fold. Finished cells are cached
until the code that made them changes. None of these recordings is delayed-reach EEG.
"""

import argparse
import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from peers import PEERS, Band, filtered_epoch_files, filtered_runs

from analysis.evaluation import eye_control
from analysis.evaluation.eye_verdict import gaze_balanced
from analysis.evaluation.splits import Split, by_block, train_and_test
from analysis.trials.loading import Selection, load_trials
from decoder.cleaning.front_end import fit_front_end
from decoder.epochs import Epochs
from decoder.errors import DecoderError
from decoder.recipes import CLEANINGS, RECIPES
from decoder.training import Fold

ROOT = Path(__file__).resolve().parent.parent
WINDOWS_S = {"cue": (0.0, 0.5), "imagery": (0.5, 3.5)}
TASKS = (*WINDOWS_S, "finger", "meg-direction")
RUNS, EVENTS, EYES = (3, 4, 7, 8, 11, 12), {"T1": "left", "T2": "right"}, "eyes alone"

Cell = dict[str, float | None]


@dataclass
class Problem:
    """One subject's trials for one task, read when first needed."""

    name: str
    files: list[Path]
    window_s: tuple[float, float] | None = None

    @cached_property
    def epochs(self) -> Epochs:
        selection = Selection(EVENTS, self.window_s) if self.window_s else Selection()
        return load_trials(self.files, selection).epochs

    @cached_property
    def split(self) -> Split:
        blocks = self.epochs.blocks
        if self.window_s:
            return by_block(blocks)
        return train_and_test(np.flatnonzero(blocks == 1), np.flatnonzero(blocks == 2))

    def filtered(self, band_hz: Band) -> np.ndarray:
        if self.window_s:
            return filtered_runs(self.files, list(EVENTS), self.window_s, band_hz)
        return filtered_epoch_files(self.files, band_hz)


def problems(data: Path, task: str) -> list[Problem]:
    if task not in WINDOWS_S:
        return [Problem(task, [data / task / f"{part}-epo.fif" for part in ("train", "test")])]
    return [
        Problem(s.name, [s / f"{s.name}R{run:02}.edf" for run in RUNS], WINDOWS_S[task])
        for s in sorted((data / "eegmmidb").glob("S[0-9]*"))
    ]


def ours(problem: Problem, recipe: str, clean: str) -> Iterator[np.ndarray]:
    epochs = problem.epochs
    for fold in problem.split.folds:
        trained = Fold(epochs.take(fold.train), epochs.data[fold.test], recipe=recipe, clean=clean)
        yield trained.probabilities()


def theirs(problem: Problem, name: str, clean: str) -> Iterator[np.ndarray]:
    epochs, filtered = problem.epochs, problem.filtered(PEERS[name].band_hz)
    for fold in problem.split.folds:
        signals = filtered
        if clean != "none":
            front, _, _ = fit_front_end(epochs.take(fold.train), clean=clean)
            signals = front.matrix @ filtered[:, front.used]
        fitted = PEERS[name].build().fit(signals[fold.train], epochs.labels[fold.train])
        yield fitted.predict_proba(signals[fold.test])


def measure(problem: Problem, row: str, clean: str) -> Cell:
    if row == EYES:
        eyes = eye_control(problem.epochs, split=problem.split)
        return {"accuracy": eyes.accuracy, "flagged": eyes.flagged}
    try:
        chances = np.concatenate(list((theirs if row in PEERS else ours)(problem, row, clean)))
    except DecoderError as refusal:
        print(f"{row} refuses {problem.name}: {refusal}", file=sys.stderr)
        return {"accuracy": None}
    tested = np.concatenate([fold.test for fold in problem.split.folds])
    truth = np.searchsorted(problem.epochs.classes, problem.epochs.labels[tested])
    eyes = eye_control(problem.epochs, split=problem.split).scores
    return {
        "gaze_balanced": eyes and gaze_balanced(replace(eyes, probabilities=chances), eyes),
        "accuracy": float(np.mean(chances.argmax(axis=1) == truth)),
        "confidence": float(chances.max(axis=1).mean()),
        "log_loss": float(-np.log(chances[np.arange(len(truth)), truth].clip(1e-6)).mean()),
    }


@cache
def code_digest(uses_published: bool) -> str:
    folders = [
        "decoder",
        "decoder/auto",
        "decoder/cleaning",
        *["decoder/published"] * uses_published,
    ]
    files = [file for folder in folders for file in sorted((ROOT / folder).glob("*.py"))]
    files += [ROOT / "benchmarks/peers.py", ROOT / "analysis/evaluation/eyes.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def cached(folder: Path, task: str, problem: Problem, row: str, clean: str) -> Cell:
    digest = code_digest(row not in (EYES, "auto", *PEERS) or clean in ("ica", "dipole"))
    path = folder / f"{task}-{problem.name}-{row}-{clean}-{digest}.json"
    if not path.exists():
        path.write_text(json.dumps(measure(problem, row, clean)), encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def summary(cells: list[Cell], key: str, *, each: bool) -> str:
    values = [value for cell in cells if (value := cell.get(key)) is not None]
    if not values:
        return "refused" if cells[0] == {"accuracy": None} else "n/a"
    text = f"{np.mean(values):.3f}" + f" ({len(values)} of {len(cells)})" * (
        len(values) < len(cells)
    )
    if "flagged" in cells[0]:
        text += f", {sum(bool(cell['flagged']) for cell in cells)} of {len(cells)} flagged"
    return text + f" ({' '.join(f'{value:.3f}' for value in values)})" * (each and len(values) > 1)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    data = os.environ.get("REACHLAB_TEST_DATA") or ROOT.parent / "shared" / "data"
    rows = [*RECIPES, *PEERS]
    parser.add_argument("--data", type=Path, default=Path(data), help="the recordings' folder")
    parser.add_argument("--rows", nargs="+", choices=rows, default=rows)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--clean", nargs="+", choices=CLEANINGS, default=["eog", "none"])
    parser.add_argument(
        "--show",
        choices=["accuracy", "gaze_balanced", "confidence", "log_loss"],
        default="accuracy",
    )
    parser.add_argument("--subjects", action="store_true", help="also print each subject's figure")
    parser.add_argument(
        "--cache", type=Path, default=Path(tempfile.gettempdir(), "reachlab-accuracy")
    )
    options = parser.parse_args()
    if not (options.data / "eegmmidb").is_dir():
        parser.error(f"{options.data} holds no eegmmidb folder; name the recordings with --data")
    return options


def main() -> None:
    options = arguments()
    options.cache.mkdir(parents=True, exist_ok=True)
    tasks = {task: problems(options.data, task) for task in options.tasks}
    print(f"| Pipeline | Cleaning | {' | '.join(tasks)} |\n{'| --- ' * (len(tasks) + 2)}|")
    rows = [(row, clean) for clean in options.clean for row in options.rows]
    for row, clean in [(EYES, "none")] * (options.show == "accuracy") + rows:
        texts = [
            summary(
                [cached(options.cache, task, problem, row, clean) for problem in subjects],
                options.show,
                each=options.subjects,
            )
            for task, subjects in tasks.items()
        ]
        print(f"| {row} | {clean} | {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    main()
