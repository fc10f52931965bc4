"""What the exact solvers have in common. A mean time for single steps needs no scipy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The living states within some caps on the counts, and the moves between them.

    Attributes:
        rates: From each state (row) to each other one.
        dying: From each state to the end.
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


class Inverse(Protocol):
    """The inverse of a generator, from either side. Arguments and results are logarithms."""

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        """From each state, the mean of ``reward`` integrated over the time until extinction."""

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        """The mean time spent in each state, when the start is drawn from ``source``."""


class Chain(Inverse, Protocol):
    """The living states of a problem, solved."""

    size: int
    start: int

    @property
    def log_total_rate(self) -> FloatArray: ...

    @property
    def states(self) -> IntArray: ...

    @property
    def space(self) -> StateSpace: ...


def log_start(chain: Chain, index: int | None = None) -> FloatArray:
    """The logarithm of the distribution at time 0, from the chain's own start or another."""
    return np.where(np.arange(chain.size) == (chain.start if index is None else index), 0, -np.inf)


def reached(links: sparse.csr_array, seeds: BoolArray) -> BoolArray:
    """The states that following the links (row to column) leads to from any seed."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    root = sparse.csr_array(seeds[None].astype(float))
    graph = sparse.vstack([links, root], format="csr")
    graph.resize(seeds.size + 1, seeds.size + 1)
    found = np.zeros(seeds.size + 1, dtype=bool)
    found[breadth_first_order(graph, seeds.size, return_predecessors=False)] = True
    return found[:-1]
