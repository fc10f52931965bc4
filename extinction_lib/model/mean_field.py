"""The rate equation, used to foresee where a model goes and how much work it will be."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import BoolArray, FloatArray, IntArray
from .network import Network

_MOST_STEPS = 2_000


@dataclass(frozen=True)
class Forecast:
    """Where the rate equation was when it stopped, and how many events it implies until then."""

    state: FloatArray
    time: float
    events: float
    visited: FloatArray

    @property
    def runs_away(self) -> bool:
        return bool(self.state.max() > limits.COUNT)

    def outgrows(self, start: FloatArray | IntArray, targets: BoolArray) -> bool:
        """Whether the targets themselves run off to infinity."""
        return self.runs_away and bool(self.state @ targets > 1e6 * (start @ targets))

    def peaks(self, targets: BoolArray) -> FloatArray:
        """The highest value of each count, and of their sum, until the targets have died out."""
        course = self.visited[np.cumsum(self.visited @ targets < 1e-3) <= 1]
        return np.append(course.max(axis=0), course.sum(axis=1).max())


def forecast(
    network: Network, state: FloatArray | IntArray, until: float, most_events: float = np.inf
) -> Forecast:
    """Follow the rate equation from time 0, for a bounded number of steps."""
    from scipy.integrate import LSODA

    changes = np.column_stack([network.changes, np.ones(len(network.reactions))])

    def drift(t: float, y: FloatArray) -> FloatArray:
        rates = network.rates(np.maximum(y[:-1], 0), t)
        return np.asarray(np.nan_to_num(rates, posinf=1e150).clip(0, 1e150) @ changes)

    solver = LSODA(drift, 0.0, np.append(state, 0.0), until, rtol=1e-5, atol=1e-6)
    visited = [solver.y[:-1].copy()]
    with warnings.catch_warnings(action="ignore"):
        for _ in range(_MOST_STEPS):
            solver.step()
            visited.append(np.maximum(solver.y[:-1], 0))
            far = solver.y[:-1].max() > limits.COUNT or solver.y[-1] > most_events
            if solver.status != "running" or far:
                break
    return Forecast(visited[-1], float(solver.t), float(solver.y[-1]), np.array(visited))
