"""A simulated session and models as format 3 wrote them. Every later version must open them.

`interrupted` is a free choice of three places, with a moving shape and a question, and was killed
in trial 23 of 24. It ran on the virtual clock, so its message was let through without a screen, and
its trials.tsv was written after the kill. `after-cue` (0.2 to 0.5 s) and the prior in `prior-alone`
were trained on it, and `with-prior` on the session of format 1. Folders were cut from the paths.

Never write these files again: a new format gets a folder of its own beside this one.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import reachlab
from analysis.predicting import predict_sources
from analysis.session.folder import SessionFolder
from decoder.model import Model
from paradigms.engine.pages import Booklet
from reachlab.session.plan import task_of
from tests.conftest import ROOT
from tests.sessions import finish, simulate
from tests.test_format_1 import stored_rows
from tests.test_format_2 import assert_opens_whole, assert_predicts_as_it_did

pytestmark = pytest.mark.filterwarnings("ignore:block-002.xdf. The recording was not closed")

STORED = ROOT / "tests/fixtures/format-3"
SESSION = STORED / "interrupted"
#: Each loose model, and the session whose every eighth trial it predicted.
PREDICTED = {
    "after-cue": SESSION,
    "prior-alone": SESSION,
    "with-prior": STORED.parent / "format-1/session",
}


@pytest.fixture
def folder():
    return SessionFolder.open(SESSION)


def test_the_session_opens_whole_with_a_measure_as_its_class(folder):
    assert (folder.info["format_version"], len(stored_rows(SESSION))) == (3, 22)
    assert_opens_whole(folder, contrast="chose")


def test_it_keeps_its_answers_and_the_paths_of_its_moving_shape():
    reaches = reachlab.read_reaches(SESSION).set_index("trial")
    assert reaches["sure"].dropna().to_dict() == {4: "ja", 8: "ja", 12: "ja", 16: "ja", 20: "nein"}
    assert len(reaches) == 22
    for path in reaches["shape_path"]:
        # It rolled to the right at 0.05 m/s for 0.65 s, and then went.
        np.testing.assert_allclose(path[[0, -2], 1:], [[0, -0.05], [0.031, -0.05]], atol=0.001)
        assert np.isnan(path[-1, 1:]).all()


def test_it_keeps_its_pages_texts_rig_and_message(folder):
    task = task_of(folder)
    first, second = Booklet(task, {}).pages
    assert (first.text, second.text) == ("Willkommen!", "Wählen Sie eine Scheibe.")
    assert Path(task.protocol.locate(second.picture)).samefile(SESSION / "materials/1/disc.png")
    assert task.protocol.texts.fill("break_countdown", seconds=5) == "Pause: noch 5 s"
    assert task.protocol.min_break_s == 0.5
    assert folder.rig.console.port == 8765
    (action,) = (entry for entry in folder.journal() if entry["kind"] == "action")
    assert (action["do"], action["text"]) == ("message", "Bitte still sitzen.")


def test_its_model_gives_the_predictions_angles_and_evidence_that_it_gave(folder):
    angles = [row["angle_deg"] for row in stored_rows(SESSION) if row["predicted"]]
    assert angles == ["0.0", "90.0", "90.0", "170.5"]
    assert_predicts_as_it_did(folder)


@pytest.mark.parametrize("name", PREDICTED)
def test_a_model_gives_the_probabilities_angles_and_evidence_that_it_gave(name):
    stored = json.loads((STORED / "predictions.json").read_bytes())[name]
    found = predict_sources(Model.load(STORED / f"{name}.npz"), PREDICTED[name], evidence=True)
    for given, wanted in zip(found.as_dict()["trials"][::8], stored, strict=True):
        assert given["probabilities"] == pytest.approx(wanted["probabilities"], abs=1e-6)
        assert given["angle_deg"] == wanted["angle_deg"]
        for sample, chances in zip(given["evidence"], wanted["evidence"], strict=True):
            assert sample["probabilities"] == pytest.approx(chances, abs=1e-6)


def test_the_models_hold_what_this_format_added(folder):
    live = Model.load(folder.model_path("model-001"))
    assert live.estimator.mirror_ is not None
    assert live.estimator.late_power_ is not None
    assert live.angles_deg == {"left": 180, "right": 0, "top": 90}
    after_cue = Model.load(STORED / "after-cue.npz")
    assert (after_cue.front_end.cue_s, after_cue.window.start_s) == (0, 0.2)
    assert Model.load(STORED / "with-prior.npz").estimator.transferred_


def test_the_interrupted_session_resumes(tmp_path):
    session = shutil.copytree(SESSION, tmp_path / "ses-01")
    result = finish(session)
    assert (result["n_trials"], result["n_interrupted"], result["n_predicted"]) == (24, 1, 6)
    rows = stored_rows(session)
    assert rows[:22] == stored_rows(SESSION)
    assert [row["model"] for row in rows[23:]] == ["model-001"] * 2
    for name in ("session.json", "journal.jsonl", "block-002.xdf", "models/model-001.npz"):
        assert (session / name).read_bytes().startswith((SESSION / name).read_bytes())


def test_a_new_session_has_this_format(tmp_path):
    result = simulate(tmp_path, "center-out", blocks=(1,))
    info = SessionFolder.open(result["session"]).info
    assert info["format_version"] == 3
    assert info["versions"]["reachlab"] == reachlab.__version__
