"""The kernels that update only what an event changes."""

import math

import numpy as np
import pytest
from cases import Z_LIMIT, lines, mean_z_score, z_score

from benchmarks.field import patches_in_a_ring
from extinction_lib import (
    ModelError,
    OrnsteinUhlenbeck,
    anderson,
    ffs,
    gillespie,
    master,
    splitting,
)
from extinction_lib.simulation.kernel import MANY_REACTIONS


def shared_out(*reactions, ways=MANY_REACTIONS):
    """The same process, with each reaction written many times at unequal parts of its rate."""
    parts = 2 * np.arange(1, ways + 1) / (ways * (ways + 1))
    split = (line.replace(":", f": {part} *") for line in reactions for part in parts)
    return lines("; ".join(["eps = 0", *split]))


def test_a_long_chain_of_stages_has_its_poisson_means(simulator):
    stages = [f"X{i} -> X{i + 1} : X{i}" for i in range(150)]
    runs = simulator.simulate(lines("; ".join(stages)), {"X0": 50}, [100], runs=200, rng=1)
    counts = runs.to_array().values[..., 0]
    assert (counts.sum(axis=0) == 50).all()
    assert mean_z_score(np.arange(151) @ counts / 50, 100) < Z_LIMIT


@pytest.mark.parametrize("method", [gillespie, anderson, ffs, splitting])
def test_many_reactions_give_the_time_of_few(method):
    few = "S + I -> 2 I : 2*S*I/(S + I)", "I -> 0 : I", "0 -> S : 12", "S -> 0 : (S^2 / 25)"
    case = {"S": 10, "I": 10}, "I"
    exact = master.extinction_time(lines("; ".join(few)), *case).log_mean
    assert z_score(method.extinction_time(shared_out(*few, ways=17), *case, rng=2), exact) < Z_LIMIT


def test_a_race_of_many_reactions(simulator):
    model = shared_out("X -> 2 X : X", "X -> 0 : X")
    chance = simulator.extinction_probability(model, {"X": 3}, before="X >= 10", runs=20_000, rng=3)
    assert abs(chance.value - 0.7) < Z_LIMIT * chance.error


def test_many_rates_that_vary():
    time = anderson.extinction_time(shared_out("X -> 0 : t*X"), {"X": 1}, runs=20_000, rng=4)
    assert z_score(time, math.log(math.pi / 2) / 2) < Z_LIMIT
    weather = {"environment": {"eps": OrnsteinUhlenbeck(tau=1)}, "runs": 5_000, "rng": 5}
    arrivals = anderson.simulate(shared_out("0 -> X : eps^2"), {}, [5], **weather).X.values
    assert mean_z_score(arrivals[:, 0], 5 - (1 - math.exp(-10)) / 2) < Z_LIMIT


@pytest.mark.parametrize("season", ["", " * (1 + cos(t))"])
def test_looking_does_not_change_the_path(season):
    model = lines(f"N = 20; {patches_in_a_ring(12)}".replace(": 2*X3", f": 2*X3{season}"))
    start = dict.fromkeys(model.species, 20)
    coarse, fine = (
        anderson.simulate(model, start, np.linspace(0, 10, looks), runs=4, rng=6, n_jobs=jobs)
        for looks, jobs in ((11, 1), (101, 2))
    )
    assert (coarse.to_array().values == fine.to_array().values[..., ::10]).all()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [("0 -> X : (5 - X + 0.5)", "X = 6.*negative"), ("Y -> 0 : (X > 3)*(X < 6)", "go negative")],
)
def test_a_bad_rate_among_many_is_named(simulator, bad, cause):
    with pytest.raises(ModelError, match=f"(?s)line.*{cause}"):
        simulator.simulate(shared_out("0 -> X : 1", bad), {}, [99], runs=20, rng=7)
