"""The listed states of a problem, and its generator among them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..model.problem import Problem
from .listing import Rates, coordinates, state_keys

# Where a reaction can lead, other than to a listed state. Beyond cutoff k is BEYOND - k.
ENDED, MISSED, NOWHERE, BEYOND = -1, -2, -3, -4


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The living states within some cutoffs, and the generator, kept reaction by reaction.

    Attributes:
        states: The counts, one state a row.
        rates: The rate of each reaction (column) in each state.
        targets: The number of the state that it leads to, or one of the codes above.
    """

    states: IntArray
    start: int
    cutoffs: IntArray
    rates: FloatArray
    targets: NDArray[np.int32]

    def _matrix(
        self, chosen: BoolArray, columns: NDArray[np.int32], width: int
    ) -> sparse.csr_array:
        entries = self.rates[chosen], (np.nonzero(chosen)[0], columns[chosen])
        return sparse.csr_array(entries, shape=(len(self.states), width))

    @cached_property
    def moves(self) -> sparse.csr_array:
        """The rate from each state (row) to each other one."""
        return self._matrix(self.targets >= 0, self.targets, len(self.states))

    @cached_property
    def leaving(self) -> sparse.csr_array:
        """The rate from each state (row) across each cutoff."""
        return self._matrix(self.targets <= BEYOND, BEYOND - self.targets, self.cutoffs.size)

    @property
    def crossed(self) -> BoolArray:
        """The cutoffs that some move leads across."""
        return np.asarray(self.leaving.sum(axis=0) > 0)

    def rate_into(self, code: int) -> FloatArray:
        return np.asarray((self.rates * (self.targets == code)).sum(axis=1))

    @cached_property
    def absorbed(self) -> FloatArray:
        """The rate from each state to where the question is decided, one way or the other."""
        return self.rate_into(ENDED) + self.rate_into(MISSED)

    def redirected(self, chosen: BoolArray, code: int | IntArray) -> StateSpace:
        """With the chosen reactions, by state and reaction, leading there instead."""
        return replace(self, targets=np.where(chosen, code, self.targets).astype(np.int32))

    def leads_into(self, states: BoolArray) -> BoolArray:
        """Which reactions, in each state, lead to one of these."""
        return np.asarray((self.targets >= 0) & states[self.targets.clip(min=0)])

    def restricted(self, keep: BoolArray) -> StateSpace:
        """Only these states. A move to any other counts as crossing the cutoff that is nearest."""
        if keep.all():
            return self
        nearest = np.argmin(
            (self.cutoffs - coordinates(self.states, self.cutoffs)) / (np.abs(self.cutoffs) + 1),
            axis=1,
        )
        targets = self.redirected(self.leads_into(~keep), BEYOND - nearest[:, None]).targets[keep]
        number = (np.cumsum(keep) - 1).astype(np.int32)
        targets = np.where(targets >= 0, number[targets.clip(min=0)], targets)
        start = int(number[self.start])
        return StateSpace(self.states[keep], start, self.cutoffs, self.rates[keep], targets)


def reachable_space(
    problem: Problem, states: IntArray, cutoffs: IntArray, greatest: Rates = None
) -> StateSpace:
    """The generator among those of the states that can be reached. Raises at a faulty rate."""
    network, keys = problem.network, state_keys(states)
    order = np.argsort(keys)
    sorted_keys, rates = keys[order], (greatest or network.rates)(states)
    rates[problem.missed(states)] = 0.0
    faulty = np.asarray(network.faults(states, rates).any(axis=1))
    rates[faulty] = 0.0

    targets = np.full(rates.shape, NOWHERE, dtype=np.int32)
    for j, change in enumerate(network.changes):
        source = np.flatnonzero(rates[:, j])
        after = states[source] + change
        excess = coordinates(after, cutoffs) - cutoffs
        listed = order.take(
            np.searchsorted(sorted_keys, keys[source] + state_keys(change)), mode="clip"
        )
        targets[source, j] = np.select(
            [problem.missed(after), problem.ended(after), excess.max(axis=1) > 0],
            [MISSED, ENDED, BEYOND - excess.argmax(axis=1)],
            listed,
        )

    start = int(np.argmax((states == problem.start).all(axis=1)))
    space = StateSpace(states, start, cutoffs, rates, targets)
    reachable = reached(space.moves, np.arange(len(states)) == start)
    if (faulty & reachable).any():
        bad = states[faulty & reachable]
        raise network.fault(bad[np.argmin(np.abs(bad - problem.start).sum(axis=1))])
    return space.restricted(reachable)


def reached(links: sparse.csr_array, seeds: BoolArray) -> BoolArray:
    """The states that following the links (row to column) leads to from any seed."""
    # The search begins at one more state, which has a link to every seed.
    ends = np.append(links.indices, np.flatnonzero(seeds).astype(links.indices.dtype))
    rows = np.append(links.indptr, ends.size).astype(ends.dtype)
    graph = sparse.csr_array((np.ones(ends.size), ends, rows), shape=(seeds.size + 1,) * 2)
    found = np.zeros(seeds.size + 1, dtype=bool)
    found[breadth_first_order(graph, seeds.size, return_predecessors=False)] = True
    return found[:-1]
