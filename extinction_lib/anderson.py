"""Anderson's modified next reaction method: exact runs when rates change between events.

1. Give each reaction an internal clock, with an exponential amount of mean 1 left to run.
2. Each clock runs down at the rate of its reaction. Find the wait at which each runs out.
3. Advance the time by the shortest wait, and carry out that reaction.
4. Run every other clock down, set the one that ran out afresh, and go back to 2.

Rates may read the time ``t``, and parameters may follow a random environment. Anderson,
J. Chem. Phys. 127, 214107 (2007). This module checks the question. The loop itself is
:func:`~extinction_lib.simulation.next_reaction_method.next_reaction_method` or, if the rates vary,
:func:`~extinction_lib.simulation.thinning.next_reaction_method_with_thinning`.
With more than 16 reactions there is one clock for all, and for constant rates that is the direct
method.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import limits
from ._utils.arrays import FloatArray, Seed
from .environment import Environment
from .model import Model
from .model.problem import Problem, Start, Targets
from .result import ExtinctionTime, Probability
from .simulation import ensemble
from .simulation.precision import sample_mean
from .simulation.simulator import Simulator
from .survey import direct_simulation

if TYPE_CHECKING:
    import xarray

__all__ = ["simulate", "extinction_times", "extinction_time", "extinction_probability"]


def simulate(
    model: Model,
    start: Start,
    times: ArrayLike,
    *,
    runs: int = 1,
    rng: Seed = None,
    n_jobs: int = -1,
    environment: Environment = None,
    return_environment: bool = False,
    revive: Targets = None,
    max_events: float = limits.EVENTS,
) -> xarray.Dataset:
    """As ``gillespie.simulate``, for rates that may depend on ``t`` and on environments.

    Args:
        environment: The process that each named parameter follows. Parameters that are defined
            from it follow too.
        return_environment: Add the path of each environment to the result, under its name.

    >>> model = Model("eps = 0\\n 0 -> X : t * exp(eps)")
    >>> noise = {"eps": OrnsteinUhlenbeck(tau=5)}
    >>> paths = anderson.simulate(model, {}, [0, 4], environment=noise, return_environment=True)
    >>> list(paths)
    ['X', 'eps']
    """
    problem = Problem.of_trajectories(model, start, environment, revive)
    simulator = Simulator.checked(problem, "anderson", rng, n_jobs, max_events)
    return ensemble.trajectories(simulator, runs, times, return_environment)


def extinction_times(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    environment: Environment = None,
    max_events: float = limits.EVENTS,
) -> FloatArray:
    """For each run, the first time at which all of ``of`` are at zero, or ``until`` holds."""
    problem = Problem.of_extinction(model, start, of, until, environment=environment)
    simulator = Simulator.checked(problem, "anderson", rng, n_jobs, max_events)
    return direct_simulation.times(simulator, runs, for_mean=False)


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    environment: Environment = None,
    max_events: float = limits.EVENTS,
) -> ExtinctionTime:
    """The mean of :func:`extinction_times`, with its standard error.

    >>> time = anderson.extinction_time(Model("X -> 0 : t * X"), {"X": 1}, runs=100_000, rng=1)
    >>> round(time.mean, 2)  # the square root of pi / 2
    1.25
    """
    problem = Problem.of_extinction(model, start, of, until, environment=environment)
    simulator = Simulator.checked(problem, "anderson", rng, n_jobs, max_events)
    return sample_mean(direct_simulation.times(simulator, runs, for_mean=True), "anderson")


def extinction_probability(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    by: ArrayLike | None = None,
    before: str | None = None,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    environment: Environment = None,
    max_events: float = limits.EVENTS,
) -> Probability:
    """As ``gillespie.extinction_probability``, for rates that may vary.

    >>> fading = Model("X -> 0 : exp(-t) * X")
    >>> round(anderson.extinction_probability(fading, {"X": 1}, runs=100_000, rng=1).value, 2)
    0.63
    """
    problem = Problem.of_extinction(model, start, of, until, before, environment)
    simulator = Simulator.checked(problem, "anderson", rng, n_jobs, max_events)
    return direct_simulation.chance(simulator, runs, by)
