"""Problems whose states lie on a line, once the conservation laws are used."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray
from .problem import Problem


@dataclass(frozen=True, eq=False)
class StateLine:
    """The states ``origin + n * direction`` for n = 0, 1, ..., ``top``. The end is n <= 0."""

    problem: Problem
    origin: IntArray
    direction: IntArray
    steps: IntArray
    start: int
    top: float

    @property
    def is_one_step(self) -> bool:
        return bool(np.abs(self.steps).max() == 1)

    def states(self, n: IntArray | FloatArray) -> FloatArray:
        # Built with species first, so that each species is contiguous in memory.
        by_species = np.multiply.outer(self.direction.astype(float), n)
        return np.asarray(np.moveaxis(by_species, 0, -1) + self.origin)

    def rates(self, n: IntArray | FloatArray) -> tuple[FloatArray, BoolArray]:
        """The rate of each reaction (column) at each n, and whether any of them is faulty there."""
        network, states = self.problem.network, self.states(n)
        rates = network.rates(states)
        return rates, np.asarray(network.faults(states, rates).any(axis=1))


def state_line(problem: Problem) -> StateLine | None:
    """The line on which a problem lives, or None if it has more dimensions or several ends."""
    if not problem.end.is_simple:
        return None
    changes = problem.network.changes
    direction = changes[0] // np.gcd.reduce(changes[0])
    direction = direction * np.sign(direction @ problem.weights)
    if not direction.any():
        return None
    steps = changes @ direction // (direction @ direction)
    if (np.outer(steps, direction) != changes).any():
        return None
    stride = np.gcd.reduce(steps)
    direction, steps = direction * stride, steps // stride

    start = int(-(-problem.distance(problem.start) // (direction @ problem.weights)))
    origin = problem.start - start * direction
    falling = direction < 0
    top = float((origin[falling] // -direction[falling]).min()) if falling.any() else np.inf
    return StateLine(problem, origin, direction, steps, start, top)
