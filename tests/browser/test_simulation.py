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
        ("floor(t)", lambda t: np.floor(t) * (t - (np.floor(t) + 1) / 2)),
        # A falling saw: with the sign of JavaScript's % it would be negative.
        ("mod(-t, 2)", lambda t: 2 * (t // 2) + 2 * (t % 2) - (t % 2) ** 2 / 2),
        ("log10(1 + t)", lambda t: ((1 + t) * np.log1p(t) - t) / np.log(10)),
        ("sqrt(t - floor(t))", lambda t: (t // 1 + (t % 1) ** 1.5) * 2 / 3),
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


@pytest.mark.parametrize("step", ["(X / 49 >= 1)", "floor(X / 49)", "(X / 49 >= 1 + 0 * t)"])
def test_a_share_of_exactly_one_is_not_rounded_below_it(probe, step):
    model = Model(f"X -> 0 : (1 + 9 * {step}) * (X > 0)")
    times = probe("times", live(model, {"X": 49}, until="X <= 48").spec, 5_000)
    assert stats.kstest(10 * np.array(times), "expon").pvalue > 1e-3


@pytest.mark.parametrize(
    "rate",
    [
        "cos(t) + sin(3 * t - 1) + 2",
        "abs(t - 4) * exp(-t) + (t - 2)^2 + 2^-t",
        "1 / (2 + cos(-t)) + sqrt(t) + log(1 + t) - tanh(t - 3) + 1",
        "max(0, 3 - t, sin(t)) * min(t, 5) + (sin(t) >= 0.5) + (t - 3)^4",
        "mod(3 * t, 2) + mod(-t, 0.7) - mod(t, -1.5)",
        "floor(t) * log10(1 + t) - floor(-2 * t)",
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


def test_the_bound_on_a_remainder_holds_when_the_divisor_changes(probe):
    stretches = np.sort(np.random.default_rng(1).uniform(0, 10, (400, 2))).tolist()
    spec = live(Model("0 -> X : mod(7, 1 + t) - mod(t, -1 - t / 3)"), {}).spec
    bound, found = np.transpose(probe("ceilings", spec, stretches))
    assert (bound >= found).all()


def test_definitions_follow_the_time_and_the_counts_during_a_run(probe):
    """Two deaths, each at the rate 1 + cos(2 pi t), since the share X / N is 1 until the end."""
    model = Model("""
        season = b * (1 + cos(2 * pi * t))
        b = 1
        N = X + 0 * D
        each = season / N
        X -> D : each * X
    """)
    times = np.array(probe("times", live(model, {"X": 2}, until="N <= 0").spec, 20_000))
    integral = times + np.sin(2 * np.pi * times) / (2 * np.pi)
    assert stats.kstest(integral, stats.gamma(2).cdf).pvalue > 1e-3
    assert stats.kstest(times, stats.gamma(2).cdf).pvalue < 1e-3


@pytest.mark.parametrize(
    ("until", "law"),
    [
        ("A == 3", stats.gamma(3).cdf),
        ("2 < A < 15", stats.gamma(3).cdf),
        ("0.1 * A + 0.1 * B = 0.3", stats.gamma(3, scale=1 / 2).cdf),
        ("A >= 1 or B >= 1", stats.expon(scale=1 / 2).cdf),
        ("A >= 1 and B >= 1", lambda t: (1 - np.exp(-t)) ** 2),
        ("A >= 1 or A >= 2 and B >= 1", stats.expon.cdf),
        ("(A >= 1 or A >= 2) and B >= 1", lambda t: (1 - np.exp(-t)) ** 2),
        ("A + sqrt(2) * B > 1.2", lambda t: 1 - (1 + t) * np.exp(-2 * t)),
    ],
)
def test_each_kind_of_end_comes_when_two_poisson_counts_say(probe, until, law):
    spec = live(Model("0 -> A : 1\n 0 -> B : 1"), {}, until=until).spec
    times = np.array(probe("times", spec, 20_000))
    assert stats.kstest(times, law).pvalue > 1e-3 > stats.kstest(1.05 * times, law).pvalue


@pytest.mark.parametrize("start", [0, -1.5, "stationary"])
def test_the_weather_begins_where_it_is_told_to(probe, start):
    """The weather is too slow to change in a life, so the rate keeps its first value."""
    model = Model("eps = 0\n k = exp(eps)\n X -> 0 : k * X")
    spec = live(model, {"X": 1}, environment={"eps": OrnsteinUhlenbeck(1e12, start=start)}).spec
    times = probe("times", spec, 20_000)
    values, weights = np.polynomial.hermite_e.hermegauss(60)
    laws = {
        0: stats.expon.cdf,
        -1.5: stats.expon(scale=np.exp(1.5)).cdf,
        "stationary": lambda t: 1 - np.exp(-np.outer(t, np.exp(values))) @ weights / weights.sum(),
    }
    assert [key for key, law in laws.items() if stats.kstest(times, law).pvalue > 1e-3] == [start]


def branching(t):
    """The chance that one founder has no heir left, at the birth rate 2 and death rate 1."""
    return np.expm1(t) / (2 * np.exp(t) - 1)


@pytest.mark.parametrize(
    ("text", "until", "ticks", "law", "kind"),
    [
        ("X -> 0 : X", "X == 0", (0, 0), stats.expon.cdf, (True, False, False)),
        # The time for the runs is up after 200 of them.
        ("X -> 0 : X", "X == 0", (25, 0), stats.expon.cdf, (True, False, False)),
        # Half of the runs grow for ever, and are cut off.
        ("X -> 2 X : 2 * X\n X -> 0 : X", "X == 0", (250, 0.6), branching, (False, True, False)),
        # Three in four come to rest at X = 3, having jumped over the end.
        (
            "X -> 2 X : X * (X < 2) / 4\n X -> 3 X : 3 * X * (X < 2) / 4",
            "X == 2",
            (0, 0),
            lambda t: stats.expon.cdf(t) / 4,
            (False, False, True),
        ),
        # After the time 1 nothing can happen any more.
        (
            "open = t < 1\n X -> 0 : open * X",
            "X == 0",
            (0, 0),
            lambda t: stats.expon.cdf(np.minimum(t, 1)),
            (False, False, True),
        ),
    ],
    ids=["all runs", "few runs", "cut off", "at rest", "closed"],
)
def test_the_playgrounds_curve_is_unbiased_and_its_band_covers(
    probe, text, until, ticks, law, kind
):
    # The axis ends at a quantile of the sample, which is no fair date, unless runs were cut off.
    _, cut_off, _ = kind
    repeats, dates = 100, [0.2, 0.6, 1e9 if cut_off else 1]
    curves = probe("curves", live(Model(text), {"X": 1}, until=until).spec, ticks, dates, repeats)
    kinds = [(curve["sound"], curve["cutOff"], curve["rested"]) for curve in curves]
    assert kinds.count(kind) > 0.8 * repeats
    for place in range(len(dates)):
        time, runs, share, low, high = (
            np.array([curve["marks"][place][key] for curve in curves])
            for key in ("time", "runs", "share", "low", "high")
        )
        exact = law(time)
        variance = exact * (1 - exact) / runs
        assert abs((share - exact).sum()) < 3.9 * np.sqrt(variance.sum())
        covered = int(((low <= exact) & (exact <= high)).sum())
        assert stats.binomtest(covered, repeats, 0.95).pvalue > 1e-4
        assert np.mean(high - low) == pytest.approx(2 * 1.96 * np.sqrt(variance).mean(), rel=0.1)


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
