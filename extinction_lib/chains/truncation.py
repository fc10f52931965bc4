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
    """Each cutoff is a margin above a peak. With ``has_total``, the last is on their sum."""

    peaks: FloatArray
    margins: FloatArray
    has_total: bool = False
    tolerance: float = TOLERANCE

    @property
    def cutoffs(self) -> IntArray:
        return np.ceil(np.minimum(self.peaks + self.margins, 4 * limits.COUNT)).astype(np.int64)

    def grow(self, solve: Callable[[], tuple[Answer | None, FloatArray]]) -> Answer:
        """Raise the cutoffs until ``solve`` has an answer whose errors are within the tolerance.

        It gives the relative error that each cutoff causes, or ``inf`` where that cannot be told.
        It raises if the states have become too many.
        """
        while True:
            answer, errors = solve()
            if answer is not None and errors.sum() <= self.tolerance:
                return answer
            del answer  # which may hold most of the memory
            # A Gaussian tail would need this much more room; others take a few rounds.
            shortfall = np.log(np.maximum(errors * errors.size / self.tolerance, 1))
            added = self.margins * np.where(shortfall > 0, np.minimum(0.15 + shortfall / 20, 1), 0)
            if self.has_total:
                added[-1] = max(added[-1], added[:-1].max() / 2)
            self.margins = self.margins + added
