"""Anderson's modified next reaction method: exact runs when rates change between events.

1. Give each reaction a clock, wound up to an exponential amount of mean 1.
2. Run every clock down at the rate of its reaction, until one runs out.
3. Carry out that reaction, wind up its clock afresh, and go back to 2.

Rates may read the time ``t``, and parameters may follow a random environment. Anderson,
J. Chem. Phys. 127, 214107 (2007). The compiled loop is in ``simulation/next_reaction.py``.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import limits
from .environment import OrnsteinUhlenbeck
from .errors import ModelError, suggestion
from .ground.arguments import output_times
from .ground.arrays import FloatArray, Seed
from .model import Model
from .model.expression import names
from .model.problem import Problem, Start, Targets
from .model.text import normal_name
from .result import ExtinctionTime
from .simulation import ensemble
from .simulation.ensemble import Request
from .simulation.next_reaction import environment_columns, next_reaction_kernel
from .survey import Survey

if TYPE_CHECKING:
    import xarray

__all__ = ["simulate", "extinction_times", "extinction_time"]

Environment: TypeAlias = Mapping[str, OrnsteinUhlenbeck] | None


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
    problem = Problem.of_trajectories(model, start).reviving(model, revive)
    problem, processes = _exposed(problem, environment)
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    grid = output_times(times)
    columns = environment_columns(problem, processes) if return_environment else {}
    ensemble.check_output([*problem.network.species, *columns], request, grid)
    kernel = next_reaction_kernel(problem, processes)
    return ensemble.trajectories(problem, kernel, request, grid, columns)


def extinction_times(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    environment: Environment = None,
    max_events: float = limits.EVENTS,
) -> FloatArray:
    """For each run, the first time at which every species in ``of`` is at zero."""
    request = Request.checked("anderson", runs, rng, n_jobs, max_events)
    return _times(Problem.of_extinction(model, start, of), environment, request, for_mean=False)


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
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
    times = _times(Problem.of_extinction(model, start, of), environment, request, for_mean=True)
    return ensemble.sample_mean(times, "anderson")


def _times(
    problem: Problem, environment: Environment, request: Request, for_mean: bool
) -> FloatArray:
    problem, processes = _exposed(problem, environment)
    if problem.already_extinct:
        return np.zeros(request.runs)
    read = {name for reaction in problem.network.reactions for name in names(reaction.rate)}
    processes = {name: process for name, process in processes.items() if name in read}
    survey = Survey(problem, list(processes))
    survey.require_worth_waiting(request, for_mean)
    kernel = next_reaction_kernel(problem, processes)
    return ensemble.extinction_times(problem, kernel, request, survey.judge_long_run)


def _exposed(
    problem: Problem, environment: Environment
) -> tuple[Problem, dict[str, OrnsteinUhlenbeck]]:
    """The checked environments, and the problem with its rates written in terms of them."""
    example = 'environment={"eps": OrnsteinUhlenbeck(tau=5)}'
    if environment is not None and not isinstance(environment, Mapping):
        raise ModelError(f"The environment must name the parameter that it drives: {example}.")
    processes = {normal_name(str(name)): process for name, process in (environment or {}).items()}
    for name, process in processes.items():
        if name not in problem.network.values:
            raise ModelError(
                f'The model has no parameter "{name}" for the environment to drive.'
                f'{suggestion(name, problem.network.values)} Add the line "{name} = 0".'
            )
        if not isinstance(process, OrnsteinUhlenbeck):
            raise ModelError(f"The environment {name} is {process!r}. Write it as in {example}.")
    return replace(problem, network=problem.network.written_out(processes)), processes
