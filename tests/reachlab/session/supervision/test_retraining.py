"""Which model is in use, when training succeeds, fails, dawdles or is overruled."""

from types import SimpleNamespace

import pytest

from reachlab.errors import SessionError
from reachlab.session.decoding.trainer import Trainer, serve_job
from reachlab.session.storage.store import Store, create_session
from reachlab.session.supervision import retraining
from tests.reachlab.session.storage.test_store import INFO


class ProcessGroup:
    def __init__(self):
        self.children, self.loaded = {"trainer": None}, []

    def send(self, role, kind, **fields):
        self.loaded += [fields["path"].stem] if kind == "load" else []

    def bury(self, role):
        del self.children[role]


@pytest.fixture
def operator(tmp_path):
    """A session with model-001 in use, and model-002 being trained."""
    with Store.locked(create_session(tmp_path, "a", INFO), float) as store:
        processes, told = ProcessGroup(), []
        models = retraining.Retraining(processes, store, told.append)

        def finish(**more):
            entry = {"name": models.job.out.stem, "recipe": "auto", "seconds": 1, "n_trials": 25}
            models.trained(entry | more)

        models.request([])
        finish()
        models.request([])
        yield SimpleNamespace(
            models=models, processes=processes, told=told, finish=finish, store=store
        )


def test_a_new_model_is_adopted_and_can_be_undone(operator):
    operator.finish()
    operator.models.keep()
    operator.models.accept()
    operator.models.roll_back(None)
    assert operator.processes.loaded == [
        "model-001",
        "model-002",
        "model-001",
        "model-002",
        "model-001",
    ]
    assert operator.store.folder.history().model == "model-001"
    for name, message in ((None, "no earlier model"), ("../x", "model-001, model-002")):
        with pytest.raises(SessionError, match=message):
            operator.models.roll_back(name)


def test_keeping_the_old_model_holds_for_a_training_under_way_and_no_longer(operator):
    operator.models.keep()
    operator.finish()
    operator.models.request([])
    operator.finish()
    assert operator.processes.loaded == ["model-001", "model-003"]


def test_a_training_that_raises_keeps_the_old_model_and_says_why(operator, monkeypatch):
    sent = []
    link = SimpleNamespace(send=lambda kind, **fields: sent.append((kind, fields)))
    monkeypatch.setattr(Trainer, "train", lambda *_: 1 / 0)
    serve_job(link, Trainer(operator.store.folder), operator.models.job)
    ((kind, fields),) = sent
    operator.models.failed(fields["text"], fields["name"])
    assert kind == "training_failed" and operator.models.job is None
    assert "model-001 stays in use: ZeroDivisionError" in operator.told[-1]
    assert operator.processes.loaded == ["model-001"]


def test_a_stuck_training_is_stopped(operator, monkeypatch):
    operator.models.tick()
    assert operator.models.job
    monkeypatch.setattr(retraining, "GIVE_UP_S", -1.0)
    operator.models.tick()
    assert (
        "model-001 stays in use: it took over" in operator.told[-1]
        and not operator.processes.children
    )


@pytest.mark.parametrize(("new", "wanted"), [(0.5, "model-001"), (0.7, "model-002")])
def test_an_earlier_days_model_yields_only_to_a_better_one(operator, new, wanted):
    operator.store.record("model", name="model-001", carried_from="yesterday", n_trials=800)
    operator.finish(comparison={"new": new, "current": 0.6})
    assert operator.store.history.model == wanted
