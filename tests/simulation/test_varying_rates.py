"""What only anderson can do. Each check fails by chance less than once in 10,000 seeds."""

import math

import numpy as np
import pytest
from cases import Z_LIMIT, lines, mean_z_score, sis, z_score
from scipy import stats
from scipy.special import expi

from extinction_lib import Model, ModelError, NotApplicable, OrnsteinUhlenbeck, anderson


@pytest.mark.parametrize(
    ("rate", "end", "integral"),
    [
        ("t", 4, 8),
        ("4 * sin(1000 * t)^2", 3, 6 - math.sin(6000) / 1000),
        ("1 - sin(50 * t)", 10, 10 + (math.cos(500) - 1) / 50),
        ("9 * max(0, cos(t))", 4, 9),
        ("7 * (t >= 1e6)", 1e6 + 1, 7),
        ("1e7 * (t > 50) * (t < 50.000001)", 100, 10),
        ("5000 * exp(-(1000 * (t - 77))^2)", 100, 5 * math.sqrt(math.pi)),
        ("9 / (1 + t)^2 + abs(t - 1) + min(t, 1, 2)", 2, 8.5),
        ("sqrt(t) + log(1 + t) + tanh(t - 2) + 2^t", 4, 4 / 3 + 5 * math.log(5) + 15 / math.log(2)),
        ("3 * (t >= 1e15)", 1e15 + 2, 6),
        ("1e9 * exp(-1e8 * t)", 1e3, 10),
    ],
)
def test_arrivals_are_poisson_with_the_integral_of_the_rate(rate, end, integral):
    counts = anderson.simulate(Model(f"0 -> X : {rate}"), {}, [end], runs=20_000, rng=1).X.values
    assert mean_z_score(counts, integral) < Z_LIMIT
    assert mean_z_score((counts - integral) ** 2, integral) < Z_LIMIT


def test_a_death_rate_that_grows_with_time():
    model = Model("X -> 0 : t*X")
    times = anderson.extinction_times(model, {"X": 1}, runs=100_000, rng=2)
    assert mean_z_score(times, 1.253314) < Z_LIMIT
    assert stats.kstest(times, "rayleigh").pvalue > 1e-4


def test_a_rate_may_diverge_after_its_reactant_is_gone():
    model = Model("X -> 0 : X / (5 - t)")
    paths = anderson.simulate(model, {"X": 9}, [2, 4.999], runs=9000, rng=3)
    assert mean_z_score(paths.X[:, 0], 9 * 0.6) < Z_LIMIT
    assert anderson.extinction_times(model, {"X": 9}, rng=3).max() < 5


def test_constant_and_varying_rates_compete_fairly():
    model = lines("X -> A : X; X -> B : 2*t*X")
    paths = anderson.simulate(model, {"X": 20}, [9], runs=9000, rng=4)
    share = math.exp(0.25) * math.sqrt(math.pi) / 2 * math.erfc(0.5)
    assert mean_z_score(paths.A, 20 * share) < Z_LIMIT


def test_many_reactions_with_varying_rates():
    model = lines(";".join(f"A{k} -> A{k + 1} : t * A{k}" for k in range(14)))
    paths = anderson.simulate(model, {"A0": 100}, [1, 4], runs=2000, rng=15)
    assert mean_z_score(paths.A8[:, 1], 100 * stats.poisson.pmf(8, 8)) < Z_LIMIT


def test_neither_the_grid_nor_threads_change_a_path_or_its_environments():
    model = lines("a = 0; b = 0; 0 -> X : 50*exp(a) + 9*sin(t)^2; X -> 0 : X*(1 + b^2)")
    noise = {"a": OrnsteinUhlenbeck(3), "b": OrnsteinUhlenbeck(0.7)}
    options = {"runs": 6, "rng": 5, "environment": noise, "return_environment": True}
    coarse = anderson.simulate(model, {}, np.arange(0, 101, 10) / 7, n_jobs=1, **options)
    fine = anderson.simulate(model, {}, np.arange(101) / 7, n_jobs=2, **options)
    assert coarse.equals(fine.sel(time=coarse.time))
    assert (coarse.a[:, 0] == 0).all()


@pytest.mark.parametrize("dt", [1e-7, 0.05, 2, 40])
def test_the_joint_update_has_the_exact_moments(dt):
    tau, draws = 2.0, 400_000
    value, integral = OrnsteinUhlenbeck(tau).advance(np.full(draws, 1.5), dt, rng=6)
    # The response of both to a kick that comes a time s before the end, summed over s.
    s = (np.arange(20_000) + 0.5) * dt / 20_000
    responses = np.array([np.exp(-s / tau), -tau * np.expm1(-s / tau)])
    exact = 2 / tau * responses @ responses.T * dt / s.size
    means = 1.5 * np.array([math.exp(-dt / tau), -tau * math.expm1(-dt / tau)])
    a, b = value - means[0], integral - means[1]
    for samples, expected in [(a, 0), (b, 0), (a * a, exact[0, 0]), (b * b, exact[1, 1])]:
        assert mean_z_score(samples, expected) < Z_LIMIT
    assert mean_z_score(a * b, exact[0, 1]) < Z_LIMIT
    if dt < 10:  # the covariance as misprinted, with 1 - theta^2 in place of 1 - theta
        assert mean_z_score(a * b, tau * math.expm1(-2 * dt / tau) ** 2) > 100


def test_the_simulated_environment_has_its_variance_and_correlation():
    noise = {"eps": OrnsteinUhlenbeck(2)}
    eps = anderson.simulate(
        lines("eps = 0; X -> 0 : X"), {}, [0.777, 20.013, 22.013], runs=40_000, rng=7,
        environment=noise, return_environment=True,
    ).eps.values.T  # fmt: skip
    assert mean_z_score(eps[0] ** 2, -math.expm1(-0.777)) < Z_LIMIT
    assert mean_z_score(eps[1] * eps[2], math.exp(-1)) < Z_LIMIT
    assert stats.kstest(eps[1], "norm").pvalue > 1e-4


def test_the_kernel_integrates_the_environment_exactly_even_in_long_steps():
    model = lines("eps = 0; rate = 200 + 30*eps; 0 -> X : rate")
    noise = {"eps": OrnsteinUhlenbeck(1, steps=1)}
    options = {"runs": 40_000, "rng": 8, "environment": noise, "return_environment": True}
    paths = anderson.simulate(model, {}, [1], **options)
    excess, theta = paths.X - 200, math.exp(-1)
    assert (
        mean_z_score(excess**2, 200 + 1800 * (1 - 2 * (1 - theta) + (1 - theta**2) / 2)) < Z_LIMIT
    )
    assert mean_z_score(excess * paths.eps, 30 * (1 - theta) ** 2) < Z_LIMIT


def test_a_rate_may_be_any_function_of_the_environment():
    noise = {"eps": OrnsteinUhlenbeck(1)}
    paths = anderson.simulate(
        lines("eps = 0; 0 -> X : exp(eps)"), {}, [5], runs=40_000, rng=9, environment=noise
    )
    exact = math.exp(0.5) * (expi(-0.5) - expi(-0.5 * math.exp(-10))) / 2
    assert mean_z_score(paths.X, exact) < Z_LIMIT


@pytest.mark.parametrize(
    ("size", "mean", "weather", "variance", "exact"),
    [
        (100, 1.2, OrnsteinUhlenbeck(1), 0.05, 41.836),
        (60, 1.3, OrnsteinUhlenbeck(5), 0.1, 33.108),
        # In fast weather, the usual 100 steps would be nearly all of the work.
        (200, 1.1, OrnsteinUhlenbeck(0.2, steps=10), 0.3, 43.00),
    ],
)
def test_mean_times_in_colored_noise_match_independent_values(size, mean, weather, variance, exact):
    model = Model(
        "X -> 2X : max(0, lambda + sigma*eps) * X * (1 - X/N)\nX -> 0 : X",
        {"N": size, "lambda": mean, "sigma": variance**0.5, "eps": 0},
    )
    noise = {"eps": weather}
    time = anderson.extinction_time(model, {"X": size / 2}, runs=20_000, rng=10, environment=noise)
    assert time.log_error < 0.01
    assert z_score(time, math.log(exact)) < Z_LIMIT


@pytest.mark.parametrize(
    "rate", ["1 - t", "sin(t)", "sqrt(1 - t)", "1 / (1 - t)^2 * (X < 1e9) * 1e-30"]
)
def test_a_rate_that_goes_bad_in_time_is_named(rate):
    with pytest.raises(ModelError, match="(?s)line 1.* t = "):
        anderson.simulate(Model(f"0 -> X : {rate}"), {}, [4], rng=11)


@pytest.mark.parametrize("seed", range(5))
def test_a_large_rate_that_is_undefined_for_a_moment_is_named(seed):
    """Its bounds are tight and positive throughout, so only its firings can tell."""
    model = Model("0 -> X : 1000 + sqrt((t - 5)^2 - 0.01) / 1000")
    with pytest.raises(ModelError, match="(?s)line 1.* t = (4.9|5.0)"):
        anderson.simulate(model, {}, [6], rng=seed)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_rate_that_dips_below_zero_among_other_events_is_named(seed):
    model = lines("0 -> Y : 1000; 0 -> X : 1 + 1.05*sin(t)")
    with pytest.raises(ModelError, match=r"(?s)line 2.* t = 4\.4"):
        anderson.simulate(model, {}, [6], rng=seed)


def test_a_rate_that_the_environment_makes_negative_is_named():
    noise = {"eps": OrnsteinUhlenbeck(1)}
    with pytest.raises(ModelError, match=r"(?s)line 2.*max\(0.*eps = -"):
        anderson.simulate(lines("eps = 0; 0 -> X : 1 + eps"), {}, [99], rng=12, environment=noise)


@pytest.mark.parametrize(
    "text",
    ["X -> 0 : X*exp(-t)", "2X -> 0 : X*(X-1)*exp(eps)", "X -> 0 : X*(X > 1)*exp(eps)",
     "X -> 2X : X*(2 + 1/(1 + t)); X -> 0 : X", "X -> 2X : X*exp(0.3*eps + 0.5); X -> 0 : X"],
)  # fmt: skip
def test_uncertain_extinction_is_recognised(text):
    with pytest.raises(NotApplicable, match="not certain"):
        anderson.extinction_time(
            lines(f"eps = 0; {text}"), {"X": 3}, rng=13, environment={"eps": OrnsteinUhlenbeck(1)}
        )


def test_growth_that_a_date_will_end_is_too_much_work_and_not_endless():
    model = lines("X -> 2X : X*(t < 20); X -> 0 : X*(t >= 20)")
    with pytest.raises(NotApplicable, match="max_events"):
        anderson.extinction_time(model, {"X": 20}, runs=1, rng=13, max_events=1e8)


def test_stages_that_grow_in_average_weather_are_not_waited_for():
    model = lines("eps = 0; A -> A + J : 3*A*exp(eps/3); J -> A : J; A -> 0 : A")
    with pytest.raises(NotApplicable, match="without bound.*crowding"):
        anderson.extinction_time(
            model, {"A": 3}, ["J", "A"], rng=13, environment={"eps": OrnsteinUhlenbeck(1)}
        )


def test_a_hopeless_wait_in_a_varying_environment_is_refused():
    model, start, of = sis(400)
    seasonal = Model(str(model).replace("lambda *", "lambda * (1 + (t > 5) / 9) *"))
    with pytest.raises(NotApplicable, match="max_events.*splitting"):
        anderson.extinction_time(seasonal, start, of, rng=14)


@pytest.mark.parametrize(
    ("environment", "hint"),
    [({"Eps": OrnsteinUhlenbeck(1)}, 'Did you mean "eps"'), ({"eps": 5}, "OrnsteinUhlenbeck"),
     (OrnsteinUhlenbeck(1), "name the parameter")],
)  # fmt: skip
def test_a_bad_environment_is_refused(environment, hint):
    with pytest.raises(ModelError, match=hint):
        anderson.simulate(lines("eps = 0; X -> 0 : X"), {}, [1], environment=environment)
    with pytest.raises(ModelError, match="tau"):
        OrnsteinUhlenbeck(0)
