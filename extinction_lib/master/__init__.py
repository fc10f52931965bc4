"""Exact answers from the master equation.

The mean times from all living states solve one linear system: from each state, the time is the wait
for the next event plus the mean time from wherever that leads. The survey chooses the states, and
``chains`` solves the system without the subtractions that would lose a long time's digits.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from .._utils.arguments import generator, output_times, whole_number
from .._utils.arrays import FloatArray, Seed
from ..chains.chain import Chain
from ..errors import NotApplicable, TooLarge
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..result import ExtinctionTime
from ..survey import Survey
from ..survey.applicability import advising
from ..survey.one_step_projection import one_step_chain
from .distribution import QuasiStationary, inverse_iteration, straying
from .sampling import sample

__all__ = [
    "extinction_time",
    "extinction_probability",
    "quasi_stationary",
    "survival_probability",
    "sample_extinction_times",
    "QuasiStationary",
]


def _survey(
    model: Model, start: Start, of: Targets, until: str | None, before: str | None = None
) -> Survey:
    survey = Survey(Problem.of_extinction(model, start, of, until, before))
    survey.problem.require_constant_rates("master")
    return survey


def extinction_time(
    model: Model, start: Start, of: Targets = None, *, until: str | None = None
) -> ExtinctionTime:
    """The exact mean time until every species in ``of`` is at zero, or ``until`` holds.

    >>> master.extinction_time(Model("X -> 0 : X"), {"X": 3})  # 1 + 1/2 + 1/3
    1.83333 (master, exact)
    >>> master.extinction_time(Model("X -> 0 : X"), {"X": 3}, until="X <= 1")
    0.833333 (master, exact)
    """
    survey = _survey(model, start, of, until)
    if survey.problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "master")
    with advising(survey, "master"):
        return mean_time(survey.solve())


def mean_time(chain: Chain) -> ExtinctionTime:
    """The same, from a chain that is solved."""
    log_times = chain.log_accumulated(np.zeros(chain.size))
    return ExtinctionTime(float(log_times[chain.start]), 0.0, "master")


def extinction_probability(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    before: str | None = None,
) -> float:
    """The exact chance that the end ever comes or, given ``before``, comes earlier than that holds.

    A small chance keeps its digits, down to the smallest float.

    >>> line = Model("X -> 2 X : 2 * X\\n X -> 0 : X")
    >>> round(master.extinction_probability(line, {"X": 5}), 9)  # 1/2 for each founder
    0.03125
    >>> round(master.extinction_probability(line, {"X": 1}, before="X >= 2"), 3)
    0.333
    """
    from .chance import chance  # with scipy, which single steps do not wait for

    survey = _survey(model, start, of, until, before)
    if (missed := survey.problem.missed(survey.problem.start)) or survey.problem.already_ended:
        return float(not missed)
    try:
        return chance(survey)
    except TooLarge as refusal:
        raise TooLarge(
            f"{refusal} Give a nearer condition as before=, or sample the chance with "
            "gillespie.extinction_probability."
        ) from None


def quasi_stationary(
    model: Model, start: Start, of: Targets = None, *, until: str | None = None
) -> QuasiStationary:
    """The distribution conditioned on survival, after a long time, and its decay rate.

    >>> survivors = master.quasi_stationary(Model("X -> 2 X : X\\n X -> 0 : 2 * X"), {"X": 5})
    >>> survivors.marginal("X")[:4].round(6), round(survivors.decay_rate, 6)
    (array([0.   , 0.5  , 0.25 , 0.125]), 1.0)
    """
    survey = _survey(model, start, of, until)
    if survey.problem.already_ended:
        raise NotApplicable(
            "The end holds at the start, so there are no survivors. Start elsewhere."
        )
    with advising(survey, "master"):
        chain = survey.solve()
    survivors = inverse_iteration(chain, survey.problem.network.species)
    if straying(survivors, chain).sum() > 1e-5:
        raise NotApplicable(
            "The oldest survivors stray to counts beyond those that are listed. Give the model a "
            "largest count, as with a factor (X < 1000) in its births, or use "
            "master.survival_probability."
        )
    return survivors


def survival_probability(
    model: Model, start: Start, times: ArrayLike, of: Targets = None, *, until: str | None = None
) -> FloatArray:
    """For each of the times, the exact probability that the end has not yet come.

    It needs no finite mean time: the population may be critical, or may escape for good.

    >>> master.survival_probability(Model("X -> 0 : X"), {"X": 1}, [0, 1, 2]).round(6)
    array([1.      , 0.367879, 0.135335])
    """
    from .survival import survival

    survey, grid = _survey(model, start, of, until), output_times(times)
    if survey.problem.already_ended:
        return np.zeros(grid.size)
    return survival(survey, grid)


def sample_extinction_times(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    runs: int = 1000,
    rng: Seed = None,
) -> FloatArray:
    """Exact samples of the extinction time of a one-step chain, however long it is.

    They have the distribution of ``gillespie.extinction_times``, but no run is simulated: the cost
    follows the number of states and not the number of events.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 600")
    >>> times = master.sample_extinction_times(logistic, {"X": 600}, rng=1)
    >>> round(math.log10(times.mean()))
    79
    """
    survey = _survey(model, start, of, until)
    count, draws = whole_number(runs, "runs", 1, limits.RUNS), generator(rng)
    if survey.problem.already_ended:
        return np.zeros(count)
    if (line := survey.line) is None or not line.is_one_step:
        raise NotApplicable(
            "Sampling without a walk needs a chain in one dimension that moves by one step at a "
            "time. Use gillespie.extinction_times, or master.survival_probability for the law."
        )
    with advising(survey, "master"):
        chain = one_step_chain(line, limits.CHAIN_STATES)
    return sample(chain, count, draws)
