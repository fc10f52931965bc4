"""The three regular lattices, each stored as a square array with open edges."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import limits
from .._utils.arguments import whole_number
from .._utils.arrays import BoolArray, FloatArray
from ..errors import ModelError, suggestion

_ROW = ((0, 1), (0, -1))
_SQUARE = (*_ROW, (1, 0), (-1, 0))
_TRIANGULAR = (*_SQUARE, (1, -1), (-1, 1))


class Lattice(NamedTuple):
    """The (row, column) steps to the neighbours where row + column is even, and where it is odd."""

    steps: tuple[tuple[tuple[int, int], ...], tuple[tuple[int, int], ...]]
    bond_threshold: float


# The thresholds are exact: Sykes and Essam, J. Math. Phys. 5, 1117 (1964).
LATTICES = {
    "hexagonal": Lattice(((*_ROW, (1, 0)), (*_ROW, (-1, 0))), 1 - 2 * math.sin(math.pi / 18)),
    "square": Lattice((_SQUARE, _SQUARE), 0.5),
    "triangular": Lattice((_TRIANGULAR, _TRIANGULAR), 2 * math.sin(math.pi / 18)),
}


def named(kind: str) -> Lattice:
    if not isinstance(kind, str) or kind not in LATTICES:
        raise ModelError(
            f"There is no lattice {kind!r}.{suggestion(str(kind), LATTICES)} "
            f"Choose from: {', '.join(LATTICES)}."
        )
    return LATTICES[kind]


def checked_size(size: int) -> int:
    return whole_number(size, "The size of the lattice", 1, limits.LATTICE_SIZE)


def coordination(kind: str) -> int:
    """The number of neighbours, q."""
    return len(named(kind).steps[0])


def bond_threshold(kind: str) -> float:
    """The fraction of open bonds at which the lattice percolates."""
    return named(kind).bond_threshold


def positions(kind: str, size: int) -> tuple[FloatArray, FloatArray]:
    """Where to draw each node (x and y, by row and column), with neighbours one unit apart."""
    named(kind)
    row, column = np.indices((checked_size(size),) * 2).astype(float)
    if kind == "hexagonal":
        return column * math.sqrt(3) / 2, 1.5 * row - 0.5 * ((row + column) % 2)
    if kind == "triangular":
        return column + row / 2, row * math.sqrt(3) / 2
    return column, row


def seeds(start: str | BoolArray, size: int) -> BoolArray:
    """The nodes that are infected at time 0."""
    chosen, middle = np.zeros((size, size), dtype=bool), size // 2
    if isinstance(start, str) and start in ("centre", "center", "patch", "edge"):
        around = slice(max(0, middle - 1), middle + 2) if start == "patch" else middle
        chosen[(slice(None), 0) if start == "edge" else (around, around)] = True
        return chosen
    given = np.asarray(start)
    if given.dtype != bool or given.shape != chosen.shape or not given.any():
        raise ModelError(
            f'start must be "centre", "patch" (3 by 3), "edge" (the first column), or a {size} by '
            f"{size} array of booleans that marks at least one node."
        )
    return given
