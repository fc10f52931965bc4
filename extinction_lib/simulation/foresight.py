"""What sampling cannot see for itself.

A thousand runs say nothing about an event that happens once in a million, even if it makes the
mean infinite. Where the states are few enough to list, the master equation is consulted about
whether sampling can work. It never supplies the answer.
"""

from __future__ import annotations

import math

import numpy as np

from ..errors import NotApplicable, NotCertain
from ..master.chain import Chain, exact_chain
from ..model.line import state_line
from ..model.problem import Problem

_MOST_STATES = 20_000
_MOST_STATES_IN_A_ROW = 2_000_000  # a one-step chain is far cheaper to solve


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


def require_typical_runs(chain: Chain, runs: int) -> None:
    """Refuse a mean that is decided by runs too rare to be among those sampled."""
    log_mean = chain.log_accumulated(np.zeros(chain.size))
    log_square = math.log(2) + chain.log_accumulated(log_mean)[chain.start]
    # This ratio is 2 for an exponential law, and 2/p if only a fraction p of the runs is long.
    log_ratio = log_square - 2 * log_mean[chain.start]
    if log_ratio > math.log(max(10, runs / 10)):
        raise NotApplicable(
            f"The mean is decided by rare runs that last far longer than the rest, and {runs:,} "
            "runs would hold too few of them. Use master.extinction_time, or "
            "gillespie.extinction_times for the typical run."
        )
