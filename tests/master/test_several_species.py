import math

import numpy as np
import pytest
from cases import dense_generator, dense_log_time, from_zoo, lines, open_sis, sis
from scipy.linalg import expm

from extinction_lib import ModelError, NotApplicable, master
from extinction_lib.chains.slices import require_thin


@pytest.mark.parametrize(
    ("size", "log_time"),
    [(40, 5.459743725), (120, 13.487258294), (240, 26.148717821), (400, 43.262078210)],
)
def test_open_sis_times_match_independent_values(size, log_time):
    assert master.extinction_time(*open_sis(size)).log_mean == pytest.approx(log_time, abs=1e-8)


@pytest.mark.parametrize(
    "case",
    [from_zoo("latent class", 12), from_zoo("saddle", 20), from_zoo("three dimensions", 10),
     (lines("S + I -> 2I : S*I/9; I -> R : I"), {"S": 20, "I": 1}, "I")],
    ids=["latent class", "saddle", "three dimensions", "one outbreak"],
)  # fmt: skip
def test_time_and_survival_match_a_dense_solve(case):
    assert master.extinction_time(*case).log_mean == pytest.approx(dense_log_time(*case), abs=1e-9)
    _, generator = dense_generator(*case)
    found = master.survival_probability(*case[:2], [2, 30], case[2])
    assert found == pytest.approx([expm(generator * t)[0].sum() for t in (2, 30)], rel=1e-6)


def test_the_quasi_stationary_distribution_is_the_leading_eigenvector():
    case = from_zoo("waning immunity", 20)
    states, generator = dense_generator(*case)
    found = master.quasi_stationary(*case)
    by_state = dict(zip(map(tuple, found.states.tolist()), found.probability, strict=True))
    p = np.array([by_state[state] for state in states])
    assert found.decay_rate == pytest.approx(-np.linalg.eigvals(generator).real.max())
    assert p @ generator == pytest.approx(-found.decay_rate * p, abs=1e-10)


def with_idle_switch(rates, flips=1.0):
    """A one-step chain made two-dimensional by a switch that its rates read, to no effect."""
    birth, death = rates
    return lines(
        f"X -> 2X : ({birth}) * (E < 5); X -> 0 : {death}; 0 -> E : {flips} * (1 - E); E -> 0 : E"
    )


@pytest.mark.parametrize(
    ("rates", "flips"),
    [
        (("2*X", "X + X^2/600"), 1),
        (("2*X", "X + X^2/4000"), 1),
        (("2*X", "X + X^2/100"), 1e12),
        (("X*(1.2 + sin(X/60))", "X*(0.5 + X/700)"), 1),
    ],
    ids=["1e80", "past the float range", "twelve orders apart", "two attractors"],
)
def test_long_times_match_the_one_step_solver(rates, flips):
    plain = lines(f"X -> 2X : {rates[0]}; X -> 0 : {rates[1]}")
    expected = master.extinction_time(plain, {"X": 50}).log_mean
    case = with_idle_switch(rates, flips), {"X": 50}, "X"
    assert master.extinction_time(*case).log_mean == pytest.approx(expected, abs=1e-7)
    assert master.quasi_stationary(*case).log_decay_rate == pytest.approx(
        master.quasi_stationary(plain, {"X": 50}).log_decay_rate, abs=1e-7
    )


def test_a_long_tail_is_not_cut_short():
    case = with_idle_switch(("0.97*X", "X")), {"X": 1}, "X"
    assert master.extinction_time(*case).mean == pytest.approx(-math.log(0.03) / 0.97, rel=1e-7)


def test_states_beyond_a_gap_in_a_rate_do_not_count():
    """The search takes long strides over the gap, to states that the chain can never be in."""
    rates = "X * (1.1 * (X < 300) + 2 * (X > 301) * (X < 500))", "X"
    plain = lines(f"X -> 2X : {rates[0]}; X -> 0 : {rates[1]}")
    case = with_idle_switch(rates), {"X": 297}, "X"
    assert master.quasi_stationary(*case).counts("X").max() == 300
    assert master.extinction_time(*case).log_mean == pytest.approx(
        master.extinction_time(plain, {"X": 297}).log_mean, abs=1e-7
    )


def test_many_species_are_solved_when_their_states_are_few():
    model = lines(";".join(f"A{k} -> A{k + 1} : A{k}" for k in range(12)))
    time = master.extinction_time(model, {"A0": 1}, model.species[:-1])
    assert time.mean == pytest.approx(12)


def test_a_reaction_that_is_switched_off_adds_no_dimension():
    model, start, of = sis(100_000)
    vaccinated = lines(f"{model}; nu = 0; S -> 0 : nu * S")
    assert master.extinction_time(vaccinated, start, of) == master.extinction_time(model, start, of)


@pytest.mark.parametrize(
    ("text", "start", "of"),
    [
        ("R -> 2R : R; R + P -> 2P : R*P/9; P -> 0 : P", {"R": 9, "P": 9}, "R"),
        ("A + B -> 0 : A*B; A -> 0 : A", {"A": 3, "B": 3}, "B"),
        ("A -> A + B : 2*A; B -> A : B; A -> 0 : A", {"A": 3}, ["A", "B"]),
    ],
    ids=["prey that outlive their predators", "left without a partner", "growth"],
)
def test_uncertain_extinction_is_recognised(text, start, of):
    with pytest.raises(NotApplicable, match="not certain"):
        master.extinction_time(lines(text), start, of)


def test_a_reachable_negative_rate_is_an_error():
    model = lines("0 -> S : 3; S -> 0 : S; I -> 2I : I * (6 - S); I -> 0 : I^2")
    with pytest.raises(ModelError, match="(?s)line 3.*S = 7"):
        master.extinction_time(model, {"I": 3}, "I")


@pytest.mark.parametrize("case", [open_sis(100_000), from_zoo("three dimensions", 150)])
def test_too_many_states_are_refused_with_a_method_that_can_answer(case):
    with pytest.raises(NotApplicable, match="limit.*Use .*wkb"):
        master.extinction_time(*case)


def test_a_thick_slice_is_foreseen_behind_a_thin_first_cut():
    # Two individuals in 80 stages. The thinnest wall, where one is left, has nothing behind it.
    one = np.eye(80, dtype=np.int64)
    states = np.vstack([one, np.unique((one[:, None] + one).reshape(-1, 80), axis=0)])
    with pytest.raises(NotApplicable, match="slice.*3,160"):
        require_thin(states, np.vstack([np.diff(one, axis=0), -one[-1]]), thickest=2_500)
