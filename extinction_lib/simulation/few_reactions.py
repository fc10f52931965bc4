"""The operations of a model with few reactions: after each event, every rate is computed again.

The loops here have a fixed length, and the tables that they read are constants. So the compiler
writes the loops out, and drops each term and each test that a table makes needless.
``compiled_model.py`` says what each operation is for.
"""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

import numpy as np

from .._utils.compiling import inlined
from ..model.expression import Apply, Expression, Name
from ..model.problem import Problem
from .compiled_model import FAILED, CompiledModel
from .primitives import Pointer, local_zeros, pick

# A rate is negative only if it is below zero by more than this share of the total. A smaller share
# would blame a model for rounding, and a larger one could let a true fault pass.
ROUNDING = 1e-14


class Tables(NamedTuple):
    """The changes that the reactions make, and what has to be checked at each event.

    Attributes:
        doubtful: For each reaction, whether the form of its rate allows it to be negative.
        at_risk: For each species, whether a reaction could take more of it than there is.
    """

    changes: tuple[tuple[int, ...], ...]
    doubtful: tuple[bool, ...]
    at_risk: tuple[bool, ...]

    @classmethod
    def of(cls, problem: Problem) -> Tables:
        network = problem.network

        def factors(tree: Expression) -> list[Expression]:
            if isinstance(tree, Apply) and tree.operator in ("*", "/"):
                above_the_line = tree.arguments[: 2 if tree.operator == "*" else 1]
                return [factor for part in above_the_line for factor in factors(part)]
            return [tree]

        at_risk = {
            name
            for reaction in network.reactions
            for name, change in reaction.change.items()
            if change < -1 or (change == -1 and Name(name) not in factors(reaction.rate))
        }
        return cls(
            tuple(map(tuple, network.changes.tolist())),
            tuple(problem.may_be_negative(reaction.rate) for reaction in network.reactions),
            tuple(name in at_risk for name in network.species),
        )


def add_operations(model: CompiledModel, tables: Tables) -> None:
    reactions, species = model.REACTIONS, model.SPECIES
    model.CLOCKS = model.ROOM_FOR_RATES = reactions
    changes = np.array(tables.changes or [[0] * species], dtype=float)
    doubtful, at_risk = np.array(tables.doubtful, dtype=bool), np.array(tables.at_risk)
    steps, moves = np.diff(changes, axis=0), np.asarray(changes.any(axis=0))

    @inlined
    def update_rates(rates: Pointer, state: Pointer, parameters: Pointer, fired: int) -> float:
        model.rates(rates, state, parameters)
        total = -0.0  # to which adding costs nothing, where adding to 0.0 would
        for j in range(reactions):
            total += rates[j]
        negative = False
        for j in range(reactions):
            negative |= doubtful[j] & (rates[j] < -ROUNDING * total)
        return nan if negative else total

    @inlined
    def apply(change: Pointer, state: Pointer) -> bool:
        overdrawn = False
        for i in range(species):
            overdrawn |= at_risk[i] & (state[i] + change[i] < 0)
        if overdrawn:
            return False
        for i in range(species):
            if moves[i]:
                state[i] += change[i]
        return True

    @inlined
    def carry_out(reaction: int, state: Pointer, parameters: Pointer) -> bool:
        return apply(changes[np.uint64(reaction)], state)

    @inlined
    def choose(rates: Pointer, point: float) -> int:
        reaction, so_far = 0, -0.0
        for j in range(reactions - 1):
            so_far += rates[j]
            reaction += so_far <= point
        return reaction

    @inlined
    def fire_by_lookup(rates: Pointer, point: float, state: Pointer, parameters: Pointer) -> int:
        reaction = choose(rates, point)
        return reaction if carry_out(reaction, state, parameters) else FAILED

    @inlined
    def fire_by_adding(rates: Pointer, point: float, state: Pointer, parameters: Pointer) -> int:
        """Begin with the first reaction's change, and step on to the next for each rate passed."""
        change, so_far = local_zeros(species), -0.0
        for i in range(species):
            change[i] = changes[0, i]
        for j in range(reactions - 1):
            so_far += rates[j]
            passed = pick(so_far <= point, 1.0, 0.0)
            for i in range(species):
                if steps[j, i]:
                    change[i] += passed * steps[j, i]
        return choose(rates, point) if apply(change, state) else FAILED

    @inlined
    def bound(
        lower: Pointer, upper: Pointer, state: Pointer, ranges: Pointer, p: Pointer, fired: int
    ) -> tuple[float, float, bool]:
        model.bounds(lower, upper, state, ranges, p)
        least, most, doubt = -0.0, -0.0, False
        for j in range(reactions):
            if doubtful[j]:
                doubt |= not lower[j] >= 0
                upper[j] = pick(upper[j] < 0, 0.0, upper[j])
            least += pick(lower[j] > 0, lower[j], 0.0)
            most += upper[j]
        return least, most, doubt

    @inlined
    def entry(rates: Pointer, reaction: int) -> float:
        return float(rates[reaction])

    @inlined
    def rate(reaction: int, state: Pointer, parameters: Pointer) -> float:
        rates = local_zeros(reactions)
        total = update_rates(rates, state, parameters, reaction)
        return float(rates[reaction]) if reaction >= 0 and total < inf else total

    # A lookup in memory takes as long as some sixteen additions: a fifth of a small model's event.
    model.fire = fire_by_adding if np.count_nonzero(steps) <= 16 else fire_by_lookup
    model.update_rates, model.choose, model.carry_out = update_rates, choose, carry_out
    model.bound, model.entry, model.rate, model.all_rates = bound, entry, rate, model.rates
