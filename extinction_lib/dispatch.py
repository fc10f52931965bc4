"""One question, put to whichever method answers it best."""

from __future__ import annotations

import math
from collections.abc import Callable

from . import limits
from ._utils.arguments import generator, positive_number
from ._utils.arrays import Seed
from .environment import Environment
from .errors import NotApplicable, NotCertain
from .model import Model
from .model.problem import Problem, Start, Targets
from .result import ExtinctionTime

# A first try gets about two seconds: so many states in two dimensions, or so many events. A longer
# one would more often be exact, and would keep the methods after it waiting.
_QUICK_STATES = 150_000
_QUICK_EVENTS = 3e8


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    environment: Environment = None,
    rng: Seed = None,
    error: float = 0.1,
) -> ExtinctionTime:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds.

    It is exact where that is quick, and otherwise sampled to the relative ``error``. A population
    too large for either gets the asymptotic time, and never an exponent alone. The result's
    ``method`` says which was used. If none can answer, ``NotApplicable`` gives each one's reason.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 100")
    >>> extinction_time(logistic, {"X": 100})
    5.54665e12 (master, exact)
    >>> extinction_time(logistic, {"X": 100}, until="X < 50")
    850.645 (master, exact)
    """
    from . import master
    from .survey import Survey

    problem = Problem.of_extinction(model, start, of, until, environment=environment)
    survey, error = Survey(problem, advises=False), positive_number(error, "error")
    draws = generator(rng)
    if problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "master")
    if survey.small_chain:
        return master.mean_time(survey.small_chain)

    from . import ffs, splitting, wkb
    from .simulation.simulator import Simulator
    from .survey import direct_simulation

    plain = "anderson" if problem.rates_vary else "gillespie"
    budget = limits.DISPATCH_EVENTS * max(1, (0.1 / error) ** 2)

    def simulator(method: str, max_events: float = budget) -> Simulator:
        return Simulator.checked(problem, method, draws, -1, max_events)

    def exact(*most_states: int) -> ExtinctionTime:
        return master.mean_time(survey.solve(*most_states))

    def simulated(max_events: float) -> ExtinctionTime:
        return direct_simulation.mean_time(survey, simulator(plain, max_events), error)

    def asymptotic() -> ExtinctionTime:
        if (time := wkb.asymptotic(survey, "N")).leading_order:
            raise NotApplicable(f"It gives only the exponent, {time.log_mean:.4g}.")
        return time

    # The quick ways come first. Each of those gets a longer try at the end.
    attempts: list[tuple[str, Callable[[], ExtinctionTime]]] = [
        ("master", lambda: exact(_QUICK_STATES)),
        (plain, lambda: simulated(_QUICK_EVENTS)),
        ("splitting", lambda: splitting.sampled(survey, simulator("splitting"), error)),
        ("master", exact),
        ("wkb", asymptotic),
        ("ffs", lambda: ffs.sampled(survey, simulator("ffs"), error)),
        (plain, lambda: simulated(budget)),
    ]
    reasons = {}
    for method, attempt in attempts:
        try:
            if problem.rates_vary and method not in (plain, "splitting"):
                raise NotApplicable("It needs rates that are constant between events.")
            return attempt()
        except NotCertain:
            raise
        except NotApplicable as refusal:
            reasons[method] = f"\n{method}: {refusal}"
    raise NotApplicable(f"No method can answer.{''.join(reasons.values())}")
