"""How a weak intervention changes the rate of extinction, from the undisturbed path alone.

Dykman, Schwartz and Landsman, Phys. Rev. Lett. 101, 078101 (2008), Eqs. 11 to 15.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson

from .._utils.arguments import finite_number, positive_number
from .._utils.arrays import FloatArray
from ..errors import ModelError, NotApplicable
from ..model.text import normal_name
from .results import OptimalPath


def susceptibility(path: OptimalPath, change: Mapping[str, int]) -> FloatArray:
    """The logarithmic susceptibility ``chi(t) = exp(r . p) - 1`` at each time of the path.

    If a reaction that makes this ``change`` r has its rate lowered by ``N xi(t)``, the action
    changes by the integral of ``xi(t) chi(t)``. Where the loss of rate depends on the state,
    multiply chi by that dependence, evaluated on ``path.x``.
    """
    step = np.zeros(len(path.species))
    for name, count in change.items():
        if normal_name(name) not in path.species:
            raise ModelError(
                f'The path has no coordinate "{name}". Give the change in its independent species: '
                f"{', '.join(path.species)}."
            )
        step[path.species.index(normal_name(name))] = finite_number(count, f"The change in {name}")
    return np.asarray(np.expm1(path.p @ step))


class PulseFactors(NamedTuple):
    """Logarithms of the factors by which random pulses multiply the rate of extinction."""

    log_average: float
    """What a steady intervention of the same mean would do, the paper's ln A_av."""

    log_fluctuation: float
    """What its randomness adds, ln A_fl. It is never negative."""

    @property
    def log_total(self) -> float:
        """The sum of the two, ln A."""
        return self.log_average + self.log_fluctuation


def pulse_factors(
    path: OptimalPath, chi: ArrayLike, *, frequency: float, amount: float
) -> PulseFactors:
    """The effect of short pulses that arrive as a Poisson process.

    It is a first-order result, and holds while ``log_total`` is small beside N times the action.

    Args:
        chi: The logarithmic susceptibility along the path.
        frequency: Pulses per unit time.
        amount: The integral of ``N xi`` over one pulse: how many reactions it prevents.
    """
    chi = np.asarray(chi, dtype=float)
    if chi.shape != path.t.shape or not np.isfinite(chi).all():
        raise ModelError("chi needs a finite value at each time of the path. Use susceptibility.")
    if np.abs(chi[[0, -1]]).max() > 1e-3 * np.abs(chi).max():
        raise NotApplicable(
            "The susceptibility does not vanish at the ends of the path, so its integral diverges: "
            "the pulses act even on an extinct population. Multiply it by the density that they "
            "act on, or write them as a reaction and use master.extinction_time."
        )
    rate = 0.0 if frequency == 0 else positive_number(frequency, "frequency")
    kappa = finite_number(amount, "amount") * chi
    if kappa.min() < -700:
        raise NotApplicable(
            "One pulse would outweigh the whole barrier, far outside first-order theory. Write the "
            "pulses as a reaction and use master.extinction_time."
        )
    average = -rate * simpson(kappa, x=path.t)
    return PulseFactors(float(average), float(rate * simpson(np.expm1(-kappa) + kappa, x=path.t)))
