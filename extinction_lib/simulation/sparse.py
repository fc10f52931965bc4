"""The pieces of a kernel for many reactions, whose cost hardly grows with their number.

An event updates only the rates that read a count which it changed, and the next one is chosen by
descending a tree of partial sums with eight branches. Rates of one form share one piece of source,
and find their counts and constants in the table, so compiling is quick too. Each sum is formed
afresh from its parts, so the tree depends on the state alone and a walker need not carry it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from ..model.expression import Apply, Expression, Name, Number, names
from ..model.problem import Problem
from ..model.source import SLOT, as_source
from .generating import Pieces, block
from .kernel import COUNTS

MANY_REACTIONS = 40  # from here on these pieces are the faster

# Reaction j has four lists, whose places are ints[{lists} + 4 * j] and the next three entries: what
# it takes in, what it changes, the rates that this affects, and the nodes above those rates. Two
# more entries stand for an event that affects every rate, and for one that affects none.
_UPDATE = """
at, least = {lists} + 4 * number, 0.0
for entry in range(ints[at + 2], ints[at + 3]):
    j = ints[entry]
    {rate}
    least, sums[{leaves} + j] = min(least, rate), pick(rate < 0, 0.0, rate)
    {keep_slack}
for entry in range(ints[at + 3], ints[at + 4]):
    node, total = ints[entry], 0.0
    for k in range(8 * node + 1, 8 * node + 9):
        before[k] = total
        total += sums[k]
    sums[node] = total
    {add_slack}
total, number = sums[0], {count} + 1"""

_CHOOSE = """
node, rest = 0, {share} * total
for _ in range({depth}):
    rest, first = min(rest, sums[node] * (1 - 3e-16)), 8 * node + 1
    node = first + {passed}
    rest -= before[node]
winner = min(node - {leaves}, {count} - 1)"""

_FIRE = """
number, at = {winner}, {lists} + 4 * {winner}
for entry in range(ints[at + 1], ints[at + 2], 2):
    least = min(least, pick(row[ints[entry]] + ints[entry + 1] < 0, -np.inf, 0.0))
if least == -np.inf:
    outcome = FAULT
    break
for entry in range(ints[at + 1], ints[at + 2], 2):
    row[ints[entry]] += ints[entry + 1]
d{species} = table[{constants} + number]"""

# S * I / (S + I) is 0/0 with nobody left. Without reactants nothing happens.
_IDLE = """
if {name} != {name}:
    for k in range(ints[{lists} + 4 * j], ints[{lists} + 4 * j + 1], 2):
        {name} = pick(row[ints[k]] < ints[k + 1], 0.0, {name})"""


class SparsePieces(Pieces):
    """The counts stay in the walker's row, and ``ints`` is the table read as whole numbers."""

    def __init__(
        self,
        problem: Problem,
        others: Mapping[str, str] | None = None,
        weights: IntArray | None = None,
    ) -> None:
        super().__init__(problem, others, weights)
        self.others, count = others or {}, len(self.trees)
        found: list[list[int | float]] = [[] for _ in self.trees]
        forms = [
            (self._form(tree, parts), tuple(isinstance(part, int) for part in parts))
            for tree, parts in zip(self.trees, found, strict=True)
        ]
        self.forms = list(dict.fromkeys(forms))
        self.depth = max(1, -(-(count - 1).bit_length() // 3))
        self.leaves = (8**self.depth - 1) // 7
        kinds = [self.forms.index(form) for form in forms]

        self.records, self.stride = len(self.constants) + count, 1 + max(map(len, found))
        self.lists = self.records + count * self.stride
        entries: list[int | float] = [*self.constants, *self.changes[:, -1].astype(float)]
        for kind, parts in zip(kinds, found, strict=True):
            entries += [kind, *parts, *[0] * (self.stride - 1 - len(parts))]
        lists = self._lists(kinds)
        entries += (self.lists + len(lists) + 1 + np.cumsum([0, *map(len, lists)])).tolist()
        entries += [entry for one in lists for entry in one]
        as_floats = (np.int64(e).view(np.float64) if isinstance(e, int) else e for e in entries)
        self._table = np.array(list(as_floats))

    def _count(self, i: int) -> str:
        return f"row[{COUNTS + i}]"

    def _form(self, tree: Expression, parts: list[int | float]) -> Expression:
        """The tree with numbered slots, whose columns of counts and constants go to ``parts``."""
        if isinstance(tree, Apply):
            is_power = tree.operator == "^" and isinstance(tree.arguments[1], Number)
            varied = tree.arguments[: 1 if is_power else None]
            formed = (self._form(part, parts) for part in varied)
            return Apply(tree.operator, (*formed, *tree.arguments[len(varied) :]))
        if isinstance(tree, Name) and tree.name in self.others:
            return tree
        if isinstance(tree, Number):
            parts.append(float(tree.value))
        elif tree.name.startswith(SLOT):
            parts.append(self.constants[int(tree.name[1:])])
        else:
            parts.append(COUNTS + self.problem.network.species.index(tree.name))
        return Name(f"{SLOT}{len(parts) - 1}")

    def _lists(self, kinds: list[int]) -> list[list[int]]:
        network, count = self.problem.network, len(kinds)
        reads = np.array([np.isin(network.species, names(tree)) for tree in self.trees])
        affects = np.vstack([(network.changes != 0) @ reads.T, [True] * count, [False] * count])
        lists = []
        for j, affected in enumerate(affects):
            for table in (network.reactants, network.changes):
                columns = np.flatnonzero(table[j : j + 1])
                lists.append([int(n) for i in columns for n in (COUNTS + i, table[j, i])])
            lists.append(sorted(np.flatnonzero(affected).tolist(), key=kinds.__getitem__))
            nodes, above = self.leaves + np.flatnonzero(affected), []
            for _ in range(self.depth):
                above += (nodes := np.unique((nodes - 1) // 8)).tolist()
            lists.append(above)
        return lists

    def table(self) -> FloatArray:
        return self._table

    def _lines(self, template: str, **parts: str) -> list[str]:
        sizes = {"count": len(self.trees), "species": len(self.counts)}
        fields = vars(self) | sizes | {"constants": len(self.constants)} | parts
        return template.format(**fields).splitlines()[1:]

    def _load(self) -> list[str]:
        size, everything = self.leaves + 8**self.depth, self.lists + 4 * len(self.trees)
        return [
            f"ints, number = as_ints(table), {len(self.trees)}",
            f"sums, before, slacks = scratch({size}), scratch({size}), scratch({size})",
            f"for entry in range(ints[{everything + 3}], ints[{everything + 4}]):",
            "    for k in range(8 * ints[entry] + 1, 8 * ints[entry] + 9):",
            "        sums[k] = slacks[k] = 0.0",
        ]

    def by_form(
        self, name: str, write: Callable[[Expression], list[str]] | None = None
    ) -> list[str]:
        """Sets ``name`` for reaction j: to its rate, or by the lines written for its form."""
        lines = [f"record = {self.records} + {self.stride} * j", f"{name} = floor = 0.0"]
        for kind, (form, are_counts) in enumerate(self.forms):
            lines.append(f"if ints[record] == {kind}:")
            for k, is_count in enumerate(are_counts):
                source = "row[ints[record + {}]]" if is_count else "table[record + {}]"
                lines.append(f"    c{k} = {source.format(k + 1)}")
            body = write(form) if write else [f"{name} = {as_source(form, self.others)}"]
            lines += [f"    {line}" for line in body]
        return [*lines, *self._lines(_IDLE, name=name)]

    def update(self, bound: Callable[[Expression], list[str]] | None = None) -> list[str]:
        """Sets ``total``, and the ``least`` of the rates that changed.

        The lines of a ``bound`` set ``rate`` to an upper bound and ``floor`` to a lower one.
        """
        parts = " + ".join(f"slacks[8 * node + {k}]" for k in range(1, 9))
        return self._lines(
            _UPDATE,
            rate=block(self.by_form("rate", bound), 1),
            keep_slack=f"slacks[{self.leaves} + j] = max(rate, 0.0) - max(floor, 0.0)"
            * bool(bound),
            add_slack=f"slacks[node] = {parts}" * bool(bound),
        )

    def choose(self, share: str) -> list[str]:
        """Sets ``winner`` to the reaction in which this share of the total falls."""
        passed = " + ".join(f"np.int64(before[first + {k}] <= rest)" for k in range(1, 8))
        return self._lines(_CHOOSE, share=share, passed=passed)

    def fire(self, number: str) -> list[str]:
        return [*self._lines(_FIRE, winner=number), *self._move_the_level()]
