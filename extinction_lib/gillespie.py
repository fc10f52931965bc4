"""Gillespie's direct method: exact runs of a model whose rates do not depend on time.

1. Work out every rate, and their total.
2. Wait for an exponential time, whose mean is one over the total.
3. Carry out one reaction, chosen in proportion to its rate, and go back to 1.

Gillespie, J. Phys. Chem. 81, 2340 (1977). This module checks the question. The loop itself is
:func:`~extinction_lib.simulation.direct_method.direct_method`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import limits
from ._utils.arrays import FloatArray, Seed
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
    revive: Targets = None,
    max_events: float = limits.EVENTS,
) -> xarray.Dataset:
    """The counts of each species at the given times, with dimensions ``(run, time)``.

    Args:
        start: Counts at time 0. A species that is left out starts at 0.
        rng: A seed or a generator. One seed gives the same runs whatever ``times`` and
            ``n_jobs`` are.
        n_jobs: Threads; -1 is one for each core.
        revive: Species that are kept alive: the event that would take the last of them is undone,
            so that a last individual is put straight back. A long run then samples nearly the
            quasi-stationary distribution.
        max_events: A request that would take more events than this is refused.

    >>> paths = gillespie.simulate(Model("X -> 0 : X"), {"X": 100}, [0, 1, 50], runs=4, rng=1)
    >>> paths.X.shape, paths.X.sel(time=50).values
    ((4, 3), array([0, 0, 0, 0]))
    """
    problem = Problem.of_trajectories(model, start, revive=revive)
    return ensemble.trajectories(_simulator(problem, rng, n_jobs, max_events), runs, times)


def extinction_times(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    max_events: float = limits.EVENTS,
) -> FloatArray:
    """For each run, the first time at which every species in ``of`` is at zero, or ``until`` holds.

    The other arguments are those of :func:`simulate`.
    """
    simulator = _simulator(Problem.of_extinction(model, start, of, until), rng, n_jobs, max_events)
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
    max_events: float = limits.EVENTS,
) -> ExtinctionTime:
    """The mean of :func:`extinction_times`, with its standard error.

    >>> time = gillespie.extinction_time(Model("X -> 0 : X"), {"X": 1}, runs=10_000, rng=1)
    >>> round(time.mean, 1), round(time.log_error, 2)
    (1.0, 0.01)
    """
    simulator = _simulator(Problem.of_extinction(model, start, of, until), rng, n_jobs, max_events)
    return sample_mean(direct_simulation.times(simulator, runs, for_mean=True), "gillespie")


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
    max_events: float = limits.EVENTS,
) -> Probability:
    """The share of the runs in which the end comes, and comes earlier than ``before`` holds.

    With ``by``, a time or several, the end must have come by then, and the runs stop there. Without
    it every run has to be decided, so a population that can grow or last for ever needs ``before``.

    >>> line = Model("X -> 2 X : X\\n X -> 0 : X")
    >>> chance = gillespie.extinction_probability(line, {"X": 3}, before="X >= 10", rng=1)
    >>> round(chance.value, 1), round(chance.error, 3)
    (0.7, 0.014)
    """
    problem = Problem.of_extinction(model, start, of, until, before)
    return direct_simulation.chance(_simulator(problem, rng, n_jobs, max_events), runs, by)


def _simulator(problem: Problem, rng: Seed, n_jobs: int, max_events: float) -> Simulator:
    problem.require_constant_rates("gillespie")
    return Simulator.checked(problem, "gillespie", rng, n_jobs, max_events)
