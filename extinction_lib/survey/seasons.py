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
from ..model.expression import COMPARISONS, TIME, Apply, Expression, Number, evaluate, names, nodes
from ..model.problem import Problem
from ..model.rate_equation import RateEquation

_SPELLS = 256  # values of the weather in an average; more reach further into its tails, but slowly
_FAR = np.geomspace(1e-9, 1e30, 4_000)


def in_weather(
    problem: Problem,
    spells: FloatArray,
    state: FloatArray,
    t: FloatArray | float,
    every_row: bool = False,
) -> FloatArray:
    """The rates in each of these spells of weather, which are shuffled for each environment.

    Shocks act at their average. A table has its value at the time t or, if it is asked for
    ``every_row``, goes through its whole range.
    """
    network, rng, weather = problem.network, np.random.default_rng(0), dict[str, Any]()
    for name, process in problem.environment.items():
        if isinstance(process, Shocks):
            weather[name] = process.rate
        elif not isinstance(process, Table):
            weather[name] = rng.permutation(spells)
        elif every_row:
            span = np.linspace(min(process.values), max(process.values), spells.size)
            weather[name] = rng.permutation(span)
        else:
            weather[name] = process.at(t)
    return network.with_values(weather).rates(
        np.repeat(state[..., None, :], spells.size, axis=-2), t
    )


def _repeats(ratio: float) -> int:
    """Turns of a slow wave until a faster one is in step again, or has met it in every phase."""
    most = 24
    while (near := Fraction(ratio).limit_denominator(most)).denominator < 24:
        if math.isclose(near, ratio):
            break
        most *= 2
    return near.denominator


class Seasons:
    """The rates of a problem, taken apart into waves in time and a trend."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        self.tables = [each for each in problem.environment.values() if isinstance(each, Table)]
        self.periods = [table.period for table in self.tables if table.period]
        trends = tuple(replace(r, rate=self._without_waves(r.rate)) for r in network.timed)
        # An environment is given a value at which it cannot hide a trend by being 0.
        self.trend = replace(network, reactions=trends).with_values(
            dict.fromkeys(problem.environment, 1 / 3)
        )

    def _without_waves(self, tree: Expression) -> Expression:
        """With a constant for each sine, cosine or mod of the time, whose period is noted."""
        if not isinstance(tree, Apply):
            return tree
        values = self.problem.network.values
        fixed = {TIME, "pi", "π", *values} - {*self.problem.environment}
        if (
            tree.operator in ("sin", "cos", "mod")
            and TIME in names(tree)
            and fixed >= {*names(tree)}
        ):
            t = np.append(0, _FAR[1_000::200])
            phase = evaluate(tree.arguments[0], {**values, TIME: t})
            if np.allclose(phase, phase[0] + (speed := phase[-1] / t[-1]) * t, 1e-9, 0):
                turn = 2 * math.pi
                if tree.operator == "mod":
                    if TIME in names(tree.arguments[1]):
                        return tree
                    turn = abs(float(evaluate(tree.arguments[1], values)))
                self.periods += [turn / abs(speed)] if speed else []
                return Apply("/", (Number(1.0), Number(3.0)))
        return Apply(tree.operator, tuple(map(self._without_waves, tree.arguments)))

    @cached_property
    def period(self) -> float:
        """The time in which all the waves repeat, or nearly; 0 without waves."""
        longest = max(self.periods, default=0.0)
        return longest * math.lcm(*(_repeats(longest / period) for period in self.periods))

    @cached_property
    def steady_after(self) -> float:
        """The time after which the trend is constant to a part in a million, which may be never."""
        parts = [node for r in self.trend.reactions for node in nodes(r.rate)]
        if any(
            isinstance(n, Apply) and n.operator in ("floor", "mod") and TIME in names(n)
            for n in parts
        ):
            return math.inf  # far out, floats are too coarse to show such steps
        states = np.outer([1, 0.1, 10], self.problem.start + 1)[:, None].repeat(_FAR.size, axis=1)
        with np.errstate(invalid="ignore"):
            rates = self.trend.rates(states.round(), _FAR)
            sizes = np.abs(rates[:, [-1]]) + 1e-6 * np.abs(rates[:, [0]])
            moving = np.asarray((np.abs(rates - rates[:, [-1]]) > 1e-6 * sizes).any(axis=(0, 2)))
        # A pulse may fit between two of those times, but some difference changes sign at it.
        values = {**self.trend.values, **dict(zip(self.trend.species, states[0].T, strict=True))}
        for node in parts:
            if isinstance(node, Apply) and node.operator in ("+", "-", *COMPARISONS):
                signs = np.sign(evaluate(node, {**values, TIME: _FAR})) + 0 * _FAR
                moving[1:] |= np.abs(np.diff(signs)) > (node.operator not in COMPARISONS)
        last = max(
            [_FAR[moving].max(initial=0.0), *(t.times[-1] for t in self.tables if not t.period)]
        )
        return float(last) if last < 1e20 else math.inf

    def average(self, long_run: bool) -> RateEquation:
        """The rate equation averaged over the weather and, for the long run, over the seasons."""
        from scipy.special import ndtri

        problem, shares = self.problem, (np.arange(_SPELLS) + 0.5) / _SPELLS
        late = min(self.steady_after, 1e9) + self.period * shares if long_run else None

        def rates(states: FloatArray, t: float) -> FloatArray:
            found = in_weather(problem, ndtri(shares), states, t if late is None else late)
            return np.asarray(found.mean(axis=-2))

        if problem.environment or (long_run and problem.rates_vary):
            return RateEquation(rates, problem.network.changes)
        return problem.network.rate_equation
