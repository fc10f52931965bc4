"""Anderson's modified next reaction method: exact runs when rates change between events.

1. Give each reaction a clock, wound up to an exponential amount of mean 1.
2. Run every clock down at the rate of its reaction, until one runs out.
3. Carry out that reaction, wind up its clock afresh, and go back to 2.

Rates may read the time ``t``, and parameters may follow a random environment. Anderson,
J. Chem. Phys. 127, 214107 (2007). The compiled loop is in ``simulation/next_reaction.py``.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import limits
from ._utils.arguments import output_times
from ._utils.arrays import FloatArray, Seed
from .environment import Environment
from .model import Model
from .model.problem import Problem, Start, Targets
from .result import ExtinctionTime, Probability
from .simulation import ensemble
from .simulation.ensemble import Request
from .simulation.next_reaction import environment_columns, next_reaction_kernel
from .survey import Survey, direct_simulation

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
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    grid = output_times(times)
    columns = environment_columns(problem) if return_environment else {}
    ensemble.check_output([*problem.network.species, *columns], request, grid)
    kernel = next_reaction_kernel(problem)
    return ensemble.trajectories(problem, kernel, request, grid, columns)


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
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    survey = Survey(Problem.of_extinction(model, start, of, until, environment=environment))
    return direct_simulation.times(survey, next_reaction_kernel, request, for_mean=False)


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
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    survey = Survey(Problem.of_extinction(model, start, of, until, environment=environment))
    times = direct_simulation.times(survey, next_reaction_kernel, request, for_mean=True)
    return ensemble.sample_mean(times, "anderson")


def extinction_probability(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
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
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    survey = Survey(Problem.of_extinction(model, start, of, until, before, environment))
    return direct_simulation.chance(survey, next_reaction_kernel, request)
