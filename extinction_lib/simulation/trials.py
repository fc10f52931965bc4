"""Short runs between two levels, within one budget of events."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from ..errors import NotApplicable
from ..model.problem import Problem
from ..result import overspent
from .ensemble import require_none_stuck
from .kernel import (
    CLOCK,
    COUNTS,
    EVENTS,
    FELL,
    HIGH,
    LEVEL,
    LOW,
    LOWEST,
    OUTCOME,
    ROSE,
    RUNNING,
    STUCK,
    Kernel,
)
from .walkers import Walkers


@compiled
def _repeat(
    walk: Any,
    table: FloatArray,
    rows: FloatArray,
    streams: NDArray[np.uint64],
    chosen: IntArray,
    starts: FloatArray,
    repeats: IntArray,
    tally: FloatArray,
    budget: int,
) -> int:
    """Put each walker back at its start after every trial. Its clock and stream run on."""
    events = 0
    for k in chosen:
        row, words, before = rows[k].ctypes, streams[k].ctypes, rows[k, EVENTS] - events
        while rows[k, OUTCOME] == RUNNING:
            outcome = walk(row, words, table.ctypes, np.inf, budget - events)
            events = int(rows[k, EVENTS] - before)
            if outcome != FELL and outcome != ROSE:
                rows[k, OUTCOME] = outcome
                return events
            tally[k, int(outcome == ROSE)] += 1
            if tally[k, 0] + tally[k, 1] == repeats[k]:
                rows[k, OUTCOME] = outcome
            rows[k, LEVEL] = starts[k, LEVEL]
            for i in range(COUNTS, rows.shape[1] - 1):  # the last is the next waiting time
                rows[k, i] = starts[k, i]
    return events


@dataclass
class Trials:
    problem: Problem
    kernel: Kernel
    rng: np.random.Generator
    workers: int
    max_events: float
    show: Callable[[float], None] = lambda fraction: None
    events: int = 0
    expected_events: float = math.inf

    def rows_at(self, states: FloatArray | IntArray) -> FloatArray:
        rows = np.tile(self.kernel.first_row, (len(states), 1))
        rows[:, COUNTS : COUNTS + states.shape[1]] = states
        rows[:, LEVEL] = self.problem.distance(states)
        return rows

    def counts(self, rows: FloatArray) -> FloatArray:
        return rows[:, COUNTS : COUNTS + len(self.problem.network.species)]

    def resample(self, rows: FloatArray, count: int) -> FloatArray:
        """Copies of the rows, each used equally often as nearly as ``count`` allows."""
        return rows[np.resize(self.rng.permutation(len(rows)), count)]

    def run(
        self,
        rows: FloatArray,
        low: float | FloatArray,
        high: float | FloatArray = math.inf,
        duration: float = math.inf,
    ) -> FloatArray:
        """Give each row a new clock and a new random stream, and move it on, in place."""
        walkers = self._launch(rows, low, high)
        walkers.advance(partial(self._watch, walkers), np.array([duration]))
        self.events += walkers.events
        return rows

    def crossings(
        self, rows: FloatArray, home: float, first: float, cycles: int
    ) -> tuple[FloatArray, float]:
        """The states in which runs reach the first interface from home, and the flux of those."""
        found, time = [], 0.0
        for cycle in range(-1, cycles):  # the first cycle starts midway, and is not counted
            self.run(rows, first)
            if cycle >= 0:
                time += rows[:, CLOCK].sum()
                found.append(rows.copy())
            back = self.run(rows, 0, home)[:, OUTCOME] == ROSE
            if cycle >= 0:
                time += rows[:, CLOCK].sum()
            if not back.any():
                raise NotApplicable(
                    "The population is not long-lived: it never came back from its first dip."
                )
            rows[~back] = self.rng.choice(rows[back], size=int((~back).sum()))
        return np.concatenate(found), cycles * len(rows) / time

    def repeat(
        self, rows: FloatArray, low: FloatArray, high: FloatArray, repeats: IntArray
    ) -> FloatArray:
        """Try many times from each row, and keep only sums: successes, failures, time, events."""
        walkers = self._launch(rows, low, high)
        starts, tally = rows.copy(), np.zeros((len(rows), 4))

        def drive(chosen: IntArray, budget: int) -> int:
            arrays = self.kernel.table, rows, walkers.streams, chosen, starts, repeats, tally
            return _repeat(self.kernel.walk.ctypes, *arrays, budget)

        self.in_rounds(walkers, drive)
        tally[:, 2], tally[:, 3] = rows[:, CLOCK], rows[:, EVENTS]
        return tally

    def in_rounds(self, walkers: Walkers, drive: Callable[[IntArray, int], int]) -> None:
        walkers.in_rounds(drive, partial(self._watch, walkers))
        self.events += walkers.events

    def _launch(
        self, rows: FloatArray, low: float | FloatArray, high: float | FloatArray
    ) -> Walkers:
        rows[:, CLOCK], rows[:, LOW], rows[:, HIGH] = 0.0, low, high
        rows[:, LOWEST] = rows[:, LEVEL]
        return Walkers(self.kernel, rows, self.rng, self.workers)

    def _watch(self, walkers: Walkers, window: IntArray) -> None:
        rows = walkers.rows
        require_none_stuck(self.problem, rows, window[rows[window, OUTCOME] == STUCK])
        self.require_budget(walkers.events)
        self.show((self.events + walkers.events) / self.expected_events)

    def plan(self, further_events: float, refuse: bool = True) -> None:
        """Announce the work ahead. If it is too much, it may be refused now."""
        self.require_budget(further_events * refuse)
        self.expected_events = self.events + further_events + 1

    def require_budget(self, further_events: float) -> None:
        if (events := self.events + further_events) > self.max_events:
            raise NotApplicable(
                f"Sampling {overspent('at least', math.log(events), self.max_events)} "
                "Accept a larger error, or raise max_events."
            )
