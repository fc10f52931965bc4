"""The chance of the end by a date: the weight that a weighted ensemble has lost by then.

That is unbiased from the first slice on, so it needs no burn-in, attractor or period. A pilot run
finds how deep the bins must be. The error comes from independent replicas.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import TooRare
from ..simulation.particles import Particles
from ..simulation.precision import relative_error, sample_until, student_factor
from ..simulation.simulator import Simulator
from ..simulation.walker import EVENTS
from ..simulation.weighted_ensemble import geometric_bins, mixing, weighted_ensemble_slice
from .importance import Importance

# The least number, and the most that run at once. More give a steadier error bar, and cost time.
_REPLICAS = 16
# The scatter of the log of a replica's chance. With a wider one the mean would rest on replicas too
# rare to have been drawn, and come out low. A narrower one would cost walkers.
_WIDEST = 0.7
# The fewest events of a walker in a slice. Fewer would follow a rush to the end more closely, but
# spend more of the time on resampling.
_FEWEST_EVENTS = 8


def chances(
    simulator: Simulator, importance: Importance, dates: FloatArray, error: float
) -> tuple[FloatArray, FloatArray]:
    """For dates that rise from above 0: the chances, and their standard errors."""
    depths, density = _pilot_depths(simulator, importance, dates), 1.0

    def error_of(replicas: FloatArray) -> float:
        worst = max(map(relative_error, replicas.T))
        return 0 if _skewed(replicas) else worst * student_factor(len(replicas))

    while True:
        draw = partial(_replicas, simulator, importance, dates, depths, density)
        replicas = sample_until(error, draw(_REPLICAS), draw, error_of)
        if not _skewed(replicas):
            break
        density *= 3
        if replicas.mean(axis=0).all():
            depths = np.maximum(depths, 2.5 - np.log(replicas.mean(axis=0)))
    errors = np.array([relative_error(each) for each in replicas.T]) * student_factor(len(replicas))
    return replicas.mean(axis=0), errors * replicas.mean(axis=0)


def _skewed(replicas: FloatArray) -> bool:
    low, high = np.quantile(replicas, [0.16, 0.84], axis=0)
    return bool((low * math.exp(2 * _WIDEST) <= high).any())


def _pilot_depths(simulator: Simulator, importance: Importance, dates: FloatArray) -> FloatArray:
    """For each date, a depth at which the smallest bin weighs less than a slice's loss."""
    depths = np.full(dates.size, 10.0)
    while True:
        found, slices = _run(simulator, importance, dates, depths, 0.7, _REPLICAS // 4)
        needed = 2.5 - log(found.mean(axis=0) / slices)
        # A chance that is found far below the bins, or not at all, is not yet known even roughly.
        if not (unknown := needed > depths + 5).any():
            return np.asarray(needed)
        if (depths[unknown] == limits.DEPTH).any():
            raise TooRare(
                f"No walker came to the end by t = {dates[unknown][-1]:g}, down to a weight of "
                f"e^-{limits.DEPTH}. By then it is impossible, rarer than that, or reached by a "
                "way that the counts do not show. Ask for later dates only."
            )
        depths = np.where(unknown, np.minimum(needed, 2.5 * depths), needed).clip(max=limits.DEPTH)


def _replicas(
    simulator: Simulator,
    importance: Importance,
    dates: FloatArray,
    depths: FloatArray,
    density: float,
    count: int,
) -> FloatArray:
    found = []
    for done in range(0, count, _REPLICAS):
        before, replicas = simulator.events, min(_REPLICAS, count - done)
        found.append(_run(simulator, importance, dates, depths, density, replicas)[0])
        simulator.plan((simulator.events - before) / replicas * (count - done - replicas))
    return np.vstack(found)


def _run(
    simulator: Simulator,
    importance: Importance,
    dates: FloatArray,
    depths: FloatArray,
    density: float,
    replicas: int,
) -> tuple[FloatArray, FloatArray]:
    """The weight that each replica (row) has lost by each date, and the slices up to each date."""
    # Until a date, the bins must be deep enough for it and for all the later ones.
    depths = np.maximum.accumulate(depths[::-1])[::-1]
    all_bins = [geometric_bins(d, math.ceil(density * d * (5 + d / 10)) + 1) for d in depths]
    walkers = Particles(simulator, simulator.walkers_at_start(replicas, 1), may_stick=True)
    walkers.resample(old_bins := all_bins[0])
    found, counts, slices = np.empty((replicas, dates.size)), np.empty(dates.size), 0
    lost, going_on, duration = np.zeros(replicas), np.ones(replicas), dates[0] * 1e-4
    for k, (date, bins) in enumerate(zip(dates, all_bins, strict=True)):
        while walkers.now < date and going_on.any():
            step = min(duration, date - walkers.now)
            loss, survival, parents = weighted_ensemble_slice(
                walkers, step, importance.nearest_first, bins
            )
            if step < duration:
                walkers.now = date  # exactly, whatever the rounding
            else:
                # A slice should change a walker's chance of ending by about a factor of e.
                events = max(float(walkers.rows[..., EVENTS].mean()), 0.1)
                factor = max(1 / (mixing(old_bins, bins, parents) + 0.1), _FEWEST_EVENTS / events)
                duration = min(duration * np.clip(factor, 0.5, 2), date / 20)
            lost += going_on * loss.sum(axis=1)
            going_on, old_bins, slices = going_on * survival, bins, slices + 1
        found[:, k], counts[k] = lost, slices
    return found, counts
