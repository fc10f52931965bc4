"""Forward flux sampling: extinction times far too long to wait for.

The way to extinction is cut into stages by interfaces, and the chance of the whole way is the
product of chances that are each large enough to measure. Allen, Warren and ten Wolde,
Phys. Rev. Lett. 94, 018104 (2005).

This module checks the question, and chooses how to answer it. The algorithm itself is
:func:`~extinction_lib.simulation.forward_flux_sampling.forward_flux_sampling`. A chain with single
steps gets a cheaper form of it, in ``ffs/one_step.py``. Its trials are shorter, and
:func:`~extinction_lib.ffs.one_step.log_times_down` turns them into a mean time.
"""

from __future__ import annotations

import math

import numpy as np

from .. import limits
from .._utils import arguments
from .._utils.arrays import Seed
from ..chains.one_step import OneStepChain
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..result import ExtinctionTime
from ..simulation.simulator import Simulator
from ..survey import Survey, direct_simulation, pilot
from ..survey.applicability import advising, require_for_ffs
from ..survey.rare_runs import require_none_untried
from . import one_step, order_parameter, replicas
from .result import FluxResult

__all__ = ["extinction_time", "FluxResult"]

# Where the end is not rare. Fewer would be quicker, but would miss more of the rare long runs.
_WHOLE_RUNS = 1_000


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
    max_events: float = limits.SAMPLER_EVENTS,
) -> FluxResult:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds, with its error.

    Args:
        error: Sampling goes on until ``log_error``, the relative error, is below this.
        max_events: A request that would take more events than this is refused.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 200")
    >>> time = ffs.extinction_time(logistic, {"X": 200}, rng=1)
    >>> round(time.log_mean), time.log_error <= 0.1  # a mean of about e^60
    (60, True)
    """
    survey = Survey(Problem.of_extinction(model, start, of, until))
    survey.asked.require_constant_rates("ffs")
    error = min(arguments.error_asked_for(error), 0.5)
    simulator = Simulator.checked(survey.asked, "ffs", rng, n_jobs, max_events)
    if survey.problem.already_ended:
        return _single_stage(ExtinctionTime(-math.inf, 0.0, "ffs"), simulator)
    with advising(survey, "ffs"):
        return sampled(survey, simulator, error)


def sampled(survey: Survey, simulator: Simulator, error: float) -> FluxResult:
    """The same, for input that is checked."""
    require_for_ffs(survey, simulator.max_events, error)
    with simulator.working():
        if isinstance(survey.small_chain, OneStepChain):
            return one_step.sample(survey.small_chain, simulator, error)
        order_parameter.require_no_lasting_cycle(survey, simulator)
        if burnt_in := pilot.burn_in(simulator):
            survey.require_one_attractor(simulator.counts(burnt_in.rows), tolerance=error / 3)
            interfaces = pilot.place_interfaces(simulator, burnt_in, pilot.WALKERS)
            usual, log_odds = burnt_in.rows, interfaces.log_time - math.log(burnt_in.duration)
            require_none_untried(simulator.problem, simulator.counts(usual), log_odds)
            if survey.line is None:
                order_parameter.require_no_other_way(simulator, burnt_in, interfaces, error / 2)
            return replicas.pooled(simulator, burnt_in, interfaces, error)
    # Where the end is not rare it is the only interface, and the trials are whole runs.
    return _single_stage(
        direct_simulation.mean_time(survey, simulator, error, _WHOLE_RUNS), simulator
    )


def _single_stage(time: ExtinctionTime, simulator: Simulator) -> FluxResult:
    problem = simulator.problem
    return FluxResult(
        time.log_mean,
        time.log_error,
        "ffs",
        home=max(0, int(problem.distance(problem.start))),
        interfaces=np.zeros(1, dtype=np.int64),
        flux=math.exp(-time.log_mean),
        probabilities=np.empty(0),
        probability_errors=np.empty(0),
        events=simulator.events,
    )
