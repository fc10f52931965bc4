"""The rates of a large population: ``W(N x) = N w(x) + u(x) + O(1/N)``.

Every part of a rate is written as ``N^k f(x, 1/N)`` with f regular at 1/N = 0. Sums, products and
functions keep that form, so w and u come from one substitution and one derivative.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from ..errors import NotApplicable
from ..model.expression import COMPARISONS, Expression, Name, Number, evaluate, names
from ..model.symbolic import OPERATIONS, exact

SMALL = sympy.Dummy("epsilon", positive=True)


class Scaled(NamedTuple):
    """The quantity ``N^order * regular``."""

    order: Any
    regular: sympy.Expr

    def at_order(self, order: Any) -> sympy.Expr:
        return self.regular * SMALL ** (order - self.order)


class DoesNotScale(NotApplicable):
    """A rate has no expansion in 1/N."""


@dataclass
class Expander:
    """Expands trees, given what each name stands for.

    Attributes:
        exponents: Gives a parameter's value where a power of N depends on it.
        has_steps: Set once a comparison has been met whose outcome depends on the state.
    """

    meanings: dict[str, Scaled]
    exponents: Mapping[str, float]
    variables: set[sympy.Symbol]
    has_steps: bool = False

    def expand(self, tree: Expression) -> Scaled:
        if isinstance(tree, Number):
            return Scaled(0, exact(tree.value))
        if isinstance(tree, Name):
            return self.meanings.get(tree.name, Scaled(0, sympy.pi))
        parts = list(map(self.expand, tree.arguments))
        operation: Callable[..., Any] = OPERATIONS[tree.operator]
        first = parts[0]
        match tree.operator:
            case "*":
                return Scaled(first.order + parts[1].order, first.regular * parts[1].regular)
            case "/":
                return Scaled(first.order - parts[1].order, first.regular / parts[1].regular)
            case "sqrt":
                return Scaled(first.order * sympy.S.Half, operation(first.regular))
            case "^" if all(name in self.exponents for name in names(tree.arguments[1])):
                power = exact(evaluate(tree.arguments[1], self.exponents))
                return Scaled(first.order * power, first.regular**power)
            case "+" | "-" | "neg" | "abs" | "min" | "max":
                order = max((part.order for part in parts if part.regular != 0), default=0)
                result = Scaled(order, operation(*[part.at_order(order) for part in parts]))
                return _cancelled(result) if tree.operator in "+-" else result
            case "floor" | "mod" if any(p.regular.free_symbols & self.variables for p in parts):
                raise DoesNotScale(f"takes {tree.operator} of a count, and so has no smooth limit")
            case sign if sign in COMPARISONS:
                order = max(part.order for part in parts)
                self.has_steps |= any(p.regular.free_symbols & self.variables for p in parts)
                sides = [part.at_order(order).subs(SMALL, 0) for part in parts]
                return Scaled(0, operation(*sides))
        if any(part.order > 0 for part in parts):
            raise DoesNotScale(f"takes {tree.operator} of something that grows with the size")
        return Scaled(0, operation(*[part.at_order(0) for part in parts]))


def _cancelled(value: Scaled) -> Scaled:
    """Lower the order where the leading terms of a sum cancel, as they do in ``X^2 - X*(X-1)``."""
    for _ in range(4):
        if not value.regular.has(SMALL) or sympy.expand(value.regular.subs(SMALL, 0)) != 0:
            break
        value = Scaled(value.order - 1, sympy.cancel(value.regular / SMALL))
    return value


def leading_terms(rate: Scaled) -> tuple[sympy.Expr, sympy.Expr]:
    """The functions w and u of a rate."""
    if rate.order > 1:
        note = " (a min or max counts as its largest argument, so write a cut-off as a comparison)"
        note *= rate.regular.has(sympy.Min, sympy.Max)
        raise DoesNotScale(f"grows as the size to the power {rate.order}{note}")
    per_capita = rate.at_order(1)
    terms = per_capita.subs(SMALL, 0), per_capita.diff(SMALL).subs(SMALL, 0)
    if any(term.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for term in terms):
        raise DoesNotScale("has no expansion in whole powers of 1/size")
    return terms
