"""Where the rate equation stands still."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from .rate_equation import RateEquation


def guesses_around(centre: FloatArray, below: float, above: float) -> FloatArray:
    """Counts from which to search, scattered about a centre by so many powers of ten.

    The first is the centre itself. A third of them lack some species, since a fixed point on the
    boundary is not found from inside. There are fewer where each costs more.
    """
    rng, d = np.random.default_rng(0), centre.size
    count = max(20, 1200 // (d + 1))
    size = rng.uniform(-below, above, (count, 1))  # of the whole population, and then of each kind
    guesses = centre * 10 ** (size + rng.uniform(-0.75, 0.75, (count, d)))
    return np.vstack([centre, guesses, (guesses * (rng.random(guesses.shape) > 0.4))[::2]])


def fixed_points(
    equation: RateEquation, start: FloatArray | IntArray, guesses: FloatArray, isolated: bool = True
) -> tuple[FloatArray, FloatArray]:
    """The distinct fixed points found, with no count or rate negative, and their Jacobians.

    Args:
        start: Sets the conserved totals.
        guesses: Counts of the free species, one guess a row.
        isolated: Give up a guess where the Jacobian is singular, as on a line of fixed points.
    """
    states, jacobians = _newton(equation, start, guesses, isolated)
    rates, changes = equation.rates(states, 0.0), equation.changes
    left = (states > -1e-6).all(axis=1) & (rates > -1e-6).all(axis=1)
    if not isolated:  # a singular Jacobian can also stop the search where the drift is not 0
        gross = np.abs(rates) @ np.abs(changes)
        left &= (np.abs(rates @ changes) <= 1e-8 * gross + 1e-6).all(axis=1)
    distinct = []
    while left.any():
        distinct.append(int(np.argmax(left)))
        left &= ~np.isclose(states, states[distinct[-1]], rtol=1e-6, atol=1e-3).all(axis=1)
    return states[distinct], jacobians[distinct]


def _newton(
    equation: RateEquation, start: FloatArray | IntArray, guesses: FloatArray, isolated: bool
) -> tuple[FloatArray, FloatArray]:
    """Newton's method from all the guesses at once. No count falls to below a tenth in one step."""
    (free, basis), (count, d) = equation.independent, guesses.shape
    roots, jacobians = np.full((count, d), np.nan), np.empty((count, d, d))
    x, going = guesses, np.arange(count)
    with np.errstate(all="ignore"):
        for _ in range(50):
            h = 1e-6 * x[:, :, None] * np.eye(d) + 1e-9 * np.eye(d)
            nearby = x[:, None] + np.concatenate([np.zeros((len(x), 1, d)), h], axis=1)
            rates = equation.rates(start + (nearby - start[free]) @ basis, 0.0)
            drift = rates @ equation.changes[:, free]
            jacobian = (drift[:, 1:] - drift[:, :1]).swapaxes(1, 2) / h.sum(axis=1)[:, None]
            keep = np.isfinite(jacobian).all(axis=(1, 2)) & (x.max(axis=1) < limits.COUNT)
            # Row by row, so that rates of very different sizes do not look singular.
            scale = np.abs(jacobian).max(axis=2, keepdims=True) if isolated else 1.0
            scaled, drift = jacobian / scale, drift[:, 0, :, None] / scale
            if isolated:
                keep &= np.linalg.slogdet(scaled)[1] > -10 * d
            solve = np.linalg.solve if isolated else lambda a, b: np.linalg.pinv(a) @ b
            x, going, step = x[keep], going[keep], solve(scaled[keep], drift[keep])[..., 0]
            near = (np.abs(step) <= 1e-6 * x + 1e-6).all(axis=1)
            x = np.maximum(x - step, x / 10)
            roots[going], jacobians[going] = np.where(near[:, None], x, np.nan), jacobian[keep]
            moving = (np.abs(step) > 1e-10 * x + 1e-10).any(axis=1)  # a near one is polished too
            if not moving.any():
                break
            x, going = x[moving], going[moving]
    found = ~np.isnan(roots).any(axis=1)
    return start + (roots[found] - start[free]) @ basis, jacobians[found]


def roots_on_a_line(
    terms: Callable[[FloatArray], FloatArray], grid: FloatArray
) -> list[tuple[float, bool]]:
    """Where a sum of terms (rows) changes sign between points of a grid, and whether it falls.

    Unlike Newton's method this cannot miss a root, and it finds one at a jump too.
    """
    from scipy.optimize import brentq

    values = terms(grid)
    clear = np.abs(values.sum(axis=0)) > 1e-13 * np.abs(values).sum(axis=0)  # of rounding
    x, above = grid[clear], values.sum(axis=0)[clear] > 0
    return [
        (brentq(lambda at: terms(at).sum(), x[k], x[k + 1], xtol=1e-300), bool(above[k]))
        for k in np.flatnonzero(np.diff(above))
    ]
