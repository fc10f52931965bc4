"""The browser's runs against exact laws. Each comparison has a false-alarm rate of 0.1% or less."""

import re

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from extinction_lib import Model, OrnsteinUhlenbeck, anderson, lattice, master, wkb
from extinction_lib.notebook import View, live, live_lattice

ISLAND = "N = 12\n k = 2\n X -> 2 X : k * X\n X -> 0 : X + X^2 / N"
SIS = "k = 1.5\n S + I -> 2 I : k * S * I / (S + I)\n I -> S : I"


def p_value(times, model, start, **end):
    """Against the exact law, in twenty bins."""
    edges = np.quantile(times, np.linspace(0, 1, 21)[:-1])
    alive = np.append(master.survival_probability(model, start, [0, *edges[1:]], **end), 0)
    return stats.chisquare(
        np.histogram(times, [*edges, np.inf])[0], -np.diff(alive) * len(times)
    ).pvalue


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        (ISLAND.replace("12", "6"), {"X": 6}, {"of": "X"}),
        (SIS, {"S": 19, "I": 1}, {"of": "I"}),
        (SIS, {"S": 30, "I": 10}, {"until": "I <= 0.1 * 40"}),
        ("k = 3\n 0 -> 3 X : k\n 2 X -> 0 : X * (X - 1) / 20", {"X": 0}, {"until": "X >= 14"}),
        (
            "k = 2\n 0 -> S : 5\n S -> 0 : S / 4\n S + I -> 2 I : k * S * I / 20\n I -> 0 : I",
            {"S": 10, "I": 4},
            {"of": "I"},
        ),
        ("k = 1\n A -> B : k * sqrt(A)\n B -> 0 : min(B, 2, 3)", {"A": 6}, {"of": ["A", "B"]}),
    ],
)
def test_times_follow_the_exact_law_and_not_that_of_a_rate_5_percent_off(probe, text, start, end):
    model = Model(text)
    times = probe("times", live(model, start, **end).spec, 60_000)
    assert p_value(times, model, start, **end) > 1e-3
    wrong = model.with_parameters(k=1.05 * model.parameters["k"])
    assert p_value(times, wrong, start, **end) < 1e-3


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + sin(5 * t)", lambda t: t + (1 - np.cos(5 * t)) / 5),
        ("t^2", lambda t: t**3 / 3),
        (
            "0.01 + 1e4 * (t > 30) * (t < 30.0001)",
            lambda t: 0.01 * t + 1e4 * np.clip(t - 30, 0, 1e-4),
        ),
    ],
)
def test_a_rate_that_reads_the_time_is_followed_exactly(probe, rate, integral):
    times = probe("times", live(Model(f"X -> 0 : ({rate}) * X"), {"X": 1}).spec, 20_000)
    assert stats.kstest(integral(np.array(times)), "expon").pvalue > 1e-3
    assert stats.kstest(1.05 * integral(np.array(times)), "expon").pvalue < 1e-3


@pytest.mark.parametrize(
    "rate",
    [
        "cos(t) + sin(3 * t - 1) + 2",
        "abs(t - 4) * exp(-t) + (t - 2)^2 + 2^-t",
        "1 / (2 + cos(-t)) + sqrt(t) + log(1 + t) - tanh(t - 3) + 1",
        "max(0, 3 - t, sin(t)) * min(t, 5) + (sin(t) >= 0.5) + (t - 3)^4",
    ],
)
def test_the_bound_on_a_rate_holds_and_closes_in(probe, rate):
    rng = np.random.default_rng(1)
    starts, lengths = rng.uniform(0, 10, 400), 10 ** rng.uniform(-6, 1, 400)
    stretches = np.column_stack([starts, starts + lengths]).tolist()
    bound, found = np.transpose(
        probe("ceilings", live(Model(f"0 -> X : {rate}"), {}).spec, stretches)
    )
    assert (bound >= found * (1 - 1e-12)).all()
    assert np.allclose(bound[lengths < 1e-5], found[lengths < 1e-5], rtol=1e-3, atol=1e-3)


def test_weather_gives_the_times_that_anderson_does(probe):
    model = Model("eps = 0\n b = max(0, 1 + eps)\n X -> 2 X : b * X * (1 - X / 10)\n X -> 0 : X")
    weather = [{"environment": {"eps": OrnsteinUhlenbeck(tau)}} for tau in (2, 1)]
    times = probe("times", live(model, {"X": 5}, **weather[0]).spec, 60_000)
    same, other = (
        anderson.extinction_times(model, {"X": 5}, runs=60_000, rng=1, **w) for w in weather
    )
    assert stats.ks_2samp(times, same).pvalue > 1e-3 > stats.ks_2samp(times, other).pvalue


def test_a_slider_acts_at_once_in_the_middle_of_a_run(probe):
    spec = live(Model("k = 0.5\n rate = k\n X -> 0 : rate * X"), {"X": 1}).spec
    times = np.array(probe("timesAfterSliding", spec, 1, [["k", 3]], 20_000))
    assert stats.kstest(0.5 * times + 2.5 * np.maximum(times - 1, 0), "expon").pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "start", "cause"),
    [
        ("X -> 2 X : 3 - X + 0.5\n X -> 0 : X / 1e6", 1, "line 1.*\n.*cannot be negative"),
        ("X -> 2 X : X / (4 - X)\n X -> 0 : X / 1e6", 1, "inf at X = 4.*must be finite"),
        ("5 X -> 0 : (X > 1) * (X < 4) + (X > 4)", 8, "at X = 3, so a count would go negative"),
        ("0 -> X : 1 / (1 - t)^2 * (X < 1e9)\n X -> 0 : 0 * X / (1 - t)", 1e9, "no bound|finite"),
        ("X -> 1000000 X : 1", 1e15 - 1e7, "grown past"),
    ],
)
def test_a_fault_on_the_way_stops_the_run_with_its_cause(probe, text, start, cause):
    assert re.search(cause, probe("times", live(Model(text), {"X": start}).spec, 1))


def test_what_a_widget_gathers_follows_the_exact_law(probe):
    model, start = Model(ISLAND).with_parameters(N=6), {"X": 6}
    seen = probe("ensemble", live(model, start, runs=20, duration=20).spec, ["X"], 8000)
    assert len(seen["times"]) > 10_000
    assert p_value(seen["times"], model, start) > 1e-3
    assert seen["mean"] == pytest.approx(np.mean(seen["times"]))
    assert seen["error"] == pytest.approx(stats.sem(seen["times"]))


def test_the_mean_ending_of_a_steady_decline_is_a_straight_line(probe):
    spec = live(Model("X -> 0 : 100 * (X > 0)"), {"X": 400}, runs=5, duration=2).spec
    seen = probe("ensemble", spec, ["X"], 400)
    later = 100 * seen["interval"] * np.arange(478.5, 0, -1)  # deaths to come, less the last
    error = np.sqrt((later + 0.1) / len(seen["times"]))
    assert (abs(seen["ending"][:-1] - (1 + later)) < 4.5 * error).all()


def test_the_rate_equation_is_solved_through_ten_turns_of_a_spiral(probe):
    model = Model("R -> 2 R : R\n R + F -> 2 F : R * F / 1e4\n F -> 0 : F + F^2 / 2e5")
    spec = live(model, {"R": 5000, "F": 5000}, runs=1, duration=60).spec
    seen = probe("ensemble", spec, ["R", "F"], 60)
    times = seen["now"] - seen["interval"] * np.arange(478, -1, -1)

    def velocity(t, x):
        return model.rates({"R": x[0], "F": x[1]}) @ [[1, 0], [-1, 1], [0, -1]]

    exact = solve_ivp(velocity, (0, 60), [5000, 5000], t_eval=times, rtol=1e-9).y
    assert np.allclose(np.array(seen["meanField"])[:, 1:], exact, rtol=0.01)


@pytest.mark.parametrize(("method", "low"), [(master, 0.5), (wkb, 1.8)])
def test_a_prediction_is_read_off_its_grid_to_2_percent(probe, method, low):
    model, name = Model(ISLAND), method.__name__.split(".")[1]
    spec = live(model, {"X": 12}, View.histogram(name), N=(10, 40), k=(low, 3)).spec
    settings = [
        {"N": N, "k": k} for N, k in np.random.default_rng(1).uniform((10, low), (40, 3), (15, 2))
    ]
    tables = spec["views"][0]["prediction"]
    means, shapes = (probe("interpolated", tables[key], settings) for key in ("mean", "shape"))
    for setting, (log_mean,), alive in zip(settings, means, shapes, strict=True):
        question = model.with_parameters(setting), {"X": 12}
        assert log_mean == pytest.approx(method.extinction_time(*question).log_mean, abs=0.02)
        exact = master.survival_probability(*question, np.exp(log_mean) * np.linspace(0, 4, 21))
        assert method is wkb or np.allclose(alive, exact, atol=0.02)


@pytest.mark.parametrize(
    ("kind", "alpha", "beta"),
    [("hexagonal", 1.1, 3), ("square", 0.8, -0.5), ("square", 0.5, 4), ("triangular", 0.3, 1)],
)
def test_outbreaks_are_those_of_the_library(probe, kind, alpha, beta):
    spec, rng = live_lattice(kind, 12).spec, np.random.default_rng(1)
    runs = [lattice.simulate(kind, 12, alpha, beta, start="patch", rng=rng) for _ in range(3000)]
    ours = np.transpose(
        [
            (r.final_size, r.synergistic.sum(), r.infection_time[r.infection_time < np.inf].max())
            for r in runs
        ]
    )
    same, other = (
        np.transpose(probe("outbreaks", spec, a, beta, 6000)) for a in (alpha, 1.05 * alpha)
    )
    assert stats.ks_2samp(ours, same, axis=1).pvalue.min() > 1e-3 / 3
    assert stats.ttest_ind(ours[0], other[0]).pvalue < 1e-3
