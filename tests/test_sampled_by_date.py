"""Sampled chances by a date, and the environments that only sampling takes."""

import math

import numpy as np
import pandas as pd
import pytest
from cases import Z_LIMIT, lines, mean_z_score, z_score
from scipy.stats import binom

from benchmarks.risks import risk
from extinction_lib import (
    ExtinctionTime,
    ModelError,
    NotApplicable,
    OrnsteinUhlenbeck,
    Probability,
    Shocks,
    Table,
    anderson,
    extinction_probability,
    gillespie,
    master,
    splitting,
    sweep,
)

DEATH = lines("u = 1; X -> 0 : u*X")


def covers(found, exact):
    return np.all(np.abs(found.value - np.asarray(exact)) < Z_LIMIT * found.error)


@pytest.mark.parametrize(("name", "date"), [("isomers", 10), ("lockdown", 10), ("storms", 100)])
def test_splitting_finds_known_chances(name, date):
    question, keywords, known = risk(name)
    found = splitting.extinction_probability(*question, **keywords, by=date, rng=1)
    assert covers(found, known[date])
    assert found.error <= 0.1 * found.value


def test_splitting_gives_a_curve_that_spans_many_powers_of_ten():
    dates = np.array([0.5, 1, 3])
    found = splitting.extinction_probability(DEATH, {"X": 25}, by=dates, rng=1)
    assert covers(found, (-np.expm1(-dates)) ** 25)
    assert np.all(found.error <= 0.1 * found.value)


@pytest.mark.parametrize("method", [gillespie, anderson])
def test_plain_runs_stop_at_the_date_though_some_would_never_end(method):
    line, dates = lines("X -> 2X : 2*X; X -> 0 : X"), np.array([2, 0.3])
    found = method.extinction_probability(line, {"X": 1}, by=dates, runs=20_000, rng=1)
    assert covers(found, np.expm1(dates) / (2 * np.exp(dates) - 1))


def test_the_mean_time_under_storms():
    question, keywords, _ = risk("storms")
    found = splitting.extinction_time(*question, **keywords, rng=1)
    assert abs(z_score(found, math.log(5649.88))) < Z_LIMIT


def test_a_shock_kills_a_fixed_share_however_late_it_comes():
    model = lines("storm = 0; X -> 0 : log(2)*storm*X")
    for rate in 1, 1e-18:
        storms = {"storm": Shocks(rate)}
        times = anderson.extinction_times(model, {"X": 2}, environment=storms, runs=20_000, rng=1)
        # Two that each survive a storm with the chance 1/2 are both gone after 8/3 storms.
        assert abs(mean_z_score(times, 8 / 3 / rate)) < Z_LIMIT


def test_a_count_that_a_shock_jumps_over_is_not_met():
    model, storms = lines("storm = 0; X -> 0 : log(2)*storm*X"), {"storm": Shocks(1)}
    found = anderson.extinction_probability(
        model, {"X": 2}, until="X == 1", by=30, environment=storms, runs=10_000, rng=1
    )
    assert covers(found, 2 / 3)  # of the storms that kill any, a third kill both


def test_splitting_resamples_within_a_short_pulse():
    cull = {"u": Table([0, 3, 3.001], [0, 1000, 0])}
    found = splitting.extinction_probability(DEATH, {"X": 30}, by=10, environment=cull, rng=1)
    assert covers(found, (1 - 1 / math.e) ** 30)


def test_splitting_forces_last_steps_that_are_slow():
    question = lines("X -> 0 : X*(0.01 + (X > 5))"), {"X": 30}
    found = splitting.extinction_probability(*question, by=2, rng=1, max_events=1e8)
    assert covers(found, master.extinction_probability(*question, by=2))


@pytest.mark.parametrize(("rate", "start", "joint"), [(0.002, 10, "or"), (3, 40, "and")])
def test_slow_last_steps_are_forced_though_another_count_sets_the_distance(rate, start, joint):
    model = lines(f"X -> 0 : X*(0.01 + (X > 5)); Y -> 0 : {rate}*Y")
    question = {"start": {"X": 30, "Y": start}, "until": f"X == 0 {joint} Y == 0", "by": 2}
    found = splitting.extinction_probability(model, **question, rng=1, error=0.2, max_events=5e7)
    assert covers(found, master.extinction_probability(model, **question))


def test_walkers_that_have_no_events_still_spend_the_budget():
    question = lines("X -> 0 : X*(0.01 + (X > 5))"), {"X": 30}
    with pytest.raises(NotApplicable, match="max_events"):
        splitting.extinction_probability(*question, by=2, rng=1, max_events=2e6)


def ends_of_the_slices(monkeypatch, name):
    """Those that the pilot chooses for one of the known chances."""
    (question, keywords, known), ends = risk(name), []

    def note_and_stop(simulator, importance, dates, slices, *rest):
        ends.extend(each.end for each in slices)
        raise InterruptedError

    monkeypatch.setattr("extinction_lib.splitting.by_date._replicas", note_and_stop)
    with pytest.raises(InterruptedError):
        splitting.extinction_probability(*question, **keywords, by=max(known), rng=1)
    return np.array(ends)


def test_a_cull_that_thins_all_walkers_alike_is_cut_into_slices(monkeypatch):
    ends = ends_of_the_slices(monkeypatch, "cull")
    assert np.count_nonzero((ends > 3) & (ends < 3.01)) >= 3


def test_in_a_rush_the_chance_grows_little_in_each_slice(monkeypatch):
    log_chances = 30 * np.log(-np.expm1(-ends_of_the_slices(monkeypatch, "rush")))
    assert np.diff(log_chances)[-10:].max() < 0.6


def test_two_reactions_read_the_same_shock():
    model = lines("storm = 0; X -> 0 : 50*storm*X; Y -> 0 : log(2)*storm*Y")
    runs = anderson.simulate(
        model, {"X": 1, "Y": 40}, [1], environment={"storm": Shocks(0.5)}, runs=5000, rng=1
    )
    spared = runs.X.values[:, 0] == 1
    assert np.array_equal(spared, runs.Y.values[:, 0] == 40)
    assert abs(mean_z_score(1.0 * spared, math.exp(-0.5))) < Z_LIMIT


def test_simulation_follows_a_table_from_pandas():
    rows = pd.DataFrame({"day": [0, 1, 1 + 1e-6], "kill": [0.2, 5e5, 0]})
    table = {"u": Table(rows.day, rows.kill)}
    runs = anderson.simulate(DEATH, {"X": 100}, [5], environment=table, runs=2000, rng=1)
    assert abs(mean_z_score(runs.X.values[:, 0], binom.mean(100, math.exp(-0.7)))) < Z_LIMIT


@pytest.mark.parametrize(
    ("times", "values", "fault"),
    [
        ([0, 1, 1], [1, 2, 3], "row 2 .* repeated"),
        ([0, 2, 1], [1, 2, 3], "comes after 2"),
        ([0, 1], [1, 2, 3], "2 times and 3 values"),
        ([0, 1], [1, math.nan], "gap in row 1"),
        ([3, 4], [1, 2], "begins at the time 3"),
        (pd.date_range("2030", periods=2), [1, 2], "give dates as"),
    ],
)
def test_the_fault_in_a_table_is_named(times, values, fault):
    with pytest.raises(ModelError, match=fault):
        Table(times, values)


@pytest.mark.parametrize(("start", "square"), [(0, 0), (-2, 4), ("stationary", 1)])
def test_where_the_noise_starts(start, square):
    model, noise = lines("eps = 0; 0 -> X : 100*eps^2"), OrnsteinUhlenbeck(1e9, start=start)
    runs = anderson.simulate(model, {"X": 0}, [1], environment={"eps": noise}, runs=4000, rng=1)
    counts = runs.X.values[:, 0]
    assert abs(counts.mean() - 100 * square) < Z_LIMIT * counts.std() / math.sqrt(4000) + 0.01


@pytest.mark.parametrize(
    ("until", "chance"),
    [
        ("X == 0 and Y == 0", lambda x, y: x * y),
        ("X == 0 or Y == 0", lambda x, y: x + y - x * y),
        ("0 <= X + Y < 1", lambda x, y: x * y),
    ],
)
def test_every_method_reads_a_compound_end(until, chance):
    question = lines("X -> 0 : X; Y -> 0 : 2*Y"), {"X": 3, "Y": 4}
    exact = chance((-math.expm1(-1)) ** 3, (-math.expm1(-2)) ** 4)
    assert master.extinction_probability(*question, until=until, by=1) == pytest.approx(exact)
    for method in gillespie, anderson, splitting:
        assert covers(method.extinction_probability(*question, until=until, by=1, rng=1), exact)


def test_results_act_as_numbers():
    chance, time = Probability(0.25, 0.01, "gillespie"), ExtinctionTime(math.log(8), 0, "master")
    assert (float(chance), 1 - chance, f"{chance:.0%}") == (0.25, 0.75, "25%")
    assert chance * time == pytest.approx(2)
    assert max(time, 3) is time
    with pytest.raises(TypeError, match="only an exponent"):
        float(ExtinctionTime(8, math.nan, "wkb", leading_order=True))


def test_a_sweep_of_chances_has_a_column_of_numbers():
    def chance(u, rng):
        return extinction_probability(DEATH.with_parameters(u=u), {"X": 1}, by=1, rng=rng)

    table = sweep(chance, {"u": [1, 2]}, n_jobs=1)
    assert table.probability.to_numpy() == pytest.approx(-np.expm1([-1, -2]))


@pytest.mark.parametrize(
    ("asked", "refusal"),
    [({"by": 1e12}, "slices of time"), ({"by": 5, "error": 1e-200}, "larger error")],
)
def test_splitting_refuses_early_what_it_could_never_finish(asked, refusal):
    logistic = lines("X -> 2 X : 2*X; X -> 0 : X + X^2/60")
    with pytest.raises(NotApplicable, match=refusal):
        splitting.extinction_probability(logistic, {"X": 60}, **asked, rng=1)


@pytest.mark.parametrize("error", [1e-5, 1e-200])
def test_a_mean_time_to_an_error_out_of_reach_is_refused_early(error):
    with pytest.raises(NotApplicable, match="larger error"):
        splitting.extinction_time(DEATH, {"X": 5}, error=error, rng=1)


def test_a_quotient_in_a_comparison_is_bounded_as_it_is_computed():
    # In floats 49 * (1/49) is below 1, and 3 * (1/10) is above 0.3.
    model = lines("K = 1; rain = 0; X -> 2 X : X*(X/K < 1); Y -> 0 : Y*(rain/10 <= 0.3)")
    tables = {"K": Table([0], [49]), "rain": Table([0], [3])}
    last = anderson.simulate(model, {"X": 40, "Y": 5}, [100], environment=tables, rng=1)
    assert (last.X.item(), last.Y.item()) == (49, 0)


def test_a_rate_of_nought_over_nought_is_idle_whatever_its_bounds():
    model = lines("S -> I : 0; I -> I + C : 1 + (2 + sin(t))*I/(S + I)")
    assert anderson.simulate(model, {"S": 0, "I": 0}, [100], rng=1).C.item() == 0
