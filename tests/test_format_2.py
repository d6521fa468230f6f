"""Models as format 2 wrote them, trained on the simulated session of format 1.

Never write these files again: a new format gets a folder of its own beside this one.
"""

import json

import numpy as np
import pytest

from analysis.predicting import predict_sources
from decoder.model import Model
from tests.conftest import ROOT

STORED = ROOT / "tests/fixtures/format-2"


@pytest.mark.parametrize("name", ["with-prior", "prior-alone"])
def test_a_model_gives_the_probabilities_that_it_gave(name):
    """On every fourth trial."""
    stored = json.loads((STORED / "probabilities.json").read_bytes())[name]
    given = predict_sources(Model.load(STORED / f"{name}.npz"), STORED.parent / "format-1/session")
    np.testing.assert_allclose(given.probabilities[::4], stored, rtol=0, atol=1e-6)
