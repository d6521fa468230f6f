"""Simulated sessions and models as format 2 wrote them. Every later version must open them.

`own-estimator` was trained on made-up epochs, and the other loose models on the session of format
1. `session` and `interrupted` have an eye calibration and a task with state; `interrupted`, which
was killed in a trial, and `attach` have a prior. Folders were cut from the paths inside them.
`attach` is resumed in test_surface.py.

Never write these files again: a new format gets a folder of its own beside this one.
"""

import json
import shutil
from collections import defaultdict

import numpy as np
import pytest

import reachlab
from analysis.predicting import predict_sources
from analysis.session.folder import SessionFolder
from analysis.session.score import live_rows
from analysis.trials.eye_calibration import eye_calibration_of
from decoder.model import Model
from hardware import lsl
from hardware.xdf.reader import read_xdf
from paradigms.engine.pages import Booklet
from paradigms.engine.slides import Slide
from reachlab.session.plan import task_of
from reachlab.session.storage.trial_table import trials_tsv
from tests.conftest import ROOT
from tests.decoder.synthetic import make_epochs
from tests.decoder.test_external import riemannian
from tests.reachlab.api.test_estimator import in_mne
from tests.sessions import finish
from tests.test_format_1 import stored_rows

STORED = ROOT / "tests/fixtures/format-2"
SESSIONS = {"session": 16, "interrupted": 4, "attach": 12}


@pytest.mark.parametrize("name", ["with-prior", "prior-alone"])
def test_a_model_gives_the_probabilities_that_it_gave(name):
    """On every fourth trial."""
    stored = json.loads((STORED / "probabilities.json").read_bytes())[name]
    given = predict_sources(Model.load(STORED / f"{name}.npz"), STORED.parent / "format-1/session")
    np.testing.assert_allclose(given.probabilities[::4], stored, rtol=0, atol=1e-6)


def test_a_prior_alone_gives_the_evidence_that_it_gave():
    """On every eighth trial."""
    model = Model.load(STORED / "prior-alone.npz")
    session = STORED.parent / "format-1/session"
    given = predict_sources(model, session, evidence=True).table["evidence"][::8]
    stored = json.loads((STORED / "prior-alone-evidence.json").read_bytes())
    for samples, wanted in zip(given, stored, strict=True):
        chances = [list(sample["probabilities"].values()) for sample in samples]
        np.testing.assert_allclose(chances, wanted, rtol=0, atol=1e-6)


def test_an_estimator_on_principal_components_gives_its_probabilities_and_patterns():
    stored = json.loads((STORED / "own-estimator.json").read_bytes())
    model = reachlab.load_model(STORED / "own-estimator.npz", recipe=riemannian())
    new = in_mne(make_epochs(4, alpha=1, eog=False, seed=1))
    np.testing.assert_allclose(model.predict_proba(new), stored["probabilities"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(model.patterns().power_db["Cz"], stored["power_db_at_Cz"])


def assert_opens_whole(folder, *, contrast="target"):
    """Every row of trials.tsv has its epoch, and the journal still gives that very table."""
    labels = [row[contrast] for row in stored_rows(folder.path)]
    assert reachlab.read_epochs(folder.path).metadata[contrast].tolist() == labels
    table = (folder.path / "trials.tsv").read_text(encoding="utf-8")
    assert trials_tsv(live_rows(folder.history())).splitlines() == table.splitlines()


@pytest.mark.filterwarnings("ignore:block-001.xdf. The recording was not closed")
@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_opens_whole(name):
    folder = SessionFolder.open(STORED / name)
    rows = stored_rows(STORED / name)
    assert (folder.info["format_version"], len(rows)) == (2, SESSIONS[name])
    assert_opens_whole(folder)
    if folder.protocol:
        assert not isinstance(eye_calibration_of(folder), str)
        assert folder.history().task_state["done"] == list(range(1, len(rows) + 1))


@pytest.mark.parametrize("name", SESSIONS)
def test_its_models_give_the_predictions_and_the_evidence_that_they_gave(name):
    assert_predicts_as_it_did(SessionFolder.open(STORED / name))


def assert_predicts_as_it_did(folder):
    sent = defaultdict(list)
    for stream in (each for file in folder.block_files() for each in read_xdf(file).streams):
        if stream.spec.name == "reachlab-evidence":
            for _, sample in lsl.json_messages(stream.samples, stream.stamps):
                sent[sample["trial"]].append(sample["probabilities"])
    rows = [row for row in live_rows(folder.history()) if row["predicted"]]
    assert len(rows) >= 4
    for model in {row["model"] for row in rows}:
        found = predict_sources(Model.load(folder.model_path(model)), folder.path, evidence=True)
        again = {trial["trial"]: trial for trial in found.as_dict()["trials"]}
        for row in (row for row in rows if row["model"] == model):
            given = again[row["trial"]]
            live = sent[row["trial"]]
            assert given["probabilities"] == pytest.approx(row["probabilities"], abs=1e-6)
            assert given.get("angle_deg") == row.get("angle_deg")
            assert len(live) >= 5
            for sample, wanted in zip(given["evidence"], live, strict=True):
                assert sample["probabilities"] == pytest.approx(wanted, abs=1e-6)


def test_an_interrupted_session_resumes_with_its_prior_and_its_state(tmp_path):
    session = shutil.copytree(STORED / "interrupted", tmp_path / "ses-01")
    result = finish(session)
    folder = SessionFolder.open(session)
    assert (result["n_trials"], result["n_interrupted"], result["n_predicted"]) == (12, 1, 12)
    assert folder.history().task_state["done"] == [1, 2, 3, 4, *range(6, 14)]
    assert sum(entry["kind"] == "eye_calibration" for entry in folder.journal()) == 1
    assert len(Model.load(folder.model_path("model-001")).prior_trials) == 48


@pytest.mark.parametrize("session", ["format-1/interrupted", "format-2/interrupted"])
def test_a_resumed_session_shows_the_words_that_it_showed(session):
    """These were fixed in the code of both releases."""
    folder = SessionFolder.open(STORED.parent / session)
    task = task_of(folder)
    booklet = Booklet(task, folder.history().trials[1].conditions)
    instructions = folder.info["protocol"]["instructions"].strip()
    assert booklet.slide(operator_starts=True) == Slide(text=instructions)
    assert task.protocol.min_break_s is None
    words = {
        "get_ready": "Get ready",
        "paused": "Paused. Please rest.",
        "break_countdown": "Break: 5 s",
        "thanks": "Done. Thank you!",
        "eye_instructions": "Follow the dot with your eyes only.\nWhen it says so, blink once.",
        "eye_blink": "Blink",
    }
    assert {key: task.protocol.texts.fill(key, seconds=5) for key in words} == words
