"""Path, action and prefactor in one dimension, for steps of any length.

The prefactors are those of Assaf and Meerson, Phys. Rev. E 81, 021116 (2010), written in terms
of the Hamiltonian alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import brentq
from scipy.special import expit, exprel, hyp1f1, log_ndtr

from .._utils.arrays import FloatArray
from ..errors import NotApplicable
from .hamiltonian import Hamiltonian
from .landscape import escape
from .results import OptimalPath, Route

# N times the action from the repelling point to 0: two standard deviations. A smaller bound would
# give the prefactor more often, and further from the truth.
_SMALLEST_DEPTH = 2.0
_ZERO = 1e-100  # stands for the limit x -> 0, where a rate may be 0/0


class OneSpecies:
    """The curve p(x) on which H = 0, from the attractor to the end of the escape."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.r = hamiltonian.steps[:, 0]
        self.attractor, self.end = escape(hamiltonian)
        self.route: Route = "saddle" if self.end > 0 else "direct"
        action = self._integral(self.momentum, 1e-10, 0.0)
        if action is None:
            raise NotApplicable("The integral for the action did not converge.")
        self.action = action

    def _w(self, x: float) -> FloatArray:
        return self.hamiltonian.w(np.array([x]))

    def _w_x(self, x: float) -> FloatArray:
        return self.hamiltonian.w_x(np.array([x]))[:, 0]

    def _root(self, w: FloatArray) -> float:
        """The root of H/p, which rises with p and has lost the trivial root. -inf if none."""
        w = w / w.max()

        def reduced(p: float) -> float:
            return float((w * self.r) @ exprel(self.r * p))

        reach = 1.0 / np.abs(self.r).max()
        while reduced(-reach) > 0 or reduced(reach) < 0:
            reach *= 2
            if reach * np.abs(self.r).max() > 600:
                return -math.inf
        return float(brentq(reduced, -reach, reach, xtol=1e-17, rtol=1e-15, maxiter=500))

    def momentum(self, x: float) -> float:
        p = self._root(self._w(x))
        if p == -math.inf:
            raise NotApplicable(
                f"At the density {x:.4g} no reaction of leading order lowers "
                f"{self.hamiltonian.species[0]}, so no path leads past it."
            )
        return p

    def _integral(self, f: Callable[[float], float], rtol: float, atol: float) -> float | None:
        value, error, *_ = quad(
            f, self.attractor, self.end, epsrel=rtol, epsabs=atol, limit=200, full_output=True
        )
        return float(value) if error <= 1000 * max(rtol * abs(value), atol, 1e-18) else None

    def path(self) -> OptimalPath:
        # Both ends are approached exponentially in time, so the points crowd there in that way.
        s = np.linspace(-12, 12, 801)
        span = self.end - self.attractor
        x = self.attractor + span * expit(s)
        p = np.array([self.momentum(point) for point in x])
        velocity = self.r @ (self.hamiltonian.w(x[None]) * np.exp(np.outer(self.r, p)))
        t = cumulative_trapezoid(span * expit(s) * expit(-s) / velocity, s, initial=0)
        t, species = (t - t[400]) / self.hamiltonian.rate_unit, self.hamiltonian.species
        return OptimalPath(self.action, t, x[:, None], p[:, None], species, self.route)

    def _g(self, x: float) -> float:
        """The slope of the next term of the expansion: (H_xp + p' H_pp / 2 - U) / H_p."""
        r, w, w_x, p = self.r, self._w(x), self._w_x(x), self.momentum(x)
        # Written through H/p, whose derivatives stay finite at the fixed points.
        reduced_p = (w * r**2) @ hyp1f1(2, 3, r * p) / 2  # the slope of exprel
        slope = -((w_x * r) @ exprel(r * p)) / reduced_p
        tilt = np.exp(r * p)
        correction = self.hamiltonian.u(np.array([x])) @ np.expm1(r * p)
        top = (w_x * r) @ tilt + slope * ((w * r**2) @ tilt) / 2 - correction
        return float(top / (p * reduced_p))

    def _curvature(self, x: float) -> float:
        """|p'(x)| at a fixed point: N times it is one over the variance of the density there."""
        return float(abs(2 * (self.r @ self._w_x(x)) / (self.r**2 @ self._w(x))))

    def log_prefactor(self) -> float | None:
        """None where neither of the two formulas applies."""
        size, x1, x2 = self.hamiltonian.size, self.attractor, self.end
        c1 = self._curvature(x1)
        if self.hamiltonian.has_steps or c1 < 1e-9:
            return None
        if self._depth_near_zero() < _SMALLEST_DEPTH:
            return None
        if self.route == "saddle":
            c2 = self._curvature(x2)
            integral = self._integral(self._g, 1e-8, 1e-7) if c2 > 1e-9 else None
            attempts = (self.r**2 @ self._w(x2)) * math.sqrt(c1 * c2) / (4 * math.pi)
        elif math.isfinite(p0 := self._last_momentum()) and self._is_linear_near_zero():
            integral = self._integral(lambda x: self._g(x) - 1 / x, 1e-8, 1e-7)
            speed = abs((self._w_x(_ZERO) * self.r) @ np.exp(self.r * p0))
            attempts = x1 * speed * math.sqrt(size * c1 / (2 * math.pi))
        else:
            return None
        return (
            None if integral is None else integral - math.log(attempts * self.hamiltonian.rate_unit)
        )

    def _depth_near_zero(self) -> float:
        """N times the action that separates the two routes. Both formulas need it to be large.

        It is the drop from the repelling point to 0 or, on the direct route, the drop to where
        that point would be at a negative density.
        """
        size = self.hamiltonian.size
        if self.route == "saddle":
            return size * self._curvature(self.end) * self.end**2 / 2
        p0 = self._last_momentum()
        if not math.isfinite(p0):
            return math.inf
        near = 1e-4 * self.attractor
        slope = abs(self.momentum(near) - p0) / near
        return size * p0**2 / (2 * slope) if slope else math.inf

    def _last_momentum(self) -> float:
        """p(0), if the last few individuals live and die independently of one another."""
        linear = self._w(_ZERO) / _ZERO
        linear = np.where(linear > 1e-12, linear, 0.0)
        independent = linear.max() < 1e12 and linear[self.r < 0].any() and self.r @ linear > 0
        return self._root(linear) if independent else -math.inf

    def _is_linear_near_zero(self) -> bool:
        """Whether the actual rates of the last few individuals are those of the expansion."""
        hamiltonian = self.hamiltonian
        stride = np.gcd.reduce(self.r.astype(np.int64))
        x = stride * np.arange(1, 6)[None] / hamiltonian.size
        actual = hamiltonian.finite_rates(x)
        expanded = hamiltonian.w(x) + hamiltonian.u(x) / hamiltonian.size
        close = np.abs(actual - expanded).sum(axis=0) <= 0.05 * actual.sum(axis=0)
        return bool(close.all() and np.abs(hamiltonian.u(np.array([_ZERO]))).max() < 1e-12)

    def log_establishment_probability(self) -> float:
        """The log of the chance that the population reaches the attractor from its start."""
        size, x = self.hamiltonian.size, float(self.hamiltonian.start[0])
        if self.route == "direct":
            p0 = self._last_momentum()
            # Each founder's line fails with the probability exp(p0).
            return math.log(-math.expm1(p0 * size * x)) if p0 < 0 else 0.0
        if x < self.end:
            raise NotApplicable(
                f"The start, at the density {x:.4g}, is beyond the repelling point at "
                f"{self.end:.4g}, so most runs never see the long-lived state."
            )
        return float(log_ndtr((x - self.end) * math.sqrt(size * self._curvature(self.end))))
