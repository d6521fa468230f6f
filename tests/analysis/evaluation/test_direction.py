from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluation import Method, Scores, evaluate
from analysis.evaluation.direction import Direction, _tuning_curve
from analysis.places import class_angles, in_order, usual_start
from decoder.directions import angles_of, predicted_deg, wrapped_deg
from decoder.model import Model
from tests.analysis.evaluation.made_up import as_trials
from tests.decoder.synthetic import make_epochs

CORNERS = ("bottom_left", "bottom_right", "top_left", "top_right")


def tuned_epochs(n_trials=96, *, size_v=2e-6, seed=0):
    """Eight targets, whose potentials are a cosine and a sine on two fixed patterns."""
    epochs = make_epochs(n_trials, erp=0, seed=seed)
    rng = np.random.default_rng(seed)
    angles_deg = rng.permutation(n_trials) % 8 * 45
    tuning = np.column_stack([np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg))])
    wave = np.clip(epochs.window.times_s(epochs.layout.rate_hz), 0, 0.25) * 4
    patterns = tuning @ rng.normal(0, size_v, (2, epochs.data.shape[1]))
    data = epochs.data + (patterns[..., None] * wave).astype(epochs.data.dtype)
    return replace(epochs, data=data, labels=np.array([f"{x}deg" for x in angles_deg]))


@pytest.mark.parametrize(
    ("names", "column", "angles_deg"),
    [
        (("0deg", "T135°", "dir_-90"), "", [0, 135, 270]),
        (("left", "forward", "bottom_right"), "", [180, 90, 315]),
        (("-135", "0", "27"), "direction", [225, 0, 27]),
        (("10", "20", "30"), "rating", None),
        (("1", "2", "3", "4"), "direction", None),
        (("left", "right"), "", None),
        (("left", "centre", "right"), "", None),
        (("left_hand", "right_hand", "feet"), "", None),
    ],
)
def test_names_that_are_places(names, column, angles_deg):
    found = angles_of(names, column=column)
    assert (found and list(found.values())) == angles_deg


def test_targets_are_seen_from_where_the_hand_starts():
    targets = {"a": (0.1, 0.0), "b": (0.0, 0.0), "c": (-0.1, 0.0)}
    origin = usual_start([(0.001, -0.1), (-0.002, -0.101), (0.0, -0.099)])
    assert class_angles("abc", "target", targets, origin) == {"a": 45, "b": 90, "c": 135}
    assert in_order(["135deg", "0deg", "45deg"]) == ["0deg", "45deg", "135deg"]


def test_a_prediction_lies_between_likely_neighbours_also_across_zero():
    assert predicted_deg(np.array([[0.5, 0.5, 0.0]]), [315, 45, 180]).tolist() == [0]


def test_left_against_right_alone_is_said_to_be_so():
    rng = np.random.default_rng(0)
    codes = np.arange(200) % 4
    probabilities = np.eye(4)[codes % 2 + 2 * rng.integers(0, 2, 200)]
    scores = Scores(CORNERS, np.arange(200), np.array(CORNERS)[codes], probabilities, codes * 0)
    direction = Direction.of(scores, {})
    assert [axis.above_chance for axis in direction.axes] == [True, False]
    assert "left from right in 100% of 200" in direction.sentence
    assert direction.chance_error_deg == 90
    assert direction.mean_error_deg == pytest.approx(45, abs=6)


def test_the_p_value_is_that_of_shuffling():
    rng = np.random.default_rng(1)
    codes = np.arange(80) % 4
    probabilities = rng.dirichlet(np.ones(4), 80) + 0.08 * np.eye(4)[codes]
    scores = Scores(CORNERS, np.arange(80), np.array(CORNERS)[codes], probabilities, codes * 0)
    direction = Direction.of(scores, {})
    shuffled_deg = rng.permuted(np.tile(direction.true_deg, (20_000, 1)), axis=1)
    errors_deg = np.abs(wrapped_deg(shuffled_deg - direction.predicted_deg)).mean(axis=1)
    share = np.mean(errors_deg <= direction.mean_error_deg)
    assert direction.p_value == pytest.approx(share, abs=0.01)


def test_sharing_between_neighbours_helps_and_is_kept_in_the_models_file(tmp_path):
    epochs = tuned_epochs()
    method = Method(permutations=0, folds=3, clean="none")
    shared = evaluate(as_trials(epochs), method)
    unnamed = replace(epochs, labels=np.char.replace(epochs.labels, "deg", "x"))
    plain = evaluate(as_trials(unnamed), method)
    assert plain.direction is None

    def log_loss(scores):
        return -np.log(scores.probabilities[scores.labels[:, None] == scores.classes]).mean()

    assert log_loss(shared.scores) < log_loss(plain.scores)
    assert shared.direction.p_value < 0.001
    assert shared.as_dict()["classes"][:4] == ["0deg", "45deg", "90deg", "135deg"]
    shared.models[0].save(tmp_path / "model.npz")
    loaded = Model.load(tmp_path / "model.npz")
    first = loaded.predict(epochs.data[:1], epochs.layout)[0]
    assert loaded.angle_deg(first) == shared.as_dict()["trials"][0]["angle_deg"]


def test_unseen_targets_are_predicted_from_their_neighbours():
    epochs = tuned_epochs(64, size_v=4e-6)
    trials = as_trials(epochs, target=epochs.labels)
    result = evaluate(trials, Method(across="target", clean="none"))
    assert all(len(model.classes) == 7 for model in result.models)
    assert result.direction.mean_error_deg < 45
    assert result.direction.p_value < 0.001


def test_the_tuning_curve_has_the_angles_between_uneven_targets():
    found = _tuning_curve(np.array([[0.6, 0.3, 0.1]]), [0, 90, 180], np.array([0.0]))
    assert found == {0: 0.6, 90: 0.3, 180: 0.1}
