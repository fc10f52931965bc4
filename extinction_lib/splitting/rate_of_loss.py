"""Running the weighted ensemble through its burn-in, and until its rate of loss is known.

The slice, the depth of the bins and their number are tuned after every epoch. Any choice leaves the
weights unbiased, so what was measured under an earlier one still counts.
"""

from __future__ import annotations

import math

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import TooRare
from ..simulation.ensemble import PATIENCE
from ..simulation.forced_firing import ForcedParticles
from ..simulation.precision import student_factor
from ..simulation.simulator import Simulator
from ..simulation.weighted_ensemble import geometric_bins, mixing, weighted_ensemble_slice
from .importance import Importance
from .rare_events import look_for_rare_events
from .time_scales import TimeScales

# More replicas give a steadier error bar, but each has to go through the whole burn-in.
_REPLICAS = 12
# Of epochs, for a second opinion on the error and a test for drift. More need a longer record.
_BLOCKS = 4
# The scatter of the log of an epoch's loss, beyond which more walkers are added. With a wider one
# the mean would rest on rare epochs, and a narrower one would cost walkers.
_WIDEST = 1.0
# Events of one walker in an epoch. Dearer walkers begin at half the number, which shortens the
# burn-in, and makes it likelier that more have to be added.
_DEAR = 1e5


class _Record:
    """The replicas of the ensemble, and what they have lost in each epoch.

    A *transition path* is the last part of a walker's history: from when it was last in the bulk,
    which is the further half of the weight, to the end.

    Attributes:
        losses: For each epoch and replica, minus the log of the share that survived it.
        paths: For each epoch, the durations of the transition paths, and their weights.
    """

    def __init__(self, simulator: Simulator, scales: TimeScales, bins: FloatArray) -> None:
        self.walkers = ForcedParticles(simulator, simulator.walkers_at_start(_REPLICAS, 1))
        self.walkers.resample(bins)
        self.epoch, self.importance = scales.epoch, Importance(simulator, scales)
        self.bins, self.left_bulk = bins, np.full((_REPLICAS, bins.size), simulator.began)
        self.losses: list[FloatArray] = []
        self.paths: list[FloatArray] = []

    @property
    def now(self) -> float:
        """The time since the walkers set out."""
        return self.epoch * len(self.losses)

    def run_epoch(self, slices: int, bins: FloatArray) -> float:
        """Returns the mean of the slices' ``mixing``."""
        walkers, bulk_begins = self.walkers, np.searchsorted(np.cumsum(bins) - bins, 0.5)
        lost, paths, mixed = np.zeros(_REPLICAS), [], []
        if self.losses:  # what is rare at the start need not be so for long
            look_for_rare_events(walkers, self.epoch, self.epoch)
        for k in range(slices):
            loss, _, parents = weighted_ensemble_slice(
                walkers, self.epoch / slices, self.importance.nearest_first, bins
            )
            if walkers.rare:  # each twin has the history of its walker
                self.left_bulk = np.tile(self.left_bulk, 2)
            lost -= np.log1p(-loss.sum(axis=1).clip(max=0.99))
            ended = np.flatnonzero(loss > 0)
            first_of_replica = np.arange(0, loss.size, loss.shape[1])
            paths.append([walkers.now - self.left_bulk.take(ended), loss.take(ended)])
            self.left_bulk = self.left_bulk.take(parents + first_of_replica[:, None])
            self.left_bulk[:, bulk_begins:] = walkers.now
            if k % 4 == (slices - 1) % 4:  # these slices, and two replicas, show it well enough
                mixed.append(mixing(self.bins, bins, parents[:2]))
            self.bins = bins
        self.losses.append(lost)
        self.paths.append(np.hstack(paths))
        return float(np.mean(mixed))


def steady_rate(
    simulator: Simulator, scales: TimeScales, error: float
) -> tuple[float, float, float]:
    """The length of the burn-in, the log of the rate of loss after it, and the error of that."""
    events_an_epoch = scales.event_rate * scales.epoch  # of one walker
    depth, slices = 3 + min(scales.barrier, 60), 10 + min(scales.barrier, 60)
    richness = 0.5 if events_an_epoch > _DEAR else 1.0

    def bins(end_was_reached: bool) -> FloatArray:
        to_a_factor_of_e = 5 + end_was_reached * min(depth, 2 * scales.barrier + 30) / 4
        return geometric_bins(depth, math.ceil(depth * richness * to_a_factor_of_e) + 1)

    record = _Record(simulator, scales, bins(False))
    tuned, remembered, judged, work = 0, 0, 0.0, 0.0
    while True:
        chosen = bins(bool(record.losses and record.losses[-1].any()))
        simulator.require_budget(_REPLICAS * chosen.size * events_an_epoch)
        work += _REPLICAS * chosen.size * events_an_epoch
        before, count = simulator.events, math.ceil(min(slices, 4 + 3 * events_an_epoch, 100_000))
        # A slice should change a walker's chance of ending by about a factor of e.
        slices = count * np.clip(record.run_epoch(count, chosen), 0.3, 3)
        depth = _deep_enough(depth, float(np.mean(record.losses[-2:])) / slices)

        # The loss must not still come from walkers that have been near the end since the start.
        now, (times, weights) = record.now, record.paths[-1]
        if weights[times > 0.7 * now].sum() > error / 2 * weights.sum():
            remembered = len(record.losses)
        if now < 1.04 * judged:  # a long record changes little in one epoch
            continue
        table, judged = np.array(record.losses), now
        first = max(_epochs_of_burn_in(record, scales), remembered)
        if len(kept := table[first:]) < _BLOCKS:
            continue
        low, high = np.quantile(log(table[max(first, tuned) :] + 1e-300), [0.16, 0.84])
        if len(table) - tuned >= 3 and high - low > 2 * _WIDEST:
            richness, tuned = 1.6 * richness, len(table)
        achieved, drifts = _error(kept / kept.mean())
        # Epochs within one transition path are alike, so a record of a few such paths may not show
        # its own scatter. It is taken only where more would be slow.
        enough = len(kept) >= max(3 * _BLOCKS, 2 * first) or work > 10 * PATIENCE
        if achieved <= error and enough and not drifts:
            return first * scales.epoch, math.log(kept.mean() / scales.epoch), achieved
        ahead = len(kept) * max((achieved / error) ** 2 - 1, 0.2)
        simulator.plan((simulator.events - before) * ahead, refuse=len(kept) > 3 * _BLOCKS)


def _deep_enough(depth: float, loss_a_slice: float) -> float:
    """The smallest bin should weigh about a tenth of a slice's loss. It gets there gradually."""
    depth = min(max(2.5 - float(log(np.array(loss_a_slice))), 4), 1.2 * depth + 4)
    if depth > limits.DEPTH:
        raise TooRare(
            f"No walker came to the end, down to a weight of e^-{limits.DEPTH}. It is "
            "impossible, rarer than that, or reached by a way that the counts do not show."
        )
    return depth


def _epochs_of_burn_in(record: _Record, scales: TimeScales) -> int:
    """Enough for 95% of the transition paths; all of them, while longer paths could yet appear."""
    epochs, now = len(record.losses), record.now
    times, weights = np.hstack(record.paths[epochs // 2 :])
    if not weights.any():
        return epochs
    usual, longest = np.quantile(times, [0.95, 0.99], weights=weights, method="inverted_cdf")
    if now < 1.8 * longest:
        return epochs
    burn_in = max(scales.least_burn_in, usual, now / 5)
    return math.ceil(burn_in / scales.epoch - 1e-9)


def _error(kept: FloatArray) -> tuple[float, bool]:
    """The standard error of the mean of epochs (rows) and replicas, and whether they drift."""
    blocks = np.array([block.mean(axis=0) for block in np.array_split(kept, _BLOCKS)])
    error = max(part.std(ddof=1) / math.sqrt(part.size) for part in (kept.mean(axis=0), blocks))
    change = blocks[_BLOCKS // 2 :].mean() - blocks[: _BLOCKS // 2].mean()
    return float(student_factor(_REPLICAS) * error), bool(abs(change) > 2.5 * 2 * error)
