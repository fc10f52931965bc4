"""The operations of a model with many reactions, whose cost hardly grows with their number.

A *dependency graph* says which rates read a count that a reaction changes, and only those are
computed again. The rates are the leaves of a tree of partial sums, with eight branches at each
node, so that a reaction is chosen in a few steps. The idea is Gibson and Bruck's (J. Phys. Chem. A
104, 1876, 2000). ``compiled_model.py`` says what each operation is for.

Node k of the tree has the children 8k + 1 to 8k + 8. ``tree[2k]`` is the sum of the rates below it,
and ``tree[2k + 1]`` the sum below its elder siblings. Each sum is formed afresh from its parts, so
the tree depends on the state alone, and a walker need not carry it.
"""

from __future__ import annotations

from math import nan
from typing import Any

import numpy as np

from .._utils.compiling import inlined
from ..model.expression import names
from ..model.network import Network
from .compiled_model import FAILED, CompiledModel
from .few_reactions import ROUNDING
from .primitives import Pointer, pick, starting_at, viewed_as
from .walker import ANY

# The graph has three lists for each reaction: pairs of a species and its change, the rates that
# this affects, and the nodes above those rates, from the lowest up. The first three are for ANY.
_CHANGES, _RATES, _NODES = range(3)


def _shape(reactions: int) -> tuple[int, int]:
    """The depth of the tree, and the number of its first leaf."""
    depth = max(1, -(-(reactions - 1).bit_length() // 3))
    return depth, (8**depth - 1) // 7


def dependency_graph(network: Network, forms: list[int]) -> list[int]:
    """Where each list begins, and then all the lists. Rates of one form are kept together."""
    depth, first_leaf = _shape(len(forms))
    reads = np.array([np.isin(network.species, names(r.rate)) for r in network.reactions])
    changes = np.vstack([0 * network.changes[0], network.changes])
    affects = np.vstack([[True] * len(forms), (network.changes != 0) @ reads.T])
    lists = []
    for change, affected in zip(changes, affects, strict=True):
        rates = np.flatnonzero(affected)
        nodes, above = first_leaf + rates, []
        for _ in range(depth):
            nodes = np.unique((nodes - 1) // 8)
            above += nodes.tolist()
        pairs = [int(n) for i in np.flatnonzero(change) for n in (i, change[i])]
        lists += [pairs, sorted(rates.tolist(), key=forms.__getitem__), above]
    starts = len(lists) + 1 + np.cumsum([0, *map(len, lists)])
    return [*starts.tolist(), *(entry for one in lists for entry in one)]


@inlined
def _add_up(tree: Pointer, node: int) -> None:
    total = 0.0
    for child in range(8 * node + 1, 8 * node + 9):
        tree[2 * child + 1] = total
        total += tree[2 * child]
    tree[2 * node] = total


def add_operations(model: CompiledModel) -> None:
    reactions = model.REACTIONS
    depth, first_leaf = _shape(reactions)
    model.CLOCKS = 1  # which runs at the speed of the root, the first entry of the tree
    model.ROOM_FOR_RATES = 2 * (first_leaf + reactions + 8)

    @inlined
    def listed(which: int, reaction: int, parameters: Pointer) -> tuple[Any, int]:
        """One of a reaction's lists, and its length."""
        graph = viewed_as(starting_at(parameters, model.GRAPH), np.int64)
        place = 3 * (reaction - ANY) + which
        return starting_at(graph, graph[place]), graph[place + 1] - graph[place]

    @inlined
    def update_rates(tree: Pointer, state: Pointer, parameters: Pointer, fired: int) -> float:
        affected, count = listed(_RATES, fired, parameters)
        least = 0.0
        for k in range(count):
            rate = model.one_rate(affected[k], state, parameters)
            tree[2 * (first_leaf + affected[k])] = pick(rate < 0, 0.0, rate)
            least = min(least, rate)
        nodes, count = listed(_NODES, fired, parameters)
        for k in range(count):
            _add_up(tree, nodes[k])
        return nan if least < -ROUNDING * tree[0] else float(tree[0])

    @inlined
    def choose(tree: Pointer, point: float) -> int:
        node = 0
        for _ in range(depth):
            point = min(point, tree[2 * node] * (1 - 3e-16))  # inside the node, despite rounding
            node = eldest = 8 * node + 1
            for k in range(1, 8):
                node += tree[2 * (eldest + k) + 1] <= point
            point -= tree[2 * node + 1]
        return min(node - first_leaf, reactions - 1)

    @inlined
    def carry_out(reaction: int, state: Pointer, parameters: Pointer) -> bool:
        pairs, count = listed(_CHANGES, reaction, parameters)
        for k in range(0, count, 2):
            if state[pairs[k]] + pairs[k + 1] < 0:
                return False
        for k in range(0, count, 2):
            state[pairs[k]] += pairs[k + 1]
        return True

    @inlined
    def fire(tree: Pointer, point: float, state: Pointer, parameters: Pointer) -> int:
        reaction = choose(tree, point)
        return reaction if carry_out(reaction, state, parameters) else FAILED

    @inlined
    def bound(
        lower: Pointer, upper: Pointer, state: Pointer, ranges: Pointer, p: Pointer, fired: int
    ) -> tuple[float, float, bool]:
        affected, count = listed(_RATES, fired, p)
        lowest = 0.0
        for k in range(count):
            low, high = model.one_bound(affected[k], state, ranges, p)
            lower[2 * (first_leaf + affected[k])] = pick(low > 0, low, 0.0)
            upper[2 * (first_leaf + affected[k])] = pick(high < 0, 0.0, high)
            lowest = min(lowest, high)
        nodes, count = listed(_NODES, fired, p)
        for k in range(count):
            _add_up(upper, nodes[k])
        for k in range(count):  # after the others, since the choice of a reaction waits for those
            _add_up(lower, nodes[k])
        # To check every rate at every event would be too slow, so only a sure fault is reported.
        return lower[0], nan if lowest < -ROUNDING * upper[0] else upper[0], False

    @inlined
    def entry(tree: Pointer, reaction: int) -> float:
        return float(tree[2 * (first_leaf + reaction)])

    @inlined
    def rate(reaction: int, state: Pointer, parameters: Pointer) -> float:
        first, last = (0, reactions - 1) if reaction == ANY else (reaction, reaction)
        total = least = 0.0
        for j in range(first, last + 1):
            found = model.one_rate(j, state, parameters)
            total, least = total + found, min(least, found)
        return nan if least < -ROUNDING * total else total

    @inlined
    def all_rates(out: Pointer, state: Pointer, parameters: Pointer) -> None:
        for j in range(reactions):
            out[j] = model.one_rate(j, state, parameters)

    model.fire = fire
    model.update_rates, model.choose, model.carry_out = update_rates, choose, carry_out
    model.bound, model.entry, model.rate, model.all_rates = bound, entry, rate, all_rates
