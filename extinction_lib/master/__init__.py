"""Exact answers from the master equation.

The mean times from all living states solve one linear system: from each state, the time is the wait
for the next event plus the mean time from wherever that leads. The survey chooses the states, and
``chains`` solves the system without the subtractions that would lose a long time's digits.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from .._utils.arguments import Dates, generator, output_times, whole_number
from .._utils.arrays import FloatArray, Seed
from ..chains.chain import Chain
from ..environment import Environment
from ..errors import ModelError, NotApplicable, TooLarge
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..result import ExtinctionTime
from ..survey import Survey
from ..survey.applicability import advising
from ..survey.certainty import require_not_critical
from ..survey.one_step_projection import one_step_chain
from .distribution import QuasiStationary, inverse_iteration, straying
from .sampling import sample

if TYPE_CHECKING:
    import xarray

__all__ = [
    "extinction_time",
    "extinction_probability",
    "sensitivity",
    "state_probabilities",
    "quasi_stationary",
    "survival_probability",
    "sample_extinction_times",
    "QuasiStationary",
]


def _survey(model: Model, start: Start, of: Targets, until: str | None) -> Survey:
    survey = Survey(Problem.of_extinction(model, start, of, until))
    survey.problem.require_constant_rates("master")
    return survey


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    environment: Environment = None,
) -> ExtinctionTime:
    """The exact mean time until every species in ``of`` is at zero, or ``until`` holds.

    The rates may read ``t``, and the ``environment`` may hold tables.

    >>> master.extinction_time(Model("X -> 0 : X"), {"X": 3})  # 1 + 1/2 + 1/3
    1.83333 (master, exact)
    >>> master.extinction_time(Model("X -> 0 : X"), {"X": 3}, until="X <= 1")
    0.833333 (master, exact)
    >>> master.extinction_time(Model("X -> 0 : (t >= 1000) * X"), {"X": 3})
    1001.83 (master, exact)
    """
    survey = Survey(Problem.of_extinction(model, start, of, until, environment=environment))
    survey.problem.require_no_random_environment()
    if survey.problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "master")
    with advising(survey, "master"):
        return exact_time(survey)


def exact_time(
    survey: Survey, most_states: int = limits.STATES, most_work: float = limits.LIFE_WORK
) -> ExtinctionTime:
    """The same, for input that is checked."""
    if not survey.problem.rates_vary:
        _ = survey.line
        require_not_critical(survey.problem)
        return mean_time(survey.solve(most_states))

    from .allowance import Stepping
    from .whole_life import WholeLife

    survey.require_finite_mean()
    life = WholeLife(Stepping(survey.problem, most_states, most_work), survey.mean_field)
    return ExtinctionTime(life.log_mean(), 0.0, "master")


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
    by: ArrayLike | None = None,
    before: str | None = None,
    environment: Environment = None,
) -> Any:
    """The exact chance that the end comes: ever or by a time, and earlier than ``before`` holds.

    A small chance keeps its digits, down to about 1e-270.

    Args:
        by: A time, which gives a float, or several, which give an array. With it, the rates may
            read ``t``, and the ``environment`` may hold tables.

    >>> line = Model("X -> 2 X : 2 * X\\n X -> 0 : X")
    >>> round(master.extinction_probability(line, {"X": 5}), 9)  # 1/2 for each founder
    0.03125
    >>> round(master.extinction_probability(line, {"X": 1}, before="X >= 2"), 3)
    0.333
    >>> master.extinction_probability(line, {"X": 1}, by=[0.1, 1, 10]).round(4)
    array([0.0869, 0.3873, 0.5   ])
    """
    problem = Problem.of_extinction(model, start, of, until, before, environment)
    return exact_chance(problem, None if by is None else Dates.checked(by))


def exact_chance(
    problem: Problem,
    dates: Dates | None,
    most_states: int = limits.STATES,
    most_work: float = limits.STEPPING_WORK,
) -> Any:
    """The same, for input that is checked."""
    decided = problem.decided
    if dates:
        from .allowance import Stepping  # with numba, which a mean time does not wait for
        from .by_date import ByDate

        if decided is not None or not dates.later.size:
            return dates.constant(decided or 0.0)
        stepping = Stepping(problem.simplified(), most_states, most_work)
        return dates.as_asked(ByDate(stepping, dates.later).chance())

    from .chance import chance  # with scipy, which single steps do not wait for

    survey = Survey(problem)
    survey.problem.require_constant_rates("master", unless=", unless it is given a date as by=")
    try:
        return chance(survey, most_states) if decided is None else decided
    except TooLarge as refusal:
        raise TooLarge(
            f"{refusal} Give a date as by= or a nearer condition as before=, or sample the chance "
            "with gillespie.extinction_probability."
        ) from None


def sensitivity(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    by: float | None = None,
    environment: Environment = None,
) -> dict[str, Any]:
    """For each parameter, the slope of the log of the chance ``by`` a date, or of the mean time.

    A slope times its parameter is an *elasticity*: the percentage by which the answer changes, if
    the parameter rises by 1%. A table gets an array, with a slope for each of its values. A
    parameter that others are defined from moves them too, but none moves the start.

    A parameter that has no slope, such as one inside a comparison, gets ``nan``, and a warning
    names it. At a kink, as of ``max(0, u)`` at 0, the slope is that for a rise.

    >>> dying = Model("d = 2\\n X -> 0 : d * X")
    >>> round(master.sensitivity(dying, {"X": 3})["d"], 6)  # the time goes as 1/d
    -0.5
    >>> works = {"d": Table([0, 1], [0, 0.001])}
    >>> master.sensitivity(dying, {"X": 1}, by=3, environment=works)["d"].round(1)
    array([499.5, 999. ])
    """
    from .slopes import all_slopes

    problem = Problem.of_extinction(model, start, of, until, environment=environment)
    if by is not None and np.ndim(by):
        raise ModelError("by takes one date here. Call sensitivity once for each date.")
    date = None if by is None else float(Dates.checked(by).asked)
    return all_slopes(problem, model.parameters, environment, date)


def state_probabilities(
    model: Model,
    start: Start,
    times: ArrayLike,
    species: Targets = None,
    *,
    environment: Environment = None,
) -> xarray.DataArray:
    """The probability of each count of the named species, or of all, at each of the times.

    The rates may read ``t``, and the ``environment`` may hold tables. A time may be ``inf`` if the
    rates are constant and every run comes to rest.

    The accuracy is absolute: 1e-9 with constant rates, and about 1e-6 if they vary. So the far
    tails come out too low, or as 0. For a tiny chance, ask ``extinction_probability``.

    >>> outbreak = Model("S + I -> 2 I : S * I\\n I -> R : I")
    >>> final = master.state_probabilities(outbreak, {"S": 2, "I": 1}, [math.inf], "R")
    >>> final.values[0].round(4)
    array([0.    , 0.3333, 0.1667, 0.5   ])
    """
    from .probabilities import labelled

    problem = Problem.of_trajectories(model, start, environment)
    named = model.species if species is None else [species] if isinstance(species, str) else species
    if not (chosen := list(dict.fromkeys(map(model.species_name, named)))):
        raise ModelError(f"species is empty. Name some of {', '.join(model.species)}.")
    asked = Dates.checked(times, "times", may_be_infinite=True).asked
    return labelled(problem, np.atleast_1d(asked), chosen)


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
    model: Model,
    start: Start,
    times: ArrayLike,
    of: Targets = None,
    *,
    until: str | None = None,
    environment: Environment = None,
) -> FloatArray:
    """For each of the times, the exact probability that the end has not yet come.

    It needs no finite mean time: the population may be critical, or may escape for good. The rates
    may read ``t``, and the ``environment`` may hold tables.

    >>> master.survival_probability(Model("X -> 0 : X"), {"X": 1}, [0, 1, 2]).round(6)
    array([1.      , 0.367879, 0.135335])
    """
    from .allowance import Stepping
    from .by_date import ByDate

    problem = Problem.of_extinction(model, start, of, until, environment=environment).simplified()
    dates = Dates.checked(output_times(times), "times")
    if problem.already_ended or not dates.later.size:
        return np.full(dates.asked.size, float(not problem.already_ended))
    found = ByDate(Stepping(problem, limits.STATES, limits.STEPPING_WORK), dates.later).survival()
    return np.asarray(dates.as_asked(found, at_zero=1.0))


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
            "Sampling without simulation needs a chain in one dimension that moves by one step at "
            "a time. Use gillespie.extinction_times, or master.survival_probability for the law."
        )
    with advising(survey, "master"):
        chain = one_step_chain(line, limits.CHAIN_STATES)
    return sample(chain, count, draws)
