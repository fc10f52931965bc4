"""The rate equation, and its solution from a given state."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from .conservation import row_reduce

FOR_EVER = 1e12  # a longer time would show slower drifts, but lose the first steps in rounding


@dataclass(frozen=True)
class Trajectory:
    """The states that were passed, their times, and the events implied until the last.

    It ``escapes`` if a count has grown a million times and is still growing, and would be even
    after the other species had run their course.
    """

    visited: FloatArray
    times: FloatArray
    events: float
    escapes: bool

    @property
    def time(self) -> float:
        return float(self.times[-1])

    @property
    def state(self) -> FloatArray:
        return np.asarray(self.visited[-1])

    @property
    def runs_away(self) -> bool:
        return bool(self.state.max() > limits.COUNT)


@dataclass(frozen=True, eq=False)
class RateEquation:
    """``dn/dt = rates(n, t) @ changes``, with a model's own rates, their average or their limit."""

    rates: Callable[[FloatArray, float], FloatArray]
    changes: IntArray

    def integrate(
        self,
        state: FloatArray | IntArray,
        span: float = FOR_EVER,
        *,
        since: float = 0.0,
        most_events: float = np.inf,
        most_steps: int = 2_000,
        least_count: float = 1e-6,
    ) -> Trajectory:
        """Integrate from the time ``since``, until the span is over or a bound is met."""
        from scipy.integrate import LSODA

        changes = np.column_stack([self.changes, np.ones(len(self.changes))])

        def drift(t: float, y: FloatArray) -> FloatArray:
            rates = self.rates(np.maximum(y[..., :-1], 0), t)
            return np.asarray(np.fmin(np.fmax(rates, 0), 1e150) @ changes)

        def jacobian(t: float, y: FloatArray) -> FloatArray:
            # All the differences in one call: the solver's own would make one for each species.
            h = 1e-7 * np.abs(y) + 1e-12
            drifts = drift(t, y + np.vstack([0 * h, np.diag(h)]))
            return np.asarray((drifts[1:] - drifts[0]).T / h)

        first = np.append(state, 0.0)
        solver = LSODA(drift, since, first, since + span, rtol=1e-5, atol=least_count, jac=jacobian)
        visited, times = [first[:-1]], [since]
        with warnings.catch_warnings(action="ignore"):
            for _ in range(most_steps):
                solver.step()
                visited.append(np.maximum(solver.y[:-1], 0))
                times.append(solver.t)
                far = (solver.y[:-1] > np.maximum(limits.COUNT, state)).any()
                if solver.status != "running" or far or solver.y[-1] > most_events:
                    break
        last, further = visited[-1], drift(solver.t, solver.y)[:-1] * (solver.t - since)
        huge = last > 1e6 * (state + 1)
        escapes = (last > limits.COUNT) | (huge & (further > last / 100))
        if span == FOR_EVER and huge.any() and self.changes[:, ~huge].any():
            held = RateEquation(self.rates, self.changes * ~huge)
            later = held.integrate(last, since=solver.t, span=span / 2, most_steps=300)
            escapes &= drift(later.time, np.append(later.state, 0))[:-1] > 0
        return Trajectory(
            np.array(visited), np.array(times), float(solver.y[-1]), bool(escapes.any())
        )

    @cached_property
    def independent(self) -> tuple[list[int], FloatArray]:
        """The free species, and how all species move when each of those grows by one."""
        free, rows = row_reduce(self.changes)
        return free, np.array(rows, dtype=float)
