"""The manual's notebook, cell by cell, and the functions against the commands."""

import re
import shutil

import matplotlib
import mne
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import reachlab
from tests.manual import text_of
from tests.test_format_1 import STORED

EVENTS = "T1=left,T2=right"
pytestmark = pytest.mark.filterwarnings(
    "ignore:The last . labels", "ignore:The (eye.*|inner electrodes) alone"
)


@pytest.fixture(autouse=True)
def no_screen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def runs(data):
    return [data / f"eegmmidb/S001/S001R{run:02}.edf" for run in (3, 7, 11)]


def linear(strength=1.0):
    return make_pipeline(mne.decoding.Vectorizer(), LogisticRegression(C=strength))


def test_the_notebook_runs_and_says_what_is_true(data, tmp_path, monkeypatch):
    shutil.copytree(
        data / "eegmmidb/S001", tmp_path / "eegmmidb/S001", copy_function=shutil.copyfile
    )
    monkeypatch.chdir(tmp_path)
    names = {}
    with pytest.warns(UserWarning, match="labels alone predict the next"):
        for cell in re.findall(
            r"^```python\n(.*?)^```", text_of("docs/guide/notebook.md"), re.S | re.M
        ):
            exec(cell, names)
    result = names["result"]
    patterns = names["patterns"]
    assert (result.conclusion, result.above_chance, len(result.trials)) == ("undecided", True, 90)
    assert result["eye_control"]["accuracy"] == pytest.approx(result.accuracy, abs=0.05)
    assert result["shuffled_accuracy"] > 0.6
    assert np.trace(result.confusion) / 90 == pytest.approx(result.accuracy)
    assert_allclose(names["scores"], names["by_run"])
    assert patterns.power_db.loc[("right", "8 to 13 Hz"), "C3"] < -0.5
    assert patterns.potentials_uv.loc[("right", "0.4 to 0.5 s"), "C3"] < -1
    assert names["later"]["n_scored"] == 30
    assert names["own"].accuracy > 0.7
    assert len(pyplot.get_fignums()) == 2


def test_functions_commands_and_mne_objects_agree(runs, cli, tmp_path):
    printed = cli("evaluate", *runs, "--events", EVENTS, "--permutations", 3)
    result = reachlab.evaluate(runs, events=EVENTS, permutations=3, progress=False)
    assert {**result.as_dict(), "trials": None} == {**printed, "trials": None}
    wanted = [trial["probabilities"]["left"] for trial in printed["trials"]]
    raws = [mne.io.read_raw(run, verbose="ERROR") for run in runs]
    epochs = reachlab.read_epochs(runs, events=EVENTS, window_s=(-1.5, 0.5))
    for sources, events in [(runs, EVENTS), (raws, EVENTS), (epochs, None)]:
        found = reachlab.evaluate(sources, events=events, window_s=(0, 0.5), permutations=0)
        assert_allclose(found.trials["p_left"], wanted, atol=1e-5)
    assert not any(raw.preload for raw in raws)

    held_out = reachlab.evaluate(raws[:2], test=raws[2], events=EVENTS, permutations=0)
    model = reachlab.train(runs[:2], events=EVENTS)
    assert_allclose(held_out.trials["p_left"], wanted[30:], atol=1e-5)
    assert_allclose(model.predict_proba(epochs[30:])[:, 0], wanted[30:], atol=1e-5)
    assert_allclose(
        clone(model).fit(epochs[:30]).predict_proba(epochs[30:])[:, 0], wanted[30:], atol=1e-5
    )
    with pytest.warns(UserWarning, match="trained on 30 of these 45 trials"):
        assert model.predictions(epochs)["n_scored"] == 15
    with pytest.raises(ValueError, match="same trials"):
        reachlab.evaluate(epochs[:30], test=epochs[20:])


def test_estimators_are_compared_saved_and_checked_on_loading(runs, cli, tmp_path):
    recipes = [linear(1e-9), linear(1e-3)]
    study = reachlab.evaluate(runs, events=EVENTS, recipe=recipes, permutations=0, cache=tmp_path)
    assert study.groups["recipe"].tolist() == [
        "python:Vectorizer_LogisticRegression",
        "python:Vectorizer_LogisticRegression_2",
    ]
    assert study.subjects["accuracy"].nunique() == 2
    assert "eyes_verdict" in study.days
    assert study.plot().axes[0].get_ylabel() == "accuracy"
    again = reachlab.evaluate(
        runs, events=EVENTS, recipe=recipes[::-1], permutations=0, cache=tmp_path
    )
    assert again.days["accuracy"].tolist() == study.days["accuracy"].tolist()[::-1]

    model = reachlab.train(runs[:2], events=EVENTS, recipe=linear())
    path = tmp_path / "own.npz"
    model.save(path)
    loaded = reachlab.load_model(path, recipe=linear())
    assert_allclose(loaded.predict_proba(runs[2]), model.predict_proba(runs[2]))
    with pytest.raises(ValueError, match="no longer gives"):
        reachlab.load_model(path, recipe=linear(1e-9))
    assert "load_model(path, recipe=estimator)" in cli("predict", path, runs[2], fails=True)


@pytest.mark.filterwarnings("ignore:The model was trained on")
def test_a_released_sessions_model_opens_and_shows_its_patterns():
    session = STORED / "session"
    model = reachlab.load_model(session)
    assert len(model.predictions(session).trials) == len(model.predict(session)) > 10
    with pytest.raises(ValueError, match="Give it data"):
        model.patterns()
    assert np.isfinite(model.patterns(session).potentials_uv.to_numpy()).all()


def test_errors_speak_of_keywords(runs):
    with pytest.raises(ValueError, match='as in events="A=left,B=right"'):
        reachlab.train(runs)
    with pytest.raises(ValueError, match="`folds` must be from 2"):
        reachlab.evaluate(runs, folds=1)
    with pytest.raises(ValueError, match="a start and an end in seconds"):
        reachlab.evaluate(runs, window_s=0.5)
    with pytest.raises(ValueError, match="not ndarray"):
        reachlab.evaluate(np.zeros((4, 3, 10)))
    with pytest.raises(ValueError, match="makes a controller"):
        reachlab.train(runs, recipe="cursor")
    with pytest.raises(ValueError, match="it is `window_s`"):
        reachlab.evaluate(runs, window=(0, 1))
