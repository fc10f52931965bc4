"""Splitting in slices of time: a long lifetime for any model, from walkers with weights.

This is the weighted ensemble of Huber and Kim, Biophys. J. 70, 97 (1996). It needs no interfaces,
so it does not mind spirals, cycles, seasons or weather.

This module checks the question, and measures the early life with plain runs. The algorithm itself
is :func:`~extinction_lib.simulation.weighted_ensemble.weighted_ensemble_slice`, which is repeated
until the rate of loss is steady.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from .._utils.arguments import Dates, error_asked_for
from .._utils.arrays import FloatArray, Seed
from ..environment import Environment
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..result import ExtinctionTime, Probability
from ..simulation.ensemble import PATIENCE
from ..simulation.precision import sample_until
from ..simulation.simulator import Simulator
from ..simulation.walker import CLOCK, OUTCOME, TIME_UP
from ..simulation.weighted_ensemble import log_mean_time
from ..survey import Survey, direct_simulation, pilot
from ..survey.applicability import advising, require_for_splitting
from ..survey.certainty import can_hold
from ..survey.rare_runs import require_none_untried
from . import by_date
from .importance import Importance
from .last_change import in_two_parts
from .rate_of_loss import steady_rate
from .time_scales import TimeScales, time_scales

__all__ = ["extinction_time", "extinction_probability"]


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    environment: Environment = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
    max_events: float = limits.SAMPLER_EVENTS,
) -> ExtinctionTime:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds, with its error.

    Rates may read the time ``t``, and follow an ``environment``. A short life gets plain runs.

    Args:
        error: Sampling goes on until ``log_error``, the relative error, is below this.
        max_events: A request that would take more events than this is refused.

    >>> seasonal = Model("X -> 2 X : 2 * (1 + cos(t) / 2) * X * (1 - X / 200)\\n X -> 0 : X")
    >>> time = splitting.extinction_time(seasonal, {"X": 100}, rng=1)
    >>> round(time.log_mean), time.log_error <= 0.1  # a mean of about e^24
    (24, True)
    """
    survey = Survey(Problem.of_extinction(model, start, of, until, environment=environment))
    simulator = Simulator.checked(survey.asked, "splitting", rng, n_jobs, max_events)
    error = error_asked_for(error)
    if survey.problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "splitting")
    with advising(survey, "splitting"):
        return sampled(survey, simulator, error)


def sampled(survey: Survey, simulator: Simulator, error: float) -> ExtinctionTime:
    """The same, for input that is checked."""
    error = min(error, 0.2)  # a wider error bar could not be trusted
    survey.require_finite_mean()
    if 0 < survey.mean_field.seasons.steady_after < math.inf:
        return in_two_parts(survey, simulator, error, partial(_once_settled, survey))
    return _once_settled(survey, simulator, error)


def _once_settled(survey: Survey, simulator: Simulator, error: float) -> ExtinctionTime:
    if scales := time_scales(survey.mean_field):
        require_for_splitting(survey, simulator.max_events, error)
        with simulator.working():
            if (counts := _long_lived(simulator, scales, error)) is not None:
                survey.require_one_attractor(counts, tolerance=error / 3)
                # The two errors add in squares, and the rate is by far the dearer to improve.
                burn_in, log_rate, rate_error = steady_rate(simulator, scales, 0.95 * error)
                area, alive, alive_error = _early_life(simulator, burn_in, 0.3 * error)
                log_mean = log_mean_time(area, alive, log_rate)
                require_none_untried(simulator.problem, counts, -log_rate - math.log(scales.epoch))
                return ExtinctionTime(log_mean, math.hypot(rate_error, alive_error), "splitting")
    return direct_simulation.mean_time(survey, simulator, error)


def extinction_probability(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    by: ArrayLike,
    before: str | None = None,
    environment: Environment = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
    max_events: float = limits.SAMPLER_EVENTS,
) -> Probability:
    """The chance that the end has come by the time ``by``, however small that is.

    The population need not be long-lived, and its rates may vary in any way.

    Args:
        by: A time, or several. The smallest chance among them sets the work.
        before: A run in which this holds first has missed the end.
        error: Sampling goes on until the relative error of every chance is below this.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 60")
    >>> chance = splitting.extinction_probability(logistic, {"X": 60}, by=20, rng=1)
    >>> 3e-7 < chance < 6e-7
    True
    """
    problem = Problem.of_extinction(model, start, of, until, before, environment)
    simulator = Simulator.checked(problem, "splitting", rng, n_jobs, max_events)
    return sampled_chance(simulator, Dates.checked(by), error_asked_for(error))


def sampled_chance(simulator: Simulator, dates: Dates, error: float) -> Probability:
    """The same, for input that is checked."""
    problem, decided = simulator.problem, simulator.problem.decided
    if decided is not None or not dates.later.size or not can_hold(problem.simplified()):
        return Probability(dates.constant(decided or 0.0), dates.constant(0.0), "splitting")
    importance = Importance(simulator, time_scales(Survey(problem).mean_field))
    with simulator.working():
        found, errors = by_date.chances(simulator, importance, dates.later, min(error, 0.2))
        rows = simulator.run(
            simulator.walkers_at_start(pilot.ROUGH), dates.later[-1], may_stick=True
        )
    if len(usual := simulator.counts(rows[rows[:, OUTCOME] == TIME_UP])):
        require_none_untried(problem, usual, -math.log(found[-1]))
    return Probability(dates.as_asked(found), dates.as_asked(errors), "splitting")


def _plain_runs(simulator: Simulator, duration: float, count: int) -> FloatArray:
    """Their clocks are given as the time since they began."""
    rows = simulator.run(simulator.walkers_at_start(count), until=simulator.began + duration)
    rows[:, CLOCK] -= simulator.began
    return rows


def _long_lived(simulator: Simulator, scales: TimeScales, error: float) -> FloatArray | None:
    """The counts of some runs after their burn-in. None if few get there, or many then end soon."""
    duration = scales.least_burn_in + 20 * scales.epoch * max(1, 0.05 / error)
    halfway, first = (scales.least_burn_in + duration) / 2, pilot.ROUGH // 2
    if 10 * first * duration * scales.event_rate > simulator.max_events:
        return None  # only a life far shorter than that could be measured
    rows = _plain_runs(simulator, duration, first)
    while True:
        alive = rows[:, OUTCOME] == TIME_UP
        if (established := (alive | (rows[:, CLOCK] > halfway)).sum()) >= first / 2:
            return simulator.counts(rows[alive]) if alive.sum() > 0.7 * established else None
        if len(rows) >= 20_000 or (len(rows) >= pilot.WALKERS and simulator.events > 3 * PATIENCE):
            return None
        rows = np.concatenate([rows, _plain_runs(simulator, duration, len(rows))])


def _early_life(simulator: Simulator, duration: float, error: float) -> tuple[float, float, float]:
    """The mean life up to this time, the share that outlives it, and its relative error."""

    def error_of(rows: FloatArray) -> float:
        alive = (rows[:, OUTCOME] == TIME_UP).sum()
        return math.sqrt((len(rows) - alive + 2) / len(rows) / (alive + 1e-9))

    draw = partial(_plain_runs, simulator, duration)
    rows = sample_until(error, draw(pilot.ROUGH // 2), draw, error_of)
    alive = rows[:, OUTCOME] == TIME_UP
    return np.where(alive, duration, rows[:, CLOCK]).mean(), alive.mean(), error_of(rows)
