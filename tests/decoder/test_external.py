import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from decoder.errors import DecoderError
from decoder.model import Model
from decoder.recipe import Recipe
from decoder.training import train
from tests.decoder.synthetic import accuracy, make_epochs

HERE = "tests.decoder.test_external"
TRAINING, NEW = make_epochs(60, erp=4), make_epochs(60, erp=4, seed=1)
TABLE = FunctionTransformer(lambda epochs: epochs.mean(axis=-1))
RIDGE = make_pipeline(TABLE, RidgeClassifier())


def forest(n_trees=10):
    return make_pipeline(TABLE, ExtraTreesClassifier(n_trees))


class Nearest(Recipe):
    def features(self, data):
        return data[..., -self.window.n_inside(self.layout.rate_hz) :].mean(axis=-1) * 1e6

    def fit_classifier(self, features, codes):
        self.means_ = np.array([features[codes == k].mean(axis=0) for k in np.unique(codes)])

    def probabilities(self, features):
        return softmax(-np.linalg.norm(features[:, None] - self.means_, axis=-1), axis=1)


class Fickle:
    def fit(self, epochs, labels):
        self.chances = np.random.default_rng().dirichlet([1, 1])

    def predict_proba(self, epochs):
        return np.tile(self.chances, (len(epochs), 1))


@pytest.mark.parametrize(
    ("name", "options"), [("forest", {"n_trees": 20}), ("RIDGE", {}), ("Nearest", {})]
)
def test_a_labs_estimator_learns_and_loads_only_when_named(name, options, tmp_path):
    recipe, path = f"{HERE}:{name}", tmp_path / "model.npz"
    model = train(TRAINING, recipe=recipe, options=options)
    assert accuracy(model, NEW) > 0.8
    model.save(path)
    with pytest.raises(DecoderError, match=f"--recipe {recipe}"):
        Model.load(path)
    loaded = Model.load(path, recipe=recipe)
    assert_allclose(loaded.predict(NEW.data, NEW.layout), model.predict(NEW.data, NEW.layout))


def test_an_estimator_that_fits_differently_on_loading_is_refused(tmp_path):
    train(TRAINING, recipe=f"{HERE}:Fickle").save(tmp_path / "model.npz")
    with pytest.raises(DecoderError, match="no longer gives"):
        Model.load(tmp_path / "model.npz", recipe=f"{HERE}:Fickle")


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("absent_lab:Net", "Cannot import"),
        (f"{HERE}:HERE", "no fit method"),
        ("sklearn.linear_model:RidgeClassifier", "Vectorizer"),
    ],
)
def test_what_is_no_estimator_of_epochs_is_explained(recipe, message):
    with pytest.raises(DecoderError, match=message):
        train(TRAINING, recipe=recipe)
