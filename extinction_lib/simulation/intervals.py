"""Bounds on a rate over a stretch of time, by interval arithmetic.

Every operation maps ranges of its arguments to a range that surely holds its result. So no pulse is
too short, and no oscillation too fast, to be seen.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from .._utils.compiling import inlinable, inlined
from .primitives import pick

Range: TypeAlias = tuple[float, float]


@inlined
def unless_idle(rate: float, lacks_a_reactant: float) -> float:
    """S * I / (S + I) is 0/0 with nobody left. Without its reactants, a reaction has the rate 0."""
    return float(pick((rate != rate) & (lacks_a_reactant > 0), 0.0, rate))


@inlinable
def point(value: float) -> Range:
    return value, value


@inlinable
def _times(a: float, b: float) -> float:
    """A count of zero stops a reaction even where another factor is unbounded."""
    return 0.0 if (a == 0) | (b == 0) else a * b


@inlinable
def product(a: Range, b: Range) -> Range:
    p, q, r, s = _times(a[0], b[0]), _times(a[0], b[1]), _times(a[1], b[0]), _times(a[1], b[1])
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inlinable
def scaled(a: Range, factor: float) -> Range:
    """The product with one number, which is the commonest case and half of the work."""
    p, q = _times(a[0], factor), _times(a[1], factor)
    return min(p, q), max(p, q)


@inlinable
def _over(a: float, b: float) -> float:
    return 0.0 if abs(b) == math.inf else a / b


@inlinable
def quotient(a: Range, b: Range) -> Range:
    """It divides, as the rate does. 49 * (1 / 49) is below 1, which a comparison would notice."""
    if b[0] <= 0 <= b[1]:
        return product(a, (1 / b[1] if b[0] == 0 < b[1] else -math.inf, math.inf))
    p, q, r, s = _over(a[0], b[0]), _over(a[0], b[1]), _over(a[1], b[0]), _over(a[1], b[1])
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inlinable
def magnitude(a: Range) -> Range:
    return max(max(a[0], -a[1]), 0.0), max(-a[0], a[1])


@inlinable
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


@inlinable
def wave(a: Range, at_ends: Range, crest: float) -> Range:
    """The range of a sine or cosine that has these values at the ends, and a crest here."""
    first, last = (a[0] - crest) / (2 * math.pi), (a[1] - crest) / (2 * math.pi)
    low = -1.0 if np.ceil(first - 0.5) <= last - 0.5 else min(at_ends[0], at_ends[1])
    return low, 1.0 if np.ceil(first) <= last else max(at_ends[0], at_ends[1])


@inlinable
def add(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


@inlinable
def less(a: Range, b: Range) -> Range:
    """A comparison is 1 where it holds: at least 1 if it must, and at most 1 if it may."""
    return 1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])


@inlinable
def at_most(a: Range, b: Range) -> Range:
    return 1.0 * (a[1] <= b[0]), 1.0 * (a[0] <= b[1])


@inlinable
def remainder(a: Range, b: Range) -> Range:
    """It rises with a between two jumps. Across one it takes any value from 0 to b."""
    if b[0] == b[1] and np.floor(a[0] / b[0]) == np.floor(a[1] / b[0]) and a[1] - a[0] < abs(b[0]):
        low, high = np.mod(a[0], b[0]), np.mod(a[1], b[0])
        if low <= high:
            return low, high
    return min(b[0], 0.0), max(b[1], 0.0)


# For each operator, the source of its range, given those of its arguments a and b.
RULES = {
    "+": "add({a}, {b})",
    "-": "add({a}, (-{b}[1], -{b}[0]))",
    "*": "product({a}, {b})",
    "/": "quotient({a}, {b})",
    "^": "power({a}, {b})",
    "neg": "(-{a}[1], -{a}[0])",
    "<": "less({a}, {b})",
    "<=": "at_most({a}, {b})",
    ">": "less({b}, {a})",
    ">=": "at_most({b}, {a})",
    "min": "(min({a}[0], {b}[0]), min({a}[1], {b}[1]))",
    "max": "(max({a}[0], {b}[0]), max({a}[1], {b}[1]))",
    "abs": "magnitude({a})",
    "exp": "(np.exp({a}[0]), np.exp({a}[1]))",
    "tanh": "(np.tanh({a}[0]), np.tanh({a}[1]))",
    "log": "(np.log(max({a}[0], 0.0)), np.log({a}[1]))",
    "log10": "(np.log10(max({a}[0], 0.0)), np.log10({a}[1]))",
    "floor": "(np.floor({a}[0]), np.floor({a}[1]))",
    "mod": "remainder({a}, {b})",
    "sqrt": "(np.sqrt(max({a}[0], 0.0)), np.sqrt({a}[1]))",
    "sin": "wave({a}, (np.sin({a}[0]), np.sin({a}[1])), np.pi / 2)",
    "cos": "wave({a}, (np.cos({a}[0]), np.cos({a}[1])), 0.0)",
    "unless_idle": "(unless_idle({a}[0], {b}[0]), unless_idle({a}[1], {b}[0]))",
}
