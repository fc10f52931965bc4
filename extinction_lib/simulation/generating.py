"""The source of a model's own small functions: its rates, bounds on them, and its end.

This is all the code that is ever generated. For the SIS model it begins::

    def rates(out, x, p):
        out[0] = (p[0] * x[0] * x[1])
        out[1] = x[1]

    def ended(x, p):
        return (1.0 * x[1] - p[1] <= 0)

``x`` is a walker's state, and ``p`` holds the parameters. They are data, so that new values need no
compiling. ``r`` holds the lowest and highest value of each thing that varies with time.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._utils.arrays import IntArray
from ..model.end import NEVER, Comparison
from ..model.expression import TIME, Apply, Expression, Name, Number, evaluate, names, nodes
from ..model.problem import Problem
from ..model.source import SLOT, as_source, hoist_constants
from .intervals import RULES


def _may_be_undefined(node: Expression) -> bool:
    match node:
        case Apply("^", (_, Number(power))):
            return power < 0 or not float(power).is_integer()
        case Apply(operator, _):
            return operator in ("/", "log", "log10", "sqrt", "^", "mod")
    return False


class ModelSource:
    """Gathers the ``functions`` of one problem, as text, and the ``parameters`` that they read."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.species = problem, problem.network.species
        self.varying = (*problem.environment, TIME)
        self.functions: list[str] = []
        self.parameters: list[float] = []
        self.ranges = len(self.varying)
        self.variables = {name: f"x[{i}]" for i, name in enumerate((*self.species, *self.varying))}

    def keep(self, *values: float) -> int:
        """Add to the parameters, and return the place of the first that was added."""
        self.parameters += values
        return len(self.parameters) - len(values)

    def keep_ints(self, *values: int) -> int:
        """The same for whole numbers, which are read with ``viewed_as``."""
        return self.keep(*np.array(values, dtype=np.int64).view(np.float64))

    def bounds_may_hide_a_nan(self) -> bool:
        """Whether a rate that varies has a root, logarithm or divisor that is not a constant."""

        def is_at_risk(node: Expression) -> bool:
            if not (isinstance(node, Apply) and _may_be_undefined(node)):
                return False
            critical = node.arguments[-1] if node.operator in ("/", "mod") else node
            return not self.variables.keys().isdisjoint(names(critical))

        rates = (reaction.rate for reaction in self.problem.network.reactions)
        varying = (rate for rate in rates if not set(names(rate)).isdisjoint(self.varying))
        return any(is_at_risk(node) for rate in varying for node in nodes(rate))

    def _define(self, head: str, lines: list[str]) -> None:
        self.functions.append("\n    ".join([f"def {head}:", *(lines or ["pass"])]))

    def write_ends(self, order_parameter: IntArray | None) -> None:
        """Whether the end or ``before`` holds, and how near the end is by the order parameter.

        That is the distance from the end, unless other weights for the counts are given.
        """

        def distance(comparison: Comparison) -> str:
            terms = [
                f"{float(w)!r} * {self.variables[name]}" for name, w in comparison.weights.items()
            ]
            return f"{' + '.join(terms)} - p[{self.keep(float(comparison.bound))}]"

        def holds(ways: list[list[str]]) -> str:
            return (
                " | ".join(" & ".join(f"({each} <= 0)" for each in way) for way in ways) or "False"
            )

        def extreme(function: str, parts: list[str]) -> str:
            return f"{function}({', '.join(parts)})" if len(parts) > 1 else "".join(parts) or "0.0"

        end, before = (
            [list(map(distance, way)) for way in condition.ways]
            for condition in (self.problem.end, self.problem.before or NEVER)
        )
        self._define("ended(x, p)", [f"return {holds(end)}"])
        self._define("missed(x, p)", [f"return {holds(before)}"])
        order = extreme("min", [extreme("max", way) for way in end])
        if order_parameter is not None:
            terms = (f"p[{self.keep(float(w))}] * x[{i}]" for i, w in enumerate(order_parameter))
            order = " + ".join(terms)
        self._define("order_parameter(x, p)", [f"return {order}"])

    def _rate(self, j: int) -> tuple[Expression, list[float]]:
        """The rate of reaction j with a slot for each constant, and the values of those."""
        network, constants = self.problem.network, list[Expression]()
        rate = network.reactions[j].rate
        tree = hoist_constants(rate, self.variables, constants, self.problem.may_be_negative(rate))
        needed = zip(self.species, network.reactants[j].tolist(), strict=True)
        lacking = [Apply("<", (Name(name), Number(float(n)))) for name, n in needed if n]
        if lacking and any(map(_may_be_undefined, nodes(tree))):
            tree = Apply("unless_idle", (tree, Apply("max", (*lacking, Number(0.0)))))
        return tree, [float(evaluate(constant, network.values)) for constant in constants]

    def write_rates_one_by_one(self) -> None:
        """For few reactions: functions that work out every rate, or every pair of bounds."""
        rates, bounds, derived = [], list[str](), list[str]()
        for j in range(len(self.problem.network.reactions)):
            tree, values = self._rate(j)
            slots = {f"{SLOT}{k}": f"p[{self.keep(value)}]" for k, value in enumerate(values)}
            rates.append(f"out[{j}] = {as_source(tree, self.variables | slots)}")
            if self.problem.rates_vary:
                found = self._range(tree, self.variables | slots, bounds, derived)
                bounds.append(f"lower[{j}], upper[{j}] = {found}")
        self._define("rates(out, x, p)", rates)
        self._define("bounds(lower, upper, x, r, p)", bounds)
        self._define("derive_ranges(r, p)", derived)

    def write_rates_by_form(self) -> list[int]:
        """For many reactions: functions for reaction j alone. Returns the form of each rate.

        Rates of one form, such as ``k * A * B``, share their source, which keeps compiling quick.
        Each reaction has a record among the parameters, with its form, constants and species.
        """
        forms: dict[tuple[Expression, tuple[bool, ...]], int] = {}
        records = []
        for j in range(len(self.problem.network.reactions)):
            parts: list[float] = []
            form = self._form(*self._rate(j), parts), tuple(isinstance(p, int) for p in parts)
            records.append([forms.setdefault(form, len(forms)), *parts])
        stride, first = max(map(len, records)), len(self.parameters)
        for record in records:
            for part in record + [0] * (stride - len(record)):
                if isinstance(part, int):
                    self.keep_ints(part)
                else:
                    self.keep(part)

        rate = [f"c = starting_at(p, {first} + {stride} * j)", "n = viewed_as(c, np.int64)"]
        bound = rate.copy()
        for (tree, are_species), number in forms.items():
            sources = self.variables | {
                f"{SLOT}{k}": f"x[n[{k + 1}]]" if is_species else f"c[{k + 1}]"
                for k, is_species in enumerate(are_species)
            }
            rate += [f"if n[0] == {number}:", f"    return {as_source(tree, sources)}"]
            lines: list[str] = []
            lines.append(f"return {self._range(tree, sources, lines, None)}")
            bound += [f"if n[0] == {number}:", *(f"    {line}" for line in lines)]
        self._define("one_rate(j, x, p)", [*rate, "return 0.0"])
        self._define("one_bound(j, x, r, p)", [*bound, "return 0.0, 0.0"])
        self._define("derive_ranges(r, p)", [])
        return [int(record[0]) for record in records]

    def _form(self, tree: Expression, values: list[float], parts: list[float]) -> Expression:
        """The tree with a slot for each species too. What fills the slots goes to ``parts``."""
        if isinstance(tree, Apply):
            return Apply(tree.operator, tuple(self._form(a, values, parts) for a in tree.arguments))
        if isinstance(tree, Number) or tree.name in self.varying:
            return tree
        is_constant = tree.name.startswith(SLOT)
        parts.append(values[int(tree.name[1:])] if is_constant else self.species.index(tree.name))
        return Name(f"{SLOT}{len(parts) - 1}")

    def _range(
        self,
        tree: Expression,
        sources: Mapping[str, str],
        lines: list[str],
        derived: list[str] | None,
    ) -> str:
        """The source for the range of a tree, which needs the ``lines`` that this adds.

        A part that reads no count is the same for a whole stretch of time. If ``derived`` is
        given, such a part is worked out there, and kept in ``r``.
        """
        read = set(names(tree))
        if not read.intersection(self.varying):
            return f"point({as_source(tree, sources)})"
        if not isinstance(tree, Apply):
            place = self.varying.index(read.pop())
            return f"(r[{2 * place}], r[{2 * place + 1}])"
        first, *rest = tree.arguments
        if len(rest) > 1:  # min(a, b, c) is min(a, min(b, c))
            rest = [Apply(tree.operator, tuple(rest))]
        parts = [self._range(part, sources, lines, derived) for part in (first, *rest)]
        source = RULES[tree.operator].format(a=parts[0], b=parts[-1])
        if tree.operator == "*" and (single := [p for p in parts if p.startswith("point(")]):
            parts.remove(single[0])
            source = f"scaled({parts[0]}, {single[0].removeprefix('point')})"
        if derived is None or read.intersection(self.species):
            lines.append(f"range{len(lines)} = {source}")
            return f"range{len(lines) - 1}"
        kept = f"(r[{2 * self.ranges}], r[{2 * self.ranges + 1}])"
        derived.append(f"{kept} = {source}")
        self.ranges += 1
        return kept
