import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.tangentspace import tangent_space
from sklearn.linear_model import Ridge as Reference
from sklearn.model_selection import LeaveOneOut

from analysis.evaluation.cross_validation import score_by_block
from analysis.trials.loading import Selection, load_trials
from decoder.auto.band_power import Band, TangentSpace
from decoder.auto.ridge import Ridge
from decoder.matrices import powm, shrink
from decoder.settings import FitSettings
from decoder.training import Training, train
from tests.decoder.synthetic import accuracy, make_epochs


@pytest.mark.parametrize("n_features", [5, 40])
def test_ridge_equals_refitting_without_each_trial(n_features, monkeypatch):
    monkeypatch.setattr("decoder.auto.ridge._CHUNK_TRIALS", 4)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(15, n_features))
    y = rng.normal(size=(15, 3))
    x = x - x.mean(axis=0)
    y = y - y.mean(axis=0)
    weights, scores = Ridge.factorise(x, relative_penalty=0.5).fit(y)
    reference = Reference(alpha=0.5 * (x**2).sum(axis=1).mean())
    assert_allclose(weights, reference.fit(x, y).coef_.T, atol=1e-10)
    for rest, one in LeaveOneOut().split(x):
        expected = reference.fit(x[rest], y[rest]).predict(x[one]) - y[rest].mean(axis=0)
        assert_allclose(scores[one], expected, atol=1e-10)


def test_tangent_vectors_agree_with_pyriemann():
    spectra = np.random.default_rng(0).normal(size=(10, 6, 20))
    rhythm = TangentSpace.fit(spectra, Band(0, np.ones(20)))
    band = rhythm.axes @ spectra
    expected = tangent_space(shrink(band @ band.mT, 0.05), powm(rhythm.whitening, -2))
    assert_allclose(rhythm.features(spectra), expected, atol=1e-9)


@pytest.mark.parametrize(("effect", "views"), [({"erp": 1.5}, "potentials"), ({"alpha": 1}, "Hz")])
def test_stacking_weights_the_views_that_hold_the_signal(effect, views):
    model = train(make_epochs(200, **effect))
    assert accuracy(model, make_epochs(200, seed=1, **effect)) >= 0.9
    assert sum(share for name, share in model.estimator.shares_.items() if views in name) > 0.6


def test_it_learns_from_six_trials_a_class():
    assert accuracy(train(make_epochs(12, erp=4)), make_epochs(100, erp=4, seed=1)) > 0.8


def test_it_learns_thirty_classes():
    training, new = (make_epochs(180, n_classes=30, erp=6, seed=seed) for seed in (0, 1))
    assert accuracy(train(training), new) > 0.4


@pytest.mark.parametrize("erp", [0.0, 0.5, 1.0])
def test_probabilities_are_calibrated(erp):
    model = train(make_epochs(300, n_classes=4, erp=erp))
    new = make_epochs(600, n_classes=4, erp=erp, seed=1)
    confidence = model.predict(new.data, new.layout).max(axis=1).mean()
    assert confidence == pytest.approx(accuracy(model, new), abs=0.06)


def test_it_stays_at_chance_on_shuffled_labels():
    epochs = make_epochs(160, erp=3, alpha=2)
    rng = np.random.default_rng(0)
    fold = Training(epochs.take(slice(100)), held_out=epochs.data[100:])
    classes = np.array(epochs.classes)

    def score(labels):
        return np.mean(classes[fold.probabilities(labels[:100]).argmax(axis=1)] == labels[100:])

    assert score(epochs.labels) > 0.95
    shuffled = [score(rng.permutation(epochs.labels)) for _ in range(60)]
    assert np.mean(shuffled) == pytest.approx(0.5, abs=0.03)


def test_it_decodes_real_eeg(data):
    files = [data / f"eegmmidb/S001/S001R{run:02}.edf" for run in (3, 4, 7, 8, 11, 12)]
    epochs = load_trials(files, Selection({"T1": "left", "T2": "right"}, (0, 0.5))).epochs
    assert score_by_block(epochs, FitSettings(clean="none")).accuracy > 0.85
