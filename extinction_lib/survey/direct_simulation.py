"""Direct simulation: whole runs until the end, where waiting for it can work."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from .._utils.arguments import Dates
from .._utils.arrays import FloatArray
from ..errors import NotApplicable, NotCertain, TooLarge, TooRare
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
from .seasons import Seasons
from .survivors import require_no_late_life, require_no_rare_refuge

# The first runs of a mean that is wanted to a given error. Fewer would be quicker where 10% is
# enough, but would show less of the rare long runs, and so make the error bar too small.
FIRST_RUNS = 200

_EVER = Dates(np.array(math.inf), np.array([math.inf]))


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
        found = ensemble.last_rows(simulator, runs, judge, may_stick=False)[:, CLOCK].copy()
        if for_mean and problem.rates_vary and not simulator.began:
            # With random numbers of its own, so that it leaves the caller's as they are.
            own = replace(simulator, rng=np.random.default_rng(found[:4].view(np.uint64)), events=0)
            require_no_late_life(own, facts.mean_field, found)
        if for_mean and facts.small_chain is None and not simulator.began:
            require_no_rare_refuge(simulator, found.mean(), runs)
        return np.asarray(found - simulator.began)


def mean_time(
    survey: Survey, simulator: Simulator, error: float, runs: int = FIRST_RUNS
) -> ExtinctionTime:
    """The mean of these runs, and of as many more as the relative ``error`` needs."""
    if survey.mean_field.seasons.steady_after == math.inf:
        runs //= 4  # the long runs are then followed apart, as survivors
    earlier = simulator.events

    def error_of(found: FloatArray) -> float:
        achieved = relative_error(found)
        simulator.require_within_reach(error, achieved, simulator.events - earlier)
        if (needed := found.size * (achieved / error) ** 2) > limits.OUTPUT_VALUES:
            raise TooLarge(f"About {needed:.0e} runs would have to be kept. Accept a larger error.")
        return achieved

    first = times(simulator, runs, True, survey)
    found = sample_until(error, first, lambda n: times(simulator, n, False, survey), error_of)
    return sample_mean(found, simulator.method)


def chance(simulator: Simulator, runs: int, by: ArrayLike | None) -> Probability:
    """The share of the runs that come to the end, by each date or ever."""
    problem, runs = simulator.problem, ensemble.run_count(runs)
    dates = _EVER if by is None else Dates.checked(by)
    if (decided := problem.decided) is not None or not dates.later.size:
        return Probability(dates.constant(decided or 0.0), dates.constant(0.0), simulator.method)
    return share_ended(
        ending_times(simulator, runs, float(dates.later[-1])), dates, simulator.method
    )


def chance_to_an_error(simulator: Simulator, dates: Dates | None, error: float) -> Probability:
    """The same, from as many runs as the smallest of the chances needs for this relative error."""
    dates = dates or _EVER
    if simulator.problem.decided is not None or not dates.later.size:
        return chance(simulator, 1, None if dates is _EVER else dates.asked)

    def draw(runs: int) -> FloatArray:
        return ending_times(simulator, runs, float(dates.later[-1]))

    def error_of(times: FloatArray) -> float:
        hits, runs = int((times <= dates.later[0]).sum()), times.size
        achieved = math.sqrt((runs - hits + 2) / runs / max(hits, 0.5))
        # With few hits, assume the best that they allow: at least so many runs will be needed.
        needed = (achieved / error) ** 2 * max(hits, 0.5) / (hits + 2)
        simulator.require_budget(simulator.events * (needed - 1))
        if runs * needed > limits.RUNS:
            raise TooRare(f"Only {hits} of {runs:,} runs came to the end, too few to measure.")
        return achieved

    times = sample_until(error, draw(FIRST_RUNS), draw, error_of)
    return share_ended(times, dates, simulator.method)


def ending_times(simulator: Simulator, runs: int, last_date: float) -> FloatArray:
    """Each run is followed until it is decided, or until the date. ``nan`` if it has not ended."""
    problem = simulator.problem

    def judge(state: FloatArray, now: float, slow: bool) -> None:
        if last_date < math.inf:
            return _require_no_explosion(simulator, state, now, last_date)
        if problem.before is None and slow and not Survey(problem).is_closed:
            raise _undecided(problem, state)
        try:
            require_end_in_sight(problem, state, now, on_a_line=True)
        except NotCertain:
            raise _undecided(problem, state) from None

    rows = ensemble.last_rows(simulator, runs, judge, may_stick=True, until=last_date)
    return np.where(rows[:, OUTCOME] == FELL, rows[:, CLOCK], np.nan)


def share_ended(times: FloatArray, dates: Dates, method: str) -> Probability:
    hits = np.searchsorted(np.sort(times), dates.later, side="right")
    share = (hits + 2) / (times.size + 4)
    errors = np.sqrt(share * (1 - share) / (times.size + 4))
    return Probability(dates.as_asked(hits / times.size), dates.as_asked(errors), method)


def _require_no_explosion(simulator: Simulator, state: FloatArray, now: float, date: float) -> None:
    """Refuse if this one run would grow so much by the date as to spend the whole budget."""
    problem, budget = simulator.problem, simulator.max_events
    equation = Seasons(problem).average(long_run=False)
    path = equation.integrate(state, date - now, since=now, most_events=budget)
    decided = problem.ended(path.visited) | problem.missed(path.visited)
    if path.events > budget and path.state.sum() > 10 * state.sum() and not decided.any():
        raise _undecided(problem, state)


def _undecided(problem: Problem, state: FloatArray) -> NotApplicable:
    return NotApplicable(
        f"A run has reached {problem.network.describe(state)}, and may never be decided. Give "
        'before=, with a condition that such runs meet: "X >= 1000" for growth, say, or "X <= 0" '
        "for the loss of a species."
    )
