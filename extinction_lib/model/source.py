"""Rates as Python source for the compiler.

The source names species and constants by position (``x[0]``, ``p[3]``). Nothing that a user typed
reaches it, and it does not change with the values of the parameters.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from .expression import COMPARISONS, FUNCTIONS, Apply, Expression, Name, Number, names

SLOT = "#"  # no name of a model can start with it


def hoist_constants(
    tree: Expression, variables: Collection[str], constants: list[Expression], cancels: bool = True
) -> Expression:
    """Replace each part of a rate that reads no variable by a slot, and list those parts.

    The constant factors of the outermost product share one slot: ``lambda * S * I / N`` becomes
    ``c * S * I``, which takes the division out of the simulation's inner loop. So do those in each
    term of a sum, unless a term ``cancels`` another: ``1 - X / N`` has to be exactly 0 at X = N,
    and ``1 - c * X`` need not be.
    """

    def varies(node: Expression) -> bool:
        return any(name in variables for name in names(node))

    def slot(node: Expression) -> Expression:
        constants.append(node)
        return Name(f"{SLOT}{len(constants) - 1}")

    def as_written(node: Expression) -> Expression:
        if not varies(node):
            return slot(node)
        if not isinstance(node, Apply):
            return node
        if node.operator == "^" and isinstance(node.arguments[1], Number):
            base, power = node.arguments
            return Apply("^", (as_written(base), power))  # X^2 becomes X * X
        return Apply(node.operator, tuple(map(as_written, node.arguments)))

    def regrouped(node: Expression) -> Expression:
        factors = _factors(node)
        product: Expression = Number(1.0)
        for sign, factor in factors:
            if not varies(factor):
                product = _times(product, sign, factor)
        if product != Number(1.0) or not varies(node):
            product = slot(product)
        for sign, factor in factors:
            if not varies(factor):
                continue
            if isinstance(factor, Apply) and factor.operator == "+" and not cancels:
                product = _times(product, sign, Apply("+", tuple(map(regrouped, factor.arguments))))
            else:
                product = _times(product, sign, as_written(factor))
        return product

    return regrouped(tree)


def _factors(tree: Expression) -> list[tuple[str, Expression]]:
    """The parts of a product from left to right, each with the ``*`` or ``/`` before it."""
    factors: list[tuple[str, Expression]] = []
    while isinstance(tree, Apply) and tree.operator in ("*", "/"):
        factors.insert(0, (tree.operator, tree.arguments[1]))
        tree = tree.arguments[0]
    return [("*", tree), *factors]


def _times(product: Expression, sign: str, factor: Expression) -> Expression:
    return factor if sign == "*" and product == Number(1.0) else Apply(sign, (product, factor))


def as_source(tree: Expression, variables: Mapping[str, str]) -> str:
    """Python for a tree whose constants are hoisted; ``variables`` has each name's and slot's."""
    if isinstance(tree, Number):
        return f"({tree.value!r})"
    if isinstance(tree, Name):
        return variables[tree.name]
    if tree.operator in ("+", "-", "*", "/"):
        # A long sum or product is written flat: Python allows only 200 nested brackets.
        family = ("+", "-") if tree.operator in "+-" else ("*", "/")
        terms: list[str] = []
        while isinstance(tree, Apply) and tree.operator in family:
            terms.insert(0, f" {tree.operator} {as_source(tree.arguments[1], variables)}")
            tree = tree.arguments[0]
        return f"({as_source(tree, variables)}{''.join(terms)})"
    parts = [as_source(argument, variables) for argument in tree.arguments]
    match tree.operator, tree.arguments[-1]:
        case "^", Number(power) if power in (2, 3, 4, 5, 6):
            return f"({parts[0]} ** {int(power)})"
        case "^", _:
            return f"({parts[0]} ** {parts[1]})"
        case "neg", _:
            return f"(-{parts[0]})"
        case sign, _ if sign in COMPARISONS:
            return f"(1.0 * ({parts[0]} {sign} {parts[1]}))"
        case ((("min" | "max") as function), _):
            # The built-in min and max would hide a NaN that the run has to report.
            while len(parts) > 1:
                parts = [*parts[2:], f"np.{function}imum({parts[0]}, {parts[1]})"]
            return parts[0]
        case function, _ if function in FUNCTIONS:
            return f"np.{function}({', '.join(parts)})"
        case function, _:
            return f"{function}({', '.join(parts)})"
