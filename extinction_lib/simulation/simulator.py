"""Moving many walkers of one problem, within one budget of events."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import limits
from .._utils import arguments
from .._utils.arrays import FloatArray, IntArray, Seed
from .._utils.compiling import compiled
from .._utils.progress import progress
from ..errors import TooLarge
from ..model.problem import Problem
from ..result import too_many_events
from .kernel import Kernel
from .rounds import ROUND, in_rounds
from .streams import new_streams
from .walker import (
    EVENTS,
    FAULT,
    FRESH,
    HIGH,
    LOW,
    LOWEST,
    OUTCOME,
    OUTPUT,
    RUNNING,
    STATE,
    STUCK,
    TIME_UP,
)

Watch: TypeAlias = Callable[[int, list[int]], None]

_NO_RECORD = np.empty((0, 0, 0))


@compiled
def _through_the_times(
    walk: Any,
    parameters: FloatArray,
    rows: FloatArray,
    streams: NDArray[np.uint64],
    first: int,
    stop: int,
    budget: int,
    times: FloatArray,
    record: FloatArray,
) -> tuple[int, int]:
    """Take walkers in turn through the output times, and record the state at each.

    Returns the first walker that is not finished when the budget is spent, and the events.
    """
    events = 0
    for k in range(first, stop):
        row = rows[k]
        while row[OUTCOME] == RUNNING:
            output, before = int(row[OUTPUT]), row[EVENTS]
            outcome = walk(row.ctypes, streams[k].ctypes, parameters.ctypes, times[output], budget)
            events += int(row[EVENTS] - before)
            budget -= int(row[EVENTS] - before) + 1
            if len(record) and outcome in (TIME_UP, STUCK):
                for i in range(len(record)):
                    record[i, k, output] = row[STATE + i]
                row[OUTPUT] += 1
                outcome = RUNNING if output + 1 < times.size else outcome
            row[OUTCOME] = outcome
            if budget <= 0 or (outcome == RUNNING and row[OUTPUT] == output):
                return k + (outcome != RUNNING), events
    return stop, events


@dataclass
class Simulator:
    """A problem, with the checked arguments that say how to simulate it.

    Attributes:
        method: Who is asking. It names the result and the progress bar.
        order_parameter: Weights for the counts, to use in place of the distance from the end.
        events: How many have been simulated so far.
        expected_events: How many there will be in all, for the progress bar.
    """

    problem: Problem
    method: str
    rng: np.random.Generator
    workers: int
    max_events: float
    order_parameter: IntArray | None = None
    events: int = 0
    expected_events: float = math.inf
    show: Callable[[float], None] = field(default=lambda fraction: None, repr=False)

    @classmethod
    def checked(
        cls, problem: Problem, method: str, rng: Seed, n_jobs: int, max_events: float
    ) -> Simulator:
        workers, budget = arguments.worker_count(n_jobs), arguments.event_budget(max_events)
        return cls(problem, method, arguments.generator(rng), workers, budget)

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.problem, self.method == "anderson", self.order_parameter)

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        with progress(self.method) as self.show:
            yield

    def walkers_at(self, counts: FloatArray | IntArray) -> FloatArray:
        """A walker with each of these sets of counts, at time 0."""
        require_room(math.prod(counts.shape[:-1]) * (self.kernel.width + 4))
        rows = np.zeros((*counts.shape[:-1], self.kernel.width))
        self.counts(rows)[:] = counts
        return rows

    def walkers_at_start(self, *shape: int) -> FloatArray:
        start = self.problem.start
        return self.walkers_at(np.broadcast_to(start, (*shape, start.size)))

    def counts(self, rows: FloatArray) -> FloatArray:
        return rows[..., STATE : STATE + self.problem.start.size]

    def run(
        self,
        rows: FloatArray,
        until: float | FloatArray = math.inf,
        low: float | FloatArray = -math.inf,
        high: float | FloatArray = math.inf,
        *,
        record: FloatArray = _NO_RECORD,
        may_stick: bool = False,
        watch: Watch | None = None,
    ) -> FloatArray:
        """Give each walker a new random stream, and move it on in place until it has an outcome.

        Args:
            until: The time at which they stop, or the output times.
            low, high: They also stop when the order parameter has fallen or risen to these.
            record: Receives the first few entries of the state, by entry, walker and output time.
            may_stick: Whether a walker may come to where nothing can happen, short of the end.
            watch: As for ``in_rounds``. By default it keeps to the budget, and shows the progress.
        """
        times = np.array(until, dtype=float, ndmin=1)
        self.drive(_through_the_times, rows, low, high, (times, record), may_stick, watch)
        return rows

    def drive(
        self,
        loop: Callable[..., tuple[int, int]],
        rows: FloatArray,
        low: float | FloatArray,
        high: float | FloatArray,
        arguments: tuple[Any, ...],
        may_stick: bool = False,
        watch: Watch | None = None,
    ) -> None:
        """Run a compiled loop over the walkers. It begins as ``_through_the_times`` does."""
        kernel, streams = self.kernel, new_streams(self.rng, len(rows))
        rows[:, LOW], rows[:, HIGH] = low, high
        rows[:, FRESH], rows[:, LOWEST], rows[:, EVENTS:STATE] = 1.0, math.inf, 0.0
        before, events, budget = self.events, [0] * self.workers, int(ROUND / kernel.cost)

        def work(thread: int, first: int, stop: int) -> int:
            shared = kernel.walk, kernel.parameters, rows, streams
            reached, spent = loop(*shared, first, stop, budget, *arguments)
            events[thread] += spent
            self._require_sound(rows[first:reached], may_stick)
            return reached

        def after_a_round(finished: int, begun: list[int]) -> None:
            self.events = before + sum(events)
            if watch:
                watch(finished, begun)
            else:
                self.require_budget()
                self.show(self.events / self.expected_events)

        in_rounds(work, len(rows), self.workers, after_a_round)

    def _require_sound(self, rows: FloatArray, may_stick: bool) -> None:
        for row in rows[rows[:, OUTCOME] >= (FAULT if may_stick else STUCK)][:1]:
            if row[OUTCOME] == FAULT:
                raise self.kernel.explain(row)
            state, names = self.problem.network.describe(self.counts(row)), self.problem.end.names
            raise self.problem.not_certain(f"a run reached {state}, where {names} is stuck")

    def plan(self, further_events: float, refuse: bool = True) -> None:
        """Announce the work ahead. If it is too much, it may be refused now."""
        self.require_budget(further_events * refuse)
        self.expected_events = self.events + further_events + 1

    def require_budget(self, further_events: float = 0) -> None:
        if (events := self.events + further_events) > self.max_events:
            remedy = " Accept a larger error, or raise max_events."
            raise too_many_events(None, "at least", math.log(events), self.max_events, remedy)


def require_room(values: int) -> None:
    if values > limits.OUTPUT_VALUES:
        raise TooLarge(
            f"The ensemble would hold {values:,} numbers, past the limit of "
            f"{limits.OUTPUT_VALUES:,}. Ask for fewer runs or times, in several calls."
        )
