"""The end that is awaited: comparisons of the counts, joined by "and" and "or"."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._utils.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Comparison:
    """The condition ``weights . counts <= bound``. A ceiling is a floor with negative weights."""

    weights: Mapping[str, float]
    bound: float = 0

    @property
    def is_extinction(self) -> bool:
        return self.bound == 0 and set(self.weights.values()) == {1}

    def row(self, species: Iterable[str]) -> Any:
        """The weights in this order, as whole numbers if they all are."""
        return np.array([self.weights.get(name, 0) for name in species] + [0])[:-1]

    def distance(self, states: FloatArray | IntArray, species: Sequence[str]) -> Any:
        return states @ self.row(species) - self.bound


@dataclass(frozen=True)
class End:
    """It holds if all the comparisons of any one of its ``ways`` do.

    The methods ask two separate things of it. Whether it ``holds`` decides every answer. Its
    ``distance`` only guides the samplers of rare events, and tells whether the rate equation comes
    near it.
    """

    ways: tuple[tuple[Comparison, ...], ...]
    text: str = ""

    @classmethod
    def extinction(cls, species: Iterable[str]) -> End:
        return cls(((Comparison(dict.fromkeys(species, 1)),),))

    @property
    def comparisons(self) -> list[Comparison]:
        return [comparison for way in self.ways for comparison in way]

    @property
    def is_simple(self) -> bool:
        """Whether it is one comparison with whole weights, which some methods rely on."""
        if len(self.comparisons) != 1:
            return False
        return all(isinstance(weight, int) for weight in self.comparisons[0].weights.values())

    @property
    def is_extinction(self) -> bool:
        return self.is_simple and self.comparisons[0].is_extinction

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.comparisons for name in each.weights))

    @property
    def names(self) -> str:
        return " and ".join(self.species)

    def holds(self, states: FloatArray | IntArray, species: Sequence[str]) -> BoolArray:
        return np.asarray(self.distance(states, species) <= 0)

    def distances(self, states: FloatArray | IntArray, species: Sequence[str]) -> list[Any]:
        """For each way, how many individuals, counted with their weights, stand in it."""
        return [reduce(np.maximum, (c.distance(states, species) for c in way)) for way in self.ways]

    def distance(self, states: FloatArray | IntArray, species: Sequence[str]) -> Any:
        """By the nearest way."""
        if not self.ways:
            return np.full(states.shape[:-1], np.inf)
        return reduce(np.minimum, self.distances(states, species))

    def opened(self, paths: FloatArray, species: Sequence[str]) -> BoolArray:
        """The points along a path (axis 0) at which a comparison holds that was false at first.

        The end could then hold between two of the points, as ``X == 1000`` does.
        """
        found = np.zeros(paths.shape[:-1], dtype=bool)
        for comparison in self.comparisons:
            held = comparison.distance(paths, species) < 1e-3
            found |= held & ~held[0]
        return found


NEVER = End(())
