"""An order of the states that keeps the factors of the generator sparse: nested dissection."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray

_LEAF = 48


def dissect(coordinates: IntArray, reach: IntArray) -> tuple[IntArray, int]:
    """Cut the states in two by the thinnest wall that no move can cross, and so on in each half.

    Both halves come before their wall, so eliminating one half never touches the other.

    Args:
        coordinates: A row for each axis along which to cut, and a column for each state.
        reach: The longest move along each axis, which is how thick its walls must be.

    Returns:
        The order, and the number of states in the largest wall.
    """
    backwards, largest = [], 0
    waiting = [np.arange(coordinates.shape[1])]
    thickness = np.maximum(reach, 1)[:, None]
    while waiting:
        part = waiting.pop()
        if part.size <= _LEAF:
            backwards.append(part)
            continue
        here = coordinates[:, part]
        offset = here - (here.sum(axis=1, keepdims=True) // part.size - (thickness - 1) // 2)
        below, above = offset < 0, offset >= thickness
        sizes = np.array([below.sum(axis=1), above.sum(axis=1)])
        walls = part.size - sizes.sum(axis=0)
        axis = int(np.argmin((walls + 1) / (sizes.min(axis=0) + 1e-3)))
        backwards.append(part[~(below[axis] | above[axis])])
        largest = max(largest, int(walls[axis]))
        waiting += [part[below[axis]], part[above[axis]]]
    return np.concatenate(backwards)[::-1], largest
