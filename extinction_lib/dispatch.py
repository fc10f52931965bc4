"""One question, put to whichever method answers it best."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import limits
from ._utils.arguments import Dates, error_asked_for, generator, worker_count
from ._utils.arrays import Seed
from .environment import Environment
from .errors import NotApplicable, NotCertain
from .model import Model
from .model.problem import Problem, Start, Targets
from .result import ExtinctionTime, Probability

# A first try gets about two seconds: so many states in two dimensions, or so many events. A longer
# one would more often be exact, and would keep the methods after it waiting.
_QUICK_STATES = 150_000
_QUICK_EVENTS = 3e8
_QUICK_WORK = 3e9  # and so many moves, in stepping to a date
# The relative error of wkb in one or two dimensions, times its exponent. A larger number would
# trust it less often, and a smaller one would let it miss the error that was asked for.
_WKB_ERROR = 4

Answer = TypeVar("Answer")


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
) -> ExtinctionTime:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds.

    It is exact where that is quick. A population so large that the asymptotic time should be within
    the relative ``error`` gets that, but never an exponent alone. The rest are sampled. The
    result's ``method`` says which was used. If none can answer, ``NotApplicable`` gives each one's
    reason.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 100")
    >>> extinction_time(logistic, {"X": 100})
    5.54665e12 (master, exact)
    >>> extinction_time(logistic, {"X": 100}, until="X < 50")
    850.645 (master, exact)
    """
    from . import master
    from .survey import Survey

    problem = Problem.of_extinction(model, start, of, until, environment=environment)
    survey, error = Survey(problem, advises=False), error_asked_for(error)
    draws, _ = generator(rng), worker_count(n_jobs)
    if problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "master")
    if survey.small_chain:
        return master.mean_time(survey.small_chain)
    survey.require_finite_mean()

    from . import ffs, splitting, wkb
    from .simulation.simulator import Simulator
    from .survey import direct_simulation

    plain, budget = _plain_method(problem), _event_budget(error)

    def simulator(method: str, max_events: float = budget) -> Simulator:
        return Simulator.checked(problem, method, draws, n_jobs, max_events)

    def simulated(max_events: float) -> ExtinctionTime:
        return direct_simulation.mean_time(survey, simulator(plain, max_events), error)

    def asymptotic(least_exponent: float = 0) -> ExtinctionTime:
        if (time := wkb.asymptotic(survey, "N")).leading_order:
            raise NotApplicable(f"It gives only the exponent, {time.log_mean:.4g}.")
        if time.log_mean - getattr(time, "log_prefactor", 0) < least_exponent:
            raise NotApplicable("The population is too small for the accuracy that is asked for.")
        return time

    def split() -> ExtinctionTime:
        return splitting.sampled(survey, simulator("splitting"), error)

    exact = partial(master.exact_time, survey)
    # The quick ways come first. Each of those gets a longer try at the end.
    attempts: list[tuple[str, Callable[[], ExtinctionTime]]]
    attempts = [("master", partial(exact, _QUICK_STATES, _QUICK_WORK))]
    if survey.mean_field.seasons.steady_after == math.inf:  # splitting needs rates that settle
        attempts += [(plain, partial(simulated, budget)), ("master", exact)]
        return _first_answer(attempts)
    least_exponent = _wkb_error(problem) / error
    if not problem.rates_vary and survey.mean_field.barrier > least_exponent / 2:
        attempts += [("wkb", partial(asymptotic, least_exponent))]
    attempts += [
        (plain, partial(simulated, _QUICK_EVENTS)),
        ("splitting", split),
        ("master", exact),
    ]
    if not problem.rates_vary:
        attempts += [
            ("wkb", asymptotic),
            ("ffs", lambda: ffs.sampled(survey, simulator("ffs"), error)),
        ]
    attempts += [(plain, partial(simulated, budget))]
    return _first_answer(attempts)


def extinction_probability(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    by: ArrayLike | None = None,
    before: str | None = None,
    environment: Environment = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
) -> Probability:
    """The chance that the end has come by the time ``by``, or that it ever comes.

    It is exact where that is quick, with an ``error`` of 0. Otherwise it is sampled to the relative
    ``error``. With a date, even a very small chance can be sampled.

    Args:
        by: A time or, for a whole curve, several. The result then holds arrays.
        before: A run in which this holds first has missed the end.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 100")
    >>> extinction_probability(logistic, {"X": 100}, by=50)
    7.85772e-12 (master, exact)
    >>> f"{extinction_probability(logistic, {'X': 100}, until='X < 50', by=50):.1%}"
    '5.5%'
    """
    from . import master

    problem = Problem.of_extinction(model, start, of, until, before, environment)
    dates, error = None if by is None else Dates.checked(by), error_asked_for(error)
    draws, _ = generator(rng), worker_count(n_jobs)
    plain, budget = _plain_method(problem), _event_budget(error)

    def exact(states: int = limits.STATES, work: float = limits.STEPPING_WORK) -> Probability:
        value = master.exact_chance(problem, dates, states, work)
        return Probability(value, 0 * value, "master")

    def sampled(method: str, max_events: float) -> Probability:
        from . import splitting
        from .simulation.simulator import Simulator
        from .survey import direct_simulation

        simulator = Simulator.checked(problem, method, draws, n_jobs, max_events)
        if method == plain:
            return direct_simulation.chance_to_an_error(simulator, dates, error)
        if dates is None:
            raise NotApplicable("It needs a date. Give one as by=.")
        return splitting.sampled_chance(simulator, dates, error)

    return _first_answer(
        [
            ("master", lambda: exact(_QUICK_STATES * 2, _QUICK_WORK)),
            (plain, lambda: sampled(plain, _QUICK_EVENTS / 3)),
            ("splitting", lambda: sampled("splitting", budget)),
            ("master", exact),
            (plain, lambda: sampled(plain, budget)),
        ]
    )


def _wkb_error(problem: Problem) -> float:
    """Among d like patches, each has a d-th of the exponent, and their d errors add up."""
    dimensions = int(np.linalg.matrix_rank(problem.network.changes))
    return _WKB_ERROR * max(1, (dimensions / 2) ** 2)


def _plain_method(problem: Problem) -> str:
    return "anderson" if problem.rates_vary else "gillespie"


def _event_budget(error: float) -> float:
    return limits.DISPATCH_EVENTS * max(1, (0.1 / error) ** 2)


def _first_answer(attempts: list[tuple[str, Callable[[], Answer]]]) -> Answer:
    reasons = {}
    for method, attempt in attempts:
        try:
            return attempt()
        except NotCertain:
            raise
        except NotApplicable as refusal:
            reasons[method] = f"\n{method}: {refusal}"
    raise NotApplicable(f"No method can answer.{''.join(reasons.values())}")
