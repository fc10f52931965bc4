"""Random environments: parameters that follow a process of their own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._utils import arguments
from ._utils.arrays import FloatArray, Seed


class Update(NamedTuple):
    """One exact step, in terms of two independent standard normal numbers n1 and n2.

    The new value is ``decay * value + spread * n1``, and the integral over the step is
    ``carried * value + shared * n1 + own * n2``.
    """

    decay: float
    spread: float
    carried: float
    shared: float
    own: float


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    """Gaussian noise of mean 0 and variance 1, with the correlation ``exp(-|t - s| / tau)``.

    In a simulation it starts at 0. Its value and its integral are drawn exactly, ``steps`` times
    in each correlation time. In between it follows the parabola that has those end values and that
    integral, which leaves out about ``0.13 / steps`` of its variance.

    >>> value, integral = OrnsteinUhlenbeck(tau=5).advance(np.zeros(100_000), 50, rng=1)
    >>> round(float(value.var()), 1)
    1.0
    """

    tau: float
    steps: int = 100

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", arguments.positive_number(self.tau, "tau"))
        object.__setattr__(self, "steps", arguments.whole_number(self.steps, "steps", 1, 10**6))

    def update(self, dt: float) -> Update:
        """The coefficients of a step of any length. Gillespie, Phys. Rev. E 54, 2084 (1996)."""
        h = arguments.positive_number(dt, "dt") / self.tau
        lost, spread = -math.expm1(-h), math.sqrt(-math.expm1(-2 * h))
        # The variance of the integral that the new value does not explain, over 2 tau^2.
        rest = h - 2 * math.tanh(h / 2) if h > 3e-3 else h**3 / 12 * (1 - h**2 / 10)
        shared = self.tau * lost**2 / spread
        return Update(1 - lost, spread, self.tau * lost, shared, self.tau * math.sqrt(2 * rest))

    def advance(
        self, value: ArrayLike, dt: float, rng: Seed = None
    ) -> tuple[FloatArray, FloatArray]:
        """The values a time ``dt`` later, and the integrals over that time, drawn exactly."""
        now, step = np.asarray(value, dtype=float), self.update(dt)
        n1, n2 = arguments.generator(rng).standard_normal((2, *now.shape))
        integral = step.carried * now + step.shared * n1 + step.own * n2
        return step.decay * now + step.spread * n1, integral


Environment: TypeAlias = Mapping[str, OrnsteinUhlenbeck] | None
