"""What is checked when a model is made."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Mapping, Sequence

import numpy as np

from .. import limits
from ..errors import ModelError, suggestion
from .expression import CONSTANTS, TIME, Apply, Expression, evaluate, names
from .grammar import TIME_IS_T
from .printing import as_text
from .source import hoist_constants
from .statements import Definition, Line, Reaction

_PROBE_COUNTS = np.array([1.0, 2.0, 7.0, 100.0, 10_000.0])
_PROBE_TIMES = np.array([1.0, 0.0, 0.3, 12.7, 1000.1])


def species_of(reactions: Sequence[Reaction]) -> tuple[str, ...]:
    if not reactions:
        raise ModelError('The model has no reaction. Add a line such as "X -> 0 : 0.1 * X".')
    found: dict[str, None] = {}
    for reaction in reactions:
        found.update((name, None) for name, _ in reaction.left + reaction.right)
        if len(found) > limits.SPECIES:
            raise reaction.line.error(
                f"The model is past the limit of {limits.SPECIES} species. Merge some of them."
            )
    if not found:
        raise reactions[0].line.error("No reaction has a species. Name one on either side.")
    return tuple(found)


def by_name(definitions: Sequence[Definition]) -> dict[str, Definition]:
    table: dict[str, Definition] = {}
    for definition in definitions:
        if first := table.get(definition.name):
            raise definition.line.error(
                f"{definition.name} is already set on line {first.line.number}. Keep one of the "
                "two, and use with_parameters to change a value."
            )
        table[definition.name] = definition
    return table


def check_names(
    definitions: Mapping[str, Definition], reactions: Sequence[Reaction], species: Sequence[str]
) -> None:
    known = {*definitions, *species, *CONSTANTS, TIME}

    def require_known(tree: Expression, line: Line) -> None:
        for name in names(tree):
            if name not in known:
                remedy = (
                    f'{suggestion(name, sorted(known))} To define it, add a line "{name} = ...".'
                )
                remedy = TIME_IS_T if name.lower() == "time" else remedy
                raise line.error(f'"{name}" is neither a species nor a parameter.{remedy}')

    for name, definition in definitions.items():
        if name in species:
            raise definition.line.error(
                f"{name} is a species, so it cannot be a parameter too. "
                f'Its first count belongs in the start: {{"{name}": ...}}.'
            )
        require_known(definition.value, definition.line)
    for reaction in reactions:
        require_known(reaction.rate, reaction.line)


def in_order_of_use(definitions: Mapping[str, Definition]) -> list[Definition]:
    """The definitions, each one after those that it reads."""
    reads = {
        name: [read for read in names(definition.value) if read in definitions]
        for name, definition in definitions.items()
    }
    try:
        return [definitions[name] for name in graphlib.TopologicalSorter(reads).static_order()]
    except graphlib.CycleError as error:
        circle = error.args[1]
        raise definitions[circle[0]].line.error(
            f"These parameters are defined in a circle: {' needs '.join(reversed(circle))}. "
            "Give one of them a number."
        ) from None


def parameter_values(
    definitions: Mapping[str, Definition], species: Sequence[str]
) -> dict[str, float]:
    """The value of each definition that is constant: one that reads no species, nor the time."""
    values: dict[str, float] = {}
    changing = {TIME, *species}
    for definition in in_order_of_use(definitions):
        if changing.intersection(names(definition.value)):
            changing.add(definition.name)
            continue
        value = values[definition.name] = float(evaluate(definition.value, values))
        if not math.isfinite(value):
            raise definition.line.error(_not_finite(definition.name, value))
    return {name: values[name] for name in definitions if name in values}


def _not_finite(what: str, value: float) -> str:
    return (
        f"{what} comes to {value}. Look for a division by zero, an overflow past 1e308, or the "
        "root or logarithm of a negative number."
    )


def check_rate(reaction: Reaction, species: Sequence[str], values: Mapping[str, float]) -> None:
    """Refuse a rate that overflows, or is plainly positive with nothing left to consume."""
    constants: list[Expression] = []
    hoist_constants(reaction.rate, {*species, TIME}, constants)
    for constant in constants:
        if not math.isfinite(value := float(evaluate(constant, values))):
            raise reaction.line.error(_not_finite(f'"{as_text(constant)}"', value))

    probes = {**values, **dict.fromkeys(species, _PROBE_COUNTS), TIME: _PROBE_TIMES}
    for name, change in reaction.change.items():
        for count in sorted({0, 1, -change - 1}):
            if not 0 <= count < -change:
                continue
            rates = np.atleast_1d(evaluate(reaction.rate, {**probes, name: float(count)}))
            if (rates > 0).any():
                raise reaction.line.error(
                    f"The rate is {rates[rates > 0][0]:g} when {name} = {count}, so {name} would "
                    f"go negative. {_remedy(reaction, name, probes)}"
                )


def _remedy(reaction: Reaction, name: str, probes: Mapping[str, object]) -> str:
    """Mass action in every reactant that the rate does not grow with, or else a guard."""
    rate, left = as_text(reaction.rate), dict(reaction.left)
    if isinstance(reaction.rate, Apply) and reaction.rate.operator in "+-<=>=":
        rate = f"({rate})"

    def ways(species: str) -> str:
        return " * ".join([species, *(f"({species} - {k})" for k in range(1, left[species]))])

    def grows_with(species: str) -> bool:
        none, many = (evaluate(reaction.rate, {**probes, species: n}) for n in (0.0, 1e4))
        return bool(np.any(many > none))

    needed = -reaction.change[name]
    if max(left.values()) <= 3 and not grows_with(name):
        factors = " * ".join(ways(species) for species in left if not grows_with(species))
        return f'A rate is the total rate: did you mean "{rate} * {factors}"?'
    if 1 < needed <= left[name] <= 3:
        return f'Count the ways to pick {left[name]} with "{ways(name)}", not with a power.'
    return f'Make it vanish there, as in "{rate} * ({name} >= {needed})".'
