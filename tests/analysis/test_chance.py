import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, binomtest

from analysis.chance import binomial_interval, binomial_p, chance_band, chance_level

counts = st.integers(1, 900).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


def test_chance_is_the_commonest_class():
    assert chance_level("aaab") == 0.75
    assert math.isnan(chance_level([]))


def test_a_known_start_raises_chance():
    moves = [(start, goal) for start in range(6) for goal in range(6) if start != goal]
    starts, goals = zip(*moves, strict=True)
    assert chance_level(goals) == pytest.approx(1 / 6)
    assert chance_level(goals, starts) == pytest.approx(1 / 5)
    assert chance_level(moves, starts) == pytest.approx(1 / 5)


@given(counts, st.sampled_from([1 / 30, 0.25, 0.5, 0.9]))
def test_binomial_figures_equal_scipys(count, chance):
    k, n = count
    assert binomial_p(k, n, chance) == pytest.approx(binom.sf(k - 1, n, chance), abs=1e-9)
    wilson = binomtest(k, n).proportion_ci(method="wilson")
    assert binomial_interval(k, n) == pytest.approx(tuple(wilson), abs=1e-9)
    assert chance_band(n, chance) == pytest.approx(
        [end / n for end in binom.interval(0.95, n, chance)]
    )


def test_no_trials_and_certain_guesses():
    assert chance_band(0, 0.5) == binomial_interval(0, 0) == (0.0, 1.0)
    assert chance_band(5, 1.0) == (1.0, 1.0)
    assert binomial_p(5, 5, 1.0) == 1.0


def test_the_terminal_can_import_it_without_numpy():
    code = "import sys, analysis.chance; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
