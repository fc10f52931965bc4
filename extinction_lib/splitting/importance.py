"""The score by which walkers are sorted: how many standard deviations they are from the end.

From a walker's state, the rate equation forecasts the level, and the linear noise approximation
its variance. The score is the least that level over standard deviation becomes in the time ahead.
So a walker that is about to swing through a trough, or whose weather has turned, counts as near the
end before its count shows it. Any score leaves the weights unbiased.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.compiling import compiled, inlined
from ..model.problem import Problem
from ..simulation.generating import rate_pieces
from .time_scales import Pace


class Forecast(NamedTuple):
    """The numbers for a forecast of a state: the counts, and then the environments.

    Attributes:
        fading: For each environment one over its correlation time, and 0 for each count.
    """

    table: FloatArray
    changes: FloatArray
    fading: FloatArray
    weights: FloatArray
    steps: FloatArray
    soon: int
    by_level: bool
    timed: bool

    @classmethod
    def of(cls, problem: Problem, pace: Pace) -> Forecast:
        network, pad = problem.network, (0, len(problem.environment))
        fading = [0.0] * problem.start.size + [1 / e.tau for e in problem.environment.values()]
        return cls(
            rate_pieces(problem).table(),
            np.pad(network.changes, [(0, 0), pad]).astype(float),
            np.array(fading),
            np.pad(problem.weights, pad).astype(float),
            pace.steps,
            pace.soon,
            pace.by_level,
            bool(network.timed),
        )


@inlined
def _invert(matrix: FloatArray, n: int) -> None:
    """In place, by Gauss and Jordan. The matrix is so nearly diagonal as to need no exchanges."""
    for k in range(n):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(n):
            matrix[k, j] *= pivot
        for i in range(n):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(n):
                    matrix[i, j] -= factor * matrix[k, j]


@inlined
def _sandwich(outer: FloatArray, inner: FloatArray, spare: FloatArray, n: int) -> None:
    """``inner = outer @ inner @ outer.T``, for matrices too small to be worth a call of BLAS."""
    for left, right, result in (outer, inner, spare), (outer, spare, inner):
        for i in range(n):
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += left[i, k] * right[j, k]
                result[i, j] = total


@compiled
def danger(
    rates: Any,
    forecast: Forecast,
    y: FloatArray,
    level: float,
    t: float,
    work: FloatArray,
    a: FloatArray,
) -> tuple[float, float]:
    """The scores of ``y``, which is used up: over the steps that come soon, and over all of them.

    It steps by the trapezoid rule, which is stable for stiff rates too. ``work`` is room for four
    square matrices, and ``a`` for two rows of rates and a drift.
    """
    table, changes, fading, weights, steps, soon = forecast[:6]
    n, least, least_soon, z1, z2 = y.size, math.inf, math.inf, -math.inf, -math.inf
    covariance, implicit, explicit, spare = work[0], work[1], work[2], work[3]
    covariance[:] = 0.0
    for step, h in enumerate(steps):
        rates(y.ctypes, table.ctypes, t + h / 2, a[0].ctypes)
        for k in range(n):
            nudge = 1e-4 * (abs(y[k]) + 1)
            y[k] += nudge
            rates(y.ctypes, table.ctypes, t + h / 2, a[1].ctypes)
            y[k] -= nudge
            a[2, k] = -fading[k] * y[k]
            for i in range(n):
                slope = -fading[k] * nudge * (i == k)
                for j in range(len(changes)):
                    slope += (a[1, j] - a[0, j]) * changes[j, i]
                slope *= h / 2 / nudge
                implicit[i, k], explicit[i, k] = (i == k) - slope, (i == k) + slope
        _invert(implicit, n)
        _sandwich(explicit, covariance, spare, n)
        for i in range(n):
            covariance[i, i] += 2 * h * fading[i]
            for j in range(len(changes)):
                a[2, i] += a[0, j] * changes[j, i]
                for k in range(n):
                    covariance[i, k] += h * a[0, j] * changes[j, i] * changes[j, k]
        _sandwich(implicit, covariance, spare, n)
        variance = 1e-300
        for i in range(n):
            move = 0.0
            for k in range(n):
                move += h * implicit[i, k] * a[2, k]
                variance += weights[i] * covariance[i, k] * weights[k]
            move = move if fading[i] else max(move, -0.9 * y[i])
            y[i] += move
            level += weights[i] * move
        z = level / math.sqrt(variance)
        least = min(least, z)
        if z2 > z1 <= z:  # the bottom of the parabola, so that the steps leave no ripple
            least = min(least, z1 - (z - z2) ** 2 / (8 * (z - 2 * z1 + z2)))
        least_soon = least if step < soon else least_soon
        t, z1, z2 = t + h, z, z1
    return least_soon, least
