"""When the label can be read: a light decoder slid along the trial, beside the eyes."""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.special import softmax

from analysis.evaluation.held_out import Guess, pool
from analysis.evaluation.known import KnownStart
from analysis.evaluation.linear import discriminate, score_features
from analysis.evaluation.result import Evaluation
from decoder.cleaning.eyes import eye_signals
from decoder.epochs import Epochs
from decoder.model import Model

RHYTHM_HZ = (8.0, 30.0)
_SHORTEST_STEP_S, _MOST_STEPS, _BASELINE_S = 0.1, 12, 0.2
_CHUNK = 64


class TimeCourse(NamedTuple):
    """Accuracies from steps of `step_s` that end at `ends_s`. `eyes` is None without any.

    `so_far` joins the evidence of each step with that of the steps before it in the window.
    """

    ends_s: np.ndarray
    step_s: float
    brain: list[float]
    so_far: list[float]
    eyes: list[float] | None


def time_course(epochs: Epochs, evaluation: Evaluation, known: KnownStart | None) -> TimeCourse:
    """Use the evaluation's folds and each fold's cleaning. `epochs` may be cut longer than its."""
    steps, baseline = _steps(epochs)
    split, labels, rate_hz = evaluation.split, epochs.labels, epochs.layout.rate_hz
    levels, rhythm = _levels(epochs.data, steps, baseline), _rhythm(epochs, steps[0].start)
    guesses: list[list[Guess]] = [[] for _ in steps]
    for fold, model in zip(split.folds, evaluation.models, strict=True):
        features = _cleaned_features(model, levels, rhythm, len(steps))
        for found, x in zip(guesses, np.moveaxis(features, -1, 0), strict=True):
            found.append(discriminate(x[fold.train], labels[fold.train], x[fold.test]))
    gaze, names = eye_signals(levels, epochs.layout)
    by_step = list(np.moveaxis(gaze, -1, 0)) if names else []
    length = steps[0].stop - steps[0].start
    inside = guesses[-max(round(epochs.window.n_inside(rate_hz) / length), 1) :]
    joined = [
        [
            _join(own, labels[fold.train])
            for fold, *own in zip(split.folds, *inside[:stop], strict=True)
        ]
        for stop in range(1, len(inside) + 1)
    ]
    return TimeCourse(
        ends_s=epochs.window.times_s(rate_hz)[[step.stop - 1 for step in steps]],
        step_s=length / rate_hz,
        brain=[pool(labels, split.folds, found, known).accuracy for found in guesses],
        so_far=[pool(labels, split.folds, found, known).accuracy for found in joined],
        eyes=[score_features(x, labels, split, known).accuracy for x in by_step] or None,
    )


def _join(guesses: list[Guess], training_labels: np.ndarray) -> Guess:
    """Multiply the steps' likelihoods as if they were independent, with the prior counted once."""
    prior = np.log(np.unique(training_labels, return_counts=True)[1])
    evidence = prior + sum(np.log(guess.probabilities + 1e-12) - prior for guess in guesses)
    return Guess(guesses[0].classes, softmax(evidence, axis=1))


def _steps(epochs: Epochs) -> tuple[list[slice], slice]:
    """Steps back from the end to two before the window, and a baseline that precedes them all."""
    rate_hz, n_samples = epochs.layout.rate_hz, epochs.data.shape[-1]
    n_inside, n_baseline = epochs.window.n_inside(rate_hz), round(_BASELINE_S * rate_hz)
    length = min(max(round(_SHORTEST_STEP_S * rate_hz), -(-n_inside // _MOST_STEPS)), n_inside)
    n_steps = max(round(n_inside / length) + 2, 1)
    n_steps = min(n_steps, max((n_samples - n_baseline) // length, n_inside // length))
    first = n_samples - n_steps * length
    steps = [slice(start, start + length) for start in range(first, n_samples, length)]
    return steps, slice(max(first - n_baseline, 0), max(first, 1))


def _levels(data: np.ndarray, steps: list[slice], baseline: slice) -> np.ndarray:
    means = np.stack([data[..., step].mean(axis=-1, dtype=float) for step in steps], axis=-1)
    return np.nan_to_num(means - data[..., baseline].mean(axis=-1, keepdims=True, dtype=float))


def _rhythm(epochs: Epochs, first: int) -> np.ndarray:
    """Filtered forwards only, so that nothing later shows earlier."""
    rate_hz, data = epochs.layout.rate_hz, epochs.data
    band_hz = np.minimum(RHYTHM_HZ, (0.2 * rate_hz, 0.45 * rate_hz))
    sections = butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    start = max(first - round(rate_hz / 4), 0)
    rhythm = np.empty_like(data[..., first:], dtype=np.float32)
    for at in range(0, len(data), _CHUNK):
        part = data[at : at + _CHUNK, :, start:]
        filtered = sosfilt(sections, np.nan_to_num(part - part[..., :1]))
        rhythm[at : at + _CHUNK] = filtered[..., first - start :]
    return rhythm


def _cleaned_features(
    model: Model, levels: np.ndarray, rhythm: np.ndarray, n_steps: int
) -> np.ndarray:
    """(trials, 2 × channels, steps): each cleaned channel's level and log power."""
    matrix = np.zeros((len(model.front_end.matrix), levels.shape[1]), np.float32)
    matrix[:, model.front_end.used] = model.front_end.matrix
    cleaned = (matrix @ rhythm).reshape(len(rhythm), len(matrix), n_steps, -1)
    power = np.vecdot(cleaned, cleaned).astype(float)
    return np.concatenate([matrix @ levels, np.log(power + 1e-40)], axis=1)
