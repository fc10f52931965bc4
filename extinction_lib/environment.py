"""Environments: parameters that follow a schedule, or a random process of their own."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import limits
from ._utils import arguments
from ._utils.arrays import FloatArray, Seed
from .errors import ModelError, TooLarge


class Update(NamedTuple):
    """One exact step, in terms of two independent standard normal numbers n1 and n2.

    The new value is ``decay * value + spread * n1``, and the integral over the step is
    ``carried * value + shared * n1 + own * n2``.
    """

    decay: float
    spread: float
    carried: float
    shared: float
    own: float


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    """Gaussian noise of mean 0 and variance 1, with the correlation ``exp(-|t - s| / tau)``.

    Its value and its integral are drawn exactly, ``steps`` times in each correlation time. In
    between it follows the parabola that has those end values and that integral, which leaves out
    about ``0.13 / steps`` of its variance.

    Args:
        start: Its value at time 0, or ``"stationary"`` to draw that afresh for each run. A start
            at 0 hides the risk that a bad spell has already begun.

    >>> value, integral = OrnsteinUhlenbeck(tau=5).advance(np.zeros(100_000), 50, rng=1)
    >>> round(float(value.var()), 1)
    1.0
    """

    tau: float
    steps: int = 100
    start: float | str = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", arguments.positive_number(self.tau, "tau"))
        object.__setattr__(self, "steps", arguments.whole_number(self.steps, "steps", 1, 10**6))
        if not isinstance(self.start, str):
            object.__setattr__(self, "start", arguments.finite_number(self.start, "start"))
        elif self.start != "stationary":
            raise ModelError(f'start is {self.start!r}. Give a number, or "stationary".')

    def __getstate__(self) -> dict[str, object]:
        """Without the usual start, so that a sweep finds the points that a release stored."""
        return {name: value for name, value in vars(self).items() if (name, value) != ("start", 0)}

    def update(self, dt: float) -> Update:
        """The coefficients of a step of any length. Gillespie, Phys. Rev. E 54, 2084 (1996)."""
        h = arguments.positive_number(dt, "dt") / self.tau
        lost, spread = -math.expm1(-h), math.sqrt(-math.expm1(-2 * h))
        # The variance of the integral that the new value does not explain, over 2 tau^2.
        rest = h - 2 * math.tanh(h / 2) if h > 3e-3 else h**3 / 12 * (1 - h**2 / 10)
        shared = self.tau * lost**2 / spread
        return Update(1 - lost, spread, self.tau * lost, shared, self.tau * math.sqrt(2 * rest))

    def advance(
        self, value: ArrayLike, dt: float, rng: Seed = None
    ) -> tuple[FloatArray, FloatArray]:
        """The values a time ``dt`` later, and the integrals over that time, drawn exactly."""
        now, step = np.asarray(value, dtype=float), self.update(dt)
        n1, n2 = arguments.generator(rng).standard_normal((2, *now.shape))
        integral = step.carried * now + step.shared * n1 + step.own * n2
        return step.decay * now + step.spread * n1, integral


@dataclass(frozen=True, init=False, repr=False)
class Table:
    """A parameter that follows a schedule: it is ``values[k]`` from ``times[k]`` to the next time.

    The last value holds for ever or, with a ``period``, until the schedule begins again.

    Args:
        times: In rising order, from 0 or earlier. Lists, arrays and pandas columns all serve.

    >>> Table([0, 5, 10], [1, 0.4, 1]).at([0, 5, 7, 99])
    array([1. , 0.4, 0.4, 1. ])
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None

    def __init__(self, times: ArrayLike, values: ArrayLike, period: float | None = None) -> None:
        at, column = _column(times, "times"), _column(values, "values")
        if at.size != column.size:
            raise ModelError(
                f"The table has {at.size:,} times and {column.size:,} values. Give one value for "
                "each time: the last one holds from the last time on."
            )
        for row in np.flatnonzero(np.diff(at) <= 0) + 1:
            fault = "is repeated" if at[row] == at[row - 1] else f"comes after {at[row - 1]:g}"
            raise ModelError(
                f"In row {row} of the table the time {at[row]:g} {fault}. Sort the rows by time, "
                "and keep one for each time."
            )
        if at[0] > 0:
            raise ModelError(
                f"The table begins at the time {at[0]:g}, which leaves a gap, since a run begins "
                f"at 0. Add a row for the time 0, or subtract {at[0]:g} from every time."
            )
        if period is not None:
            period = arguments.positive_number(period, "period")
            if at[-1] - at[0] >= period:
                raise ModelError(
                    f"The table's times span {at[-1] - at[0]:g}, and its period is {period:g}. "
                    "Leave out the rows that belong to the next period."
                )
        for name, value in ("times", tuple(at.tolist())), ("values", tuple(column.tolist())):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "period", period)

    def at(self, t: ArrayLike) -> FloatArray:
        """The value at each of these times."""
        since = np.asarray(t, dtype=float)
        if self.period:
            since = self.times[0] + (since - self.times[0]) % self.period
        rows = (max(bisect_right(self.times, time) - 1, 0) for time in np.ravel(since).tolist())
        return np.reshape([self.values[row] for row in rows], np.shape(since))

    def changes(self, until: float) -> FloatArray:
        """The times after 0, and before this one, at which a row begins."""
        turns = math.ceil((until - self.times[0]) / self.period) if self.period else 1
        if turns * len(self.times) > limits.OUTPUT_VALUES / 10:
            raise TooLarge(
                f"The table changes too often before {until:g}. Ask for an earlier time."
            )
        every = np.add.outer(np.arange(turns) * (self.period or 0), self.times).ravel()
        return np.asarray(every[(every > 0) & (every < until)])

    def __repr__(self) -> str:
        repeats = f", period {self.period:g}" if self.period else ""
        return f"Table({len(self.times):,} rows to the time {self.times[-1]:g}{repeats})"


def _column(values: ArrayLike, name: str) -> FloatArray:
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise TypeError
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(
            f"The table's {name} are not all numbers. Fill any gap, and give dates as the time "
            "since the start, in the model's unit."
        ) from None
    if column.ndim != 1 or not column.size:
        raise ModelError(f"The table's {name} have the shape {column.shape}. Give one column.")
    for row in np.flatnonzero(~np.isfinite(column)):
        raise ModelError(
            f"The table's {name} have a gap in row {row}, which is {column[row]}. Fill it, or drop "
            "that row."
        )
    return column


@dataclass(frozen=True)
class Shocks:
    """A parameter that is 0, but for instants that come at random at this rate.

    Each is a pulse of area 1. So ``X -> 0 : log(2) * storm * X`` kills each X with the chance 1/2,
    and ``S -> V : -log(1 - p) * visit * S`` vaccinates a share p. A rate may hold the parameter
    only as a factor of some of its terms.
    """

    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", arguments.finite_number(self.rate, "The rate of shocks"))
        if self.rate < 0:
            raise ModelError(f"The rate of shocks is {self.rate:g}. Give 0 or more.")


Process: TypeAlias = OrnsteinUhlenbeck | Table | Shocks
Environment: TypeAlias = Mapping[str, Process] | None
