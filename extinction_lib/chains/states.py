"""The rates between the listed states of a problem."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..model.problem import Problem
from .chain import StateSpace, reached
from .listing import state_keys, with_total


def reachable_space(problem: Problem, states: IntArray, caps: IntArray) -> StateSpace:
    """Raises if a reachable state has a faulty rate."""
    space, faulty = _connect(problem, states, caps)
    reachable = reached(space.rates, np.arange(len(states)) == space.start)
    if (faulty & reachable).any():
        bad = states[faulty & reachable]
        raise problem.network.fault(bad[np.argmin(np.abs(bad - problem.start).sum(axis=1))])
    return restricted(space, reachable, caps)


def _connect(problem: Problem, states: IntArray, caps: IntArray) -> tuple[StateSpace, BoolArray]:
    network, size = problem.network, len(states)
    keys = state_keys(states)
    order = np.argsort(keys)
    sorted_keys = keys[order]
    rates = network.rates(states)
    rates[problem.missed(states)] = 0.0
    faulty = np.asarray(network.faults(states, rates).any(axis=1))
    rates[faulty] = 0.0

    dying, moves, losses = np.zeros(size), [], []
    steps = state_keys(network.changes)
    for rate, change, step in zip(rates.T, network.changes, steps, strict=True):
        source = np.flatnonzero(rate)
        after = states[source] + change
        living = problem.distance(after) > 0
        dying[source[~living]] += rate[source[~living]]
        excess = with_total(after) - caps
        beyond = living & (excess.max(axis=1) > 0)
        losses.append((rate[source[beyond]], source[beyond], excess[beyond].argmax(axis=1)))
        source = source[living & ~beyond]
        moves.append(
            (rate[source], source, order[np.searchsorted(sorted_keys, keys[source] + step)])
        )

    def matrix(parts: list[tuple[FloatArray, IntArray, IntArray]], width: int) -> sparse.csr_array:
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(size, width))

    start = int(np.argmax((states == problem.start).all(axis=1)))
    return StateSpace(states, start, matrix(moves, size), dying, matrix(losses, caps.size)), faulty


def restricted(space: StateSpace, keep: BoolArray, caps: IntArray) -> StateSpace:
    if keep.all():
        return space
    # A move into a dead end at the edge counts as dropped, at the cap that is nearest.
    into_dead_end = space.rates @ (~keep).astype(float)
    nearest = np.argmax(with_total(space.states) / caps, axis=1)
    lost = sparse.csr_array((into_dead_end, (np.arange(keep.size), nearest)), space.dropped.shape)
    start = int(keep[: space.start].sum())
    rates, dropped = space.rates[keep][:, keep], (space.dropped + lost)[keep]
    return StateSpace(space.states[keep], start, rates, space.dying[keep], dropped)
