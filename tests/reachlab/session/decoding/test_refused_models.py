"""However many models the decoder refuses, a session settles on one that works, or on none."""

from itertools import product

import pytest

from analysis.session.folder import SessionFolder
from analysis.session.journal import ModelAdopted, ModelEntry, ModelRefused, Started
from reachlab.errors import SessionError
from reachlab.session.decoding.policy import ModelPolicy
from reachlab.session.processes.messages import LoadModel
from reachlab.session.runners.virtual import simulate_session
from reachlab.session.storage.store import Store, create_session, no_clock
from tests.launching import without_report
from tests.reachlab.session.storage.test_store import INFO
from tests.sessions import simulate

NAMES = ("model-001", "model-002", "model-003")


class Resumed:
    """A resumed session that has used three models, with a decoder that refuses the `broken`."""

    def __init__(self, store, broken):
        store.record(Started())
        for name in NAMES:
            store.record(ModelEntry(name=name))
            store.record(ModelAdopted(name=name))
        store.record(Started())
        self.broken = set(broken)
        self.orders = []
        self.messages = []
        self.loaded = None
        self.policy = ModelPolicy(
            store, lambda _, order: self.orders.append(order), self.messages.append
        )

    def restart_decoder(self):
        self.loaded = None
        self.policy.catch_up("decoder")
        self.settle()

    def settle(self):
        """Answer the orders as the decoder's process does, until no more come."""
        n_loads = 0
        while self.orders:
            order = self.orders.pop(0)
            if not isinstance(order, LoadModel):
                continue
            n_loads += 1
            assert n_loads <= len(NAMES) + 1, "the session goes round in circles"
            name = order.path.stem if order.path else None
            if name in self.broken:
                self.policy.handle(ModelRefused(name=name, text="it is damaged."))
            else:
                self.loaded = name


@pytest.fixture
def store(tmp_path):
    with Store.locked(create_session(tmp_path, "a", INFO), no_clock) as store:
        yield store


@pytest.mark.parametrize("works", list(product([True, False], repeat=len(NAMES))), ids=str)
def test_a_resumed_session_settles_on_the_latest_model_that_works(store, works):
    working = [name for name, is_sound in zip(NAMES, works, strict=True) if is_sound]
    session = Resumed(store, broken=set(NAMES) - set(working))
    session.restart_decoder()
    expected = max(working, default=None)
    assert session.loaded == store.folder.history().model == expected
    n_entries = len(store.folder.journal())
    session.restart_decoder()
    assert session.loaded == expected
    assert len(store.folder.journal()) == n_entries


def test_a_rollback_to_a_broken_model_returns_to_the_one_in_use(store):
    session = Resumed(store, broken=["model-002"])
    session.restart_decoder()
    session.policy.roll_back(None)
    session.settle()
    assert session.loaded == store.history.model == "model-003"
    assert session.messages == [
        "model-002 cannot be used: it is damaged. Falling back on model-003."
    ]
    session.policy.roll_back(None)
    session.settle()
    assert session.loaded == "model-001"


def test_when_every_file_breaks_mid_session_the_decoder_drops_its_model(store):
    session = Resumed(store, broken=[])
    session.restart_decoder()
    session.broken = set(NAMES)
    session.policy.roll_back("model-001")
    session.settle()
    assert session.loaded is None
    assert store.history.model is None
    assert "No model is left, so trials go on" in session.messages[-1]

    session.broken.remove("model-002")
    session.policy.roll_back("model-002")
    session.settle()
    assert session.loaded == store.history.model == "model-002"


def test_a_late_refusal_does_not_displace_the_model_adopted_since(store):
    session = Resumed(store, broken=["model-003"])
    session.policy.catch_up("decoder")
    session.policy.roll_back("model-001")
    session.settle()
    assert session.loaded == store.history.model == "model-001"


def test_a_new_session_stops_at_a_refused_model_flag_but_a_resumed_one_goes_on(store):
    store.record(ModelEntry(name="model-000", carried_from="yesterday"))
    store.record(ModelAdopted(name="model-000"))
    policy = ModelPolicy(store, lambda *_: None, print)
    refusal = ModelRefused(name="model-000", text="The data lacks Cz.")
    store.record(Started())
    with pytest.raises(SessionError, match="lacks Cz"):
        policy.handle(refusal)
    store.record(Started())
    policy.handle(refusal)
    assert store.history.model is None


class Crash(Exception):
    pass


def test_trials_go_on_with_a_missing_and_a_damaged_model_and_training_recovers(tmp_path):
    def crash_after_second_model(text):
        if text.startswith("block 3"):
            raise Crash

    with pytest.raises(Crash):
        simulate(tmp_path, "center-out", blocks=(24, 4, 4, 4, 4), say=crash_after_second_model)
    folder = SessionFolder.open(tmp_path / "sub-sim" / "ses-01")
    assert folder.history().adopted == ["model-001", "model-002"]
    folder.model_path("model-001").write_bytes(b"PK\x03\x04 and no more")
    folder.model_path("model-002").unlink()

    messages = []
    with without_report():
        result = simulate_session(folder, messages.append)
    assert result["complete"]
    assert "model-002 cannot be used: Cannot read the model" in messages[0]
    assert "model-001 cannot be used" in messages[1]
    assert "damaged" in messages[1]
    history = folder.history()
    by_block = {each.block: each for each in history.predictions.values()}
    assert by_block[4].reason == "no model yet"
    assert by_block[5].model == "model-003"
