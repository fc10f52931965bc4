"""What the WKB solvers return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from .._utils.arrays import FloatArray
from ..result import ExtinctionTime

Route: TypeAlias = Literal["direct", "saddle"]


class FixedPoint(NamedTuple):
    """A density at which the rate equation stands still."""

    x: float
    """The count over the size."""

    stable: bool
    """Whether it attracts."""


@dataclass(frozen=True, eq=False)
class OptimalPath:
    """The most likely way from the long-lived state to extinction.

    Attributes:
        action: The integral of p dx. The mean time grows as ``exp(N * action)``.
        t: Times along the path. The whole path takes for ever, so their origin is arbitrary.
        x: Densities (counts over the size): a row for each time, a column for each of ``species``.
        p: The momenta, in the same layout.
        species: The independent species; conservation laws give the others.
        route: ``"direct"`` if the path ends at extinction. ``"saddle"`` if it ends at a repelling
            point, from which the rate equation does the rest at no cost.
    """

    action: float
    t: FloatArray
    x: FloatArray
    p: FloatArray
    species: tuple[str, ...]
    route: Route

    def __repr__(self) -> str:
        return (
            f"OptimalPath(action={self.action:.8g}, route={self.route!r}, species={self.species})"
        )


@dataclass(frozen=True, repr=False, kw_only=True)
class AsymptoticTime(ExtinctionTime):
    """An ``ExtinctionTime`` with its two parts: ``log_mean = N * action + log_prefactor``.

    ``log_prefactor`` is 0 where ``leading_order`` is set.
    """

    action: float
    log_prefactor: float
    route: Route
