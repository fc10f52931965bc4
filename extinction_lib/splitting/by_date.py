"""The chance of the end by a date: the weight that a weighted ensemble has lost by then.

That is unbiased from the first slice on, so it needs no burn-in, attractor or period. A pilot run
finds how deep the bins must be, and how long the slices. The error comes from independent replicas.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..simulation.precision import relative_error, sample_until, student_factor
from ..simulation.simulator import Simulator
from ..simulation.weighted_ensemble import weighted_ensemble_slice
from .importance import Importance
from .pilot_run import DENSITY, SPARE, Slice, at_the_start, bins_by_date, pilot_run

# More replicas give a steadier error bar, and cost time. So their first number is as many as can
# be had for the work of so many events, which take a few seconds, but it stays within these bounds.
_WORK, _FEWEST, _PLENTY = 1.6e8, 8, 40
_MOVE = 11  # the work of moving, sorting and resampling a walker once, beyond what is counted
# Walkers that move together. Fewer would spend more of the time in Python, and more would not fit
# in the processor's cache.
_AT_ONCE = 8_000
# The scatter of the log of a replica's chance. With a wider one the mean would rest on replicas too
# rare to have been drawn, and come out low. A narrower one would cost walkers.
_WIDEST = 0.6


def chances(
    simulator: Simulator, importance: Importance, dates: FloatArray, error: float
) -> tuple[FloatArray, FloatArray]:
    """For dates that rise from above 0: the chances, and their standard errors."""
    slices, depths = pilot_run(simulator, importance, dates)
    bins, of_the_pilot = bins_by_date(depths, density := DENSITY), simulator.events

    def draw(count: int) -> FloatArray:
        return _replicas(simulator, importance, dates, slices, bins, count)

    def first_number() -> int:
        work_of_a_replica = bins[0].size * (events_of_a_walker + _MOVE * len(slices))
        return int(np.clip(_WORK / work_of_a_replica, _FEWEST, _PLENTY))

    def error_of(replicas: FloatArray) -> float:
        if (scatter := _scatter(replicas)) > _WIDEST:
            return 0  # it is no use going on with these
        # The more they scatter, the more it takes to trust their error: 8 at 0.2, and 20 at 0.5.
        if len(replicas) < min(_PLENTY * scatter, _PLENTY / 2):
            return math.inf
        achieved = max(map(relative_error, replicas.T)) * student_factor(len(replicas))
        simulator.require_within_reach(error, achieved, simulator.events - of_the_pilot)
        return achieved

    # The first few show how many walkers a replica needs.
    replicas = draw(_FEWEST)
    events_of_a_walker = (simulator.events - of_the_pilot) / (_FEWEST * bins[0].size)
    factor = _more_walkers(replicas)
    if factor > 1 or first_number() > _FEWEST:
        bins = bins_by_date(depths, density := density * factor)
        replicas = draw(first_number())

    # One high replica makes many more seem needed than are, so they are added a few at a time.
    while _scatter(replicas := sample_until(error, replicas, draw, error_of, 1.25)) > _WIDEST:
        # The pilot may have overrated a chance. The bins must at least reach below it.
        depths = np.maximum(depths, np.minimum(SPARE - log(replicas.mean(axis=0)), depths + 10))
        bins = bins_by_date(depths, density := density * _more_walkers(replicas))
        # Rare high replicas are now known to occur, so a few that agree would prove nothing.
        replicas = draw(max(first_number(), _PLENTY // 2))
    errors = np.array([relative_error(each) for each in replicas.T]) * student_factor(len(replicas))
    return replicas.mean(axis=0), errors * replicas.mean(axis=0)


def _more_walkers(replicas: FloatArray) -> float:
    """The factor for their number, since the variance of a replica falls as one over it.

    A few replicas give the scatter only roughly. So aim well below the widest, and do not leap.
    """
    return float(np.clip((_scatter(replicas) / (0.625 * _WIDEST)) ** 2, 1, 4))


def _scatter(replicas: FloatArray) -> float:
    """The standard deviation of the log of a replica's chance, at the date where it is widest."""
    if not (means := replicas.mean(axis=0)).all():
        return math.inf
    not_too_low = np.maximum(replicas / means, 0.05)  # or one that found nothing would decide
    return float(np.log(not_too_low).std(axis=0, ddof=1).max())


def _replicas(
    simulator: Simulator,
    importance: Importance,
    dates: FloatArray,
    slices: list[Slice],
    all_bins: list[FloatArray],
    count: int,
) -> FloatArray:
    """The weight that each replica (row) has lost by each date."""
    found = np.zeros((count, dates.size))
    together = 2 * math.ceil(_AT_ONCE / 2 / all_bins[0].size)
    for first in range(0, count, together):
        lost, events = found[first : first + together], simulator.events
        walkers, going_on = at_the_start(simulator, len(lost), all_bins[0]), np.ones(len(lost))
        for end, forced, _ in slices:
            walkers.rare, k = forced, np.searchsorted(dates, end)
            loss, survival, _ = weighted_ensemble_slice(
                walkers, end - walkers.now, importance.nearest_first, all_bins[k]
            )
            lost[:, k] += going_on * loss.sum(axis=1)
            going_on, walkers.now = going_on * survival, end
        simulator.plan((simulator.events - events) / len(lost) * (count - first - len(lost)))
    return found.cumsum(axis=1)
