"""Plain simulation until the end, on either simulator's kernel, where waiting can work."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable, NotCertain
from ..model.problem import Problem
from ..result import ExtinctionTime, Probability
from ..simulation import ensemble
from ..simulation.direct_method import direct_kernel
from ..simulation.ensemble import Request
from ..simulation.kernel import CLOCK, FELL, OUTCOME, Kernel
from ..simulation.next_reaction import next_reaction_kernel
from . import Survey
from .certainty import require_end_in_sight
from .pilot import rough_log_events

Compiler: TypeAlias = Callable[[Problem], Kernel]


def times(survey: Survey, compiler: Compiler, request: Request, for_mean: bool) -> FloatArray:
    """One time for each run. It refuses, early, what cannot end or would give a misleading mean."""
    problem = survey.asked
    if problem.already_ended:
        return np.zeros(request.runs)

    def judge(state: FloatArray, now: float, slow: bool) -> None:
        if (log_events := survey.log_events) is None:
            require_end_in_sight(problem, state, now, bool(survey.line))
            if slow and not problem.rates_vary:
                log_events = rough_log_events(problem, request)
        request.require_budget(log_events)

    with survey.advising(request.method):
        _ = survey.line, survey.small_chain  # either raises if the end is not certain
        if for_mean and not problem.rates_vary:
            survey.require_typical_runs(request.runs)
            request.require_budget(survey.log_events)
        rows = ensemble.last_rows(problem, compiler(problem), request, judge, must_end=True)
    return rows[:, CLOCK].copy()


def quickest_kernel(problem: Problem) -> Kernel:
    return next_reaction_kernel(problem) if problem.rates_vary else direct_kernel(problem)


def mean_time(survey: Survey, request: Request, error: float) -> ExtinctionTime:
    """The mean of at least the runs of the request, and of as many more as ``error`` needs."""
    compiler = quickest_kernel
    found = times(survey, compiler, request, for_mean=True)
    while (mean := ensemble.sample_mean(found, request.method)).log_error > error:
        more = math.ceil(found.size * min(3, 1.2 * (mean.log_error / error) ** 2 - 1))
        request = replace(request, runs=min(more, 500_000))
        found = np.append(found, times(survey, compiler, request, for_mean=False))
    return mean


def chance(survey: Survey, compiler: Compiler, request: Request) -> Probability:
    """The share of the runs that come to the end. Every run is followed until it is decided."""
    problem = survey.asked
    if (missed := problem.missed(problem.start)) or problem.already_ended:
        return Probability(float(not missed), 0.0, request.method)

    def judge(state: FloatArray, now: float, slow: bool) -> None:
        if problem.before is None and slow and not survey.is_closed:
            raise _undecided(problem, state)
        try:
            require_end_in_sight(problem, state, now, on_a_line=True)
        except NotCertain:
            raise _undecided(problem, state) from None

    rows = ensemble.last_rows(problem, compiler(problem), request, judge, must_end=False)
    hits, runs = int((rows[:, OUTCOME] == FELL).sum()), request.runs
    share = (hits + 2) / (runs + 4)
    return Probability(hits / runs, math.sqrt(share * (1 - share) / (runs + 4)), request.method)


def _undecided(problem: Problem, state: FloatArray) -> NotApplicable:
    return NotApplicable(
        f"A run has reached {problem.network.describe(state)}, and may never be decided. Give "
        'before=, with a condition that such runs meet: "X >= 1000" for growth, say, or "X <= 0" '
        "for the loss of a species."
    )
