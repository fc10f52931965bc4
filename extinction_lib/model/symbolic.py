"""Rates as sympy expressions, built from the tree and never from text."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from .expression import Expression, Name, Number


def _indicator(relation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: sympy.Piecewise((1, relation(left, right)), (0, True))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "<": _indicator(operator.lt),
    "<=": _indicator(operator.le),
    ">": _indicator(operator.gt),
    ">=": _indicator(operator.ge),
    "abs": sympy.Abs,
    "log10": lambda x: sympy.log(x, 10),
    "floor": sympy.floor,
    "mod": sympy.Mod,
    "min": sympy.Min,
    "max": sympy.Max,
} | {name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}


def exact(value: float) -> sympy.Expr:
    """The fraction that a decimal number spells."""
    return sympy.Rational(repr(float(value)))


def as_sympy(tree: Expression, symbols: Mapping[str, sympy.Expr]) -> sympy.Expr:
    if isinstance(tree, Number):
        return exact(tree.value)
    if isinstance(tree, Name):
        return symbols.get(tree.name, sympy.pi)
    return OPERATIONS[tree.operator](*[as_sympy(argument, symbols) for argument in tree.arguments])
