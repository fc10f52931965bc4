"""Ends other than extinction, in every method."""

import math

import numpy as np
import pytest
from cases import Z_LIMIT, lines, open_sis, sis, z_score

from extinction_lib import (
    ModelError,
    NotApplicable,
    NotCertain,
    OrnsteinUhlenbeck,
    anderson,
    compare,
    extinction_time,
    ffs,
    gillespie,
    master,
    splitting,
    wkb,
)

QUEUE = lines("0 -> X : 10; X -> 0 : X")
SCHLOGL = lines(
    "0 -> X : 200; X -> 0 : 3.5*X; 2 X -> 3 X : 0.015*X*(X-1); 3 X -> 2 X : 1e-4/6*X*(X-1)*(X-2)"
)
TOGGLE = lines("0 -> A : 30/(1+(B/10)^2); A -> 0 : A; 0 -> B : 30/(1+(A/10)^2); B -> 0 : B")
# The model, the start, the end, the mean time, and the samplers that have to answer.
KNOWN = {
    "floor": (lines("X -> 0 : X"), {"X": 20}, "X <= 5", 1.31441, [ffs, gillespie, anderson]),
    "ceiling": (QUEUE, {"X": 10}, "X >= 25", 2409.9, [ffs, splitting, gillespie]),
    "high ceiling": (QUEUE, {"X": 10}, "X >= 40", 6.0621e10, [ffs, splitting]),
    "very high": (QUEUE, {"X": 10}, "X >= 100", 2.28691e60, [ffs]),
    "bistable": (SCHLOGL, {"X": 85}, "X >= 560", 50307.6, [ffs, splitting]),
    "toggle": (TOGGLE, {"A": 26, "B": 4}, "B >= A + 22", 68.6409, [ffs, splitting, gillespie]),
}


@pytest.mark.parametrize("case", KNOWN)
def test_known_times_to_floors_and_ceilings(case):
    model, start, until, mean, samplers = KNOWN[case]
    for exact in (master.extinction_time, extinction_time):
        assert exact(model, start, until=until).mean == pytest.approx(mean, rel=2e-5)
    for method in samplers:
        time = method.extinction_time(model, start, until=until, rng=1)
        assert z_score(time, math.log(mean)) < Z_LIMIT, method


def by_hand(moves, states, start):
    """The mean time to leave these counts of one species, given the (step, rate) from each."""
    generator = np.zeros((len(states),) * 2)
    for i, n in enumerate(states):
        for step, rate in moves(n):
            generator[i, i] -= rate
            if n + step in states:
                generator[i, states.index(n + step)] += rate
    return math.log(np.linalg.solve(-generator, np.ones(len(states)))[states.index(start)])


@pytest.mark.parametrize(
    ("until", "states"), [("X >= 42", range(42)), ("X < 8", range(8, 200))], ids=["over", "under"]
)
def test_steps_that_jump_past_the_end(until, states):
    model = lines("0 -> 5 X : 4; X -> 0 : X/2; 3 X -> 0 : X*(X-1)*(X-2)/2000")
    exact = by_hand(
        lambda n: [(5 * (n < 195), 4), (-1, n / 2), (-3, n * (n - 1) * (n - 2) / 2000)], states, 20
    )
    assert master.extinction_time(model, {"X": 20}, until=until).log_mean == pytest.approx(exact)
    table = compare(model, {"X": 20}, until=until, rng=2)
    assert ((table.log_mean - exact).abs() < Z_LIMIT * table.log_error)[["ffs", "gillespie"]].all()
    assert "boundary" in table.reason["wkb"]


def test_a_stride_that_never_lands_on_the_bound():
    pairs = lines("2 X -> 0 : X*(X-1)")
    time = master.extinction_time(pairs, {"X": 7}, until="X <= 2")
    assert time.mean == pytest.approx(1 / 42 + 1 / 20 + 1 / 6)


@pytest.mark.parametrize(
    "until",
    ["I <= 7", "I < 8", "7.9 >= I", "I ≤ 0.07 * N", "3*I <= 23", "-I > -8", "S >= N - 7",
     "S - I > 84", "(2*I + 2)/2 <= 8  # a comment", "lambda * I < 16"],
)  # fmt: skip
def test_one_condition_in_many_spellings(until):
    model, start, _ = sis(100)
    exact = by_hand(lambda n: [(1, 2 * n * (100 - n) / 100), (-1, n)], range(8, 101), 50)
    assert master.extinction_time(model, start, until=until).log_mean == pytest.approx(exact)


@pytest.mark.parametrize("method", [master, wkb, ffs, splitting, gillespie, anderson])
def test_of_is_a_floor_of_zero_and_an_end_that_holds_takes_no_time(method):
    (model, start, of), seed = sis(30), {} if method in (master, wkb) else {"rng": 3}
    as_floor = method.extinction_time(model, start, until="2 * I < 1", **seed)
    assert as_floor.log_mean == method.extinction_time(model, start, of, **seed).log_mean
    assert method.extinction_time(model, start, until="I >= 15", **seed).mean == 0


def test_the_other_functions_of_master_take_a_floor():
    decay, start, rates = lines("X -> 0 : X"), {"X": 7}, np.array([7, 6])
    curve = master.survival_probability(decay, start, [0.2], until="X <= 5")
    assert curve == pytest.approx(np.exp(-0.2 * rates) @ [-6, 7])
    assert master.quasi_stationary(decay, start, until="X <= 5").decay_rate == pytest.approx(6)
    times = master.sample_extinction_times(decay, start, until="X <= 5", runs=10**5, rng=1)
    assert times.mean() == pytest.approx((1 / rates).sum(), rel=0.01)


def test_a_ceiling_beyond_the_first_caps_in_two_dimensions():
    model = lines("0 -> A : 5; A -> B : A; B -> 0 : B")
    alone = master.extinction_time(lines("0 -> A : 5; A -> 0 : A"), {"A": 5}, until="A >= 70")
    # The reactions that move B bear on nothing, until a rate reads it.
    coupled = lines(f"{model}; 0 -> A : 1e-300 * B".replace("\n", ";"))
    time = master.extinction_time(coupled, {"A": 5, "B": 5}, until="A >= 70")
    assert time.log_mean == pytest.approx(alone.log_mean, abs=1e-7)


def test_a_ceiling_under_rates_that_vary():
    time = anderson.extinction_time(lines("0 -> X : t"), {}, until="X >= 3", runs=20_000, rng=1)
    assert z_score(time, math.log(math.sqrt(2) * math.gamma(3.5) / 2)) < Z_LIMIT


@pytest.mark.parametrize(
    ("until", "cause"),
    [
        ("S * I <= 5", "not linear"),
        ("I / (S + I) >= 0.5", r"not linear.*4 \* I >= S \+ I"),
        ("max(S, I) < 3", "not linear"),
        ("J <= 5", '"J" is neither'),
        ("N <= 5", "no species"),
        ("I - I <= 5", "cancel"),
        ("I < 0", "never hold"),
        ("I", "not a comparison"),
        ("t >= 5", "by="),
        ("I <= 1/0", "constant part"),
        (5, "Give one condition"),
        ("", "Give one condition"),
    ],
)
def test_a_bad_condition_gets_its_cause_and_remedy(until, cause):
    with pytest.raises(ModelError, match=f"(?s)until.*{cause}"):
        extinction_time(*sis(30)[:2], until=until)


@pytest.mark.parametrize(
    ("until", "plainly"),
    [
        ("I / N <= 0.2", "I <= 6"),
        ("I = 5", "I <= 5"),
        ("I == 5", "I <= 5"),
        ("1 < I < 5", "I <= 4"),
    ],
)
def test_other_ways_to_write_an_end(until, plainly):
    found, expected = (extinction_time(*sis(30)[:2], until=end) for end in (until, plainly))
    assert found.mean == pytest.approx(expected.mean)


def test_an_end_is_given_once_and_does_not_follow_the_weather():
    with pytest.raises(ModelError, match="only one"):
        extinction_time(*sis(30), until="I <= 5")
    model, noise = lines("eps = 0; k = 5 + eps; X -> 0 : X"), {"eps": OrnsteinUhlenbeck(tau=1)}
    with pytest.raises(ModelError, match="reads eps, which varies"):
        extinction_time(model, {"X": 9}, until="X <= k", environment=noise)


@pytest.mark.parametrize("method", [master, wkb, ffs, splitting, gillespie, anderson])
@pytest.mark.parametrize(
    ("case", "until", "cause"),
    [
        (sis(30), "I > N", "never hold"),
        ((lines("S + I -> 2 I : S*I; I -> R : I"), {"S": 9, "I": 1}), "R + I > 10", "never hold"),
        (sis(30), "I >= 25", "S = 30, I = 0"),
    ],
)
def test_an_end_that_may_never_come_has_no_mean(method, case, until, cause):
    with pytest.raises(NotCertain, match=cause):
        method.extinction_time(*case[:2], until=until)


def test_a_run_that_has_lost_the_way_to_the_end_is_not_waited_for():
    model, start, _ = open_sis(10_000)
    with pytest.raises(NotApplicable, match="not certain.*I = 0"):
        gillespie.extinction_times(model, {**start, "I": 1}, until="I >= 200", rng=1)


@pytest.mark.parametrize("floor", [200, 1000])
def test_a_cap_is_not_mistaken_for_a_wall(floor):
    model = lines(f"0 -> X : 10; X -> 0 : X; F -> 0 : 1e9*F*(X >= {floor})")
    case = model, {"X": 10, "F": 1}, "F"
    exact = master.extinction_time(QUEUE, {"X": 10}, until=f"X >= {floor}").log_mean
    assert master.extinction_time(*case).log_mean == pytest.approx(exact, abs=2e-6)
    assert master.extinction_probability(*case) == 1
    for method in (ffs, gillespie, splitting):
        with pytest.raises(NotApplicable, match="Use master") as refusal:
            method.extinction_time(*case, rng=1, max_events=3e8)
        assert "not certain" not in str(refusal.value)


def test_a_danger_beyond_the_caps_counts_beside_a_smaller_one_within():
    model = lines("0 -> X : 10; X -> 0 : X; F -> 0 : F*(1e-40 + 1e9*(X >= 60))")
    exact = master.extinction_time(QUEUE, {"X": 10}, until="X >= 60").log_mean
    assert master.extinction_time(model, {"X": 10, "F": 1}, "F").log_mean == pytest.approx(exact)
