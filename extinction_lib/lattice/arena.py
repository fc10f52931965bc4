"""Running outbreaks one after another on the same lattice, on threads."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.compiling import compiled
from ..simulation.primitives import local_zeros, viewed_as
from ..simulation.rounds import ROUND, in_rounds
from ..simulation.streams import exponential
from . import geometry
from .continuous_time import outbreak_in_continuous_time
from .generations import outbreak_in_generations
from .nodes import CASES, GOAL, NEVER, TALLY, TOUCHED, Nodes, begin, clear


@compiled
def _one_round(
    nodes: Nodes,
    rates: FloatArray,
    first_cases: IntArray,
    synchronous: bool,
    goal: int,
    streams: NDArray[np.uint64],
    tallies: IntArray,
) -> int:
    """Run an outbreak for each stream until a round's work is done. Returns how many were run."""
    events = 0
    for run in range(len(streams)):
        tally = viewed_as(local_zeros(TALLY), np.int64)
        stream = viewed_as(local_zeros(4), np.uint64)
        for i in range(4):
            stream[i] = streams[run, i]
        tally[GOAL], clock = goal, exponential(stream)
        begin(nodes, tally, first_cases)
        if synchronous:
            outbreak_in_generations(nodes, tally, rates, stream)
        else:
            outbreak_in_continuous_time(nodes, tally, rates, clock, stream)
        clear(nodes, tally)
        for i in range(TOUCHED + 1):
            tallies[run, i] = tally[i]
        events += 6 * tally[CASES]  # a case costs as much as some six events of a small model
        if events > ROUND:
            return run + 1
    return len(streams)


def spans(tallies: IntArray, sides: int) -> BoolArray:
    """Whether each run has touched all of these sides."""
    return np.asarray(tallies[:, TOUCHED] & sides == sides)


class Arena:
    """One lattice and start. ``nodes`` has the arrays of each thread, with its last outbreak."""

    def __init__(self, kind: str, size: int, start: str | BoolArray, synchronous: bool) -> None:
        steps = np.array(geometry.named(kind).steps)
        self.size, self.synchronous = geometry.checked_size(size), bool(synchronous)
        self.width = (self.size + 2) | 1
        self.steps, self.q = steps @ [self.width, 1], steps.shape[1]
        row, column = np.divmod(np.flatnonzero(geometry.seeds(start, self.size)), self.size)
        self.first_cases: IntArray = (row + 1) * self.width + column + 1
        self.nodes: dict[int, Nodes] = {}

    def run(
        self,
        alpha: float,
        beta: float,
        streams: NDArray[np.uint64],
        workers: int,
        show: Callable[[float], None] = lambda fraction: None,
        goal: int = NEVER,
    ) -> IntArray:
        """A tally for each stream, up to when its outbreak has touched the sides in ``goal``."""
        k = np.arange(self.q + 1, dtype=np.float64)
        rates = k * np.maximum(0.0, alpha + (k - 1) * beta)
        tallies = np.zeros((len(streams), TOUCHED + 1), dtype=np.int64)

        def work(thread: int, first: int, stop: int) -> int:
            if thread not in self.nodes:
                self.nodes[thread] = Nodes.susceptible(self.size, self.width, self.steps)
            shared = self.nodes[thread], rates, self.first_cases, self.synchronous, goal
            return first + _one_round(*shared, streams[first:stop], tallies[first:stop])

        in_rounds(work, len(streams), workers, lambda finished, _: show(finished / len(streams)))
        return tallies
