"""The derivative of a function whose scale is not known.

``scipy.differentiate`` would let a small jump in the function pass, and fail beside a kink.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._utils.arrays import FloatArray

_STENCIL = np.array([48, -36, 16, -3]) / 12  # of the rises over one to four steps
_RUNGS = 20  # ever smaller steps to try; more resolve a sharper bend, but each costs evaluations


def derivative(
    f: Callable[[FloatArray], FloatArray],
    x: FloatArray,
    domain: tuple[float, float],
    length: float,
    least_slope: float,
) -> FloatArray:
    """Shrink a step at each point, from a fraction of ``length``, until two estimates agree.

    The steps go to the side with more room, so they need not shrink near an end of the domain.
    Errors are judged against the slope, or against ``least_slope`` if that is larger. Where no two
    estimates come close, as at a jump or a pole, the result is NaN.
    """
    at = x.ravel()
    left, right = at - domain[0], domain[1] - at
    step = np.minimum(1e-3 * length + 1e-6 * np.abs(at), np.maximum(left, right) / 5)
    step = np.where(left > right, -step, step)
    here, active = f(at), np.arange(at.size)
    best, last, least_error = (np.full(at.size, unknown) for unknown in (np.nan, np.nan, np.inf))
    for _ in range(_RUNGS):
        h = (at[active] + step[active]) - at[active]
        slope = _STENCIL @ (f(at[active] + np.arange(1, 5)[:, None] * h) - here[active]) / h
        error = np.abs(slope - last) / (np.abs(slope) + least_slope)
        better = error < least_error[active]
        best[active[better]], least_error[active[better]] = slope[better], error[better]
        # A small error that grows again is rounding, and smaller steps would only add to it.
        going = least_error[active] > np.where(better, 1e-8, 1e-4)
        active, last, step = active[going], slope[going], step / 8
        if not active.size:
            break
    return np.where(least_error < 1e-3, best, np.nan).reshape(x.shape)
