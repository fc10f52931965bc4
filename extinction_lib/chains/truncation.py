"""The one rule by which the listed states grow.

A population that has no largest count is cut off somewhere: the *finite state projection* of
Munsky and Khammash, J. Chem. Phys. 124, 044104 (2006). The problem is solved within the cutoffs.
Each cutoff through which too much of the probability leaves is raised, and only those are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray

Answer = TypeVar("Answer")

# The relative error that a truncation may cause. A smaller one would need more states.
TOLERANCE = 1e-8


@dataclass
class Truncation:
    """Each cutoff is a margin above a peak. With ``has_total``, the last is on their sum.

    Attributes:
        rarity: Minus the log of the answer, if that is a chance and is roughly known.
    """

    peaks: FloatArray
    margins: FloatArray
    has_total: bool = False
    tolerance: float = TOLERANCE
    rarity: float = 0.0

    @property
    def cutoffs(self) -> IntArray:
        return np.ceil(np.minimum(self.peaks + self.margins, 4 * limits.COUNT)).astype(np.int64)

    @property
    def with_free_total(self) -> IntArray:
        """For a truncation made by ``around``: the cutoffs, in the order of ``coordinates``."""
        above, below = np.split(self.cutoffs, 2)
        return np.concatenate([above, [2 * above.sum() + limits.COEFFICIENT], below])

    def grow(self, solve: Callable[[], tuple[Answer | None, FloatArray]]) -> Answer:
        """Raise the cutoffs until ``solve`` has an answer whose errors are within the tolerance.

        It gives the relative error that each cutoff causes, or ``inf`` where that cannot be told.
        It raises if the states have become too many.
        """
        added, shortfall = np.zeros((2, self.margins.size))
        while True:
            answer, errors = solve()
            if answer is not None and errors.sum() <= self.tolerance:
                return answer
            del answer  # which may hold most of the memory
            earlier = shortfall
            shortfall = np.log(np.maximum(errors * errors.size / self.tolerance, 1))
            at_that_pace = self._room_if_exponential(shortfall, earlier, added)
            added = np.maximum(self._room_if_gaussian(shortfall), at_that_pace)
            if self.has_total:
                added[-1] = max(added[-1], added[:-1].max() / 2)
            self.margins = self.margins + added

    def _room_if_gaussian(self, shortfall: FloatArray) -> FloatArray:
        """What to add to each margin, for the log of its error to fall by the shortfall.

        The rarer the answer, the further out and the steeper is the part of the tail that matters.
        """
        share = np.minimum(0.15 + shortfall / (20 + self.rarity), 1)
        return self.margins * np.where(shortfall > 0, share, 0)

    def _room_if_exponential(
        self, shortfall: FloatArray, earlier: FloatArray, added: FloatArray
    ) -> FloatArray:
        """The same for a longer tail, such as an outbreak's, from what the last addition gained.

        That is trusted only if the gain was clear, the goal is near, and one cutoff was raised.
        """
        room, alone = np.zeros(added.size), np.count_nonzero(added) == 1
        known = alone & (earlier > shortfall + 1) & (shortfall < 20)
        room[known] = 1.1 * added[known] * shortfall[known] / (earlier[known] - shortfall[known])
        return np.minimum(room, 2 * self.margins)


def around(visited: FloatArray, changes: IntArray, events: float) -> Truncation:
    """Cutoffs from above and from below, round some states that so many events have led through."""
    peaks = np.append(visited.max(axis=0), -visited.min(axis=0))
    steps = np.tile(np.abs(changes).max(axis=0).clip(min=1), 2)
    return Truncation(peaks, 16 * steps + 10 * np.sqrt(np.minimum(np.abs(peaks), events)))
