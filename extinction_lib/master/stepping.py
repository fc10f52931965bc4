"""The probabilities of the listed states at some dates, whether or not the rates vary.

A step in which the rates vary is made as two steps of constant rates, each a mixture of the rates
at two times. That is accurate to fourth order in the length of the step (Blanes and Moan, Appl.
Numer. Math. 56, 1519, 2006), and leaves every term positive.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._utils.arrays import FloatArray
from ..chains.states import StateSpace
from ..environment import Table
from ..model.problem import Problem
from .time_steps import Step
from .uniformisation import Uniformisation

_NODES = 0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6  # Gauss's, as shares of a step
_NEAR, _FAR = 0.5 + math.sqrt(3) / 3, 0.5 - math.sqrt(3) / 3  # the weights of the two, in each half


@dataclass(frozen=True, eq=False)
class Stepper:
    """A problem on its listed states. ``dates`` rise from above 0, and ``steps`` reach the last."""

    problem: Problem
    space: StateSpace
    steps: list[Step]
    dates: FloatArray
    spend: Callable[[float], None]

    def totals(self, parts: int) -> FloatArray:
        """At each date, the probability in the states and in each sink. See ``Uniformisation``."""
        return np.vstack([totals for _, totals in self._run(parts, stop_at_dates=False)])

    def distributions(self, parts: int) -> Iterator[tuple[FloatArray, FloatArray]]:
        """At each date, the probability of each state, and the totals."""
        for p, totals in self._run(parts, stop_at_dates=True):
            if totals.size:
                yield p[: len(self.space.states)], totals[0]

    def _run(self, parts: int, stop_at_dates: bool) -> Iterator[tuple[FloatArray, FloatArray]]:
        """After each step, p and the totals at the dates in it. One that varies is cut in parts."""
        chain, dates = Uniformisation(self.space, self.spend), self.dates
        p = chain.first()
        for step in self.steps:
            edges = np.linspace(step.start, step.end, 1 + parts if step.varies else 2)
            if step.varies or stop_at_dates:
                edges = np.union1d(edges, dates[(step.start < dates) & (dates < step.end)])
            for start, end in pairwise(edges.tolist()):
                inside = dates[slice(*np.searchsorted(dates, (start, end), side="right"))]
                if step.varies:
                    times = [start + node * (end - start) for node in _NODES]
                    (early, late), half = map(self._rates, times), np.array([(end - start) / 2])
                    for near, far in (early, late), (late, early):
                        mixed = np.maximum(_NEAR * near[0] + _FAR * far[0], 0)
                        p, totals = chain.advance(p, mixed, half)
                    checks = [early[1], late[1]]
                else:
                    rates, check = self._rates(step.start + (step.end - step.start) / 2)
                    ahead, is_last = np.append(inside[inside < end], end) - start, end == dates[-1]
                    p, totals = chain.advance(p, rates, ahead, is_last and not stop_at_dates)
                    checks = [check]
                for check in checks:
                    check(p)
                yield p, totals[: inside.size]

    def _rates(self, t: float) -> tuple[FloatArray, Callable[[FloatArray], None]]:
        """The rates at this time, and a check that raises if p has got to where one is faulty."""
        problem, states = self.problem, self.space.states
        if not problem.rates_vary:
            return self.space.rates, lambda p: None
        rows = {k: float(v.at(t)) for k, v in problem.environment.items() if isinstance(v, Table)}
        network = problem.network.with_values(rows)
        rates = network.rates(states, t)
        faulty = np.asarray(network.faults(states, rates).any(axis=1))
        rates[faulty] = 0.0  # so that whatever arrives there stays, to be noticed

        def check(p: FloatArray) -> None:
            if (arrived := p[: len(states)] * faulty).any():
                raise network.fault(states[arrived.argmax()], t)

        return rates, check
