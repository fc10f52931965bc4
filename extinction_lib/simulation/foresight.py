"""What sampling cannot see for itself.

A thousand runs say nothing about an event that happens once in a million, even if it makes the
mean infinite. Where the states are few enough to list, the master equation is consulted about
whether sampling can work. It never supplies the answer. Where they are not, the rate equation is.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..errors import NotApplicable, NotCertain
from ..master.chain import Chain, exact_chain
from ..master.logspace import log_sum
from ..model.line import state_line
from ..model.mean_field import forecast, living_fixed_points
from ..model.problem import Problem

_MOST_STATES = 20_000
_MOST_STATES_IN_A_ROW = 2_000_000  # a one-step chain is far cheaper to solve
_REMEDY = "Use master.extinction_time, or gillespie.extinction_times for the typical run."


def small_chain(problem: Problem) -> Chain | None:
    """The exact solver if it is cheap. Raises if it shows that extinction is not certain."""
    problem = problem.simplified()
    line = state_line(problem)
    try:
        one_step = line is not None and line.is_one_step
        return exact_chain(problem, _MOST_STATES_IN_A_ROW if one_step else _MOST_STATES)
    except NotCertain:
        raise
    except NotApplicable:
        return None


def log_mean_events(chain: Chain) -> float:
    return float(chain.log_accumulated(chain.log_total_rate)[chain.start])


def require_typical_runs(problem: Problem, chain: Chain | None, runs: int) -> None:
    """Refuse a mean that is decided by runs too rare to be among those sampled."""
    if chain is None:
        return require_no_hidden_attractor(problem)
    log_mean = chain.log_accumulated(np.zeros(chain.size))
    log_square = math.log(2) + chain.log_accumulated(log_mean)[chain.start]
    # This ratio is 2 for an exponential law, and 2/p if only a fraction p of the runs is long.
    if log_square - 2 * log_mean[chain.start] > math.log(max(10, runs / 10)):
        raise NotApplicable(
            f"The mean is decided by rare runs that last far longer than the rest, and {runs:,} "
            f"runs would hold too few of them. {_REMEDY}"
        )


def require_one_attractor(problem: Problem, chain: Chain | None, levels: FloatArray) -> None:
    """Refuse if most of a mean life is spent away from the levels at which runs have settled."""
    if chain is None:
        return require_no_hidden_attractor(problem)
    source = np.where(np.arange(chain.size) == chain.start, 0.0, -np.inf)
    log_time = chain.log_occupation(source)
    exact_levels = chain.states @ problem.simplified().is_target
    away = np.abs(exact_levels - levels.mean()) > 4 * levels.std() + 2
    if away.any() and log_sum(log_time[away]) - log_sum(log_time) > math.log(0.03):
        raise NotApplicable(
            "The mean is decided by rare runs that reach another long-lived state, and forward "
            f"flux sampling follows the escape from one. {_REMEDY}"
        )


def require_no_hidden_attractor(problem: Problem) -> None:
    """Refuse if the rate equation has a fixed point well above where it goes from the start.

    A run that gets there may be as rare as you like, and still last long enough to decide the mean.
    """
    problem = problem.simplified()
    network, targets = problem.network, problem.is_target
    levels = forecast(network, problem.start, 1e12).visited @ targets
    usual = levels[-len(levels) // 3 :].max()
    for state in living_fixed_points(network, problem.start, targets):
        if state @ targets > 1.3 * usual + 10:
            raise NotApplicable(
                "The mean may be decided by rare runs that get past the fixed point at "
                f"{network.describe(state)}, and last far longer than the rest. {_REMEDY}"
            )
