import pytest

from tests.analysis.evaluation.made_up import save_epochs
from tests.decoder.synthetic import make_epochs


@pytest.fixture
def folder(tmp_path):
    """Three subjects of two days each."""
    for seed in range(6):
        path = tmp_path / "study" / f"S{seed // 2}" / f"day{seed % 2}" / "run-epo.fif"
        save_epochs(make_epochs(40, erp=1.5, seed=seed), path)
    return tmp_path / "study"
