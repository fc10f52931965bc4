"""The result of forward flux sampling."""

from __future__ import annotations

from dataclasses import dataclass, field

from .._utils.arrays import FloatArray, IntArray
from ..result import ExtinctionTime


@dataclass(frozen=True, repr=False, kw_only=True)
class FluxResult(ExtinctionTime):
    """An ``ExtinctionTime`` with the pieces that it was put together from.

    From the long-lived state the mean time is ``1 / (flux * prod(probabilities))``. ``log_mean``
    also accounts for the way there from the start, on which the population may die.

    Attributes:
        home: The order parameter at the attractor, where a trial has failed. The order parameter is
            the total count of the species in ``of``, or the distance from the bound in ``until``.
        interfaces: Its falling values, from the first below ``home`` to 0.
        flux: How often the first interface is reached, once for each visit to the attractor.
        probabilities: For each interface but the last, the chance of reaching the next one
            before the attractor.
        probability_errors: Their standard errors.
        events: How many reactions were simulated.
    """

    home: int
    interfaces: IntArray = field(compare=False)
    flux: float
    probabilities: FloatArray = field(compare=False)
    probability_errors: FloatArray = field(compare=False)
    events: int
