"""Standard errors, and sampling until one is small enough."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._utils.arrays import FloatArray
from ..result import ExtinctionTime


def sample_until(
    error: float,
    samples: FloatArray,
    draw: Callable[[int], FloatArray],
    error_of: Callable[[FloatArray], float],
    growth: float = 4,
) -> FloatArray:
    """Add ``draw(count)`` to the first samples (rows), until their error is at most ``error``.

    An error falls as one over the root of the count, which tells how many more are needed. A first
    error is itself rough, so the count grows by at most the factor ``growth`` at a time.
    """
    while (achieved := error_of(samples)) > error:
        more = len(samples) * min(growth - 1, 1.2 * min(achieved / error, 10) ** 2 - 1)
        samples = np.concatenate([samples, draw(min(math.ceil(more), 500_000))])
    return samples


def relative_error(samples: FloatArray) -> float:
    """The standard error of the mean, over the mean."""
    if not samples.any():
        return 0.0
    scaled = samples / samples.mean()
    return float(scaled.std(ddof=1) / math.sqrt(samples.size)) if samples.size > 1 else math.inf


def student_factor(samples: int) -> float:
    """Widens an error from so few samples, so that two errors still cover 95% of the means."""
    from scipy.special import stdtrit

    return max(1.0, float(stdtrit(samples - 1, 0.975)) / 2)


def sample_mean(times: FloatArray, method: str) -> ExtinctionTime:
    log_mean = math.log(times.mean()) if times.any() else -math.inf
    return ExtinctionTime(log_mean, relative_error(times), method)


def jackknife_error(left_out: FloatArray) -> FloatArray:
    """The standard error of an estimate, from its values with each batch (last axis) left out."""
    return np.asarray(np.sqrt((left_out.shape[-1] - 1) * np.var(left_out, axis=-1)))
