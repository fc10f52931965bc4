"""A model's Hamiltonian, ``H(x, p) = sum_r w_r(x) (exp(r . p) - 1)``, from its text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from .._utils.arrays import FloatArray
from ..errors import NotApplicable
from ..model.conservation import row_reduce
from ..model.expression import Apply, Expression, names, nodes
from ..model.problem import Problem
from ..model.statements import Reaction
from .expansion import DoesNotScale, Expander, Scaled, leading_terms


@dataclass(frozen=True)
class _Functions:
    """Each takes the densities and then the constants, and gives a flat list."""

    w: Callable[..., list[Any]]
    u: Callable[..., list[Any]]
    gradient: Callable[..., list[Any]]
    curvature: Callable[..., list[Any]]
    has_steps: bool


class Hamiltonian:
    """The large-population limit of a problem, in the densities of its independent species.

    Arrays of densities have species along their first axis; arrays of rates have reactions there.

    Attributes:
        species: The independent species. Those that are to die out are preferred as such.
        steps: How each reaction (row) changes each of them.
        size: The value of the size parameter.
        start: The densities at the start.
        rate_unit: The unit of all the rates here, chosen so that they are not far from 1.
    """

    def __init__(self, problem: Problem, size: str, rank: FloatArray | None = None) -> None:
        """Species of lower ``rank`` are preferred as the independent ones."""
        network = problem.network
        self.problem = problem
        self.size = network.values[size]
        self.size_name = size
        each = network.rates(problem.start) / problem.start.sum()
        extremes = np.log10([each.max(), each[each > 0].min()]) if each.any() else np.zeros(1)
        self.rate_unit = float(1e6 ** np.round(extremes.mean() / 6))

        order = np.argsort(-problem.weights if rank is None else rank, kind="stable")
        pivots, rows = row_reduce(network.changes[:, order])
        by_column = sorted(zip(order[pivots].tolist(), rows, strict=True))
        free = [column for column, _ in by_column]
        basis = tuple(tuple(row[i] for i in np.argsort(order)) for _, row in by_column)
        self.free = free
        self.species = tuple(network.species[i] for i in free)
        self.is_target = problem.targets[free]
        self.steps = network.changes[:, free].astype(float)
        self.start = problem.start[free] / self.size
        self.basis = np.array(basis, dtype=float)
        self.offset = (problem.start - problem.start[free] @ self.basis) / self.size

        # A parameter that follows the size is expanded along with the rates. The others stay
        # symbols, so that the algebra is done once for a whole sweep.
        following = {
            name: d.value
            for name, d in network.defined_from([size]).items()
            if name in network.values
        }
        fixed = {k: v for k, v in network.values.items() if k != size and k not in following}
        powers = [
            node.arguments[1]
            for tree in (*following.values(), *(r.rate for r in network.reactions))
            for node in nodes(tree)
            if isinstance(node, Apply) and node.operator == "^"
        ]
        exponents = {name: fixed[name] for p in powers for name in names(p) if name in fixed}
        self._constants = [np.float64(value) for value in (*self.offset, *fixed.values())]
        self._functions = _differentiate(
            network.reactions,
            network.species,
            basis,
            tuple(self.offset != 0),
            size,
            tuple(fixed),
            tuple(following.items()),
            tuple(exponents.items()),
        )

    @property
    def has_steps(self) -> bool:
        """Whether a rate jumps at some count."""
        return self._functions.has_steps

    def jacobian(self, x: FloatArray) -> FloatArray:
        """Of the rate equation, at these densities."""
        return np.asarray(self.steps.T @ self.w_x(x))

    def _call(self, function: Callable[..., list[Any]], x: FloatArray, rank: int) -> FloatArray:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            entries = function(*x, *self._constants)
        values = np.empty((len(entries), *x.shape[1:]))
        for i, entry in enumerate(entries):
            values[i] = entry
        return values.reshape(len(self.steps), *[len(x)] * rank, *x.shape[1:]) / self.rate_unit

    def w(self, x: FloatArray) -> FloatArray:
        return self._call(self._functions.w, x, 0)

    def u(self, x: FloatArray) -> FloatArray:
        return self._call(self._functions.u, x, 0)

    def w_x(self, x: FloatArray) -> FloatArray:
        return self._call(self._functions.gradient, x, 1)

    def w_xx(self, x: FloatArray) -> FloatArray:
        return self._call(self._functions.curvature, x, 2)

    def densities(self, x: FloatArray) -> FloatArray:
        """The densities of all species, bound ones included, with species last."""
        return np.asarray(np.moveaxis(x, 0, -1) @ self.basis + self.offset)

    def finite_rates(self, x: FloatArray) -> FloatArray:
        """``W(N x) / N`` at the actual size, with nothing expanded."""
        rates = self.problem.network.rates(self.size * self.densities(x))
        return np.moveaxis(rates, -1, 0) / (self.size * self.rate_unit)

    def _split(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The densities, and ``r . p`` for each reaction."""
        half = len(y) // 2
        return y[:half], np.clip(self.steps @ y[half:], -300, 300)

    def energy(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """H, and the sum of the sizes of its terms."""
        x, tilt = self._split(y)
        terms = self.w(x) * np.expm1(tilt)
        return terms.sum(axis=0), np.abs(terms).sum(axis=0)

    def gradient(self, y: FloatArray) -> FloatArray:
        """(H_x, H_p) at the points y = (x, p), which are columns."""
        x, tilt = self._split(y)
        h_x = np.einsum("rin,rn->in", self.w_x(x), np.expm1(tilt))
        return np.concatenate([h_x, self.steps.T @ (self.w(x) * np.exp(tilt))])

    def hessian(self, y: FloatArray) -> FloatArray:
        x, tilt = self._split(y)
        r, factor = self.steps, np.exp(tilt)
        xx = np.einsum("rijn,rn->ijn", self.w_xx(x), np.expm1(tilt))
        xp = np.einsum("rin,rj->ijn", self.w_x(x) * factor[:, None], r)
        pp = np.einsum("rij,rn->ijn", r[:, :, None] * r[:, None], self.w(x) * factor)
        rows = np.concatenate([xx, xp], axis=1), np.concatenate([xp.swapaxes(0, 1), pp], axis=1)
        return np.concatenate(rows)

    def linearised(self, point: FloatArray) -> FloatArray:
        return symplectic(self.hessian(point[:, None]))[..., 0]


def symplectic(derivative: FloatArray) -> FloatArray:
    """From (H_x, H_p) to the velocity (H_p, -H_x), along the first axis."""
    half = len(derivative) // 2
    return np.concatenate([derivative[half:], -derivative[:half]])


@lru_cache(maxsize=128)
def _differentiate(
    reactions: tuple[Reaction, ...],
    species: tuple[str, ...],
    basis: tuple[tuple[Fraction, ...], ...],
    has_offset: tuple[bool, ...],
    size: str,
    fixed: tuple[str, ...],
    following: tuple[tuple[str, Expression], ...],
    exponents: tuple[tuple[str, float], ...],
) -> _Functions:
    x = sympy.symbols(f"x:{len(basis)}", positive=True)
    offsets = sympy.symbols(f"b:{len(species)}", real=True)
    constants = sympy.symbols(f"c:{len(fixed)}", real=True)
    meanings = {name: Scaled(0, symbol) for name, symbol in zip(fixed, constants, strict=True)}
    meanings[size] = Scaled(1, sympy.S.One)
    for i, name in enumerate(species):
        density = sum(sympy.Rational(row[i]) * x_k for row, x_k in zip(basis, x, strict=True))
        meanings[name] = Scaled(1, density + (offsets[i] if has_offset[i] else 0))

    expander = Expander(meanings, dict(exponents), set(x))
    terms = []
    where = ""
    try:
        for name, tree in following:
            where = f"The parameter {name}"
            meanings[name] = expander.expand(tree)
        for reaction in reactions:
            where = f'The rate of "{reaction.line.text}"'
            terms.append(leading_terms(expander.expand(reaction.rate)))
        if all(leading == 0 for leading, _ in terms):
            where = "Every rate"
            raise DoesNotScale("grows more slowly than the size")
    except DoesNotScale as error:
        raise NotApplicable(
            f"{where} {error}, and wkb needs every rate to grow in proportion to {size} when all "
            f"counts do. Write it in densities, as in beta * S * I / {size}, or name another "
            "parameter with size=."
        ) from None

    def function(entries: list[sympy.Expr]) -> Callable[..., list[Any]]:
        # The kink of a min, max or abs has no curvature on either side.
        smooth = [entry.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for entry in entries]
        made: Callable[..., list[Any]] = sympy.lambdify([*x, *offsets, *constants], smooth, "numpy")
        return made

    w = [leading for leading, _ in terms]
    gradient = [rate.diff(x_k) for rate in w for x_k in x]
    curvature = [slope.diff(x_k) for slope in gradient for x_k in x]
    u = [correction for _, correction in terms]
    return _Functions(
        function(w), function(u), function(gradient), function(curvature), expander.has_steps
    )
