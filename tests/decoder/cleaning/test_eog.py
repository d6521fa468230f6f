"""The default cleaning, on simulated subjects whose truth is known."""

import numpy as np
import pytest

from analysis.evaluation import Learner, eye_control
from analysis.trials.loading import load_trials
from decoder.cleaning.eog import fit_eog
from decoder.epochs import Layout, Window
from tests.decoder.synthetic import CAP, make_epochs, with_eyes


@pytest.mark.parametrize(("effect", "gaze"), [(0, 2), (1.5, 0)])
def test_it_removes_what_the_eyes_tell_and_keeps_what_the_brain_does(cli, tmp_path, effect, gaze):
    (protocol := tmp_path / "one.toml").write_text(
        'extends = "center-out"\n[trials]\ntotal = 240\nper_block = 240\n', encoding="utf-8"
    )
    made = cli("simulate", protocol, "--effect", effect, "--gaze", gaze, "--out", tmp_path)
    epochs = load_trials(made["session"]).epochs
    raw, cleaned = (
        Learner(clean=clean).cross_validate(epochs).accuracy for clean in ("none", "eog")
    )
    assert raw > 0.5 and eye_control(epochs).flagged == bool(gaze)
    assert cleaned < 0.33 if gaze else cleaned > raw - 0.05


def test_a_small_cap_gets_the_plain_regression():
    eye = np.random.default_rng(0).normal(size=(20, 1, 513))
    data = eye * np.array([0.5, -0.2, 1.0])[:, None]
    layout = Layout.of(["C3", "C4", "HEOG"], ["eeg", "eeg", "eog"], 256)
    matrix = fit_eog(data, layout, Window(0, 0.5)).matrix
    np.testing.assert_allclose(matrix, [[1, 0, -0.5], [0, 1, 0.2]], atol=1e-9)


def test_an_unplugged_eog_is_named_and_takes_nothing_from_the_eeg():
    rng = np.random.default_rng(0)
    blinking = with_eyes(make_epochs(60), blink_uv=rng.normal(0, 100, 60))
    cleaning = fit_eog(blinking.data.astype(float), blinking.layout, blinking.window)
    assert [note.split()[0] for note in cleaning.notes] == ["HEOG"]
    assert np.trace(cleaning.matrix) == pytest.approx(len(CAP) - 3)

    still = make_epochs(60)
    cleaning = fit_eog(still.data.astype(float), still.layout, still.window)
    assert cleaning.notes[-1] == "Eye activity was not removed: no EOG works."
    np.testing.assert_array_equal(cleaning.matrix, np.eye(len(CAP) + 2)[:-2])
