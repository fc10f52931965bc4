"""Direct simulation: whole runs until the end, where waiting for it can work."""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable, NotCertain
from ..model.problem import Problem
from ..result import ExtinctionTime, Probability
from ..simulation import ensemble
from ..simulation.precision import relative_error, sample_mean, sample_until
from ..simulation.simulator import Simulator
from ..simulation.walker import CLOCK, FELL, OUTCOME
from . import Survey
from .applicability import advising, require_for_direct_simulation, require_short_runs
from .certainty import require_end_in_sight
from .pilot import rough_log_events

# The first runs of a mean that is wanted to a given error. Fewer would be quicker where 10% is
# enough, but would show less of the rare long runs, and so make the error bar too small.
FIRST_RUNS = 200


def times(
    simulator: Simulator, runs: int, for_mean: bool, survey: Survey | None = None
) -> FloatArray:
    """One time for each run. It refuses, early, what cannot end or would give a misleading mean."""
    problem, runs = simulator.problem, ensemble.run_count(runs)
    if problem.already_ended:
        return np.zeros(runs)
    facts = survey or Survey(problem)

    def judge(state: FloatArray, now: float, slow: bool) -> None:
        if (log_events := facts.log_events) is None:
            require_end_in_sight(problem, state, now, bool(facts.line))
            if slow and not problem.rates_vary:
                log_events = rough_log_events(simulator)
        require_short_runs(log_events, runs, simulator.max_events)

    with advising(facts, simulator.method):
        facts.require_certain()
        if for_mean:
            require_for_direct_simulation(facts, runs, simulator.max_events)
        return ensemble.last_rows(simulator, runs, judge, may_stick=False)[:, CLOCK].copy()


def mean_time(
    survey: Survey, simulator: Simulator, error: float, runs: int = FIRST_RUNS
) -> ExtinctionTime:
    """The mean of these runs, and of as many more as the relative ``error`` needs."""
    first = times(simulator, runs, True, survey)
    found = sample_until(error, first, lambda n: times(simulator, n, False, survey), relative_error)
    return sample_mean(found, simulator.method)


def chance(simulator: Simulator, runs: int) -> Probability:
    """The share of the runs that come to the end. Every run is followed until it is decided."""
    problem, runs = simulator.problem, ensemble.run_count(runs)
    if (missed := problem.missed(problem.start)) or problem.already_ended:
        return Probability(float(not missed), 0.0, simulator.method)

    def judge(state: FloatArray, now: float, slow: bool) -> None:
        if problem.before is None and slow and not Survey(problem).is_closed:
            raise _undecided(problem, state)
        try:
            require_end_in_sight(problem, state, now, on_a_line=True)
        except NotCertain:
            raise _undecided(problem, state) from None

    rows = ensemble.last_rows(simulator, runs, judge, may_stick=True)
    hits = int((rows[:, OUTCOME] == FELL).sum())
    share = (hits + 2) / (runs + 4)
    return Probability(hits / runs, math.sqrt(share * (1 - share) / (runs + 4)), simulator.method)


def _undecided(problem: Problem, state: FloatArray) -> NotApplicable:
    return NotApplicable(
        f"A run has reached {problem.network.describe(state)}, and may never be decided. Give "
        'before=, with a condition that such runs meet: "X >= 1000" for growth, say, or "X <= 0" '
        "for the loss of a species."
    )
