"""Many runs of one kernel, moved on in short rounds on threads.

Python regains control after every round, a few hundredths of a second, which is what makes Ctrl-C,
progress bars and budgets work. Each walker owns its random stream, so its path does not depend on
how the rounds fall or which thread takes it.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from .kernel import COUNTS, CURSOR, EVENTS, FAULT, FRESH, OUTCOME, RUNNING, STUCK, TIME_UP, Kernel
from .streams import new_streams

_ROUND = 3_000_000  # events for one thread in one round, for the cheapest model
_FOR_EVER = np.array([np.inf])
_NO_RECORD = np.empty((0, 0, 0))


@compiled
def _drive(
    walk: Any,
    table: FloatArray,
    rows: FloatArray,
    streams: NDArray[np.uint64],
    chosen: IntArray,
    times: FloatArray,
    record: FloatArray,
    columns: IntArray,
    budget: int,
) -> int:
    """Take the chosen walkers in turn through the output times, until the budget is spent."""
    events = looks = 0
    for k in chosen:
        row = rows[k]
        while row[OUTCOME] == RUNNING:
            left = budget - events - looks
            if left <= 0:
                return events
            cursor, before = int(row[CURSOR]), row[EVENTS]
            outcome = walk(row.ctypes, streams[k].ctypes, table.ctypes, times[cursor], left)
            events += int(row[EVENTS] - before)
            looks += 1
            if record.shape[0] and outcome in (TIME_UP, STUCK):
                for i in range(columns.size):
                    record[i, k, cursor] = row[columns[i]]
                if cursor + 1 < times.size:
                    row[CURSOR] += 1
                    continue
            row[OUTCOME] = outcome
    return events


class Walkers:
    """An ensemble of runs. ``rows`` has the layout that ``kernel.py`` describes."""

    def __init__(
        self, kernel: Kernel, rows: FloatArray, rng: np.random.Generator, workers: int
    ) -> None:
        self.kernel = kernel
        self.rows = rows
        self.workers = workers
        self.streams = new_streams(rng, len(rows))
        self.events = 0
        self.finished = 0
        rows[:, FRESH] = 1.0
        rows[:, EVENTS] = 0.0

    def advance(
        self,
        watch: Callable[[IntArray], None],
        times: FloatArray = _FOR_EVER,
        record: FloatArray = _NO_RECORD,
        columns: IntArray | None = None,
    ) -> None:
        """Run until every walker has an outcome.

        Args:
            watch: Called after each round with the walkers that took part. It may raise.
            times: When to look at the walkers. They stop at the last time.
            record: Receives those looks, indexed by column, walker and time.
            columns: The columns to record; by default the counts.
        """
        kernel, rows = self.kernel, self.rows
        recorded = COUNTS + np.arange(len(record)) if columns is None else columns

        def drive(chosen: IntArray, budget: int) -> int:
            arrays = kernel.table, rows, self.streams, chosen, times, record, recorded
            return _drive(kernel.walk.ctypes, *arrays, budget)

        self.in_rounds(drive, watch)

    def in_rounds(
        self, drive: Callable[[IntArray, int], int], watch: Callable[[IntArray], None]
    ) -> None:
        """Call ``drive(walkers, budget)``, which returns its events, until none is running."""
        kernel, rows = self.kernel, self.rows
        rows[:, [CURSOR, OUTCOME]] = 0, RUNNING
        budget = max(1000, int(_ROUND / kernel.cost))
        self.finished = 0
        waiting = np.arange(len(rows))
        with ThreadPoolExecutor(self.workers) as pool:
            while waiting.size:
                # A window keeps the bookkeeping of a round small when there are millions of runs.
                window = waiting[: 50_000 * self.workers]
                shares = np.array_split(window, min(self.workers, window.size))
                others = [pool.submit(drive, share, budget) for share in shares[1:]]
                self.events += drive(shares[0], budget) + sum(job.result() for job in others)
                outcomes = rows[window, OUTCOME]
                if (outcomes == FAULT).any():
                    raise kernel.explain(rows[window[np.argmax(outcomes == FAULT)]])
                unfinished = window[outcomes == RUNNING]
                self.finished += window.size - unfinished.size
                watch(window)
                waiting = waiting[window.size - unfinished.size :]
                waiting[: unfinished.size] = unfinished
