import pytest
from scipy.stats import binom


@pytest.mark.parametrize("effect", [1, 0])
def test_the_default_subject_is_decoded_and_one_with_no_effect_is_not(cli, tmp_path, effect):
    result = cli(
        "simulate", "imagery-screening", "--trials", 80, "--effect", effect, "--out", tmp_path
    )
    n_right = round(result["accuracy"] * result["n_scored"])
    p_value = binom.sf(n_right - 1, result["n_scored"], result["chance"])
    assert p_value < 0.001 if effect else p_value > 0.02
