"""The result of forward flux sampling."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from ..result import ExtinctionTime


@dataclass(frozen=True, repr=False, kw_only=True)
class FluxResult(ExtinctionTime):
    """An ``ExtinctionTime`` with the pieces that it was put together from.

    From the long-lived state the mean time is ``1 / (flux * prod(probabilities))``. ``log_mean``
    also accounts for the way there from the start, on which the population may die.

    Attributes:
        home: The level at which a trial has failed. A level is the total count of the species in
            ``of``, or the distance from the bound in ``until``.
        interfaces: Falling levels, from the first below ``home`` to 0.
        flux: How often the first interface is reached, counting once for each visit home.
        probabilities: For each interface but the last, the chance of reaching the next one
            before home.
        probability_errors: Their standard errors.
        events: How many reactions were simulated.
    """

    home: int
    interfaces: IntArray = field(compare=False)
    flux: float
    probabilities: FloatArray = field(compare=False)
    probability_errors: FloatArray = field(compare=False)
    events: int


def jackknife_error(left_out: FloatArray) -> FloatArray:
    """The standard error of an estimate, from its values with each batch (last axis) left out."""
    return np.asarray(np.sqrt((left_out.shape[-1] - 1) * np.var(left_out, axis=-1)))
