"""Cutting time into steps, in each of which every rate is constant or changes smoothly.

The rates are not sampled for this, but bounded, by the interval arithmetic that thinning uses. So
no pulse is too short to be seen. The bounds on a smooth rate become half as wide when a step is
halved. Those on a rate with a jump or a pulse do not, and such a step is halved again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from ..environment import Table
from ..model.expression import COMPARISONS, TIME, Apply, Expression, Number, names, nodes
from ..model.problem import Problem
from ..model.statements import Line, Reaction
from ..simulation.kernel import Kernel

# The share by which a rate may change in a smooth step. Smaller steps would need less refining
# afterwards, and are wasted where the rate hardly matters.
_CHANGE = 0.15

_CONSTANT, _SMOOTH, _ROUGH = range(3)


class Step(NamedTuple):
    start: float
    end: float
    varies: bool


class RateBounds:
    """Bounds on the rates of a problem whose only environments are tables."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        self.tables = {k: v for k, v in problem.environment.items() if isinstance(v, Table)}
        # A small jump or pulse could hide in a rate that changes anyway. So each is watched alone.
        alone = [
            Reaction((), (), tree, Line(0, "")) for tree in dict.fromkeys(self._abrupt_parts())
        ]
        watched = replace(network, reactions=(*network.reactions, *alone))
        self.kernel = Kernel(replace(problem, network=watched))

    def _abrupt_parts(self) -> Iterator[Expression]:
        for node in (node for r in self.problem.network.timed for node in nodes(r.rate)):
            if isinstance(node, Apply) and TIME in names(node):
                if node.operator == "mod":
                    node = Apply("floor", (Apply("/", node.arguments),))
                if node.operator == "exp":
                    node = Apply("tanh", (node,))
                if node.operator in (*COMPARISONS, "floor", "tanh"):
                    yield Apply(
                        "+",
                        (Number(1.0), node if node.operator == "tanh" else Apply("abs", (node,))),
                    )

    def _between(self, states: FloatArray, ranges: list[float]) -> FloatArray:
        """The lower bounds and the upper ones, by state and reaction."""
        model = self.kernel.model
        found, room = np.empty((2, len(states), model.REACTIONS)), np.zeros(model.RANGES)
        room[: len(ranges)] = ranges
        _bound_all(self.kernel.bounds, self.kernel.parameters, states, room, found)
        return found

    def greatest(self, states: FloatArray | IntArray, last_time: float) -> FloatArray:
        """1 for each reaction that may be possible in each state at some time, and otherwise 0."""
        network = self.problem.network
        ranges = [f(table.values) for table in self.tables.values() for f in (min, max)]
        counts = np.ascontiguousarray(states, dtype=float)
        upper = self._between(counts, [*ranges, 0, last_time])[1, :, : len(network.reactions)]
        possible = np.where(upper <= 0, 0.0, 1.0)
        return np.asarray(possible * ~network.faults(counts, possible))

    def steps(
        self, states: IntArray, last_time: float, spend: Callable[[float], None]
    ) -> list[Step]:
        """From 0 to the last time. A row of a table always begins a step."""
        changes = [table.changes(last_time) for table in self.tables.values()]
        edges = np.unique(np.concatenate([[0, last_time], *changes])).tolist()
        if not self.problem.network.timed:
            return [Step(start, end, False) for start, end in pairwise(edges)]
        counts, steps = np.ascontiguousarray(states, dtype=float), list[Step]()
        so_far = np.zeros((len(states), self.kernel.model.REACTIONS))  # each rate's integral

        def kind(start: float, end: float) -> tuple[int, FloatArray]:
            spend(100 * so_far.size + 30_000)
            middle = start + (end - start) / 2
            whole, first, second = (
                self._between(counts, [*rows, a, max(a, np.nextafter(b, 0))])
                for a, b in ((start, end), (start, middle), (middle, end))
            )
            if not start < middle < end:
                return _CONSTANT, whole[0]
            return _kind(whole, first, second, so_far, end - start), whole[0]

        for now, edge in pairwise(edges):
            rows = [float(t.at((now + edge) / 2)) for t in self.tables.values() for _ in range(2)]
            ahead, first_of_row = [edge], len(steps)
            while ahead:
                found, lower = kind(now, ahead[-1])
                if found == _ROUGH:
                    ahead.append(now + (ahead[-1] - now) / 2)
                    continue
                start, end = now, ahead.pop()
                # The approach to a jump leaves a trail of ever shorter steps, which can be joined.
                if len(steps) > first_of_row and (both := kind(steps[-1].start, end)[0]) != _ROUGH:
                    start, found = steps.pop().start, both
                steps.append(Step(start, end, found == _SMOOTH))
                so_far += np.nan_to_num(lower.clip(min=0), posinf=0) * (end - now)
                now = end
        return steps


@compiled
def _bound_all(
    bounds: Any, parameters: FloatArray, states: FloatArray, ranges: FloatArray, found: FloatArray
) -> None:
    for i in range(len(states)):
        lower, upper = found[0, i].ctypes, found[1, i].ctypes
        bounds(lower, upper, states[i].ctypes, ranges.ctypes, parameters.ctypes, i == 0)


@compiled
def _kind(
    whole: FloatArray, first: FloatArray, second: FloatArray, so_far: FloatArray, length: float
) -> int:
    """Of a step, from the bounds over it and over its two halves."""
    kind = _CONSTANT
    for i, j in np.ndindex(so_far.shape):
        upper = whole[1, i, j]
        width = upper - max(whole[0, i, j], 0.0)
        if upper == np.inf and whole[0, i, j] < np.inf:
            return _ROUGH
        # A rate that is not a number is named when it is evaluated.
        if not (width > 1e-13 * upper and width * length > 1e-11 * so_far[i, j] + 1e-100):
            continue
        halves = max(
            first[1, i, j] - max(first[0, i, j], 0.0), second[1, i, j] - max(second[0, i, j], 0.0)
        )
        if halves > 0.8 * width or (
            width > _CHANGE * upper and width * length > 1e-3 * so_far[i, j]
        ):
            return _ROUGH
        kind = _SMOOTH
    return kind
