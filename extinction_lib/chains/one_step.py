"""The exact solution of a chain that moves up or down by one."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.logspace import log_recurrence
from ..model.line import StateLine

if TYPE_CHECKING:
    from .states import StateSpace


def births_and_deaths(line: StateLine, n: IntArray) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The total rates up and down at each n, and whether a rate is faulty there."""
    rates, faulty = line.rates(n)
    with np.errstate(invalid="ignore", over="ignore"):
        return rates[:, line.steps > 0].sum(axis=1), rates[:, line.steps < 0].sum(axis=1), faulty


class OneStepChain:
    """The living states n = 1, 2, ..., at index n - 1, with no birth from the last one."""

    def __init__(self, line: StateLine, log_birth: FloatArray, log_death: FloatArray) -> None:
        self.line, self.log_birth, self.log_death = line, log_birth, log_death
        self.size, self.start = log_birth.size, line.start - 1

    @property
    def states(self) -> IntArray:
        return self.line.states(np.arange(1, self.size + 1)).astype(np.int64)

    @property
    def log_total_rate(self) -> FloatArray:
        return np.logaddexp(self.log_birth, self.log_death)

    @cached_property
    def space(self) -> StateSpace:
        from .states import BEYOND, ENDED, NOWHERE, StateSpace  # with scipy

        rates = self.line.rates(np.arange(1, self.size + 1))[0]
        after = np.arange(self.size)[:, None] + self.line.steps
        targets = np.select(
            [rates == 0, after < 0, after == self.size], [NOWHERE, ENDED, BEYOND], after
        )
        cutoffs = np.array([self.size])
        return StateSpace(self.states, self.start, cutoffs, rates, targets.astype(np.int32))

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        """From each state, the mean of ``reward`` integrated over the time until extinction."""
        return np.logaddexp.accumulate(self.log_steps_down(log_reward))

    def log_steps_down(self, log_reward: FloatArray) -> FloatArray:
        """The same, until the chain is one state lower.

        To get from n to n - 1 the chain either steps down, or steps up and has to come back
        first: ``tau[n] = (reward[n] + birth[n] * tau[n + 1]) / death[n]``. Every term is
        positive, so no digit is lost.
        """
        factor, term = self.log_birth - self.log_death, log_reward - self.log_death
        return log_recurrence(factor[::-1], term[::-1])[::-1]

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        """The mean time spent in each state, when the start is drawn from ``source``.

        Whatever starts at n or above must cross from n to n - 1 once more often than it crosses
        back: ``death[n] * time[n] = birth[n - 1] * time[n - 1] + sum(source[n:])``.
        """
        above = np.logaddexp.accumulate(log_source[::-1])[::-1]
        factor = np.roll(self.log_birth, 1) - self.log_death
        return log_recurrence(factor, above - self.log_death)
