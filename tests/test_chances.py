"""The chance that the end comes: exact, and sampled."""

import math
from itertools import permutations

import pytest
from cases import Z_LIMIT, lines, open_sis, sis
from scipy.optimize import brentq

from extinction_lib import NotApplicable, OrnsteinUhlenbeck, anderson, gillespie, master

GROWING = lines("X -> 2 X : 2*X; X -> 0 : X")
CRITICAL = lines("X -> 2 X : X; X -> 0 : X")
MORAN = lines("A + B -> 2 A : 1.05*A*B/100; A + B -> 2 B : A*B/100")
SIR = lines("S + I -> 2 I : S*I; I -> R : I")
STAGES = lines("I -> I + E : 4*I; E -> I : 3*E; E -> 0 : E; I -> 0 : I")
# The model, the start, the keywords of the question, and the answer.
DECIDED = {
    "fixation": (MORAN, {"A": 1, "B": 99}, {"of": "B"}, (1 - 1 / 1.05) / (1 - 1.05**-100)),
    "gambler": (CRITICAL, {"X": 3}, {"before": "X >= 10"}, 0.7),
    "ceiling": (GROWING, {"X": 1}, {"until": "X >= 3"}, 4 / 7),
    "a tie is lost": (SIR, {"S": 1, "I": 1}, {"of": "I", "before": "R >= 2"}, 0.5),
    "missed already": (CRITICAL, {"X": 3}, {"before": "X >= 3"}, 0),
    "ended already": (CRITICAL, {"X": 0}, {"before": "X >= 3"}, 1),
    "jumps past both": (
        lines("0 -> 5 X : 1; 4 X -> 0 : 3*(X >= 4)"),
        {"X": 7},
        {"until": "X <= 4", "before": "X > 9"},
        3 / 4,
    ),
}
OPEN = {
    "growth": (GROWING, {"X": 5}, {}, 1 / 32),
    "1e-200": (GROWING, {"X": 665}, {}, 2.0**-665),
    "barely growing": (lines("X -> 2 X : 1.001*X; X -> 0 : X"), {"X": 500}, {}, 1.001**-500),
    "critical": (CRITICAL, {"X": 5}, {}, 1),
    "litters": (
        lines("X -> 4 X : X; X -> 0 : X"),
        {"X": 3},
        {},
        brentq(lambda q: q**4 - 2 * q + 1, 0, 0.9, xtol=1e-15) ** 3,
    ),
    "a steady drift": (lines("0 -> X : 3; X -> 0 : X > 0"), {"X": 4}, {}, 3.0**-4),
    "two stages": (STAGES, {"I": 2}, {"of": ["E", "I"]}, 1 / 9),
    "a far rival": (GROWING, {"X": 5}, {"before": "X >= 1e12"}, 1 / 32),
    "a far ceiling": (GROWING, {"X": 5}, {"until": "X >= 1e12"}, 31 / 32),
    "crowding far ahead": (lines("X -> 2 X : 2*X; X -> 0 : X + X^2/5000"), {"X": 1}, {}, 1),
    "long-lived": (*open_sis(150)[:2], {"of": "I"}, 1),
    "a rare runaway": (
        lines("X -> 2 X : X^2/5; X -> 0 : X"),
        {"X": 1},
        {},
        1 - 1 / sum(5**k / math.factorial(k) for k in range(80)),
    ),
    "outrun": (lines("0 -> A : 1; 0 -> B : 2"), {}, {"until": "A >= B + 5"}, 2.0**-5),
    "far outrun": (lines("0 -> A : 1; 0 -> B : 3"), {}, {"until": "A >= B + 22"}, 3.0**-22),
    "no deaths": (lines("X -> 2 X : X"), {"X": 1}, {}, 0),
    "odd one out": (lines("2 X -> 0 : X*(X-1); 0 -> 2 X : 1"), {"X": 9}, {}, 0),
    "rare, in two dimensions": (
        lines("A -> 2 A : A; A -> 0 : 3*A; 0 -> B : A; B -> 0 : B; A -> 0 : 1e-300*A*B"),
        {"A": 1},
        {"until": "A >= 150"},
        2 / (3.0**150 - 1),
    ),
}


@pytest.mark.parametrize("case", [*DECIDED, *OPEN])
def test_exact_chances_keep_eight_digits(case):
    model, start, question, chance = (DECIDED | OPEN)[case]
    found = master.extinction_probability(model, start, **question)
    assert type(found) is float
    assert found == pytest.approx(chance, rel=1e-8, abs=0)


@pytest.mark.parametrize(("advantage", "fixation"), [(1, 0.001), (1.01, 0.00990146)])
def test_an_end_or_a_trap_far_beyond_the_first_truncation_counts(advantage, fixation):
    moran = lines(f"A + B -> 2 A : {advantage}*A*B/1000; A + B -> 2 B : A*B/1000")
    fixed, lost = (master.extinction_probability(moran, {"A": 1, "B": 999}, of) for of in "BA")
    assert (fixed, 1 - lost) == pytest.approx((fixation, fixation), rel=1e-6)


def test_a_closed_population_with_no_trap_need_not_be_listed_whole(monkeypatch):
    monkeypatch.setattr("extinction_lib.limits.STATES", 250_000)  # of the 320,000
    sirs = lines("S + I -> 2 I : 3*S*I/800; I -> R : I; R -> S : R")
    assert master.extinction_probability(sirs, {"S": 268, "I": 266, "R": 266}, "I") == 1


def test_one_of_three_neutral_types_is_fixed_as_often_as_it_is_common():
    moran = lines("; ".join(f"{a} + {b} -> 2 {a} : {a}*{b}" for a, b in permutations("ABC", 2)))
    found = master.extinction_probability(moran, {"A": 1, "B": 1, "C": 298}, ["B", "C"])
    assert found == pytest.approx(1 / 300, rel=1e-8)


def test_a_rival_beyond_the_caps_of_a_long_life_still_counts():
    model, size = lines("X -> 2 X : 2*X; X -> 0 : X + X^2/400"), 1100
    odds = [math.prod((1 + k / 400) / 2 for k in range(1, n + 1)) for n in range(size)]
    found = master.extinction_probability(model, {"X": 400}, before=f"X >= {size}")
    assert found == pytest.approx(sum(odds[400:]) / sum(odds), rel=1e-8)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("X -> 2X : 3*X*(B < 1); X -> 0 : X*(1 + 50*B); G -> B : G/1e30", {"X": 1, "G": 1}),
        ("X -> 2X : 2*X; X -> 0 : X*(1 + T/1000); 0 -> T : 1", {"X": 2}),
        ("0 -> X : 1 + 2/X; X -> 0 : X > 0", {"X": 5}),
    ],
    ids=["a catastrophe that must come", "a danger that grows", "a drift that fades"],
)
def test_a_fate_that_is_decided_beyond_any_cap_is_declined(monkeypatch, text, start):
    monkeypatch.setattr("extinction_lib.limits.STATES", 5_000)  # to give up sooner
    with pytest.raises(NotApplicable, match="before="):
        master.extinction_probability(lines(text), start, "X")


def test_growth_that_a_growing_danger_will_undo_is_not_called_an_escape():
    with pytest.raises(NotApplicable, match="limit"):
        master.extinction_time(lines("X -> 2X : X; X -> 0 : X*T/1000; 0 -> T : 1"), {"X": 2}, "X")


@pytest.mark.parametrize("simulator", [gillespie, anderson])
@pytest.mark.parametrize("case", DECIDED)
def test_sampled_chances_agree(simulator, case):
    model, start, question, chance = DECIDED[case]
    found = simulator.extinction_probability(model, start, **question, runs=20_000, rng=1)
    assert abs(found.value - chance) <= Z_LIMIT * found.error
    assert found.error == pytest.approx(math.sqrt(chance * (1 - chance) / 20_000), rel=0.1)


def test_no_hits_is_not_an_error_of_zero():
    found = gillespie.extinction_probability(GROWING, {"X": 40}, before="X >= 99", rng=1)
    assert found.value == 0
    assert 0.001 < found.error < 0.003  # two errors then allow a chance that 1,000 runs could miss


@pytest.mark.parametrize("simulator", [gillespie, anderson])
@pytest.mark.parametrize(
    ("case", "question"),
    [
        ((GROWING, {"X": 5}), {}),
        ((GROWING, {"X": 5}), {"before": "X <= 0", "until": "X <= 1"}),
        ((open_sis(300)[0], {"S": 300, "I": 1}), {"until": "I >= 20"}),
    ],
    ids=["escape", "escape from both", "lost, with the rest still moving"],
)
def test_runs_that_are_never_decided_ask_for_a_rival(simulator, case, question):
    with pytest.raises(NotApplicable, match="before="):
        simulator.extinction_probability(*case, **question, rng=1)


def test_a_long_life_is_refused_and_not_waited_for():
    with pytest.raises(NotApplicable, match="max_events"):
        gillespie.extinction_probability(*sis(300), rng=1, max_events=1e10)


def test_weather_that_scales_every_rate_changes_no_chance_and_threads_change_no_run():
    model = lines("eps = 0; X -> 2 X : 2*X*exp(eps); X -> 0 : X*exp(eps)")
    question = {"before": "X >= 3", "environment": {"eps": OrnsteinUhlenbeck(tau=1)}, "rng": 1}
    one, two = (
        anderson.extinction_probability(model, {"X": 1}, **question, n_jobs=n) for n in (1, 2)
    )
    assert one == two
    assert abs(one.value - 3 / 7) < Z_LIMIT * one.error
