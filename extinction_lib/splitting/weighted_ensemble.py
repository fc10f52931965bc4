"""Weighted walkers, moved on one slice of time after another and resampled in compiled code."""

from __future__ import annotations

import math
from queue import LifoQueue
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from ..simulation.generating import compiled_rates
from ..simulation.kernel import (
    CLOCK,
    COUNTS,
    CURSOR,
    EVENTS,
    FELL,
    FRESH,
    LEVEL,
    OUTCOME,
    RUNNING,
    TIME_UP,
)
from ..simulation.streams import uniform
from ..simulation.trials import Trials
from ..simulation.walkers import Walkers
from .importance import Forecast, danger
from .time_scales import Pace

_REMEMBERED = 1 << 20  # scores, on each thread
_CROWD = 0.5  # a walker with more weight than this before it is not yet on its way
_LEFT = CURSOR  # a walker has no output times, and keeps there when it last was in the crowd
_OVERHEAD = 6  # handling a walker costs about as much as this many events


@compiled
def _order(
    rows: FloatArray,
    alive: IntArray,
    widths: FloatArray,
    t: float,
    known: FloatArray,
    rates: Any,
    forecast: Forecast,
) -> tuple[IntArray, int]:
    """The survivors, nearest first by whichever score puts the least weight before each.

    The scores are the level, and the danger soon and in the long run. Each is blind to some way of
    ending, and a walker that any one of them favours is kept. It also gives its work, in events.
    """
    forecasts, looks = 0, 1 + (forecast.steps.size > 0) + (forecast.steps.size > forecast.soon > 0)
    scores, y = np.empty((3, alive.size)), np.empty(forecast.fading.size)
    work, spare = np.empty((4, y.size, y.size)), np.empty((3, y.size + len(forecast.changes)))
    for j, i in enumerate(alive):
        scores[0, j] = rows[i, LEVEL]
        if looks > 1:
            # Walkers keep coming back to the same states, so scores are kept in a table.
            key = t * forecast.timed
            for k in range(y.size):
                y[k] = np.rint(8 * rows[i, COUNTS + k]) / 8
                key += y[k] * math.sqrt(k + math.pi)
            slot = int(abs(key) * 1234567.891 % len(known))
            if known[slot, 0] != key:
                soon, ever = danger(rates, forecast, y, rows[i, LEVEL], t, work, spare)
                known[slot, 0], known[slot, 1], known[slot, 2] = key, soon, ever
                forecasts += 1
            scores[1, j], scores[2, j] = known[slot, 1], known[slot, 2]
    before = np.full(alive.size, math.inf)
    for look in range(1 - forecast.by_level, looks):
        order, weight = np.argsort(scores[look], kind="mergesort"), 0.0
        for j in order:
            weight += widths[alive[j]]
            before[j] = min(before[j], weight)
    order = np.argsort(before, kind="mergesort") if looks > 1 else order
    return alive[order], forecasts * forecast.steps.size * y.size**2


@compiled
def _slices(
    walk: Any,
    table: FloatArray,
    rates: Any,
    forecast: Forecast,
    head: FloatArray,
    words: NDArray[np.uint64],
    rows: FloatArray,
    known: FloatArray,
    edges: FloatArray,
    times: FloatArray,
    tally: FloatArray,
    ages: FloatArray,
    budget: int,
) -> int:
    """Take one replica through the slices that end at these times, until the budget is spent.

    Walker i has the weight ``edges[i + 1] - edges[i]``. For each slice, ``tally`` gets the weight
    that was lost, and how far the walkers moved among one another. ``ages`` gets the loss by the
    time that it took to get from the crowd to the end, in equal parts of the time so far. ``head``
    holds the slice that is next and the outcome, or else the walker that could not go on.
    """
    events, widths, places = 0, edges[1:] - edges[:-1], np.log(edges[1:])
    for k in range(int(head[CURSOR]), times.size):
        for row in rows:
            while row[OUTCOME] == RUNNING:
                if events >= budget:
                    return events
                row[EVENTS] = 0
                row[OUTCOME] = walk(row.ctypes, words.ctypes, table.ctypes, times[k], budget)
                events += int(row[EVENTS]) + _OVERHEAD
            if row[OUTCOME] != TIME_UP and row[OUTCOME] != FELL:
                for column in range(row.size):  # a slice would take seconds to compile
                    head[column] = row[column]
                return events
        alive, count = np.empty(len(rows), np.int64), 0
        for i in range(len(rows)):
            if rows[i, OUTCOME] == FELL:
                tally[k, 0] += widths[i]
                ages[int((times[k] - rows[i, _LEFT]) / times[-1] * (ages.size - 1))] += widths[i]
            else:
                alive[count], count = i, count + 1
        order, work = _order(rows, alive[:count], widths, times[k], known, rates, forecast)
        old, events = rows.copy(), events + work
        if not order.size:
            tally[k:, 0] = 1.0
            break
        reached, taken = np.cumsum(widths[order]), 0
        u, stream = uniform((words[0], words[1], words[2], words[3]))
        words[0], words[1], words[2], words[3] = stream
        for j in range(len(rows)):
            while reached[taken] < reached[-1] * min(1.0, edges[j] + u * widths[j]):
                taken += 1
            for column in range(old.shape[1]):
                rows[j, column] = old[order[taken], column]
            rows[j, CLOCK], rows[j, FRESH], rows[j, OUTCOME] = times[k], 1.0, RUNNING
            rows[j, _LEFT] = times[k] if edges[j] > _CROWD else rows[j, _LEFT]
            tally[k, 1] += (places[j] - places[order[taken]]) ** 2 / len(rows)
        head[CURSOR] += 1
    head[OUTCOME] = TIME_UP
    return events


class Swarm:
    """Independent replicas of an ensemble of walkers, all at the time ``now``.

    Attributes:
        rows: For each replica its walkers, from the nearest to the end to the furthest.
        edges: The weight of all the walkers before each one, and then 1.
        journeys: For each advance, some times from the crowd to the end, and the loss with each.
    """

    def __init__(self, trials: Trials, replicas: int, pace: Pace) -> None:
        self.trials, self.now, self.edges = trials, 0.0, np.array([0.0, 1.0])
        self.journeys: list[FloatArray] = []
        self.rows = np.tile(trials.kernel.first_row, (replicas, 1, 1))
        self.forecast = Forecast.of(trials.problem, pace)
        self.rates = compiled_rates(trials.problem if pace.steps.size else None)
        self.tables: LifoQueue[FloatArray] = LifoQueue()
        for _ in range(min(replicas, trials.workers)):
            self.tables.put(np.full((_REMEMBERED if pace.steps.size else 1, 3), np.nan))

    def respace(self, depth: float, density: float) -> None:
        """Bins that reach down to the weight ``exp(-depth)``, ``density`` to each factor of e."""
        edges = np.append(0, np.exp(np.linspace(-depth, 0, math.ceil(depth * density) + 1)))
        points = edges[:-1] + self.trials.rng.random((len(self.rows), 1)) * np.diff(edges)
        chosen = np.searchsorted(self.edges[1:-1], points, side="right")
        self.rows, self.edges = np.take_along_axis(self.rows, chosen[..., None], axis=1), edges

    def advance(self, span: float, slices: int) -> tuple[FloatArray, float]:
        """The share of its weight that each replica (row) loses in each slice, and the mixing.

        The mixing is the mean square change, in a slice, of the log of the weight before a walker.
        """
        kernel, times = self.trials.kernel, self.now + span * np.arange(1, slices + 1) / slices
        tally, ages = np.zeros((len(self.rows), slices, 2)), np.zeros((len(self.rows), 64))
        heads = Walkers(kernel, self.rows[:, 0].copy(), self.trials.rng, self.trials.workers)

        def drive(chosen: IntArray, budget: int) -> int:
            events, known = 0, self.tables.get()
            for k in chosen:
                if events < budget:
                    scoring = kernel.walk.ctypes, kernel.table, self.rates.ctypes, self.forecast
                    own = heads.rows[k], heads.streams[k], self.rows[k], known
                    events += _slices(
                        *scoring, *own, self.edges, times, tally[k], ages[k], budget - events
                    )
            self.tables.put(known)
            return events

        self.trials.in_rounds(heads, drive)
        self.now = float(times[-1])
        self.journeys.append(np.array([(np.arange(64) + 0.5) * self.now / 63, ages.sum(axis=0)]))
        return tally[..., 0], float(tally[..., 1].mean())
