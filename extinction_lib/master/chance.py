"""The chance that the end comes, by first steps.

From each state it is the mean of the chances from wherever the next event leads. So it solves the
system of the mean time, with the rate of winning in place of the passing of time.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.logspace import log
from ..chains.chain import StateSpace, reached
from ..chains.states import restricted
from ..model.line import state_line
from ..model.problem import Problem
from ..survey import Survey
from ..survey.truncation import Caps

_TOLERANCE = 1e-9
_RETURNS, _WINS, _LOSES, _UNKNOWN = range(4)


def chance(survey: Survey) -> float:
    """Raise the caps until that changes nothing, and none that matters hides anything."""
    problem = survey.problem
    if not (problem.network.changes @ problem.weights < 0).any():
        return 0.0
    caps, previous = Caps(survey.mean_field, state_line(problem), limits.STATES), math.nan
    while True:
        space = caps.space()
        log_chance, doubtful = _within(caps, space)
        agrees = log_chance == previous or abs(log_chance - previous) < _TOLERANCE
        if not space.dropped.nnz or (agrees and not doubtful.any()):
            return min(1.0, math.exp(log_chance))
        previous = log_chance
        caps.widen(np.where(doubtful | bool(caps.line), 2.0, 1.4))


def _within(caps: Caps, space: StateSpace) -> tuple[float, BoolArray]:
    """The log of the chance, and the caps that are passed too often for what may lie beyond."""
    problem, whole = caps.problem, space
    # A move past a cap is left out if the population would come back, and else ends the run.
    fates, passing = _fates_beyond(problem, space), space.dropped.sum(axis=1)
    wins = _winning_rates(problem, space) + passing * (fates == _WINS)
    escapes = (fates == _WINS) | (fates == _LOSES)
    dropped = sparse.diags_array(1.0 * ~escapes) @ space.dropped
    leaving, space = space.dying + passing * escapes, replace(space, dying=wins, dropped=dropped)

    hopeful, proven, suspect = caps.dead_ends(space)
    doubtful = caps.hiding(
        space if hopeful[space.start] else whole, ~hopeful, limits.COUNT, rivals=False
    )
    # Two truncations can miss the same end, and agree. Where a count is bounded there is no need
    # to rely on that: the chance is off by no more than the chance of passing the cap.
    finite = caps.bounded & (whole.dropped.sum(axis=0) > 0)
    if not hopeful[space.start]:
        return -math.inf, doubtful | finite
    lost = ~hopeful & reached(space.rates.T.tocsr(), proven | suspect)
    leaving = leaving + space.rates @ (1.0 * lost)
    unknown = np.asarray(dropped.T @ (fates == _UNKNOWN) > 0)
    unknown |= finite | caps.hiding(space, hopeful, limits.COUNT)
    if np.allclose(leaving[hopeful], wins[hopeful], 1e-14, 0) and not unknown.any():
        return 0.0, doubtful
    rates = space.rates @ sparse.diags_array(1.0 * ~lost)
    chain = caps.solved(
        restricted(replace(space, rates=rates, dying=leaving), hopeful, caps.values)
    )
    log_chance = float(chain.log_accumulated(log(wins[hopeful]))[chain.start])
    if unknown.any():
        doubtful |= unknown & (chain.log_crossings() > log_chance + math.log(_TOLERANCE))
    return log_chance, doubtful


def _winning_rates(problem: Problem, space: StateSpace) -> FloatArray:
    """The rate from each state to the end, without the events that also make ``before`` hold."""
    near, wins = np.flatnonzero(space.dying), np.zeros(space.dying.size)
    after = space.states[near, None] + problem.network.changes
    winning = (problem.distance(after) <= 0) & ~problem.missed(after)
    wins[near] = (problem.network.rates(space.states[near]) * winning).sum(axis=1)
    return wins


def _fates_beyond(problem: Problem, space: StateSpace) -> IntArray:
    """What the rate equation says of a run that passes a cap, for each state at the edge.

    One state speaks for all those at the same cap that have the same species. An escape counts only
    if no event that adds or removes a species, however rare, could undo it.
    """
    network, fates = problem.network, np.full(space.dying.size, _RETURNS)

    mixed = problem.weights.min() < 0 < problem.weights.max()

    def fate(state: IntArray) -> int:
        trajectory = network.rate_equation.integrate(state, most_steps=1_000)
        wins, loses = (
            problem.distance(trajectory.visited) < 1e-3,
            problem.missed(trajectory.visited),
        )
        if not trajectory.escapes:
            return _RETURNS if trajectory.state.sum() <= 2 * state.sum() else _UNKNOWN
        if wins.any():
            return _UNKNOWN if loses.any() else _WINS
        leaves = problem.distance(trajectory.state) > 1e3 * problem.distance(state)
        return _LOSES if leaves or loses.any() or not mixed else _UNKNOWN

    edge, cap = space.dropped.nonzero()
    kinds = np.unique(np.c_[cap, space.states[edge] > 0], axis=0, return_inverse=True)[1].ravel()
    for kind in np.unique(kinds):
        members = edge[kinds == kind]
        state = space.states[members[members.size // 2]]
        if (found := fate(state)) != _RETURNS:
            after = state + network.changes[network.rates(state) > 0]
            others = {fate(other) for other in after if ((other > 0) != (state > 0)).any()}
            fates[members] = found if others <= {found} else _UNKNOWN
    return fates
