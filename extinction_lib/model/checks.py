"""What is checked when a model is made."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from .. import limits
from ..errors import ModelError, suggestion
from .expression import CONSTANTS, TIME, Apply, Expression, Name, Number, evaluate, names
from .grammar import TIME_IS_T
from .printing import as_text
from .source import hoist_constants
from .statements import Definition, Line, Reaction

# Where a rate is tried when the model is read. More points would catch more faults at once, and
# slow the reading. A fault that is missed here is named when a method meets it.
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


def doubts(reactions: Sequence[Reaction], species: Sequence[str]) -> Iterator[str]:
    """A warning for each species that no rate reads, and that is another one but for its case."""
    read = {name for reaction in reactions for name in names(reaction.rate)}
    spellings: dict[str, str] = {}
    for name in sorted(species, key=lambda name: name not in read):
        usual = spellings.setdefault(name.lower(), name)
        if usual != name and name not in read:
            line = next(r.line for r in reactions if name in dict(r.left + r.right))
            message = (
                f'"{name}" is a species of its own, which no rate reads. Did you mean "{usual}"? '
                "If not, give it a name that differs by more than its case."
            )
            yield str(line.error(message))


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
                remedy = _meant_by(name, tree, line.text, known, species)
                raise line.error(f'"{name}" is neither a species nor a parameter.{remedy}')

    for name, definition in definitions.items():
        if name in species:
            count = as_text(definition.value) if isinstance(definition.value, Number) else "..."
            raise definition.line.error(
                f"{name} is a species, so it cannot be a parameter too. If this is its first "
                f'count, move it to the start: {{"{name}": {count}}}. If not, rename it.'
            )
        require_known(definition.value, definition.line)
    for reaction in reactions:
        require_known(reaction.rate, reaction.line)


def _meant_by(
    name: str, tree: Expression, line: str, known: Collection[str], species: Sequence[str]
) -> str:
    """The remedy for an unknown name in this tree, which ends this line."""
    head = line[: line.index(":" if ":" in line else "=") + 1]
    define = f'add a line "{name} = ...".'
    if name.lower() == "time":
        return TIME_IS_T
    if name in ("e", "E") and (meant := _with_exp(tree, name)) != tree:
        return f' The exponential is exp. Write "{head} {as_text(meant)}".'
    words = {*known, "e"} if f"{name}^" in line else known  # as in ke^x
    if name.lower() not in map(str.lower, known) and (factors := _factors(name, words, species)):
        product = " * ".join(factors)
        # After / or ^ the product needs brackets.
        rest = re.sub(rf"((?:/|\^|\*\*) ?-?){name}(?!\w)", rf"\1({product})", line[len(head) :])
        rest = re.sub(rf"(?<!\w){name}(?!\w)", product, rest)
        return f' A product needs its *. Write "{head}{rest}". If it is one name, {define}'
    return f"{suggestion(name, sorted(known))} To define it, {define}"


def _with_exp(tree: Expression, base: str) -> Expression:
    """With ``exp(x)`` for each ``base^x``."""
    if not isinstance(tree, Apply):
        return tree
    parts = tuple([_with_exp(part, base) for part in tree.arguments])
    is_power = tree.operator == "^" and parts[0] == Name(base)
    return Apply("exp", parts[1:]) if is_power else Apply(tree.operator, parts)


def _factors(name: str, known: Collection[str], species: Sequence[str]) -> list[str]:
    """The known names that were run together in this one, as in ``betaSI``; or none.

    The first may be undefined as yet, if it is in small letters and a species in capitals follows.
    """
    factors: list[str] = []
    while endings := [word for word in known if name.endswith(word)]:
        factors.insert(0, max(endings, key=len))
        name = name.removesuffix(factors[0])
        is_constant = name.isalpha() and name.islower() and name not in known
        if is_constant and factors[0] in species and factors[0][0].isupper():
            return [name, *factors]
    return [] if name else factors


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
        values[definition.name] = _finite(definition.value, values, definition.line)
    return {name: values[name] for name in definitions if name in values}


def _finite(tree: Expression, values: Mapping[str, float], line: Line) -> float:
    """The value of a constant, or an error that names the innermost part which is not finite."""
    if math.isfinite(value := float(evaluate(tree, values))):
        return value
    assert isinstance(tree, Apply)
    for part in tree.arguments:
        _finite(part, values, line)
    remedy = (
        "Look for a division by zero, an overflow past 1e308, or the root or logarithm of a "
        "negative number."
    )
    if tree.operator == "log" and value == -math.inf:
        bounded = f"log(max({as_text(tree.arguments[0])}, 1e-30))"
        remedy = f'It is the logarithm of 0. For a shock that spares nobody, write "{bounded}".'
    raise line.error(f'"{as_text(tree)}" comes to {value}. {remedy}')


def check_rate(reaction: Reaction, species: Sequence[str], values: Mapping[str, float]) -> None:
    """Refuse a rate that overflows, or is plainly positive with nothing left to consume."""
    constants: list[Expression] = []
    hoist_constants(reaction.rate, {*species, TIME}, constants)
    for constant in constants:
        _finite(constant, values, reaction.line)

    probes = {**values, **dict.fromkeys(species, _PROBE_COUNTS), TIME: _PROBE_TIMES}
    for name, change in reaction.change.items():
        for count in sorted({0, 1, -change - 1}):
            if not 0 <= count < -change:
                continue
            rates = np.atleast_1d(evaluate(reaction.rate, {**probes, name: float(count)}))
            if (rates > 0).any():
                remedy = _misnamed(name, reaction.rate, species) or _remedy(reaction, name, probes)
                raise reaction.line.error(
                    f"The rate is {rates[rates > 0][0]:g} when {name} = {count}, so {name} would "
                    f"go negative. {remedy}"
                )


def _misnamed(name: str, rate: Expression, species: Sequence[str]) -> str:
    """The remedy if this reactant is a slip for nothing, or for species that the rate reads."""
    read = [other for other in names(rate) if other in species]
    if name in read:
        return ""
    if name.lower() in ("o", "null", "none", "nothing", "empty"):
        return f'If "{name}" stands for nothing, write "0". If not, multiply the rate by it.'
    meant = [other for other in read if other.lower() == name.lower()] or _factors(name, read, ())
    side = " + ".join(meant)
    return side and f'If "{name}" stands for "{side}", write that. If not, multiply the rate by it.'


def _remedy(reaction: Reaction, name: str, probes: Mapping[str, object]) -> str:
    """Mass action in every reactant that the rate does not grow with, or else a guard."""
    rate, left = as_text(reaction.rate), dict(reaction.left)
    if isinstance(reaction.rate, Apply) and reaction.rate.operator in "+-<=>=":
        rate = f"({rate})"

    def ways(reactant: str) -> str:
        return " * ".join([reactant, *(f"({reactant} - {k})" for k in range(1, left[reactant]))])

    def grows_with(reactant: str) -> bool:
        none, many = (evaluate(reaction.rate, {**probes, reactant: n}) for n in (0.0, 1e4))
        return bool(np.any(many > none))

    needed = -reaction.change[name]
    if max(left.values()) <= 3 and not grows_with(name):
        factors = " * ".join(ways(reactant) for reactant in left if not grows_with(reactant))
        return f'A rate is the total rate: did you mean "{rate} * {factors}"?'
    if 1 < needed <= left[name] <= 3:
        return f'Count the ways to pick {left[name]} with "{ways(name)}", not with a power.'
    return f'Make it vanish there, as in "{rate} * ({name} >= {needed})".'
