"""Exact chances by a date, against closed forms and values that were computed independently."""

import math

import numpy as np
import pytest
from cases import dense_generator, lines, sis
from scipy.linalg import expm
from scipy.stats import binom, poisson

from benchmarks.risks import RISKS, risk
from extinction_lib import (
    ModelError,
    NotApplicable,
    Shocks,
    Table,
    extinction_probability,
    master,
)

DEATH = lines("u = 1; X -> 0 : u*X")


@pytest.mark.parametrize("name", [name for name in RISKS if "storms" not in name])
def test_known_chances(name):
    question, keywords, known = risk(name)
    found = extinction_probability(*question, **keywords, by=list(known))
    assert found.method == "master"
    assert not np.any(found.error)
    for value, expected in zip(found.value, known.values(), strict=True):
        digits = len(f"{expected:.5e}".split("e")[0].rstrip("0")) - 1  # as many as are known
        assert f"{value:.{digits}g}" == f"{expected:.{digits}g}"


def test_a_curve_on_thousands_of_states_is_that_of_independent_deaths():
    model, dates = lines("X -> 0 : X; Y -> 0 : 2*Y"), np.array([0.5, 2, 5, 9])
    found = master.extinction_probability(model, {"X": 70, "Y": 90}, ["X", "Y"], by=dates)
    exact = (-np.expm1(-dates)) ** 70 * (-np.expm1(-2 * dates)) ** 90
    assert found == pytest.approx(exact, rel=1e-7, abs=0)


def test_an_end_beyond_the_first_cutoffs_is_found():
    found = master.extinction_probability(lines("0 -> X : 1"), {"X": 0}, until="X >= 150", by=10)
    assert found == pytest.approx(poisson.sf(149, 10), rel=1e-7, abs=0)


def test_the_earliest_date_that_a_float_can_hold():
    assert master.extinction_probability(DEATH, {"X": 500}, by=5e-324) == 0


def test_dates_come_back_in_the_order_they_were_asked():
    dates = np.array([2, 0, 0.5, 2, 1e-9])
    found = master.extinction_probability(DEATH, {"X": 3}, by=dates)
    assert found == pytest.approx((-np.expm1(-dates)) ** 3, rel=1e-7, abs=0)


@pytest.mark.parametrize("by", [-1, math.nan, [1, math.nan], "soon", [[1, 2]], []])
def test_bad_dates_are_named(by):
    with pytest.raises(ModelError, match="by"):
        extinction_probability(DEATH, {"X": 3}, by=by)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("1e7*(t > 3.3)*(t < 3.3 + 1e-7)", 1),
        ("1e5*exp(-((t - 3.3)*1e5)^2)", math.sqrt(math.pi)),
        ("1e4*(mod(t, 2) < 1e-5)", 0.5),
        ("1e4*(abs(floor(1e4*t) - 33333) < 1)", 1),
    ],
)
def test_no_pulse_is_too_short(pulse, area):
    model = lines(f"X -> 0 : (0.01*(1 + sin(t)) + {pulse})*X")
    background = 0.01 * (10 - math.cos(9))
    found = master.survival_probability(model, {"X": 1}, [9])
    assert found == pytest.approx(math.exp(-background - area), rel=1e-5)


def test_a_table_of_ten_thousand_rows():
    values = np.random.default_rng(1).random(10_000)
    table = {"u": Table(np.arange(10_000) / 1000, values)}
    found = master.extinction_probability(DEATH, {"X": 30}, by=[5, 10], environment=table)
    exposure = np.array([values[:5000].sum(), values.sum()]) / 1000
    assert found == pytest.approx((-np.expm1(-exposure)) ** 30, rel=1e-7)


def test_a_table_with_a_period():
    table = {"u": Table([0, 1], [0.3, 0], period=4)}
    found = master.survival_probability(DEATH, {"X": 1}, [8.5], environment=table)
    assert found == pytest.approx(math.exp(-0.3 * 2.5))


def test_a_random_environment_is_declined():
    with pytest.raises(NotApplicable, match="splitting"):
        master.extinction_probability(DEATH, {"X": 3}, by=1, environment={"u": Shocks(1)})


def test_a_small_outbreak_among_a_million_dies_before_it_takes_off():
    model = lines("N = 1e6; S + I -> 2 I : 1.5*S*I/N; I -> R : I")
    found = master.extinction_probability(model, {"S": 999_999, "I": 1}, "I", before="I >= 50")
    assert found == pytest.approx(2 / 3, abs=2e-5)
    assert found > 2 / 3


def test_growth_is_not_followed_beyond_an_equality():
    line = lines("X -> 2X : 2*X; X -> 0 : X")
    found = master.extinction_probability(line, {"X": 1}, until="X == 200", by=30)
    assert found == pytest.approx(0.5)


def test_a_definition_may_read_a_species_and_the_time():
    model = lines("total = X + Y; u = log10(100)*t/total; X -> Y : u*X")
    found = master.survival_probability(model, {"X": 1, "Y": 3}, [2], "X")
    assert found == pytest.approx(math.exp(-1), rel=1e-5)


def test_a_race_by_a_date():
    model = lines("X -> 0 : X; X -> 2X : 3*X")
    found = master.extinction_probability(model, {"X": 1}, before="X >= 2", by=0.2)
    assert found == pytest.approx(-math.expm1(-0.8) / 4)


def test_a_whole_curve_is_that_of_the_matrix_exponential():
    question, dates = sis(12, 1.5), np.linspace(1, 30, 7)
    generator = dense_generator(*question)[1]
    expected = [1 - expm(t * generator)[0].sum() for t in dates]
    assert master.extinction_probability(*question, by=dates) == pytest.approx(expected, rel=1e-8)


def test_state_probabilities_with_a_rate_that_varies():
    model = lines("0 -> X : 5*(1 + cos(t)); Y -> 0 : Y")
    found = master.state_probabilities(model, {"Y": 4}, [0, 2])
    x, y = np.meshgrid(found.X, found.Y, indexing="ij")
    expected = poisson.pmf(x, 5 * (2 + math.sin(2))) * binom.pmf(y, 4, math.exp(-2))
    assert found.transpose(..., "X", "Y").values[1] == pytest.approx(expected, abs=1e-6)
    assert found.sel(X=0, Y=4).values[0] == 1
