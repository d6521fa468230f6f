"""Training between blocks, from the recorded files and by the same path as `reachlab train`."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from analysis.evaluation import StartPositions, cross_validate, eye_control, score_model
from analysis.session.folder import SessionFolder
from analysis.trials.loading import Selection, load_trials
from decoder.epochs import Epochs
from decoder.errors import DecoderError
from decoder.model import Model
from decoder.training import train
from reachlab.errors import USER_ERRORS
from reachlab.session.decoding.jobs import Job
from reachlab.session.processes.child import Link
from reachlab.session.streams import is_cursor

# Below this a model is little more than noise. A first block of 25 still suffices after errors.
MIN_TRIALS_A_CLASS = 4
COMPARISON_FOLDS = 4


class Trainer:
    """Reads each finished block once, and keeps only its epochs."""

    def __init__(self, folder: SessionFolder) -> None:
        self._folder, self._decoding = folder, folder.decoding
        self._loaded: dict[tuple[Path, ...], tuple[Epochs, StartPositions | None] | None] = {}

    def train(self, job: Job) -> dict[str, Any]:
        """Write the model, and return its entry for the journal."""
        started = time.perf_counter()
        facts = self._controller(job) if is_cursor(self._folder) else self._model(job)
        return {
            "name": job.out.stem,
            "recipe": job.recipe,
            "last_block": job.last_block,
            "exclude_blocks": job.exclude_blocks,
            **facts,
            "seconds": round(time.perf_counter() - started, 3),
        }

    def compare(self, job: Job) -> dict[str, Any] | None:
        """The new recipe by cross-validation, beside the model in use, on trials neither saw."""
        if is_cursor(self._folder):
            return None
        epochs, known = self._gather(job)
        try:
            new = cross_validate(
                epochs, **self._settings(job), known=known, max_folds=COMPARISON_FOLDS
            )
        except USER_ERRORS as error:
            logging.info("no comparison for %s: %s", job.out.stem, error)
            return None
        result = {
            "new": new.accuracy,
            "current": None,
            "n_trials": new.n_trials,
            "chance": new.chance,
        }
        if job.current:
            old = Model.load(
                self._folder.model_path(job.current["name"]), recipe=job.current["recipe"]
            )
            unseen = ~np.isin(epochs.ids[new.index], old.trials)
            if unseen.any() and old.window == epochs.window:
                at = new.index[unseen]
                current = score_model(old, epochs.take(at), known=known and known.take(at))
                result = {
                    "new": float(np.mean(new.correct[unseen])),
                    "current": current.accuracy,
                    "current_model": job.current["name"],
                    "n_trials": len(at),
                    "chance": current.chance,
                }
        method = "cross-validation" + ", on trials that neither has seen" * (
            "current_model" in result
        )
        return result | {"method": method, "sentence": _sentence(job.out.stem, result)}

    def _controller(self, job: Job) -> dict[str, Any]:
        from reachlab.session.decoding.cursor import train_controller

        return train_controller(
            self._folder, job.out, exclude_blocks=job.exclude_blocks, bad_channels=job.bad_channels
        )

    def _model(self, job: Job) -> dict[str, Any]:
        epochs, known = self._gather(job)
        self._check_enough(epochs)
        model = train(epochs, **self._settings(job), subject=self._folder.subject)
        model.about.update(contrast=self._decoding.contrast, simulated=self._folder.simulated)
        model.save(job.out)
        return {
            "clean": model.clean,
            "n_trials": len(epochs),
            "notes": model.notes,
            "eye_control": eye_control(epochs, known=known).as_dict(),
        }

    def _settings(self, job: Job) -> dict[str, Any]:
        decoding = self._decoding
        return {
            "recipe": job.recipe,
            "clean": decoding.clean,
            "bad_channels": job.bad_channels,
            "options": decoding.options if job.recipe == decoding.recipe else None,
        }

    def _gather(self, job: Job) -> tuple[Epochs, StartPositions | None]:
        for files in job.blocks.values():
            if files not in self._loaded:
                self._loaded[files] = self._load(files)
        wanted = (files for block, files in job.blocks.items() if block not in job.exclude_blocks)
        parts = [part for files in wanted if (part := self._loaded[files])]
        if not parts:
            raise DecoderError("There are no usable trials yet.")
        starts = [known for _, known in parts if known]
        known = StartPositions(np.concatenate([k.values for k in starts])) if starts else None
        return Epochs.join([epochs for epochs, _ in parts]), known

    def _load(self, files: tuple[Path, ...]) -> tuple[Epochs, StartPositions | None] | None:
        selection = Selection(live=True, lead_s=self._folder.lead_s)
        trials = load_trials(files, selection, allow_empty=True)
        return (trials.epochs, StartPositions.of(trials)) if len(trials.epochs) else None

    def _check_enough(self, epochs: Epochs) -> None:
        counts = Counter(epochs.labels.tolist())
        rarest = min(self._folder.info["classes"], key=counts.__getitem__)
        if counts[rarest] < MIN_TRIALS_A_CLASS:
            raise DecoderError(
                f"Training waits for {MIN_TRIALS_A_CLASS} usable trials of each class, "
                f"and {rarest} has {counts[rarest]}."
            )


def _sentence(name: str, result: dict[str, Any]) -> str:
    tail = f"chance {result['chance']:.0%}, {result['n_trials']} trials"
    if result["current"] is None:
        return f"{name} scores {result['new']:.0%} by cross-validation ({tail})."
    return (
        f"On trials that neither has seen, {name} scores {result['new']:.0%} by cross-validation "
        f"and {result['current_model']} {result['current']:.0%} ({tail})."
    )


def main(link: Link, path: Path) -> None:
    """Trains at low priority, and leaves a core to frames, predictions and writes."""
    with suppress(psutil.Error):
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else 10)
    threadpool_limits(max((os.cpu_count() or 1) - 2, 1))
    trainer = Trainer(SessionFolder.open(path))
    link.send("status")
    jobs: list[Job] = []
    while not link.should_stop():
        jobs += [message["job"] for message in link.receive(0 if jobs else 1.0)]
        if jobs:
            job = jobs[-1]
            jobs = serve_job(link, trainer, job)


def serve_job(link: Link, trainer: Trainer, job: Job) -> list[Job]:
    """Returns the jobs that came in meanwhile, for whose sake the comparison was left out."""
    try:
        entry = trainer.train(job)
        if job.current and job.current.get("carried_from"):  # The choice hangs on the comparison.
            entry |= {"comparison": trainer.compare(job)}
    except Exception as error:  # A lab's own estimator may raise anything.
        if not isinstance(error, USER_ERRORS):
            logging.exception("training failed")
        text = str(error) if isinstance(error, USER_ERRORS) else f"{error!r} (see session.log)"
        link.send("training_failed", name=job.out.stem, text=text)
        return []
    link.send("trained", fields=entry)
    waiting = [message["job"] for message in link.receive()]
    if not waiting and (comparison := entry.get("comparison") or trainer.compare(job)):
        link.send("compared", fields={"name": entry["name"], "comparison": comparison})
    return waiting
