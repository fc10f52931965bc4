import math

import numpy as np
import pytest
from cases import Z_LIMIT, mean_z_score

from extinction_lib import ModelError, lattice


@pytest.mark.parametrize(
    ("q", "alpha", "beta", "s", "expected"),
    [
        (3, 1, 0.5, 0.3, 0.6776460923),
        (3, 1, -0.7, 0.3, 0.5343278387),
        (3, 1, -2, 0.3, 0.4820847146),
        (4, 0.7, -0.5, 0.4, 0.3384310860),
        (6, 0.5, -0.2, 0.5, 0.2258705916),
        (6, 0.001, -1, 0.5, 0.0002372339271),
    ],
)
def test_the_mean_transmissibility_matches_independent_values(q, alpha, beta, s, expected):
    assert lattice.mean_transmissibility(q, alpha, beta, s) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("beta", [-0.05, 1e-9, 3, 1e3, 1e8, 1e30])
@pytest.mark.parametrize("q", [1, 4, 8])
def test_it_is_the_closed_form_where_no_rate_is_cut_off(q, beta):
    expected = 1 - math.exp(-0.4) * (0.7 - 0.3 * math.expm1(-beta) / beta) ** (q - 1)
    assert lattice.mean_transmissibility(q, 0.4, beta, 0.3) == pytest.approx(expected, rel=1e-8)


def test_it_keeps_its_digits_at_tiny_rates():
    assert lattice.mean_transmissibility(6, 1e-14, -1, 0.5) * 1e14 == pytest.approx(0.75**5)


def test_it_matches_direct_sampling_in_a_middle_regime():
    rng = np.random.default_rng(1)
    infected_at, now = rng.uniform(-1, 1, (40_000, 4, 1)), rng.random((40_000, 1, 1))
    now = (now + np.arange(100)) / 100
    company = ((infected_at < now) & (now < infected_at + 1)).sum(axis=1)
    chances = -np.expm1(-np.maximum(0, 1 - 0.4 * company).mean(axis=1))
    assert mean_z_score(16 * chances, lattice.transmission_integral(4, 1, -0.4)) < Z_LIMIT


def test_the_model_threshold_has_the_slope_of_weak_synergy():
    shift = lattice.model_threshold("square", 1e-5, lambda alpha: 0.1) - math.log(2)
    assert shift / 1e-5 == pytest.approx(-3 * 0.1 / 2, rel=1e-4)
    assert lattice.model_threshold("triangular", 100, 0.5) == 0


def test_a_probability_above_one_is_refused():
    with pytest.raises(ModelError, match="probability"):
        lattice.mean_transmissibility(4, 1, 0, 1.2)
