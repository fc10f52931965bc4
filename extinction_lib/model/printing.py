"""Expressions and reactions as text that parses again, and as LaTeX."""

from __future__ import annotations

import re

from .expression import COMPARISONS, FUNCTIONS, Apply, Expression, Name, Number
from .statements import Reaction, Side

_PRECEDENCE = dict.fromkeys(COMPARISONS, 0) | {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "^": 4}
_ATOM = 5
_GREEK = re.compile(
    "alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|[tT]heta|kappa|[lL]ambda|mu|nu|[xX]i|[pP]i|rho"
    "|[sS]igma|tau|[pP]hi|chi|[pP]si|[oO]mega"
)
_LATEX_SIGNS = {"*": r"\,", "<=": r"\le", ">=": r"\ge", "<": r"\lt", ">": r"\gt"}


def _precedence(tree: Expression) -> int:
    if isinstance(tree, Apply):
        return _PRECEDENCE.get(tree.operator, _ATOM)
    return _PRECEDENCE["neg"] if isinstance(tree, Number) and tree.value < 0 else _ATOM


def _needs_brackets(tree: Apply, position: int) -> bool:
    outer, inner = _precedence(tree), _precedence(tree.arguments[position])
    if outer == _ATOM or inner != outer:
        return outer != _ATOM and inner < outer
    groups_to_the_right = tree.operator in ("^", "neg")
    return outer == 0 or (position == len(tree.arguments) - 1) != groups_to_the_right


def as_text(tree: Expression) -> str:
    if isinstance(tree, Number):
        return repr(tree.value).removesuffix(".0")
    if isinstance(tree, Name):
        return tree.name
    parts = list(map(as_text, tree.arguments))
    parts = [f"({part})" if _needs_brackets(tree, i) else part for i, part in enumerate(parts)]
    if tree.operator in FUNCTIONS:
        return f"{tree.operator}({', '.join(parts)})"
    if tree.operator == "neg":
        return f"-{parts[0]}"
    return "^".join(parts) if tree.operator == "^" else f" {tree.operator} ".join(parts)


def reaction_text(reaction: Reaction) -> str:
    def side(terms: Side) -> str:
        return " + ".join(name if n == 1 else f"{n} {name}" for name, n in terms) or "0"

    return f"{side(reaction.left)} -> {side(reaction.right)} : {as_text(reaction.rate)}"


def _latex_name(name: str) -> str:
    def word(text: str) -> str:
        if _GREEK.fullmatch(text):
            return "\\" + text
        text = text.replace("_", r"\_")
        return text if len(text) == 1 else rf"\mathrm{{{text}}}"

    if indexed := re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", name):
        return f"{word(indexed[1])}_{{{word(indexed[2] or indexed[3])}}}"
    return word(name)


def as_latex(tree: Expression) -> str:
    if isinstance(tree, Number):
        mantissa, _, exponent = f"{tree.value:.10g}".partition("e")
        return rf"{{{mantissa} \times 10^{{{int(exponent)}}}}}" if exponent else mantissa
    if isinstance(tree, Name):
        return _latex_name(tree.name)
    bare = list(map(as_latex, tree.arguments))
    parts = [rf"\left({p}\right)" if _needs_brackets(tree, i) else p for i, p in enumerate(bare)]
    match tree.operator:
        case "/":
            return rf"\frac{{{bare[0]}}}{{{bare[1]}}}"
        case "^":
            return f"{{{parts[0]}}}^{{{bare[1]}}}"
        case "neg":
            return f"-{parts[0]}"
        case "sqrt":
            return rf"\sqrt{{{bare[0]}}}"
        case "*" if parts[1].lstrip("{")[0] in "-0123456789":
            return r" \cdot ".join(parts)
        case function if function in FUNCTIONS:
            return rf"\operatorname{{{function}}}\left({', '.join(bare)}\right)"
        case sign:
            return f" {_LATEX_SIGNS.get(sign, sign)} ".join(parts)


def reaction_latex(reaction: Reaction) -> str:
    """One row of a four-column array."""

    def side(terms: Side) -> str:
        written = (f"{n if n > 1 else ''}{_latex_name(name)}" for name, n in terms)
        return " + ".join(written) or r"\varnothing"

    rate = rf"\quad\displaystyle {as_latex(reaction.rate)}"
    return rf"{side(reaction.left)} & \to & {side(reaction.right)} & {rate}"
