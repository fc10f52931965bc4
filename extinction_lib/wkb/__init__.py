"""The WKB approximation: extinction times of large populations, ``T ~ exp(N * action)``.

1. Expand the rates in 1/N, and read off the Hamiltonian (``hamiltonian``).
2. Find the attractor, and where a path from it can end (``landscape``, ``endpoints``).
3. Find the path of zero energy between them, and its action (``one_species``, ``several_species``).
4. Add the prefactor where it is known (``one_species``, ``prefactor``).
5. Check that N is large enough (``finite_size``).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import NotApplicable
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..model.text import normal_name
from ..result import ExtinctionTime
from ..survey import Survey
from ..survey.applicability import advising, require_for_wkb
from . import finite_size, landscape, prefactor, several_species
from .hamiltonian import Hamiltonian
from .one_species import OneSpecies
from .perturbations import PulseFactors, pulse_factors, susceptibility
from .results import AsymptoticTime, FixedPoint, OptimalPath, Route

__all__ = [
    "extinction_time",
    "optimal_path",
    "fixed_points",
    "susceptibility",
    "pulse_factors",
    "AsymptoticTime",
    "OptimalPath",
    "FixedPoint",
    "PulseFactors",
]


@contextmanager
def _hamiltonian(survey: Survey, size: str) -> Iterator[Hamiltonian]:
    problem = survey.problem
    problem.require_constant_rates("wkb")
    if problem.already_ended:
        raise NotApplicable("The end holds at the start, so no path leads to it. Start elsewhere.")
    problem.require_sound_start()
    survey.require_way_down()
    with advising(survey, "wkb"):
        size = normal_name(str(size))
        require_for_wkb(survey, size)
        yield Hamiltonian(problem, size)


def fixed_points(
    model: Model, start: Start, of: Targets = None, *, until: str | None = None, size: str = "N"
) -> list[FixedPoint]:
    """The fixed points of the rate equation, as densities, for one independent species.

    >>> logistic = Model("N = 100\\n X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / N")
    >>> [(round(x, 9), stable) for x, stable in wkb.fixed_points(logistic, {"X": 100})]
    [(0.0, False), (1.0, True)]
    """
    with _hamiltonian(Survey(Problem.of_extinction(model, start, of, until)), size) as hamiltonian:
        if len(hamiltonian.species) == 1:
            return landscape.fixed_points(hamiltonian)
    raise NotApplicable(
        "fixed_points is for one independent species. The two ends of wkb.optimal_path are the "
        "fixed points that matter for extinction."
    )


def optimal_path(
    model: Model, start: Start, of: Targets = None, *, until: str | None = None, size: str = "N"
) -> OptimalPath:
    """The most likely path from the long-lived state to extinction, and its action.

    With several species the path is found numerically and then verified: the energy is zero along
    it, it reaches both fixed points, and its action is stable under refinement.

    Args:
        start: Sets the conserved totals.
        size: The parameter that is taken to be large, with all counts in proportion to it.

    >>> logistic = Model("N = 100\\n X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / N")
    >>> wkb.optimal_path(logistic, {"X": 100})  # 1 - ln 2
    OptimalPath(action=0.30685282, route='direct', species=('X',))
    """
    with _hamiltonian(Survey(Problem.of_extinction(model, start, of, until)), size) as hamiltonian:
        if len(hamiltonian.species) > 1:
            return several_species.solve(hamiltonian).path
        return OneSpecies(hamiltonian).path()


def extinction_time(
    model: Model, start: Start, of: Targets = None, *, until: str | None = None, size: str = "N"
) -> ExtinctionTime:
    """The mean extinction time of a large population, as an :class:`AsymptoticTime`.

    With the prefactor the relative error is of order ``1 / (N * action)``. Where no prefactor is
    known, ``leading_order`` is set and ``log_mean`` is ``N * action`` alone.

    >>> logistic = Model("N = 100\\n X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / N")
    >>> wkb.extinction_time(logistic, {"X": 100})
    5.315e12 (wkb, asymptotic)
    """
    return asymptotic(Survey(Problem.of_extinction(model, start, of, until)), size)


def asymptotic(survey: Survey, size: str) -> ExtinctionTime:
    """The same, for input that is checked."""
    if survey.problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "wkb")
    with _hamiltonian(survey, size) as hamiltonian:
        solve = _several_species if len(hamiltonian.species) > 1 else _one_species
        action, route, log_prefactor = solve(survey, hamiltonian)
    return AsymptoticTime(
        hamiltonian.size * action + (log_prefactor or 0.0),
        math.nan,
        "wkb",
        leading_order=log_prefactor is None,
        action=action,
        log_prefactor=log_prefactor or 0.0,
        route=route,
    )


def _one_species(survey: Survey, hamiltonian: Hamiltonian) -> tuple[float, Route, float | None]:
    solution = OneSpecies(hamiltonian)
    log_chance = solution.log_establishment_probability()
    finite_size.require_barrier(hamiltonian, solution.action)
    if (log_prefactor := solution.log_prefactor()) is not None:
        log_prefactor += log_chance
    finite_size.check_one_species(solution, has_prefactor=log_prefactor is not None)
    return solution.action, solution.route, log_prefactor


def _several_species(survey: Survey, hamiltonian: Hamiltonian) -> tuple[float, Route, float | None]:
    solution = several_species.solve(hamiltonian)
    path, route = solution.path, solution.route
    finite_size.require_barrier(hamiltonian, path.action)
    tube = prefactor.tube(route.h, solution.orbit, route.first, route.last)
    log_chance = solution.log_establishment_probability(survey.mean_field.trajectory)
    if tube and log_chance is not None and finite_size.trusts(solution, tube):
        with suppress(NotApplicable):  # the exponent alone is allowed a larger error
            finite_size.check_several_species(hamiltonian, path, has_prefactor=True)
            return path.action, path.route, tube.log_prefactor + log_chance
    finite_size.check_several_species(hamiltonian, path, has_prefactor=False)
    return path.action, path.route, None
