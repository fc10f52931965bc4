"""Conservation laws, found in exact arithmetic from the changes that reactions make."""

from __future__ import annotations

import math
from fractions import Fraction

from .._utils.arrays import IntArray


def row_reduce(changes: IntArray) -> tuple[list[int], list[list[Fraction]]]:
    """The free species, and for each of them how all species move when it alone grows by one.

    This is the reduced row echelon form of ``changes``, so earlier columns are preferred as free.
    """
    rows: dict[int, dict[int, Fraction]] = {}

    def subtract(row: dict[int, Fraction], factor: Fraction, other: dict[int, Fraction]) -> None:
        for column, value in other.items():
            row[column] = row.get(column, 0) - factor * value
            if not row[column]:
                del row[column]

    for change in changes.tolist():
        row = {column: Fraction(value) for column, value in enumerate(change) if value}
        for pivot in rows.keys() & row.keys():
            subtract(row, row[pivot], rows[pivot])
        if row:
            pivot = min(row)
            row = {column: value / row[pivot] for column, value in row.items()}
            for other in rows.values():
                if pivot in other:
                    subtract(other, other[pivot], row)
            rows[pivot] = row
    free = sorted(rows)
    width = changes.shape[1]
    return free, [[rows[pivot].get(j, Fraction(0)) for j in range(width)] for pivot in free]


def conservation_laws(changes: IntArray) -> list[list[int]]:
    """A basis of the whole-number weights ``w`` for which no reaction changes ``w @ counts``."""
    free, rows = row_reduce(changes)
    laws = []
    for bound in range(changes.shape[1]):
        if bound not in free:
            law = [Fraction(j == bound) for j in range(changes.shape[1])]
            for pivot, row in zip(free, rows, strict=True):
                law[pivot] = -row[bound]
            scale = math.lcm(*(weight.denominator for weight in law))
            sign = 1 if next(weight for weight in law if weight) > 0 else -1
            laws.append([int(sign * scale * weight) for weight in law])
    return laws
