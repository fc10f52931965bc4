"""Moving many walkers of one problem, within one budget of events."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import limits
from .._utils import arguments
from .._utils.arrays import FloatArray, IntArray, Seed
from .._utils.compiling import compiled_in_place
from .._utils.progress import progress
from ..errors import TooLarge
from ..model.problem import Problem
from ..result import too_many_events
from .kernel import Kernel
from .rounds import ROUND, in_rounds
from .streams import new_streams
from .walker import (
    CLOCK,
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


@compiled_in_place
def _start_afresh(rows: FloatArray, low: float, high: float) -> None:
    for row in rows:
        row[FRESH], row[LOW], row[HIGH], row[LOWEST] = 1.0, low, high, math.inf
        row[EVENTS], row[OUTPUT], row[OUTCOME] = 0, 0, RUNNING


@compiled_in_place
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
    may_stick: bool,
) -> tuple[int, int]:
    """Take walkers in turn through the output times, and record the state at each.

    Returns the first walker that is not finished, because the budget is spent or because it has
    gone wrong, and the events.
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
            if outcome == FAULT or (outcome == STUCK and not may_stick):
                return k, events
            if budget <= 0 or (outcome == RUNNING and row[OUTPUT] == output):
                return k + (outcome != RUNNING), events
    return stop, events


@dataclass
class Simulator:
    """A problem, with the checked arguments that say how to simulate it.

    Attributes:
        method: Who is asking. It names the result and the progress bar.
        order_parameter: Weights for the counts, to use in place of the distance from the end.
        origin: Walkers to draw the starts from, in place of the problem's own start.
        began: The time at which the runs start.
        events: How many have been simulated so far.
        expected_events: How many there will be in all, for the progress bar.
    """

    problem: Problem
    method: str
    rng: np.random.Generator
    workers: int
    max_events: float
    order_parameter: IntArray | None = None
    origin: FloatArray | None = None
    began: float = 0.0
    events: int = 0
    expected_events: float = math.inf
    show: Callable[[float], None] = field(default=lambda fraction: None, repr=False)
    threads: ThreadPoolExecutor | None = None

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
    def working(self) -> Iterator[None]:
        """Show a progress bar, and keep the threads from one move to the next."""
        with progress(self.method) as self.show, ThreadPoolExecutor(self.workers) as self.threads:
            yield
        self.threads = None

    def walkers_at(self, counts: FloatArray | IntArray) -> FloatArray:
        """A walker with each of these sets of counts, at time 0."""
        require_room(math.prod(counts.shape[:-1]) * (self.kernel.width + 4))
        rows = np.zeros((*counts.shape[:-1], self.kernel.width))
        self.counts(rows)[:] = counts
        return rows

    def walkers_at_start(self, *shape: int) -> FloatArray:
        start = self.problem.start
        rows = self.walkers_at(np.broadcast_to(start, (*shape, start.size)))
        if self.origin is not None:
            rows[:] = self.rng.choice(self.origin, shape)
            rows[..., CLOCK] = self.began
        return rows

    def counts(self, rows: FloatArray) -> FloatArray:
        return rows[..., STATE : STATE + self.problem.start.size]

    def run(
        self,
        rows: FloatArray,
        until: float | FloatArray = math.inf,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        streams: NDArray[np.uint64] | None = None,
        record: FloatArray = _NO_RECORD,
        may_stick: bool = False,
        watch: Watch | None = None,
    ) -> FloatArray:
        """Start the walkers afresh from where they are, and move each on until it has an outcome.

        Args:
            until: The time at which they stop, or the output times.
            low, high: They also stop when the order parameter has fallen or risen to these.
            streams: One for each walker. By default they are drawn now.
            record: Receives the first few entries of the state, by entry, walker and output time.
            may_stick: Whether a walker may come to where nothing can happen, short of the end.
            watch: As for ``in_rounds``. By default it keeps to the budget, and shows the progress.
        """
        _start_afresh(rows, float(low), float(high))
        arguments = np.array(until, dtype=float, ndmin=1), record, may_stick
        self.drive(_through_the_times, rows, arguments, streams, watch)
        return rows

    def run_each(
        self, kernel: Kernel, rows: FloatArray, until: FloatArray, streams: NDArray[np.uint64]
    ) -> None:
        """The same with another kernel, and with a time of its own for each walker."""
        _start_afresh(rows, -math.inf, math.inf)
        rows[:, OUTPUT] = np.arange(len(rows))
        self.drive(_through_the_times, rows, (until, _NO_RECORD, True), streams, kernel=kernel)

    def drive(
        self,
        loop: Callable[..., tuple[int, int]],
        rows: FloatArray,
        arguments: tuple[Any, ...],
        streams: NDArray[np.uint64] | None = None,
        watch: Watch | None = None,
        kernel: Kernel | None = None,
    ) -> None:
        """Run a compiled loop over the walkers, which is called as ``_through_the_times`` is."""
        kernel, before, events = kernel or self.kernel, self.events, [0] * self.workers
        streams = new_streams(self.rng, len(rows)) if streams is None else streams

        def work(thread: int, first: int, stop: int) -> int:
            shared = kernel.walk, kernel.parameters, rows, streams
            reached, spent = loop(*shared, first, stop, int(ROUND / kernel.cost), *arguments)
            events[thread] += spent
            if reached < stop and rows[reached, OUTCOME] != RUNNING:
                raise self._explain(rows[reached])
            return reached

        def after_a_round(finished: int, begun: list[int]) -> None:
            self.events = before + sum(events)
            if watch:
                watch(finished, begun)
            else:
                self.require_budget()
                self.show(self.events / self.expected_events)

        in_rounds(work, len(rows), self.workers, after_a_round, self.threads)

    def _explain(self, row: FloatArray) -> Exception:
        if row[OUTCOME] == FAULT:
            return self.kernel.explain(row)
        state, names = self.problem.network.describe(self.counts(row)), self.problem.end.names
        return self.problem.not_certain(f"a run reached {state}, where {names} is stuck")

    def plan(self, further_events: float, refuse: bool = True) -> None:
        """Announce the work ahead. If it is too much, it may be refused now."""
        self.require_budget(further_events * refuse)
        self.expected_events = self.events + further_events + 1

    def require_within_reach(self, error: float, achieved: float, events: float) -> None:
        """So many events have achieved an error. Refuse now, if the goal is far beyond the budget.

        A first error is rough, so only a tenth of the work that it foretells is counted.
        """
        if achieved > 10 * error:
            self.require_budget(events * (achieved / error) ** 2 / 10)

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
