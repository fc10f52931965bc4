"""The chance that the end comes, by first steps.

From each state it is the mean of the chances from wherever the next event leads. So it solves the
system of the mean time, with the rate into the end in place of the passing of time.

What happens beyond a cutoff can change the chance by no more than the chance of getting there. That
bound is used wherever a count is bounded and a run could still miss the end, and wherever the rate
equation cannot tell what becomes of a run. A population that can grow for ever passes any cutoff,
and needs a further argument: such a run is given the fate that the rate equation foretells, and the
cutoff is raised until that changes nothing.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from .._utils.logspace import log, log_sum
from ..chains import regenerative
from ..chains.chain import log_start
from ..chains.listing import listed, state_limit
from ..chains.slices import require_thin
from ..chains.states import BEYOND, ENDED, MISSED, NOWHERE, StateSpace, reachable_space, reached
from ..chains.truncation import around
from ..errors import NotApplicable
from ..model.line import state_line
from ..model.problem import Problem
from ..survey import Survey
from ..survey.certainty import can_hold, has_no_trap
from ..survey.projection import Projection, dead_ends

_RETURNS, _UNKNOWN = 0, 1  # the fates of a run that passes a cutoff, besides ENDED and MISSED


def chance(survey: Survey, most_states: int) -> float:
    problem = survey.problem
    if not can_hold(problem):
        return 0.0
    if problem.before and not state_line(problem):
        with suppress(NotApplicable):
            return _near_the_start(problem, most_states // 2)
    projection, previous = Projection(survey.mean_field, state_line(problem), most_states), None

    def solve() -> tuple[float, FloatArray]:
        nonlocal previous
        space = projection.space()
        log_chance, errors = _within(projection, space)
        if previous is None:
            change = 1e-5  # unknown as yet, and taken as one that calls for a moderate step
        else:
            change = 0.0 if log_chance == previous else abs(log_chance - previous)
        previous, open_ended = log_chance, space.crossed & ~projection.bounded
        # A step of a tenth or so understates what is still to come, hence the factor.
        return min(1.0, math.exp(log_chance)), np.maximum(
            errors, np.where(open_ended, 10 * change, 0)
        )

    return projection.truncation.grow(solve)


def _near_the_start(problem: Problem, most_states: int) -> float:
    """A race is often decided close to the start, however large the population is.

    So the counts are cut off from below as well, and only the bound is relied on.
    """
    network = problem.network
    truncation = around(problem.start[None].astype(float), network.changes, 0)

    def bracket() -> tuple[float, FloatArray]:
        cutoffs = truncation.with_free_total
        states = listed(problem, cutoffs, state_limit(network, most_states))
        require_thin(states, network.changes, limits.SLICE_STATES / 4)
        space = reachable_space(problem, states, cutoffs)
        leaves = (space.targets < 0) & (space.targets != NOWHERE)
        undecided = reached(space.moves.T.tocsr(), leaves.any(axis=1))
        if not undecided[space.start]:
            return 0.0, np.zeros(truncation.peaks.size)
        space = space.redirected(space.leads_into(~undecided), MISSED).restricted(undecided)
        stopped = space.redirected(space.targets <= BEYOND, MISSED)
        chain = regenerative.solve(stopped, space.start, is_band=False)
        log_times = chain.log_occupation(log_start(chain))
        found = math.exp(log_sum(log_times + log(space.rate_into(ENDED))))
        passing = np.delete(space.leaving.T @ np.exp(log_times.clip(max=700)), problem.start.size)
        return min(found, 1.0), (passing / max(found, 1e-300)).clip(max=1)

    return truncation.grow(bracket)


def _within(projection: Projection, whole: StateSpace) -> tuple[float, FloatArray]:
    """The log of the chance, and a bound on its error from each cutoff that needs one."""
    fates = _fates_beyond(projection.problem, whole)[:, None]
    space = whole.redirected((whole.targets <= BEYOND) & (fates < 0), fates)
    can_end, trapped, suspect = dead_ends(space)
    finite = projection.bounded & whole.crossed & (not has_no_trap(projection.problem))
    if not can_end[space.start]:
        hidden = projection.hiding(whole, ~can_end, limits.COUNT, rivals=False)
        return -math.inf, np.where(hidden | finite, math.inf, 0)

    hidden = projection.hiding(space, ~can_end, limits.COUNT, rivals=False)
    errors = np.where(hidden, math.inf, 0)
    unknown = finite | projection.hiding(space, can_end, limits.COUNT)
    unknown |= space.leaving.T @ (fates[:, 0] == _UNKNOWN) > 0
    # A state that has no way to the end, and is not merely short of one at the edge, has missed it.
    decided = trapped | suspect | (space.rate_into(MISSED) > 0)
    lost = ~can_end & reached(space.moves.T.tocsr(), decided)
    space = space.redirected(space.leads_into(lost), MISSED).restricted(can_end)
    if not space.rate_into(MISSED).any() and not unknown.any():
        return 0.0, errors

    chain = projection.solved(space)
    log_chance = float(chain.log_accumulated(log(space.rate_into(ENDED)))[chain.start])
    if unknown.any():
        passing = np.exp(np.minimum(chain.log_crossings() - log_chance, 200))
        errors = np.maximum(errors, np.where(unknown, passing, 0))
    return log_chance, errors


def _fates_beyond(problem: Problem, space: StateSpace) -> IntArray:
    """What the rate equation says of a run that passes a cutoff, for each state at the edge.

    One state speaks for all those at the same cutoff that have the same species. An escape counts
    only if no event that adds or removes a species, however rare, could undo it.
    """
    network, fates = problem.network, np.full(len(space.states), _RETURNS)
    mixed = any(
        min(c.weights.values()) < 0 < max(c.weights.values()) for c in problem.end.comparisons
    )

    def fate(state: IntArray) -> int:
        path = network.rate_equation.integrate(state, most_steps=1_000)
        if not path.escapes:
            return _RETURNS if path.state.sum() <= 2 * state.sum() else _UNKNOWN
        misses = problem.missed(path.visited).any()
        if problem.end.opened(path.visited, network.species).any():
            rivalled = problem.before and problem.before.opened(path.visited, network.species).any()
            return ENDED if problem.end.is_simple and not rivalled else _UNKNOWN
        leaves = problem.distance(path.state) > 1e3 * problem.distance(state)
        return MISSED if leaves or misses or not mixed else _UNKNOWN

    edge, crossed = space.leaving.nonzero()
    marks = np.c_[crossed, space.states[edge] > 0]
    kinds = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
    for kind in np.unique(kinds):
        members = edge[kinds == kind]
        state = space.states[members[members.size // 2]]
        if (found := fate(state)) != _RETURNS:
            after = state + network.changes[network.rates(state) > 0]
            others = {fate(other) for other in after if ((other > 0) != (state > 0)).any()}
            fates[members] = found if others <= {found} else _UNKNOWN
    return fates
