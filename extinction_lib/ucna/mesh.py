"""Normalising the stationary density, on a mesh that finds its scale and its detail by itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._utils.arrays import BoolArray, FloatArray
from ..errors import ModelError, NotApplicable

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Where the log of the density is this far below its peak, it is not resolved. A larger depth would
# resolve further tails, with more nodes.
_NEGLIGIBLE = 50.0
_MOST_NODES = 200_000  # more would resolve finer detail, and make a refusal slower


class Table(NamedTuple):
    """At each node, the integral of f / (tau sigma^2) less ln Z, and the probability below it."""

    x: FloatArray
    exponent: FloatArray
    below: FloatArray


def integrals(
    function: Callable[[FloatArray], FloatArray], a: FloatArray, b: FloatArray
) -> FloatArray:
    half = (b - a) / 2
    return np.asarray(
        half * (function((a + half)[..., None] + half[..., None] * _NODES) @ _WEIGHTS)
    )


@dataclass(frozen=True)
class Mesh:
    """What the mesh is told of a process.

    Attributes:
        log_weight: The log of the density, from x and the integral of f / (tau sigma^2) up to x.
        require_valid: Raises where the approximation does not hold.
    """

    f: Callable[[FloatArray], FloatArray]
    damping: Callable[[FloatArray], FloatArray]
    log_weight: Callable[[FloatArray, FloatArray], FloatArray]
    require_valid: Callable[[FloatArray], object]
    tau: float
    sigma: float
    domain: tuple[float, float]

    @property
    def length(self) -> float:
        return self.sigma * self.tau

    def _rise(self, a: FloatArray, b: FloatArray) -> FloatArray:
        return integrals(self.f, a, b) / (self.tau * self.sigma**2)

    def _exponent(self, x: FloatArray) -> FloatArray:
        """The rises summed outward from their highest point, to keep the digits there."""
        rises, top = self._rise(x[:-1], x[1:]), int(np.argmin(np.abs(self.f(x))))
        for _ in range(2):
            left, right = -np.cumsum(rises[:top][::-1])[::-1], np.cumsum(rises[top:])
            exponent = np.concatenate([left, [0.0], right])
            top = int(np.nanargmax(exponent))
        return exponent

    def _first_mesh(self) -> FloatArray:
        low, high = self.domain
        distances = np.geomspace(1e-12 * min(self.length, 1), 1e12 * max(self.length, 1), 3000)
        ends = [end for end in self.domain if math.isfinite(end)]
        x = np.unique([centre + side * distances for centre in (0.0, *ends) for side in (1, -1)])
        x = x[(x > low) & (x < high)]
        return np.asarray(x[np.abs(self.f(x)) < 1e100])

    def _hiding(self, x: FloatArray, exponent: FloatArray, floor: float) -> BoolArray:
        """The cells whose ends do not tell all: f has a zero in them, or is too rough to integrate.

        Only those count that could reach the ``floor``, or that lie between two which could.
        """
        a, b = x[:-1], x[1:]
        f = self.f(a[:, None] + (b - a)[:, None] * np.linspace(0, 1, 9))
        largest = np.abs(f).max(axis=1)
        climb = largest * (b - a) / (self.tau * self.sigma**2)
        turns = (f.min(axis=1) <= 0) & (f.max(axis=1) >= 0)
        high = np.maximum(exponent[:-1], exponent[1:]) + turns * climb > floor
        between = (np.cumsum(high) > 0) & (np.cumsum(high[::-1])[::-1] > 0)
        hiding = turns & high & ((climb > 0.5) | (largest > self.sigma))
        a, b = a[between], b[between]
        error = self._rise(a, (a + b) / 2) + self._rise((a + b) / 2, b) - self._rise(a, b)
        hiding[between] |= np.abs(error) > 1e-8 + 1e-10 * climb[between]
        return np.asarray(hiding)

    def tabulate(self) -> Table:
        """Refine a mesh until the weight changes little within any cell that matters."""
        x = self._first_mesh()
        with np.errstate(all="ignore"):
            for _ in range(60 if x.size > 1 else 0):
                exponent = self._exponent(x)
                log_weight = self.log_weight(x, exponent)
                peak = log_weight.max()
                matters = np.maximum(log_weight[:-1], log_weight[1:]) > peak - _NEGLIGIBLE
                coarse = matters & ~(np.abs(np.diff(log_weight)) < 0.5)
                coarse |= self._hiding(x, exponent, peak - _NEGLIGIBLE)
                coarse &= np.diff(x) > 1e-13 * (min(self.length, 1) + np.abs(x[1:]))
                if not coarse.any():
                    break
                if x.size > _MOST_NODES:
                    raise NotApplicable(
                        f"The density has more detail than {_MOST_NODES:,} points can resolve. "
                        "Set domain= to the part that matters."
                    )
                x = np.union1d(x, (x[:-1] + x[1:])[coarse] / 2)
            else:
                raise ModelError("f is not finite on its domain. Check it, and set domain=.")
            self._require_closed_ends(x, exponent)
            if not abs(peak) < 1e11:
                raise NotApplicable(
                    "The density is too steep to be computed. Check f and its slope, and set "
                    "domain= to the part that matters."
                )
            first, last = np.flatnonzero(matters)[[0, -1]]
            self.require_valid(x[first : last + 2])
            table = Table(x, exponent - peak, np.empty(0))
            cells = np.zeros(x.size - 1)
            cells[matters] = integrals(
                lambda y: self.density(y, table), x[:-1][matters], x[1:][matters]
            )
            self._require_no_jump(x[:-1][matters], x[1:][matters], cells[matters])
            below = np.concatenate([[0.0], np.cumsum(cells)])
            table = Table(x, table.exponent - math.log(below[-1]), below / below[-1])
            self._require_nothing_at_the_ends(table)
        return table

    def _require_closed_ends(self, x: FloatArray, exponent: FloatArray) -> None:
        for end, outward in (0, -1), (-1, 1):
            if math.isfinite(self.domain[end]) or exponent[end] < exponent.max() - _NEGLIGIBLE:
                continue
            if outward * self.f(x[end]) >= 0:
                raise NotApplicable(
                    f"There is no stationary density: f does not bring x back from {x[end]:.0e}. "
                    "Check the parameters and the domain."
                )
            raise NotApplicable(
                f"The density has not died away at x = {x[end]:.0e}: f is not defined beyond "
                "there, or the tail is too heavy to follow. Set domain= to the part that matters."
            )

    def _require_nothing_at_the_ends(self, table: Table) -> None:
        """Between the last node and a finite end only f changes, so the mass there is Gaussian."""
        for end in (end for end in (0, -1) if math.isfinite(self.domain[end])):
            x = np.array([table.x[end], np.nextafter(self.domain[end], table.x[end])])
            f = np.abs(self.f(x)) / self.sigma
            log_mass = np.log(np.ptp(ndtr(-f)) * math.sqrt(2 * math.pi) * self.length)
            if log_mass + table.exponent[end] > math.log(1e-5):
                raise NotApplicable(
                    f"f is so steep at x = {self.domain[end]:g} that some of the probability lies "
                    f"within {np.ptp(x):.0e} of there, too close to resolve. Move that end of "
                    "domain= inward, or soften f."
                )

    def _require_no_jump(self, a: FloatArray, b: FloatArray, mass: FloatArray) -> None:
        """At a jump in f the damping has a spike, which holds probability that no node sees."""
        seen = integrals(self.damping, a, b)
        missed = mass * np.abs((b - a - self.tau * (self.f(b) - self.f(a))) / seen - 1)
        if missed.sum() > 1e-5 * mass.sum():
            raise NotApplicable(
                f"Near x = {a[missed.argmax()]:.4g} the slope of f does not account for its "
                "change. Smooth any jump or infinite slope in f, and check slope= if you gave one."
            )

    def density(self, x: FloatArray, table: Table) -> FloatArray:
        inside = (x >= table.x[0]) & (x <= table.x[-1])
        y = np.clip(x, table.x[0], table.x[-1])
        node = np.searchsorted(table.x, y, side="right") - 1
        with np.errstate(all="ignore"):
            exponent = table.exponent[node] + self._rise(table.x[node], y)
            return np.where(np.isnan(x), np.nan, inside * np.exp(self.log_weight(y, exponent)))
