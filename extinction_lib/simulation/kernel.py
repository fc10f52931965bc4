"""The contract between a generated kernel and the code that drives it.

A *walker* is one run, held as a row of floats: the fields below, then the counts, then whatever
else its algorithm needs. A kernel's ``walk(row, stream, table, until, budget)`` moves one walker
on until one of the outcomes below, and can be called again to go on as though it had not stopped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._utils.arrays import FloatArray
from ..errors import ModelError

CLOCK = 0  # the time of the last event
FRESH = 1  # 1 until the walker has drawn its first waiting time
LEVEL = 2  # how far the end is; infinite once the condition ``before`` holds
LOW = 3  # the walker stops at or below this level
HIGH = 4  # and at or above this one
LOWEST = 5  # the lowest level so far
EVENTS = 6
CURSOR = 7  # the next output time
OUTCOME = 8
COUNTS = 9

RUNNING = 0  # the budget of events is spent
TIME_UP = 1
FELL = 2
ROSE = 3
STUCK = 4  # no reaction can ever happen again
FAULT = 5  # a rate is negative or not finite, or would take a count below zero


@dataclass(frozen=True, eq=False)
class Kernel:
    """A compiled walk, with the numbers of one problem.

    Attributes:
        table: The constants in the rates, then each reaction's changes. It is data, so new
            parameter values need no compilation.
        first_row: A walker at the start.
        cost: Roughly the time of one event, relative to a model with two reactions.
        explain: Gives the error for a walker that ended in ``FAULT``.
    """

    walk: Any
    table: FloatArray
    first_row: FloatArray
    cost: float
    explain: Callable[[FloatArray], ModelError]
