"""The weighted ensemble. Huber and Kim, Biophys. J. 70, 97 (1996).

Any bins, any length of a slice and any importance function leave the weights unbiased. Good ones
make the error small. ``splitting/rate_of_loss.py`` chooses the first two, repeats the slices, and
says when to stop.
``splitting/importance.py`` has the third.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from .particles import Particles


def weighted_ensemble_slice(
    walkers: Particles,
    duration: float,
    nearest_first: Callable[[Particles], IntArray],
    bins: FloatArray,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Returns each walker's loss, the weight that went on, and the *parents*.

    A new walker's parent is the old one that it is a copy of.
    """
    # 1. Move every walker on by one slice of time. The weight of those that ended
    # is the slice's loss.
    walkers.move(duration)
    loss = walkers.weights * walkers.fell  # here they can fall only to the end

    # 2. Scale the weights of the rest to add to 1, and sort them by how near they
    # are to the end.
    survival = walkers.keep(walkers.going_on)
    order = nearest_first(walkers)

    # 3. Lay their weights end to end, and cut that line into bins. Draw one walker
    # for each bin, and give it the bin's weight.
    parents = walkers.resample(bins, order)
    return loss, survival, parents


def geometric_bins(depth: float, count: int) -> FloatArray:
    """Step 3: bins that shrink toward the near end, down to a weight of e^-depth."""
    edges = np.exp(np.linspace(-depth, 0, count))
    return np.diff(edges, prepend=0)


def mixing(old_bins: FloatArray, bins: FloatArray, parents: IntArray) -> float:
    """The mean square change, in a slice, of the log of the weight before a walker."""
    change = np.log(np.cumsum(bins)) - np.log(np.cumsum(old_bins)).take(parents, mode="wrap")
    return float(np.mean(change[parents < old_bins.size] ** 2))  # a forced twin had no place before


def log_mean_time(area: float, Q: float, log_k: float) -> float:
    """Step 4: T is the area under Q so far, plus Q/k for the time to come."""
    return float(np.logaddexp(math.log(area), math.log(Q) - log_k))
