"""Walkers with weights: the three steps that every sampler of rare events is made of.

*Move* the walkers. *Weigh* those that did what was wanted, and keep only them. *Resample*, so
that there are enough walkers again. Forward flux sampling moves them to the next interface, and
the weighted ensemble to the end of the next slice of time.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.compiling import compiled_in_place
from .simulator import Simulator
from .streams import new_streams
from .walker import CLOCK, FELL, OUTCOME, ROSE, TIME_UP

# How far the random point moves on, as a share of its bin, from one bin of sorted walkers to the
# next. With less, a whole stretch of them would be pushed the same way. With more, the number of a
# walker's copies would vary more. Either adds to the error.
_STRIDE = 0.03


class Particles:
    """Independent *replicas* of a set of walkers. Arrays are indexed by replica, then by walker.

    Attributes:
        rows: The walkers.
        weights: In each replica they add to 1, or are all 0 if none of its walkers was kept.
        may_stick: Whether a walker may come to where nothing can happen, short of the end.
        now: The time at which the next move begins.
    """

    def __init__(self, simulator: Simulator, rows: FloatArray, may_stick: bool = False) -> None:
        self.simulator, self.now, self.may_stick = simulator, simulator.began, may_stick
        # The streams stay in place when the walkers are resampled, so that copies part ways.
        self.streams = new_streams(simulator.rng, 0)
        self.restart(rows)

    def restart(self, rows: FloatArray) -> None:
        """Go on with copies of these walkers, all of one weight."""
        self.rows = np.array(rows, order="C")
        self.weights: FloatArray = np.full(rows.shape[:2], 1 / rows.shape[1])

    def move(
        self, duration: float = math.inf, low: float = -math.inf, high: float = math.inf
    ) -> FloatArray:
        """Run each walker until the time is up, or its order parameter reaches ``low`` or ``high``.

        The end counts as ``low``. Returns the time from the start to each walker's last event.
        """
        start = self.rows[..., CLOCK] = self.now
        rows = self.rows.reshape(self.weights.size, -1)
        if len(self.streams) < len(rows):
            self.streams = new_streams(self.simulator.rng, len(rows))
        self.simulator.run(
            rows, start + duration, low, high, streams=self.streams, may_stick=self.may_stick
        )
        if duration < math.inf:
            self.now += duration
        return self.rows[..., CLOCK] - start

    @property
    def fell(self) -> BoolArray:
        """The walkers whose last move stopped at ``low``, or at the end."""
        return np.asarray(self.rows[..., OUTCOME] == FELL)

    @property
    def rose(self) -> BoolArray:
        """The walkers whose last move stopped at ``high``."""
        return np.asarray(self.rows[..., OUTCOME] == ROSE)

    @property
    def going_on(self) -> BoolArray:
        """The walkers whose last move stopped only because its time was up."""
        return np.asarray(self.rows[..., OUTCOME] == TIME_UP)

    def keep(self, chosen: BoolArray) -> FloatArray:
        """Give the others the weight 0, and scale the rest to add to 1. Returns what they had."""
        self.weights = self.weights * chosen
        kept = self.weights.sum(axis=1)
        self.weights /= np.where(kept > 0, kept, 1)[:, None]
        return np.asarray(kept)

    def resample(self, bins: FloatArray, order: IntArray | None = None) -> IntArray:
        """Lay the weights end to end, cut that line into bins, and draw one walker for each bin.

        The walker at a random point of a bin gets the bin's weight, so on average each keeps its
        own. One random number places all the points of a replica, each at the same share of its
        bin (*systematic* resampling). If the walkers are sorted, that would push them all the same
        way. So then the share moves on slowly from bin to bin.

        Args:
            bins: Their lengths, which add to 1.
            order: For each replica, its walkers in the order in which they are laid.

        Returns:
            For each new walker, the old one that it is a copy of.
        """
        replicas, walkers, width = self.rows.shape
        stride = 0.0 if order is None else _STRIDE
        if order is None:
            order = np.tile(np.arange(walkers), (replicas, 1))
        parents = np.empty((replicas, bins.size), dtype=np.int64)
        random, totals = self.simulator.rng.random(size=(replicas,)), self.weights.sum(axis=1)
        _draw(self.weights, order, bins, random, stride, parents)
        first_of_replica = walkers * np.arange(replicas)[:, None]
        self.rows = self.rows.reshape(-1, width).take(first_of_replica + parents, axis=0)
        self.weights = np.where(totals[:, None] > 0, bins, 0.0)
        return parents

    def resample_evenly(self, count: int) -> None:
        """Draw this many walkers for each replica, with equal weights."""
        self.resample(np.full(count, 1 / count))


@compiled_in_place
def _draw(
    weights: FloatArray,
    order: IntArray,
    bins: FloatArray,
    random: FloatArray,
    stride: float,
    parents: IntArray,
) -> None:
    """Walk along the line of weights and the line of bins together, in each replica."""
    for k in range(len(weights)):
        total = 0.0
        for i in order[k]:
            total += weights[k, i]
        place, reached, edge = 0, weights[k, order[k, 0]], 0.0
        for j in range(bins.size):
            edge += bins[j]
            share = random[k] + j * stride
            point = total * min(edge - (share - np.floor(share)) * bins[j], 1.0)
            while reached < point:
                place += 1
                reached += weights[k, order[k, place]]
            parents[k, j] = order[k, place]
