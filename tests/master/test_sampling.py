import math

import numpy as np
import pytest
from cases import Z_LIMIT, annihilation, lines, mean_z_score, sis
from scipy import stats

from extinction_lib import NotApplicable, gillespie, master


@pytest.mark.parametrize(
    "case",
    [sis(25), sis(25, infected=1), sis(30, 5, 2, 8),
     (lines("X -> 2X : 0.9*X; X -> 0 : X"), {"X": 7}, "X")],
    ids=["settled", "one case", "near the repelling point", "unbounded"],
)  # fmt: skip
def test_the_times_have_the_law_of_simulated_ones(case):
    drawn = master.sample_extinction_times(*case, runs=100_000, rng=1)
    walked = gillespie.extinction_times(*case, runs=30_000, rng=2)
    assert stats.ks_2samp(drawn, walked).pvalue > 1e-4
    assert mean_z_score(drawn, master.extinction_time(*case).mean) < Z_LIMIT


def test_a_time_near_1e83_is_exponential_with_the_exact_mean():
    scaled = master.sample_extinction_times(*sis(1000), runs=10_000, rng=3) / math.exp(191.30950033)
    assert stats.kstest(scaled, "expon").pvalue > 1e-4
    assert np.unique(scaled).size == scaled.size


@pytest.mark.parametrize(("case", "reason"), [(annihilation(20), "one step"), (sis(5000), "float")])
def test_it_says_when_it_does_not_apply(case, reason):
    with pytest.raises(NotApplicable, match=reason):
        master.sample_extinction_times(*case)
