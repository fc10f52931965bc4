"""The pieces of source, and the numbers, that every simulator's kernel is put together from."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils

from .._utils.arrays import FloatArray, IntArray
from ..model.expression import TIME, Apply, Expression, Name, Number, evaluate, operators
from ..model.problem import Problem
from ..model.source import SLOT, as_source, hoist_constants
from . import intervals, kernel, streams
from .kernel import COUNTS, FRESH, HIGH, LEVEL, LOW, LOWEST

_FLOATS = numba.types.CPointer(numba.float64)
_WORDS = numba.types.CPointer(numba.uint64)
_SIGNATURE = numba.int64(_FLOATS, _WORDS, _FLOATS, numba.float64, numba.int64)

_FRAME = """
def walk(row, words, table, until, budget):
    {load}
    stream = (words[0], words[1], words[2], words[3])
    t, level, lowest = row[CLOCK], row[LEVEL], row[LOWEST]
    low, high, until = row[LOW], row[HIGH], min(until, 1.7e308)
    if row[FRESH]:
        {wind_up}
    events = 0
{loop}
    {store}
    words[0], words[1], words[2], words[3] = stream
    row[CLOCK], row[LEVEL], row[LOWEST], row[FRESH] = t, level, lowest, 0.0
    row[EVENTS] += events
    return outcome
"""


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _pick(context: Any, condition: Any, if_true: Any, if_false: Any) -> tuple[Any, Any]:
    """``if_true if condition else if_false``, as one instruction and not as a branch."""
    signature = if_true(condition, if_true, if_false)
    return signature, lambda context, builder, signature, values: builder.select(*values)


@numba.extending.intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _scratch(context: Any, size: Any) -> tuple[Any, Any]:
    """Room for this many floats, on the stack."""

    def allocate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(
            builder, context.get_data_type(numba.float64), size.literal_value
        )

    return _FLOATS(size), allocate


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _as_ints(context: Any, floats: Any) -> tuple[Any, Any]:
    ints = numba.types.CPointer(numba.int64)
    return ints(floats), lambda c, builder, _, values: builder.bitcast(
        *values, c.get_value_type(ints)
    )


@lru_cache(maxsize=256)
def compile_walk(source: str, signature: Any = _SIGNATURE) -> Any:
    """Compile generated source that defines ``walk``. Kept for as long as Python runs."""
    scope = {name: value for name, value in vars(kernel).items() if name.isupper()}
    scope |= {"np": np, "pick": _pick, "scratch": _scratch, "as_ints": _as_ints}
    scope |= {name: getattr(streams, name) for name in streams.DRAWS}
    scope |= {name: getattr(intervals, name) for name in intervals.HELPERS}
    exec(compile(source, "<generated kernel>", "exec"), scope)
    return numba.cfunc(signature, error_model="numpy")(scope["walk"])


def block(lines: list[str], depth: int) -> str:
    """Lines for a placeholder that already stands at this depth of indentation."""
    return ("\n" + "    " * depth).join(lines or ["pass"])


class Pieces:
    """Source for one problem: count i is ``x{i}``, rate j is ``a{j}``, constant k is ``c{k}``.

    Args:
        others: The source for any variable besides the species.
        weights: Make the level this sum of the counts, and minus infinity once the end has
            come. They are data, so other weights need no compilation.
    """

    def __init__(
        self,
        problem: Problem,
        others: Mapping[str, str] | None = None,
        weights: IntArray | None = None,
    ) -> None:
        network = problem.network
        self.problem = problem
        self.counts = {name: self._count(i) for i, name in enumerate(network.species)}
        self.variables = {**self.counts, **(others or {})}
        constants: list[Expression] = []
        written = [reaction.rate for reaction in network.reactions]
        self.trees = [hoist_constants(tree, self.variables, constants) for tree in written]
        self.constants = [float(evaluate(tree, network.values)) for tree in constants]
        self.is_weighted = weights is not None
        self.weights = problem.weights if weights is None else weights
        # Conditions that the level does not track, and the level that stands for each.
        self.stops = []
        for end, level in (problem.end if self.is_weighted else None, "-"), (problem.before, ""):
            if end:
                total = " + ".join(
                    f"{w}.0 * {self.counts[name]}" for name, w in end.weights.items()
                )
                holds = f"{total} <= table[{len(self.constants)}]"
                self.stops.append(f"level = pick({holds}, {level}np.inf, level)")
                self.constants.append(float(end.bound))
        self.changes = np.column_stack([network.changes, network.changes @ self.weights])
        self.moved = np.flatnonzero(network.changes.any(axis=0)).tolist()
        self.columns = [*self.moved, *[len(self.counts)] * bool(problem.end.weights)]  # and level

    def _count(self, i: int) -> str:
        return f"x{i}"

    def _load(self) -> list[str]:
        counts = [f"x{i} = row[{COUNTS + i}]" for i in range(len(self.counts))]
        return [*counts, *(f"c{k} = table[{k}]" for k in range(len(self.constants)))]

    def table(self) -> FloatArray:
        return np.concatenate([self.constants, self.changes.ravel()])

    def first_row(self, extra: list[float]) -> FloatArray:
        problem = self.problem
        row = np.concatenate([np.zeros(COUNTS), problem.start, extra])
        row[[LEVEL, LOWEST]] = problem.distance(problem.start)
        row[[FRESH, LOW, HIGH]] = 1.0, 0.0 if problem.end.weights else -np.inf, np.inf
        return row

    def walk(self, loop: str, kept: Mapping[str, int], wind_up: list[str]) -> Any:
        """Compile an algorithm's loop, in the frame that keeps the contract of ``kernel.py``.

        Args:
            kept: The loop's own variables, and their places in a walker's row.
            wind_up: What a fresh walker does first.
        """
        load = [*self._load(), *(f"{name} = row[{i}]" for name, i in kept.items())]
        changed = {**{self._count(i): COUNTS + i for i in self.moved}, **kept}
        store = block([f"row[{i}] = {x}" for x, i in changed.items() if x != f"row[{i}]"], 1)
        return compile_walk(
            _FRAME.format(load=block(load, 1), wind_up=block(wind_up, 2), loop=loop, store=store)
        )

    def rate(self, j: int) -> list[str]:
        """Sets ``a{j}``, and agrees with ``Network.rates`` about 0/0."""
        lines = [f"a{j} = {as_source(self.trees[j], self.variables)}"]
        lacking = [f"(x{i} < {n})" for i, n in enumerate(self.problem.network.reactants[j]) if n]
        if lacking and operators(self.trees[j]) & {"/", "log", "sqrt", "^"}:
            lines.append(f"a{j} = pick((a{j} != a{j}) & ({' | '.join(lacking)}), 0.0, a{j})")
        return lines

    def may_be_negative(self, tree: Expression) -> bool:
        """False where the form of a rate makes a test at every event needless."""
        if isinstance(tree, Number):
            return tree.value < 0
        if isinstance(tree, Name):
            is_slot = tree.name.startswith(SLOT)
            return (
                self.constants[int(tree.name[1:])] < 0 if is_slot else tree.name not in self.counts
            )
        if tree.operator in ("*", "/"):
            return any(map(self.may_be_negative, tree.arguments))
        return tree.operator != "max" or all(map(self.may_be_negative, tree.arguments))

    def rates_valid(self, total: str) -> str:
        """The condition that the rates are finite, and negative by no more than rounding."""
        doubtful = [j for j, tree in enumerate(self.trees) if self.may_be_negative(tree)]
        return " & ".join(
            [f"({total} < np.inf)", *(f"(a{j} >= -1e-14 * {total})" for j in doubtful)]
        )

    def at_risk(self) -> list[int]:
        """The species that some reaction consumes without having its count as a factor."""

        def factors(tree: Expression) -> list[Expression]:
            if isinstance(tree, Apply) and tree.operator in ("*", "/"):
                above_the_line = tree.arguments[: 2 if tree.operator == "*" else 1]
                return [factor for part in above_the_line for factor in factors(part)]
            return [tree]

        species = self.problem.network.species
        consumed = np.argwhere(self.problem.network.changes < 0).tolist()
        safe = [
            self.changes[j, i] == -1 and Name(species[i]) in factors(self.trees[j])
            for j, i in consumed
        ]
        return sorted({i for (_, i), is_safe in zip(consumed, safe, strict=True) if not is_safe})

    def fire(self, number: str) -> list[str]:
        """Carry out the reaction that has this number, by looking up its changes."""
        entry = f"{len(self.constants)} + {number} * {self.changes.shape[1]}"
        return [*(f"d{i} = table[{entry} + {i}]" for i in self.columns), *self._apply()]

    def fire_past(self, conditions: list[str]) -> list[str]:
        """Carry out reaction j if just the first j of the conditions hold.

        Nothing here branches on the choice, since a random branch is mispredicted half of the
        time. A small model adds up its changes in registers.
        """
        gaps = np.diff(self.changes, axis=0)
        if not self.trees or self.is_weighted or np.count_nonzero(gaps[:, self.columns]) > 16:
            passed = [f"number += int({condition})" for condition in conditions]
            return ["number = 0", *passed, *self.fire("number")]
        lines = [f"past{j} = pick({c}, 1.0, 0.0)" for j, c in enumerate(conditions)]
        for i in self.columns:
            terms = "".join(f" + {gap}.0 * past{j}" for j, gap in enumerate(gaps[:, i]) if gap)
            lines.append(f"d{i} = {self.changes[0, i]}.0{terms}")
        return [*lines, *self._apply()]

    def _apply(self) -> list[str]:
        lines = []
        if overdrawn := " | ".join(f"(x{i} + d{i} < 0)" for i in self.at_risk()):
            lines += [f"if {overdrawn}:", "    outcome = FAULT", "    break"]
        return [*lines, *(f"x{i} += d{i}" for i in self.moved), *self._move_the_level()]

    def _move_the_level(self) -> list[str]:
        lowest = "lowest = pick(level < lowest, level, lowest)"
        return [f"level += d{len(self.counts)}", *self.stops, lowest] * bool(
            self.problem.end.weights
        )

    def at_a_bound(self) -> str:
        return "(level <= low) | (level >= high)" if self.problem.end.weights else "False"


def rate_pieces(problem: Problem) -> Pieces:
    """With the environments as further variables after the counts."""
    weather = {name: f"x{i}" for i, name in enumerate(problem.environment, problem.start.size)}
    return Pieces(problem, {TIME: "t", **weather})


def compiled_rates(problem: Problem | None) -> Any:
    """``rates(y, table, t, out)`` for the variables y of ``rate_pieces``, or else a stand-in."""
    lines = []
    if problem:
        pieces = rate_pieces(problem)
        lines = [f"x{i} = y[{i}]" for i in range(problem.start.size + len(problem.environment))]
        lines += [f"c{k} = table[{k}]" for k in range(len(pieces.constants))]
        for j in range(len(pieces.trees)):
            lines += [*pieces.rate(j), f"out[{j}] = pick(a{j} > 0, a{j}, 0.0)"]
    signature = numba.void(_FLOATS, _FLOATS, numba.float64, _FLOATS)
    return compile_walk(f"def walk(y, table, t, out):\n    {block(lines, 1)}", signature)
