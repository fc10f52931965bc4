"""The cost of factorising a generator: the cube of the number of states in a slice through them."""

from __future__ import annotations

import numpy as np

from .._utils.arrays import IntArray
from ..errors import TooLarge
from .listing import with_total


def require_thin(states: IntArray, changes: IntArray, thickest: float) -> None:
    """Cut the states by the thinnest wall that no move can cross, until they part evenly."""
    thickness = np.maximum(np.abs(with_total(changes)).max(axis=0), 1)[:, None]
    coordinates = np.ascontiguousarray(with_total(states).T)
    while (size := coordinates.shape[1]) > thickest:
        wall = coordinates.sum(axis=1, keepdims=True) // size - (thickness - 1) // 2
        sides = np.array([coordinates < wall, coordinates >= wall + thickness])
        sizes = sides.sum(axis=2)
        walls = size - sizes.sum(axis=0)
        axis = int(np.argmin((walls + 1) / (sizes.min(axis=0) + 1e-3)))
        if walls[axis] > thickest:
            raise TooLarge(
                f"A slice through the states holds {walls[axis]:,} of them, past the limit of "
                f"{thickest:,.0f}, because the model has many species."
            )
        if sizes[:, axis].max() < 0.8 * size:
            return
        coordinates = coordinates[:, sides[sizes[:, axis].argmax(), axis]]
