"""Bounds on a rate over a stretch of time, by interval arithmetic.

Every operation maps ranges of its arguments to a range that surely holds its result. So no pulse is
too short, and no oscillation too fast, to be seen.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from .._utils.compiling import inlined
from ..model.expression import Apply, Expression, Name, names
from ..model.source import as_source

Range: TypeAlias = tuple[float, float]


@inlined
def _times(a: float, b: float) -> float:
    """A count of zero stops a reaction even where another factor is unbounded."""
    return 0.0 if (a == 0) | (b == 0) else a * b


@inlined
def product(a: Range, b: Range) -> Range:
    p, q, r, s = _times(a[0], b[0]), _times(a[0], b[1]), _times(a[1], b[0]), _times(a[1], b[1])
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inlined
def reciprocal(a: Range) -> Range:
    if a[0] <= 0 <= a[1]:
        return (1 / a[1] if a[0] == 0 < a[1] else -math.inf), math.inf
    return 1 / a[1], 1 / a[0]


@inlined
def magnitude(a: Range) -> Range:
    return max(max(a[0], -a[1]), 0.0), max(-a[0], a[1])


@inlined
def power(a: Range, b: Range) -> Range:
    if a[0] < 0 and b[0] == b[1] == np.floor(b[0]):
        if b[0] % 2 == 0:
            a = magnitude(a)
        elif b[0] < 0 <= a[1]:
            return -math.inf, math.inf
    elif a[1] >= 0:
        a = (max(a[0], 0.0), a[1])
    p, q, r, s = a[0] ** b[0], a[0] ** b[1], a[1] ** b[0], a[1] ** b[1]
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inlined
def wave(a: Range, at_ends: Range, crest: float) -> Range:
    """The range of a sine or cosine that has these values at the ends, and a crest here."""
    first, last = (a[0] - crest) / (2 * math.pi), (a[1] - crest) / (2 * math.pi)
    low = -1.0 if np.ceil(first - 0.5) <= last - 0.5 else min(at_ends[0], at_ends[1])
    return low, 1.0 if np.ceil(first) <= last else max(at_ends[0], at_ends[1])


@inlined
def parabola(first: float, control: float, last: float, s: float) -> float:
    return (1 - s) * ((1 - s) * first + 2 * s * control) + s * s * last


@inlined
def parabola_range(first: float, control: float, last: float, a: float, b: float) -> Range:
    """A parabola lies between its two ends and the point where its tangents there meet."""
    left, right = parabola(first, control, last, a), parabola(first, control, last, b)
    corner = (1 - a) * (1 - b) * first + (a + b - 2 * a * b) * control + a * b * last
    return min(min(left, right), corner), max(max(left, right), corner)


HELPERS = ("product", "reciprocal", "magnitude", "power", "wave", "parabola", "parabola_range")

_RULES = {
    "+": "({a}[0] + {b}[0], {a}[1] + {b}[1])",
    "-": "({a}[0] - {b}[1], {a}[1] - {b}[0])",
    "*": "product({a}, {b})",
    "/": "product({a}, reciprocal({b}))",
    "^": "power({a}, {b})",
    "neg": "(-{a}[1], -{a}[0])",
    "<": "(1.0 * ({a}[1] < {b}[0]), 1.0 * ({a}[0] < {b}[1]))",
    "<=": "(1.0 * ({a}[1] <= {b}[0]), 1.0 * ({a}[0] <= {b}[1]))",
    ">": "(1.0 * ({a}[0] > {b}[1]), 1.0 * ({a}[1] > {b}[0]))",
    ">=": "(1.0 * ({a}[0] >= {b}[1]), 1.0 * ({a}[1] >= {b}[0]))",
    "min": "(min({a}[0], {b}[0]), min({a}[1], {b}[1]))",
    "max": "(max({a}[0], {b}[0]), max({a}[1], {b}[1]))",
    "abs": "magnitude({a})",
    "exp": "(np.exp({a}[0]), np.exp({a}[1]))",
    "tanh": "(np.tanh({a}[0]), np.tanh({a}[1]))",
    "log": "(np.log(max({a}[0], 0.0)), np.log({a}[1]))",
    "sqrt": "(np.sqrt(max({a}[0], 0.0)), np.sqrt({a}[1]))",
    "sin": "wave({a}, (np.sin({a}[0]), np.sin({a}[1])), np.pi / 2)",
    "cos": "wave({a}, (np.cos({a}[0]), np.cos({a}[1])), 0.0)",
}


class RangeWriter:
    """Writes the source for ranges, apart for what changes with the stretch and with each event.

    Args:
        counts: The source for each species.
        ranges: The source for the range of each quantity that varies with time.
    """

    def __init__(self, counts: Mapping[str, str], ranges: Mapping[str, str]) -> None:
        self.counts, self.ranges = counts, ranges
        self.each_stretch: list[str] = []
        self.each_event: list[str] = []

    def varies(self, tree: Expression) -> bool:
        return any(name in self.ranges for name in names(tree))

    def write(self, tree: Expression) -> str:
        """The name of a variable that holds the range of the tree."""
        if isinstance(tree, Name) and tree.name in self.ranges:
            return self.ranges[tree.name]
        if isinstance(tree, Apply) and self.varies(tree):
            first, *rest = tree.arguments
            if len(rest) > 1:
                rest = [Apply(tree.operator, tuple(rest))]
            a, b = self.write(first), self.write(rest[0]) if rest else ""
            source = _RULES[tree.operator].format(a=a, b=b)
        else:
            value = as_source(tree, self.counts)
            source = f"({value}, {value})"
        name = f"range{len(self.each_stretch) + len(self.each_event)}"
        reads_counts = any(read in self.counts for read in names(tree))
        (self.each_event if reads_counts else self.each_stretch).append(f"{name} = {source}")
        return name
