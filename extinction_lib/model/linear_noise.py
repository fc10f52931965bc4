"""The linear noise approximation: how the counts scatter about a solution of the rate equation.

Their covariance C obeys ``dC/dt = J C + C J^T + B``, where J is the Jacobian of the rate equation
and B the noise that the reactions add. The step in time is written in plain loops, so that the
importance function of ``splitting`` can compile it.
"""

from __future__ import annotations

import numpy as np

from .._utils.arrays import FloatArray, IntArray


def noise_matrix(changes: FloatArray | IntArray, rates: FloatArray) -> FloatArray:
    """B: each reaction (row) adds its rate times the square of its change."""
    return np.asarray((changes.T * rates) @ changes)


def stationary_covariance(jacobian: FloatArray, noise: FloatArray) -> FloatArray:
    """C about an attracting fixed point, after a long time."""
    from scipy.linalg import solve_continuous_lyapunov

    return np.asarray(solve_continuous_lyapunov(jacobian, -noise))


def advance(
    covariance: FloatArray,
    jacobian: FloatArray,
    noise: FloatArray,
    h: float,
    implicit: FloatArray,
    explicit: FloatArray,
    spare: FloatArray,
) -> None:
    """Move C on by the time h, in place, by the trapezoid rule, which is stable for stiff rates.

    The last three are room to work in. ``implicit`` is left holding the inverse of ``1 - h J / 2``.
    """
    n = len(covariance)
    for i in range(n):
        for k in range(n):
            implicit[i, k] = (i == k) - h / 2 * jacobian[i, k]
            explicit[i, k] = (i == k) + h / 2 * jacobian[i, k]
    invert(implicit)
    sandwich(explicit, covariance, spare)
    for i in range(n):
        for k in range(n):
            covariance[i, k] += h * noise[i, k]
    sandwich(implicit, covariance, spare)


def invert(matrix: FloatArray) -> None:
    """In place, by Gauss and Jordan. The matrix is so nearly diagonal as to need no exchanges."""
    n = len(matrix)
    for k in range(n):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(n):
            matrix[k, j] *= pivot
        for i in range(n):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(n):
                    matrix[i, j] -= factor * matrix[k, j]


def sandwich(outer: FloatArray, inner: FloatArray, spare: FloatArray) -> None:
    """``inner = outer @ inner @ outer.T``, for matrices too small to be worth a call of BLAS."""
    n = len(outer)
    for right, result in (inner, spare), (spare, inner):
        for i in range(n):
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += outer[i, k] * right[j, k]
                result[i, j] = total
