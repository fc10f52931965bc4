"""Rates that vary: how they repeat, from when on, and what they come to on average."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.arrays import FloatArray
from ..environment import Shocks, Table
from ..model.expression import TIME, names
from ..model.problem import Problem
from ..model.rate_equation import RateEquation
from .far_future import from_then_on, waves

_NOISE_VALUES = 256  # in an average; more reach further into the tails, but slowly
_PHASES = 12  # in which two waves must have met; more would find a narrower trough, at a cost
# What has not come to rest by this time is taken never to. A later time would wait for slower
# changes, but its powers would overflow sooner.
_LATEST = 1e30


def rates_in_environment(
    problem: Problem,
    noise_values: FloatArray,
    state: FloatArray,
    t: FloatArray | float,
    every_row: bool = False,
) -> FloatArray:
    """The rates at each of these values of the noise, which are shuffled for each environment.

    Shocks act at their average. A table has its value at the time t or, if it is asked for
    ``every_row``, goes through its whole range.
    """
    network, rng, weather = problem.network, np.random.default_rng(0), dict[str, Any]()
    for name, process in problem.environment.items():
        if isinstance(process, Shocks):
            weather[name] = process.rate
        elif not isinstance(process, Table):
            weather[name] = rng.permutation(noise_values)
        elif every_row:
            span = np.linspace(min(process.values), max(process.values), noise_values.size)
            weather[name] = rng.permutation(span)
        else:
            weather[name] = process.at(t)
    return network.with_values(weather).rates(
        np.repeat(state[..., None, :], noise_values.size, axis=-2), t
    )


def _repeats(ratio: float) -> int:
    """Turns of a slow wave until a faster one is in step again, or has met it in every phase."""
    if math.isclose(exact := Fraction(ratio).limit_denominator(3 * _PHASES), ratio):
        return exact.denominator
    most = _PHASES
    while (near := Fraction(ratio).limit_denominator(most)).denominator < _PHASES:
        if math.isclose(near, ratio):
            break
        most *= 2
    return near.denominator


class Seasons:
    """What is proved of the rates of a problem in the long run.

    They have *settled* once they only repeat themselves, or follow a random environment.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def _from(self, since: float) -> Problem:
        """A problem that has the same rates from this time on."""
        problem, network = self.problem, self.problem.network
        varying = {TIME, *problem.environment}
        reactions = tuple(
            replace(r, rate=from_then_on(r.rate, problem, since))
            if varying & {*names(r.rate)}
            else r
            for r in network.reactions
        )
        return replace(problem, network=replace(network, reactions=reactions)).bearing_on(
            network.species
        )

    @staticmethod
    def _periods(problem: Problem) -> list[float]:
        """That of each wave and table, and inf for whatever else changes with the time."""
        network, environment = problem.network, problem.environment
        fixed = {name: value for name, value in network.values.items() if name not in environment}
        tables = [
            each.period or math.inf for each in environment.values() if isinstance(each, Table)
        ]
        return [*tables, *(period for r in network.timed for period in waves(r.rate, fixed))]

    @cached_property
    def late(self) -> Problem:
        """The problem with its rates as they are after the last change."""
        return self._from(_LATEST) if self.problem.rates_vary else self.problem

    @cached_property
    def periods(self) -> list[float]:
        """Of the waves and tables that go on for ever."""
        return [period for period in self._periods(self.late) if period < math.inf]

    @cached_property
    def period(self) -> float:
        """The time in which all the waves repeat, or nearly; 0 without waves."""
        longest = max(self.periods, default=0.0)
        return longest * math.lcm(*(_repeats(longest / period) for period in self.periods))

    @property
    def repeats_exactly(self) -> bool:
        turns = self.period / np.array(self.periods)
        return bool(np.allclose(turns, turns.round(), rtol=1e-12))

    @cached_property
    def last_change(self) -> float:
        """When all that will come to rest has done so: each switch, table, and so on."""

        def is_past(since: float) -> bool:
            return self._periods(self._from(since)) == self._periods(self.late)

        if not self.problem.rates_vary or is_past(0):
            return 0.0
        early, late = 1 / _LATEST, _LATEST
        while early < (middle := math.sqrt(early * late)) < late:
            early, late = (early, middle) if is_past(middle) else (middle, late)
        return late

    @cached_property
    def steady_after(self) -> float:
        """The time from which the rates are proved to have settled, or inf."""
        return math.inf if math.inf in self._periods(self.late) else self.last_change

    def average(self, long_run: bool) -> RateEquation:
        """The rate equation averaged over the weather and, for the long run, over the seasons."""
        from scipy.special import ndtri

        problem, shares = (
            self.late if long_run else self.problem,
            (np.arange(_NOISE_VALUES) + 0.5) / _NOISE_VALUES,
        )
        late = min(self.steady_after, 1e9) + self.period * shares if long_run else None

        def rates(states: FloatArray, t: float) -> FloatArray:
            found = rates_in_environment(
                problem, ndtri(shares), states, t if late is None else late
            )
            return np.asarray(found.mean(axis=-2))

        if problem.environment or (long_run and problem.rates_vary):
            return RateEquation(rates, problem.network.changes)
        return problem.network.rate_equation
