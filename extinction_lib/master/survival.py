"""The probability of being still alive, as a function of time: which states that takes."""

from __future__ import annotations

import contextlib

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..chains.listing import listed, state_limit
from ..chains.states import BEYOND, NOWHERE, StateSpace, reachable_space
from ..chains.truncation import TOLERANCE, Truncation
from ..errors import NotApplicable, TooLarge
from ..model.problem import Problem
from ..survey import Survey
from .distribution import inverse_iteration, straying
from .uniformisation import Uniformisation


def survival(survey: Survey, times: FloatArray) -> FloatArray:
    """Step through the times that are asked for. Only if they are long is the long run solved."""
    with contextlib.suppress(NotApplicable):
        return _by_stepping(survey.problem, times, patient=False)
    with contextlib.suppress(NotApplicable):
        return _with_the_long_run(survey, times)
    return _by_stepping(survey.problem, times, patient=True)


def _with_the_long_run(survey: Survey, times: FloatArray) -> FloatArray:
    """Step only until the survivors have their quasi-stationary distribution.

    The truncation has to suit the mean time, and these times as well: if rare runs decide the
    mean, the usual ones could otherwise be clipped.
    """
    projection = survey.projection(limits.STATES)

    def solve() -> tuple[FloatArray | None, FloatArray]:
        chain, errors = projection.chain_for_the_mean()
        if chain is None or errors.sum() > TOLERANCE:
            return None, errors
        try:
            long_run = inverse_iteration(chain, survey.problem.network.species, effort=0.05)
        except NotApplicable:
            long_run = None
        alive, beyond = Uniformisation(chain.space).probabilities(times, long_run)
        # What passes a cutoff is weighed against those who last. An error in the decay rate counts
        # once for each lifetime that has gone by.
        lifetimes = np.minimum(times * long_run.decay_rate, 700) if long_run else 0 * times
        lasting = np.where(alive > 1e-140, np.minimum(alive * np.exp(lifetimes), 1), np.inf)
        errors = (beyond * ((1 + lifetimes) / lasting)[:, None]).max(axis=0)
        return alive, errors + (lifetimes.max() * straying(long_run, chain) if long_run else 0)

    return projection.truncation.grow(solve)


def _by_stepping(problem: Problem, times: FloatArray, patient: bool) -> FloatArray:
    """Count whatever passes a cutoff as alive, and raise the cutoff until that hardly matters.

    A population that grows without bound passes any cutoff. That is high enough once holding the
    population there, still open to every danger, gives the same curve as counting it safe.
    """
    network = problem.network
    if not (network.changes @ problem.weights < 0).any():
        return np.ones(times.size)
    peaks = network.rate_equation.integrate(problem.start, float(times.max())).visited.max(axis=0)
    peaks = np.where(_unbounded(problem, problem.start), problem.start, peaks)
    peaks += np.minimum(peaks, 10 * np.sqrt(peaks))
    margins = peaks + 16 * network.changes.max(axis=0).clip(min=1)
    # Looser than for a mean time, since each try at the cutoffs steps through all the times again.
    truncation = Truncation(0 * peaks, margins, tolerance=1e-7)

    def solve() -> tuple[FloatArray, FloatArray]:
        space = _within(problem, truncation.cutoffs)
        within, beyond = Uniformisation(space).probabilities(times, patient=patient)
        alive = (within + beyond.sum(axis=1)).clip(max=1)
        errors = (beyond[:, :-1] / np.maximum(alive[:, None], 1e-300)).max(axis=0)
        if errors.sum() <= truncation.tolerance:
            return alive, errors
        passed = errors > truncation.tolerance / errors.size
        edges = [space.states[space.leaving[:, [k]].argmax()] for k in np.flatnonzero(passed)]
        unbounded = np.any([_unbounded(problem, state) for state in edges], axis=0)
        if (passed & ~unbounded).any():
            return alive, np.where(unbounded, 0, errors) * errors.size
        held = Uniformisation(space.redirected(space.targets <= BEYOND, NOWHERE))
        gap = np.abs(held.probabilities(times, patient=patient)[0] - alive)
        return alive, passed * (gap / np.maximum(alive, 1e-300)).max()

    return truncation.grow(solve)


def _unbounded(problem: Problem, state: IntArray) -> BoolArray:
    """The species that the rate equation carries infinitely far from the end, from this state."""
    path = problem.network.rate_equation.integrate(state)
    return (problem.weights > 0) & path.runs_away & (path.state > 1e6 * (state + 1))


def _within(problem: Problem, cutoffs: IntArray) -> StateSpace:
    most = state_limit(problem.network, limits.STATES)
    cutoffs = np.append(cutoffs, 2 * cutoffs.sum())  # the total is left free
    try:
        return reachable_space(problem, listed(problem, cutoffs, most), cutoffs)
    except TooLarge:
        raise TooLarge(
            f"These times need more than the limit of {most:,} states. Ask for earlier ones, or "
            "sample the curve with gillespie.simulate."
        ) from None
