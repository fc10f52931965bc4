"""Checks of the arguments that several methods share."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ModelError
from .arrays import FloatArray, Seed


def finite_number(value: object, what: str) -> float:
    """``value`` as a float, if it is a finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    try:
        if isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise ModelError(f"{what} is too large. Give a number below 1e308.") from None
    raise ModelError(f"{what} is {value!r}. Give a finite number.")


def positive_number(value: object, what: str) -> float:
    number = finite_number(value, what)
    if number <= 0:
        raise ModelError(f"{what} is {value!r}. Give a number above 0.")
    return number


def error_asked_for(value: object) -> float:
    """No sampling reaches even 1e-30, and the work for a smaller error would overflow a float."""
    return max(positive_number(value, "error"), 1e-30)


def snapped(number: float) -> float:
    """The whole number that this misses only by rounding, as ``0.07 * 100`` does, or itself."""
    nearest = float(round(number))
    return nearest if abs(number - nearest) <= min(1e-12 * abs(number), 1e-3) else float(number)


def whole_number(value: object, what: str, least: int, most: int) -> int:
    """``value`` as an int, so that ``50.0`` is 50 and ``2.5`` is refused."""
    number = snapped(finite_number(value, what))
    if isinstance(value, bool) or not number.is_integer() or not least <= number <= most:
        raise ModelError(
            f"{what} is {value!r}. Give a whole number from {least:,} to {most:,}"
            + ("." if number.is_integer() else ": round it, if it was computed.")
        )
    return int(number)


def event_budget(max_events: float) -> float:
    return math.inf if max_events == math.inf else positive_number(max_events, "max_events")


def output_times(times: ArrayLike) -> FloatArray:
    """The times at which a process that starts at time 0 is looked at."""
    remedy = "Give finite times from 0 upward, in order, such as numpy.linspace(0, 10, 101)."
    try:
        grid = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ModelError(f"times is not a list of numbers. {remedy}") from None
    if grid.ndim != 1 or grid.size == 0:
        raise ModelError(f"times has the shape {grid.shape}. {remedy}")
    if not np.isfinite(grid).all() or grid[0] < 0 or (np.diff(grid) < 0).any():
        raise ModelError(f"times has a value that is negative, infinite or out of order. {remedy}")
    return grid


@dataclass(frozen=True, eq=False)
class Dates:
    """Times as they were asked for, in any order, and the distinct ones ``later`` than 0."""

    asked: FloatArray
    later: FloatArray

    @classmethod
    def checked(cls, times: ArrayLike, what: str = "by", may_be_infinite: bool = False) -> Dates:
        remedy = "Give a time from 0 upward, counted from the start, or a list of such times."
        try:
            if np.asarray(times).dtype.kind in "bmMSU":
                raise TypeError
            asked = np.array(times, dtype=float)
        except (TypeError, ValueError):
            raise ModelError(f"{what} is not a number, or a list of numbers. {remedy}") from None
        if asked.ndim > 1 or asked.size == 0:
            raise ModelError(f"{what} has the shape {asked.shape}. {remedy}")
        if not (asked >= 0).all():
            raise ModelError(f"{what} has a time that is negative, or not a number. {remedy}")
        if np.isinf(asked).any() and not may_be_infinite:
            raise ModelError(
                f"{what} has an infinite time. For the chance ever, leave out {what}=."
            )
        return cls(asked, np.unique(asked[asked > 0]))

    def as_asked(self, at_later: FloatArray, at_zero: float = 0.0) -> Any:
        """Values in the order of the times that were asked for; a float, if that was one time."""
        values = np.append(at_zero, at_later)[np.searchsorted(self.later, self.asked, side="right")]
        return values if self.asked.ndim else float(values)

    def constant(self, value: float) -> Any:
        """The same value for each time that was asked for."""
        return self.as_asked(np.full(self.later.size, value), value)


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ModelError(
            f"rng is {rng!r}. Give a whole number from 0 upward, a numpy Generator, or None."
        ) from None


def worker_count(n_jobs: int) -> int:
    """Workers to use, counted as joblib does: -1 is every core, -2 all but one."""
    from joblib import cpu_count

    jobs = whole_number(n_jobs, "n_jobs", -4096, 4096)
    if jobs == 0:
        raise ModelError("n_jobs is 0. Give a number of workers, or -1 for every core.")
    return jobs if jobs > 0 else max(1, int(cpu_count()) + 1 + jobs)
