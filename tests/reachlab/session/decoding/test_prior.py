import shutil

import pytest

from analysis.session.score import live_rows
from decoder.errors import DecoderError
from decoder.model import Model
from paradigms.protocol.file import load_protocol
from reachlab.errors import SessionError
from reachlab.session.plan import Plan
from tests.reachlab.session.runners.test_live import assert_offline_equals_live
from tests.sessions import LiveSession, quick_protocol


@pytest.mark.parametrize(
    ("task", "simulated", "error", "message"),
    [
        ("center-out", False, DecoderError, "simulated subject"),
        ("cube", True, SessionError, "takes no --prior"),
    ],
)
def test_a_prior_is_refused_before_the_session(simulated_prior, task, simulated, error, message):
    decoding, info = load_protocol(task).decoding, {"simulated": simulated, "lead_s": 1.5}
    with pytest.raises(error, match=message):
        Plan.of("S01", decoding, ["top_left", "top_right"], None, info, prior=simulated_prior)


@pytest.mark.realtime
def test_a_session_on_another_cap_keeps_its_prior_through_a_decoders_death(
    tmp_path, simulated_prior
):
    prior = shutil.copy(simulated_prior, tmp_path / "prior.npz")
    protocol = quick_protocol(tmp_path, total=20, block=20)
    with LiveSession("demo", protocol, "--no-window", "--prior", prior, out=tmp_path) as session:
        session.await_entry("prediction", trial=2)
        prior.unlink()
        session.child("decoder").kill()
        result = session.result()
    rows = live_rows(session.folder.history())
    assert rows[0]["model"] == rows[-1]["model"] == "model-000" and result["n_predicted"] >= 10
    assert_offline_equals_live(session.folder)
    trained = Model.load(session.folder.model_path("model-001"))
    assert trained.estimator.shares_["prior"] > 0.1 and len(trained.prior_trials) > 40
