"""The default cleaning, on simulated subjects whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluation import eye_control
from analysis.evaluation.cross_validation import score_by_block
from analysis.trials.loading import load_trials
from decoder.cleaning.eog import fit_eog
from decoder.cleaning.spatial import subset
from decoder.epochs import Layout
from decoder.eye_calibration import EyeCalibration
from decoder.settings import FitSettings
from paradigms.protocol.file import load_protocol
from reachlab.rig_file import simulated_rig
from reachlab.session.plan import Choices, Plan
from reachlab.session.runners.virtual import record_trials
from tests.decoder.synthetic import CAP, make_epochs, with_eyes


@pytest.mark.parametrize(("effect", "gaze"), [(0, 2), (1.5, 0)])
def test_it_removes_what_the_eyes_tell_and_keeps_what_the_brain_does(tmp_path, effect, gaze):
    protocol = load_protocol("center-out").changed(trials={"total": 240, "per_block": 240})
    rig = simulated_rig(protocol, seed=0, effect=effect, gaze=gaze)
    folder = Plan.of_task("simulate", protocol, rig, "sim", 0, Choices()).create(tmp_path)
    record_trials(folder, 240, np.inf)
    epochs = load_trials(folder.path).epochs
    raw, cleaned = (
        score_by_block(epochs, FitSettings(clean=clean)).accuracy for clean in ("none", "eog")
    )
    assert raw > 0.5
    assert eye_control(epochs).flagged == bool(gaze)
    assert cleaned < 0.33 if gaze else cleaned > raw - 0.05


def cleaning_of(epochs):
    return fit_eog(replace(epochs, data=epochs.data.astype(float)))


def test_a_small_cap_gets_the_plain_regression():
    eye = np.random.default_rng(0).normal(size=(20, 1, 257))
    layout = Layout.of(["C3", "C4", "HEOG"], ["eeg", "eeg", "eog"], 128)
    epochs = replace(make_epochs(20), data=eye * np.array([0.5, -0.2, 1.0])[:, None], layout=layout)
    np.testing.assert_allclose(fit_eog(epochs).matrix, [[1, 0, -0.5], [0, 1, 0.2]], atol=1e-9)


def test_an_unplugged_eog_is_named_and_takes_nothing_from_the_eeg():
    blinking = with_eyes(make_epochs(60), blink_uv=np.random.default_rng(0).normal(0, 100, 60))
    cleaning = cleaning_of(blinking)
    assert [note.split()[0] for note in cleaning.notes] == ["HEOG"]
    assert np.trace(cleaning.matrix) == pytest.approx(len(CAP) - 1)

    still = make_epochs(60)
    back = slice(9, None)
    still = replace(still, data=still.data[:, back], layout=subset(still.layout, range(29)[back]))
    cleaning = cleaning_of(still)
    assert cleaning.notes[-1] == "Eye activity was not removed: no EOG works."
    np.testing.assert_array_equal(cleaning.matrix, np.eye(20)[:-2])


def test_frontal_electrodes_lose_nothing_while_the_eyes_tell_nothing():
    np.testing.assert_array_equal(cleaning_of(make_epochs(eog=False)).matrix, np.eye(len(CAP)))


@pytest.mark.parametrize("either_side", [False, True])
def test_glances_are_removed_without_eog_also_where_only_their_size_tells(either_side):
    epochs = make_epochs(160, eog=False)
    rng = np.random.default_rng(0)
    first = epochs.labels == "class00"
    sizes_uv = 80 * first * rng.choice([-1, 1], 160) if either_side else np.where(first, 15, -15)
    looking = with_eyes(epochs, gaze_uv=sizes_uv)
    raw, cleaned = (score_by_block(looking, FitSettings(clean=c)).accuracy for c in ("none", "eog"))
    assert raw > 0.75
    assert cleaned < 0.6


def test_pooled_sessions_are_each_cleaned_by_their_own_calibration():
    epochs = make_epochs(80)
    rng = np.random.default_rng(0)
    calibrations = []
    for blocks in ((0, 1), (2, 3)):
        gaze_v = rng.normal(0, 1e-5, (len(epochs.layout.labels), 2))
        no_blink = np.zeros(len(gaze_v))
        weight_deg2 = 1e4 * np.eye(2)
        calibrations.append(
            EyeCalibration(epochs.layout.labels, gaze_v, no_blink, weight_deg2, 40, 0, blocks)
        )
    matrix = cleaning_of(replace(epochs, eye_calibrations=tuple(calibrations))).matrix
    for calibration in calibrations:
        assert np.linalg.norm(matrix @ calibration.gaze_v) < 0.05 * np.linalg.norm(
            calibration.gaze_v
        )
