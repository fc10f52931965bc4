import math

import numpy as np
import pytest
from cases import dense_generator, dense_log_time, lines, sis
from scipy.special import expi

from extinction_lib import NotApplicable, master
from extinction_lib._utils.logspace import log, log_recurrence


@pytest.mark.parametrize(
    ("case", "log_time", "tolerance"),
    [
        (sis(50, 1.8, infected=22), math.log(1494.40), 4e-6),
        (sis(50), math.log(12221.52349), 1e-9),
        (sis(100), math.log(1.280969759e8), 1e-9),
        (sis(400), math.log(9.051150518e32), 1e-9),
        (sis(1000), 191.30950033, 1e-8),
        (sis(1_000_000), 193141.884894, 1e-6),
    ],
)
def test_sis_times_match_independent_values(case, log_time, tolerance):
    time = master.extinction_time(*case)
    assert time.log_mean == pytest.approx(log_time, abs=tolerance)
    assert (time.log_error, time.method, time.leading_order) == (0, "master", False)


@pytest.mark.parametrize(
    "case", [sis(30, 5, 2), sis(30, 9, 3, 4), sis(20, 0.5), sis(1, infected=1)]
)
def test_small_chains_match_a_dense_solve(case):
    assert master.extinction_time(*case).log_mean == pytest.approx(dense_log_time(*case), abs=1e-9)


def test_pure_death_mean_is_the_harmonic_number():
    time = master.extinction_time(lines("X -> 0 : X"), {"X": 5000})
    assert time.mean == pytest.approx(sum(1 / n for n in range(1, 5001)), rel=1e-12)


@pytest.mark.parametrize("birth", [0.5, 0.999])
def test_an_unbounded_subcritical_chain_has_its_closed_form(birth):
    time = master.extinction_time(lines(f"X -> 2X : {birth}*X; X -> 0 : X"), {"X": 1})
    assert time.mean == pytest.approx(-math.log(1 - birth) / birth, rel=1e-11)


def test_an_unbounded_chain_is_followed_far_above_its_start():
    # The sum of K^(n-1) / (n n!) over n.
    time = master.extinction_time(lines("X -> 2X : 600*X; X -> 0 : X^2"), {"X": 1})
    exact = (expi(600) - np.euler_gamma - math.log(600)) / 600
    assert time.log_mean == pytest.approx(math.log(exact), abs=1e-9)


def test_a_second_attractor_far_above_the_start_is_found():
    model = lines("X -> 2X : X * (0.5 + 2 * (X > 400) * (X < 900)); X -> 0 : X")
    log_weights = np.cumsum([math.log(0.5 + 2 * (400 < n < 900)) for n in range(1, 1500)])
    exact = np.logaddexp.reduce([0, *(log_weights - np.log(np.arange(2, 1501)))])
    assert master.extinction_time(model, {"X": 1}).log_mean == pytest.approx(exact, abs=1e-9)


def test_a_tally_that_no_rate_reads_is_ignored():
    counted = lines("X -> 2X + Born : X/2; X -> Dead : X")
    assert master.extinction_time(counted, {"X": 1}, "X").mean == pytest.approx(2 * math.log(2))


def test_a_critical_chain_has_no_finite_mean():
    with pytest.raises(NotApplicable, match="infinite"):
        master.extinction_time(lines("X -> 2X : X; X -> 0 : X"), {"X": 1})


@pytest.mark.parametrize("case", [sis(30), sis(30, 0.8), sis(25, 5, 2)])
def test_the_quasi_stationary_distribution_is_the_leading_eigenvector(case):
    states, generator = dense_generator(*case)
    values, vectors = np.linalg.eig(generator.T)
    vector = vectors[:, np.argmax(values.real)].real
    found = master.quasi_stationary(*case)
    assert found.decay_rate == pytest.approx(-values.real.max(), rel=1e-8)
    assert found.marginal("I")[[i for _, i in states]] == pytest.approx(
        vector / vector.sum(), abs=1e-9
    )


def test_the_decay_rate_is_the_flux_from_the_last_individual_past_the_float_range():
    found = master.quasi_stationary(*sis(10_000))
    assert found.log_decay_rate == pytest.approx(found.log_probability[0], abs=1e-8)
    assert -found.log_decay_rate == pytest.approx(master.extinction_time(*sis(10_000)).log_mean)


@pytest.mark.parametrize("size", [1, 2, 9, 10, 101])
def test_the_blocked_recurrence_equals_the_plain_loop(size):
    factor, term = np.random.default_rng(size).exponential(size=(2, size))
    factor[::4] = 0
    expected = [0.0]
    for a, b in zip(factor, term, strict=True):
        expected.append(a * expected[-1] + b)
    assert np.exp(log_recurrence(log(factor), log(term))) == pytest.approx(expected[1:])
