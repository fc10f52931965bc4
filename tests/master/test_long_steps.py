import math

import numpy as np
import pytest
from cases import annihilation, dense_generator, dense_log_time, lines, litters, sis
from scipy.linalg import expm

from extinction_lib import ModelError, NotApplicable, master


def test_pair_annihilation_matches_an_independent_value():
    assert master.extinction_time(*annihilation(100)).mean == pytest.approx(
        1.611120370e26, rel=1e-9
    )


def test_litters_match_an_independent_value():
    assert master.extinction_time(*litters(300)).log_mean == pytest.approx(61.811643, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("X -> 8X : 0.3 * X; X -> 0 : X + X^2/20; 3X -> 0 : X*(X-1)*(X-2)/900", 4),
        ("X -> 3X : X; 2X -> 0 : X*(X-1)/12", 6),
        ("0 -> 5X : 1; X -> 0 : X", 30),
        ("X -> 3X : 0.4 * X; X -> 0 : X", 2),
    ],
)
def test_time_and_distribution_match_a_dense_solve(text, start):
    case = lines(text), {"X": start}, "X"
    states, generator = dense_generator(*case, most=400)
    assert master.extinction_time(*case).log_mean == pytest.approx(
        dense_log_time(*case, 400), abs=1e-7
    )
    found = master.quasi_stationary(*case)
    p = np.pad(found.marginal("X"), (0, 400))[[n for (n,) in states]]
    assert p @ generator == pytest.approx(-found.decay_rate * p, abs=1e-8)


def test_pure_pair_annihilation_has_its_closed_form():
    time = master.extinction_time(lines("2X -> 0 : X*(X-1)/2"), {"X": 1000})
    assert time.mean == pytest.approx(sum(2 / (n * (n - 1)) for n in range(2, 1001, 2)))


def test_the_action_shows_far_past_the_float_range():
    small, large = (master.extinction_time(*annihilation(n)).log_mean for n in (10_000, 20_000))
    expected = 10_000 * 2 * (1 - math.log(2)) - math.log(2) / 2  # the prefactor goes as N^(-1/2)
    assert large - small == pytest.approx(expected, abs=1e-3)
    assert -master.quasi_stationary(*annihilation(10_000)).log_decay_rate == pytest.approx(small)


@pytest.mark.parametrize(
    "text",
    ["X -> 3X : X; 2X -> 0 : X*(X-1)/50", "2X -> 3X : X*(X-1); 2X -> 0 : X*(X-1)*X/9",
     "X -> 3X : X; X -> 0 : X"],
    ids=["parity", "a last individual with no partner", "growth"],
)  # fmt: skip
def test_uncertain_extinction_is_recognised(text):
    with pytest.raises(NotApplicable, match="not certain"):
        master.extinction_time(lines(text), {"X": 9})


def test_a_litter_that_jumps_past_the_capacity_is_an_error():
    with pytest.raises(ModelError, match="(?s)line 1.*X = 21"):
        master.extinction_time(lines("X -> 3X : X*(1 - X/20); X -> 0 : X"), {"X": 5})


@pytest.mark.parametrize("case", [sis(20), sis(20, 0.5), sis(20, 5, 2, 3), litters(8)])
def test_survival_is_the_matrix_exponential(case):
    times = [0, 1e-3, 0.5, 3, 20, 60, 400]
    _, generator = dense_generator(*case, most=150)
    expected = [expm(generator * t)[0].sum() for t in times]
    model, start, of = case
    found = master.survival_probability(model, start, times, of)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-300)


def test_survival_has_two_time_scales_thirty_powers_of_ten_apart():
    model, start, of = sis(400, infected=1)
    lifetime = 9.051150518e32
    early, late, never = master.survival_probability(model, start, [1e3, lifetime, 1e300], of)
    assert early == pytest.approx(master.extinction_time(model, start, of).mean / lifetime)
    assert late == pytest.approx(early / math.e)
    assert never == 0


def test_survival_needs_no_quasi_stationary_state():
    found = master.survival_probability(lines("X -> 0 : X > 0"), {"X": 2}, [1, 5, 1e9])
    assert found == pytest.approx([2 / math.e, 6 * math.exp(-5), 0])
