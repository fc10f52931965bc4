"""What the exact solvers have in common. A mean time for single steps needs no scipy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from .._utils.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from .states import StateSpace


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
