"""A simulated session and its models as format 1 wrote them. Every later version must open them.

Never write these files again: a new format gets a folder of its own beside this one.
"""

import csv
import shutil

import numpy as np
import pytest

import reachlab
from analysis.session.folder import SessionFolder
from reachlab.session.plan import task_of
from reachlab.session.storage.resume import restore_schedule
from reachlab.session.storage.store import Store
from tests.conftest import ROOT


@pytest.fixture
def session(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/format-1/session", tmp_path / "ses-01")


def stored_rows(session):
    with (session / "trials.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_the_session_opens_whole(session):
    hits = [row["target"] for row in stored_rows(session) if row["outcome"] == "hit"]
    epochs = reachlab.read_epochs(session)
    assert len(hits) >= 28 and epochs.metadata["target"].tolist() == hits
    assert (len(epochs.ch_names), epochs.info["sfreq"]) == (10, 128)


def test_the_model_gives_the_probabilities_that_it_gave(session, cli):
    live = {int(row["trial"]): row for row in stored_rows(session) if row["predicted"]}
    trials = cli("predict", session / "models" / "model-001.npz", session)["trials"]
    pairs = [(live[t["trial"]], t["probabilities"]) for t in trials if t["trial"] in live]
    assert len(pairs) >= 6
    for row, chances in pairs:
        stored = [float(row[f"p_{name}"]) for name in chances]
        np.testing.assert_allclose(list(chances.values()), stored, rtol=0, atol=1e-6)


def test_its_protocol_and_seed_still_give_its_order_so_it_could_resume(session):
    folder = SessionFolder.open(session)
    with Store.locked(folder, float) as store:
        schedule = restore_schedule(store, task_of(folder))
    assert schedule.n_done == 32 and schedule.peek() is None
