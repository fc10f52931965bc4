"""Listing the states that a problem can reach, and the rates between them."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import NotCertain, TooLarge
from ..model.line import StateLine
from ..model.problem import Problem

_STRIDE = 8

Count = TypeVar("Count", np.int64, np.float64)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The living states within some caps on the counts, and the moves between them.

    Attributes:
        rates: From each state (row) to each other one.
        dying: From each state to extinction.
        dropped: From each state (row) across each cap (column). These moves are left out.
    """

    states: IntArray
    start: int
    rates: sparse.csr_array
    dying: FloatArray
    dropped: sparse.csr_array

    @property
    def total(self) -> FloatArray:
        return np.asarray(self.rates.sum(axis=1) + self.dying)


class Fenced(NotCertain):
    """No way to extinction was found within the caps, but there may be one beyond them."""


def with_total(states: NDArray[Count]) -> NDArray[Count]:
    """What the caps apply to: each count, and then the sum of them all."""
    return np.concatenate([states, states.sum(axis=-1, keepdims=True)], axis=-1)


def too_many(most_states: int) -> TooLarge:
    return TooLarge(
        f"The problem has more than the limit of {most_states:,} states. Use ffs.extinction_time, "
        "or wkb.extinction_time for the exponent."
    )


def _keys(states: IntArray) -> NDArray[np.uint64]:
    """One word for each state. Among a million states two share one with a chance of 1e-7."""
    weights = np.random.default_rng(0).integers(2**64, size=states.shape[-1], dtype=np.uint64)
    return np.asarray(states.astype(np.uint64) @ (weights | np.uint64(1)))


def _search(problem: Problem, caps: IntArray, enough: int, stride: int = 1) -> IntArray:
    """Breadth first from the start, a whole front at a time, until more than enough are found.

    With a ``stride``, each move is that many of one reaction in a row.
    """
    network = problem.network
    front, changes = problem.start[None], stride * network.changes
    front_keys, step_keys = _keys(front), _keys(changes)
    seen, found = set(front_keys.tolist()), [front]
    block = max(1, 200_000 // len(network.reactions))
    waiting = [(front, front_keys)]
    while waiting and len(seen) <= enough:
        front, front_keys = waiting.pop(0)
        source, reaction = np.nonzero(network.rates(front) > 0)
        if stride > 1:
            before_last = front[source] + (stride - 1) * network.changes[reaction]
            still = network.rates(before_last)[np.arange(source.size), reaction] > 0
            source, reaction = source[still], reaction[still]
        keys, first = np.unique(front_keys[source] + step_keys[reaction], return_index=True)
        new = ~np.fromiter(map(seen.__contains__, keys.tolist()), bool, keys.size)
        keys, first = keys[new], first[new]
        after = front[source[first]] + changes[reaction[first]]
        inside = (after.min(axis=1) >= 0) & (with_total(after) <= caps).all(axis=1)
        living = inside & after[:, problem.is_target].any(axis=1)
        after, keys = after[living], keys[living]
        seen.update(keys.tolist())
        found.append(after)
        waiting += [(after[i : i + block], keys[i : i + block]) for i in range(0, len(keys), block)]
    return np.concatenate(found)


def _listed(problem: Problem, caps: IntArray, most_states: int) -> IntArray:
    """All the states. A coarse search first spots, at once, a problem that is far too large."""
    if most_states >= 100_000 and np.log(caps[:-1] + 1).sum() > np.log(most_states):
        enough = int(1.5 * most_states / _STRIDE**2)
        coarse = _search(problem, caps, enough, _STRIDE)
        if len(coarse) > enough and np.linalg.matrix_rank(coarse - problem.start) > 1:
            raise too_many(most_states)
    if len(states := _search(problem, caps, most_states)) > most_states:
        raise too_many(most_states)
    return states


def _on_line(line: StateLine, caps: IntArray, most_states: int) -> IntArray:
    growth = with_total(line.direction)
    room = (caps - with_total(line.origin))[growth > 0] // growth[growth > 0]
    size = int(min(line.top, room.min()))
    if size > most_states:
        raise too_many(most_states)
    return line.states(np.arange(1, size + 1)).astype(np.int64)


def _reached(links: sparse.csr_array, seeds: BoolArray) -> BoolArray:
    """The states that following the links (row to column) leads to from any seed."""
    root = sparse.csr_array(seeds[None].astype(float))
    graph = sparse.vstack([links, root], format="csr")
    graph.resize(seeds.size + 1, seeds.size + 1)
    found = np.zeros(seeds.size + 1, dtype=bool)
    found[breadth_first_order(graph, seeds.size, return_predecessors=False)] = True
    return found[:-1]


def state_space(
    problem: Problem, line: StateLine | None, caps: IntArray, most_states: int
) -> StateSpace:
    """Raises if a reachable state has a faulty rate, or no way to extinction."""
    network = problem.network
    states = _on_line(line, caps, most_states) if line else _listed(problem, caps, most_states)
    space, faulty = _connect(problem, states, caps)
    reachable = _reached(space.rates, np.arange(len(states)) == space.start)
    if (faulty & reachable).any():
        bad = states[faulty & reachable]
        raise network.fault(bad[np.argmin(np.abs(bad - problem.start).sum(axis=1))])

    mortal = _reached(space.rates.T.tocsr(), space.dying > 0)
    if (trapped := reachable & ~mortal).any():
        # Close to a cap the only way on may be one that was dropped, which proves nothing.
        leaking = _reached(space.rates.T.tocsr(), space.dropped.sum(axis=1) > 0)
        capped = np.asarray(space.dropped.sum(axis=0) > 0)
        deep = (with_total(states) < 0.8 * caps)[:, capped].all(axis=1)
        proven = trapped & ~leaking
        if (suspect := proven if proven.any() else trapped & deep).any() or trapped[space.start]:
            state = states[np.argmax(suspect) if suspect.any() else space.start]
            raise (NotCertain if proven.any() else Fenced).because(
                f"the model can reach {network.describe(state)}, and no sequence of reactions "
                f"leads from there to a state without {problem.target_names}"
            )
    return _restricted(space, reachable & mortal, caps)


def _connect(problem: Problem, states: IntArray, caps: IntArray) -> tuple[StateSpace, BoolArray]:
    network, size = problem.network, len(states)
    keys = _keys(states)
    order = np.argsort(keys)
    sorted_keys = keys[order]
    rates = network.rates(states)
    faulty = np.asarray(network.faults(states, rates).any(axis=1))
    rates[faulty] = 0.0

    dying, moves, losses = np.zeros(size), [], []
    for rate, change, step in zip(rates.T, network.changes, _keys(network.changes), strict=True):
        source = np.flatnonzero(rate)
        after = states[source] + change
        living = after[:, problem.is_target].any(axis=1)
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


def _restricted(space: StateSpace, keep: BoolArray, caps: IntArray) -> StateSpace:
    if keep.all():
        return space
    # A move into a dead end at the edge counts as dropped, at the cap that is nearest.
    into_dead_end = space.rates @ (~keep).astype(float)
    nearest = np.argmax(with_total(space.states) / caps, axis=1)
    lost = sparse.csr_array((into_dead_end, (np.arange(keep.size), nearest)), space.dropped.shape)
    start = int(keep[: space.start].sum())
    rates, dropped = space.rates[keep][:, keep], (space.dropped + lost)[keep]
    return StateSpace(space.states[keep], start, rates, space.dying[keep], dropped)


def require_way_down(line: StateLine) -> None:
    """Raise if the last few individuals can get stuck, however large the whole chain is."""
    near = min(line.start, 50 * int(np.abs(line.steps).max()))
    if near <= 5_000:
        state = line.origin + near * line.direction
        counts = dict(zip(line.problem.network.species, state.tolist(), strict=True))
        problem = replace(line.problem, counts=counts)
        caps = np.maximum(with_total(line.origin + (near + 1) * line.direction), 1)
        caps = np.maximum(caps, with_total(line.origin))
        with contextlib.suppress(Fenced):
            state_space(problem, replace(line, problem=problem, start=near), caps, 10_000)
