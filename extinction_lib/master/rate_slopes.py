"""How each rate changes with each parameter.

The slope of an answer is a sum over states and reactions: the slope of the rate there, times the
*worth* of that rate, which is what one more unit of it would add to the answer.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..environment import Table
from ..model.derivatives import ZERO, Jumps, derivative
from ..model.expression import TIME, Apply, Expression, Number, evaluate, names
from ..model.problem import Problem
from ..model.text import normal_name

# A reaction that a parameter would switch on is given a rate of about this size. That
# changes no answer, and puts the states that it leads to on the list. A smaller one would
# underflow when it is multiplied by a small chance.
_TRACE = 1e-100

Slopes = dict[str, FloatArray]  # one for each parameter, or for each row of its table


class Opens(Exception):
    """A parameter would start a reaction where it is now impossible, so more states are needed."""


class RateSlopes:
    """The derivatives of a problem's rates.

    Attributes:
        problem: Without the reactions that can never happen, unless it has traces of them.
        traced: Whether it has those traces.
        trees: For each parameter, the derivative of the rate of each reaction that reads it.
        without: The parameters that have no slope, each with the reason.
    """

    def __init__(
        self, problem: Problem, parameters: Collection[str], with_traces: bool = False
    ) -> None:
        self.problem, network = problem, problem.network
        self.tables = {k: v for k, v in problem.environment.items() if isinstance(v, Table)}
        self.trees: dict[str, dict[int, Expression]] = {}
        self.without: dict[str, str] = {}
        in_the_end = {normal_name(word) for word in re.findall(r"[^\W\d]\w*", problem.end.text)}
        for name in parameters:
            if in_the_end & {name, *network.defined_from([name])}:
                self.without[name] = "it moves the end, which changes in whole individuals"
                continue
            if name in network.shorthands:
                self.without[name] = "it is defined from a table, whose slopes include it"
                continue
            try:
                moving = self.moving_with(name)
                slopes = [derivative(reaction.rate, moving) for reaction in network.reactions]
                self.trees[name] = {j: tree for j, tree in enumerate(slopes) if tree != ZERO}
            except Jumps:
                self.without[name] = "it stands inside a comparison, floor or mod"
        idle = len(problem.simplified().network.reactions) < len(network.reactions)
        self.traced = with_traces or idle
        if self.traced:
            self._add_traces()

    @property
    def all_trees(self) -> list[Expression]:
        return list(dict.fromkeys(tree for each in self.trees.values() for tree in each.values()))

    def moving_with(self, parameter: str) -> dict[str, float]:
        """The slope of the parameter itself, and of each constant that is defined from it."""
        network, moving = self.problem.network, {parameter: 1.0}
        read = {name for reaction in network.reactions for name in names(reaction.rate)}
        for name, definition in network.defined_from([parameter]).items():
            is_constant = name not in network.shorthands and name not in self.tables
            if is_constant and read & {name, *network.defined_from([name])}:
                slope = derivative(definition.value, moving)
                moving[name] = float(evaluate(slope, network.values))
        return moving

    def _add_traces(self) -> None:
        """Make each reaction possible wherever a parameter could make it so."""
        network = self.problem.network
        traced = list(network.reactions)
        for trees in self.trees.values():
            for j, tree in trees.items():
                size: Expression = Apply("abs", (tree,))
                if TIME not in names(tree):  # 1 or 0, even if the slope is infinite or undefined
                    size = Apply(">", (size, ZERO))
                trace = Apply("*", (Number(_TRACE), size))
                traced[j] = replace(traced[j], rate=Apply("+", (traced[j].rate, trace)))
        self.problem = replace(self.problem, network=replace(network, reactions=tuple(traced)))

    def give_up_on_trace(self, name: str) -> None:
        self.without[name] = (
            "a rise would lead far from the listed states; give it a small positive value"
        )

    def at(self, tree: Expression, states: IntArray, times: FloatArray) -> FloatArray:
        """One of the trees, which broadcasts to a row for each time and a column for each state."""
        network = self.problem.network
        values = {**network.values, **dict(zip(network.species, states.T, strict=True))}
        values |= {k: v.at(times)[:, None] for k, v in self.tables.items() if k in names(tree)}
        return np.atleast_2d(evaluate(tree, values | {TIME: times[:, None]}))

    def weighed(
        self, name: str, states: IntArray, times: FloatArray, worth: FloatArray
    ) -> FloatArray:
        """For each time, the sum of the slopes times the ``worth`` by time, reaction and state."""
        total = np.zeros(times.size)
        for j, tree in self.trees[name].items():
            slopes = self.at(tree, states, times)
            if not np.isfinite(slopes).all():  # which does no harm where the rate is worth nothing
                slopes = np.where(worth[:, j] == 0, 0.0, slopes)
            with np.errstate(invalid="ignore"):
                total += np.einsum("ks,ks->k", *np.broadcast_arrays(slopes, worth[:, j]))
        return total

    def opening(self, states: IntArray, times: FloatArray, shut: BoolArray) -> bool:
        """Whether some parameter would start a reaction in a state where it is ``shut``."""
        changes = self.problem.network.changes
        for trees in self.trees.values():
            for j, tree in trees.items():
                able = shut[:, j] & (states + changes[j] >= 0).all(axis=1)
                if able.any() and (np.abs(self.at(tree, states[able], times)) > 0).any():
                    return True
        return False
