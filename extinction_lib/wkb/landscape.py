"""The fixed points of a rate equation in one dimension, and the route to extinction."""

from __future__ import annotations

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable
from ..model.fixed_points import roots_on_a_line
from ..model.line import state_line
from ..survey.certainty import last_rise
from .hamiltonian import Hamiltonian
from .results import FixedPoint

_NEAR, _FAR = 1e-12, 1e9  # the densities searched; a wider range would make the grid coarser


def _grid(hamiltonian: Hamiltonian) -> FloatArray:
    """Densities from just above 0 to where a count or a rate would turn negative."""
    falling = hamiltonian.basis[0] < 0
    top = min([_FAR, *(hamiltonian.offset[falling] / -hamiltonian.basis[0][falling])])
    x = np.union1d(np.geomspace(_NEAR, top, 3000), np.linspace(_NEAR, min(top, 10), 2000))
    w = hamiltonian.w(x[None])
    invalid = np.flatnonzero(~np.isfinite(w).all(axis=0) | (w < -1e-12).any(axis=0))
    if invalid.size and invalid[0] < 2:
        raise NotApplicable("A rate is negative or infinite at low density.")
    # The first invalid point is kept, so that a fixed point just short of it is still bracketed.
    return x[: invalid[0] + 1] if invalid.size else x


def fixed_points(hamiltonian: Hamiltonian) -> list[FixedPoint]:
    """All of them, in rising order."""
    steps = hamiltonian.steps[:, 0]

    def drift(x: FloatArray) -> FloatArray:
        return np.asarray((steps * hamiltonian.w(np.array([x])).T).T)

    def slope(x: FloatArray) -> FloatArray:
        return np.asarray((steps * hamiltonian.w_x(np.array([x]))[:, 0].T).T)

    # Near a bifurcation two roots can share one cell of the grid, but an extremum parts them.
    x = _grid(hamiltonian)
    x = np.union1d(x, [turn for turn, _ in roots_on_a_line(slope, x)])
    points = [FixedPoint(*root) for root in roots_on_a_line(drift, x)]
    if hamiltonian.w(np.array([1e-100]))[steps > 0].max(initial=0) > 1e-20:
        return points
    terms = drift(x)
    clear = terms.sum(axis=0)[np.abs(terms.sum(axis=0)) > 1e-13 * np.abs(terms).sum(axis=0)]
    return [FixedPoint(0.0, bool(clear.size and clear[0] < 0)), *points]


def escape(hamiltonian: Hamiltonian) -> tuple[float, float]:
    """The attractor, and where the escape from it ends: at a repelling point, or at 0."""
    name = hamiltonian.species[0]
    points = fixed_points(hamiltonian)
    if not points or points[0].x > 0:
        raise NotApplicable(
            f"{name} comes back after it has reached 0, so extinction is not the end of a path "
            f"that wkb can follow."
        )
    attractors = [point.x for point in points[1:] if point.stable]
    top = _grid(hamiltonian)[-1]
    if top == _FAR and hamiltonian.steps[:, 0] @ hamiltonian.w(np.array([top])) > 0:
        if line := state_line(hamiltonian.problem):
            last_rise(line)  # raises if the actual rates let it grow without bound
        size = hamiltonian.size_name
        raise NotApplicable(
            f"What holds {name} back vanishes from the rates as {size} grows, so {name} is not in "
            f"proportion to {size}. Name its scale with size=."
        )
    if not attractors:
        raise NotApplicable(
            f"There is no metastable state: the rate equation has no attractor with {name} above "
            "0, so extinction is not a rare event."
        )
    if len(attractors) > 1 or not points[-1].stable:
        places = ", ".join(f"{point.x:.4g}" for point in points[1:])
        raise NotApplicable(
            f"The rate equation has several attractors (fixed points at densities {places}), and "
            f"wkb follows the escape from a single one."
        )
    at, below = (hamiltonian.w(np.array([x])).sum() for x in (attractors[0], attractors[0] / 2))
    if at < 1e-9 * below:
        raise NotApplicable(
            f"Every rate of leading order vanishes at the attractor, at the density "
            f"{attractors[0]:.4g}, so no fluctuation leads away from it."
        )
    return attractors[0], points[-2].x
