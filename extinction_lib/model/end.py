"""The end that is awaited: a weighted sum of the counts falls to a bound."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from .._utils.arguments import snapped
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..errors import ModelError, suggestion
from .expression import COMPARISONS, CONSTANTS, TIME, Apply, Expression, Name, evaluate, names
from .grammar import parse_expression
from .network import Network
from .statements import Line
from .text import statements


@dataclass(frozen=True)
class End:
    """The condition ``weights . counts <= bound``.

    A ceiling is a floor with negative weights, and extinction is the floor 0. The methods ask two
    separate things of it. Whether it ``holds`` decides every answer. Its ``distance`` only guides
    the samplers of rare events, and tells whether the rate equation comes near it.
    """

    weights: Mapping[str, int]
    bound: int = 0
    text: str = ""

    @property
    def is_extinction(self) -> bool:
        return self.bound == 0 and set(self.weights.values()) == {1}

    @property
    def names(self) -> str:
        return " and ".join(self.weights)

    def row(self, species: Iterable[str]) -> IntArray:
        return np.array([self.weights.get(name, 0) for name in species], dtype=np.int64)

    def holds(self, states: FloatArray | IntArray, species: Iterable[str]) -> BoolArray:
        return np.asarray(states @ self.row(species) <= self.bound)

    def distance(self, states: FloatArray | IntArray, species: Iterable[str]) -> Any:
        """How many individuals, counted with their weights, stand between each state and this."""
        return states @ self.row(species) - self.bound

    @classmethod
    def parse(cls, text: object, network: Network, argument: str) -> End:
        """From a comparison in the model language, which was given as this argument."""
        example = f'{argument}="{network.species[-1]} <= 5"'
        lines = statements(text) if isinstance(text, str) else []
        if len(lines) != 1:
            raise ModelError(f"{argument} is {text!r}. Give one comparison, such as {example}.")
        try:
            tree = parse_expression(lines[0][1])
            if not isinstance(tree, Apply) or tree.operator not in COMPARISONS:
                raise ModelError(f"This is not one comparison with < <= > or >=, as {example} is.")
            _require_known(tree, network)
            return cls(*_at_most(tree, network), lines[0][1])
        except ModelError as error:
            raise ModelError(f"{argument}={Line(0, lines[0][1]).error(str(error))}") from None


NEVER = End({}, -1)


def _require_known(tree: Expression, network: Network) -> None:
    known = [*network.species, *network.values, *CONSTANTS]
    for name in names(tree):
        if name not in known and name.lower() in (TIME, "time"):
            raise ModelError(
                "A condition is on the counts, not on the time. For the chance of the end by a "
                "given time, use master.survival_probability."
            )
        if name not in known:
            raise ModelError(
                f'"{name}" is neither a species nor a parameter.{suggestion(name, known)} '
                f"Use the species {', '.join(network.species)}, parameters and numbers."
            )
    if not set(names(tree)) & set(network.species):
        raise ModelError(f"It names no species. Compare one of {', '.join(network.species)}.")


def _is_linear(tree: Expression, species: Collection[str]) -> bool:
    if isinstance(tree, Name) or not set(names(tree)).intersection(species):
        return True
    assert isinstance(tree, Apply)
    varying = [bool(set(names(part)).intersection(species)) for part in tree.arguments]
    allowed = {"+": True, "-": True, "neg": True, "*": not all(varying), "/": not varying[-1]}
    return allowed.get(tree.operator, False) and all(_is_linear(p, species) for p in tree.arguments)


def _at_most(comparison: Apply, network: Network) -> tuple[dict[str, int], int]:
    """The smallest whole weights, and the bound, of the same condition written with <=."""
    species = network.species
    low, high = comparison.arguments[:: 1 if "<" in comparison.operator else -1]
    if not _is_linear(difference := Apply("-", (low, high)), species):
        raise ModelError(
            "It is not linear in the counts. Only add and subtract them, with whole coefficients: "
            'a share such as I / (S + I) >= 1/4 becomes "4 * I >= S + I".'
        )
    # The value with every count at 0, and then with each in turn large enough to keep its digits.
    counts = np.vstack([np.zeros(len(species)), limits.COUNT * np.eye(len(species))])
    values = evaluate(difference, {**network.values, **dict(zip(species, counts.T, strict=True))})
    if not (np.isfinite(values).all() and abs(values[0]) <= limits.COUNT):
        raise ModelError(f"Its constant part is {abs(values[0]):g}. Keep it to {limits.COUNT:.0e}.")
    slopes = [snapped(slope) for slope in (values[1:] - values[0]) / limits.COUNT]
    for name, slope in zip(species, slopes, strict=True):
        if not slope.is_integer() or abs(slope) > limits.COEFFICIENT:
            raise ModelError(
                f"The coefficient of {name} is {abs(slope):g}. Multiply both sides until each is a "
                f'whole number up to {limits.COEFFICIENT:,}: for I / N >= 0.8, "I >= 0.8 * N".'
            )
    if not (divisor := math.gcd(*map(int, slopes))):
        raise ModelError("The counts cancel. Compare a count with a number, or with another count.")
    weights = {n: int(slope) // divisor for n, slope in zip(species, slopes, strict=True) if slope}
    limit = snapped(-float(values[0]))
    bound = (math.floor(limit) if "=" in comparison.operator else math.ceil(limit) - 1) // divisor
    if min(weights.values()) > 0 > bound:
        raise ModelError("It can never hold, since no count is negative. For extinction, use <= 0.")
    return (
        (dict.fromkeys(weights, 1), 0) if 0 <= bound < min(weights.values()) else (weights, bound)
    )
