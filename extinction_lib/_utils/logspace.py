"""Sums and recurrences of positive numbers that are held as logarithms."""

from __future__ import annotations

import math

import numpy as np

from .arrays import FloatArray


def log(values: FloatArray) -> FloatArray:
    """The logarithm, with ``-inf`` for 0 and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def log_sum(log_terms: FloatArray) -> float:
    peak = float(log_terms.max())
    return peak + math.log(np.exp(log_terms - peak).sum()) if math.isfinite(peak) else peak


def log_recurrence(log_factor: FloatArray, log_term: FloatArray) -> FloatArray:
    """Logs of ``y[i] = factor[i] * y[i - 1] + term[i]``, with nothing before ``y[0]``.

    The sequence is cut into about sqrt(n) pieces that advance side by side, each as though it
    started from zero; what one piece hands to the next is added afterwards.
    """
    size = log_term.size
    length = math.isqrt(size) + 1

    def side_by_side(values: FloatArray) -> FloatArray:
        return np.pad(values, (0, -size % length)).reshape(-1, length).T.copy()

    factor, y = side_by_side(log_factor), side_by_side(log_term)
    for i in range(1, length):
        y[i] = np.logaddexp(factor[i] + y[i - 1], y[i])
    gain = np.cumsum(factor, axis=0, out=factor)
    handed = np.full(y.shape[1], -np.inf)
    for piece in range(1, handed.size):
        handed[piece] = np.logaddexp(gain[-1, piece - 1] + handed[piece - 1], y[-1, piece - 1])
    return np.asarray(np.logaddexp(gain + handed, y).T.ravel()[:size])
