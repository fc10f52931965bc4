"""Whether the population is large enough: what the terms that the expansion drops do to ln T."""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable
from ..model.linear_noise import noise_matrix, stationary_covariance
from .endpoints import ZERO
from .hamiltonian import Hamiltonian
from .one_species import OneSpecies
from .prefactor import Tube
from .results import OptimalPath
from .several_species import Solution

# Of N * action. A smaller bound would answer more often, but the formula is already off by tens of
# percent here.
_SMALLEST_BARRIER = 3.0


def require_barrier(hamiltonian: Hamiltonian, action: float) -> None:
    if (barrier := hamiltonian.size * action) < _SMALLEST_BARRIER:
        raise NotApplicable(
            f"{hamiltonian.size_name} times the action is {barrier:.3g}, too small for the "
            f"expansion, which needs at least {_SMALLEST_BARRIER:g}."
        )


def _require_small_jumps(h: Hamiltonian, attractor: FloatArray) -> None:
    """One reaction that takes a good part of the population is a short cut past any path."""
    network = h.problem.network
    counts = h.size * h.densities(attractor)
    for j, i in np.argwhere(-network.changes > np.maximum(counts / 5, 5)):
        raise NotApplicable(
            f'"{network.reactions[j].line.text}" takes {-network.changes[j, i]} of about '
            f"{counts[i]:.0f} {network.species[i]} at once, and wkb needs steps that are small."
        )


def check_one_species(solution: OneSpecies, has_prefactor: bool) -> None:
    h, r = solution.hamiltonian, solution.r
    _require_small_jumps(h, np.array([solution.attractor]))
    displacement = 0.0
    for point in {solution.attractor, solution.end} - {0.0}:
        x = np.array([point])
        restoring = abs(r @ h.w_x(x)[:, 0]) * (r**2 @ h.w(x))
        displacement += h.size * (r @ h.finite_rates(x)) ** 2 / max(restoring, 1e-300)

    # The barrier once more, from the actual rates at whole counts.
    stride = np.gcd.reduce(r.astype(np.int64))
    top = max(1.0, h.size * solution.attractor // stride)
    n = stride * np.unique(np.round([np.geomspace(1, top, 100), np.linspace(1, top, 100)]))
    x = n[None] / h.size
    expanded = h.w(x) + h.u(x) / h.size if has_prefactor else h.w(x)
    change = _uphill(r, h.finite_rates(x)) - _uphill(r, expanded)
    shift = float(np.trapezoid(np.nan_to_num(change), n))
    _require_small(h, displacement, shift, 0.5 if has_prefactor else _slack(h, solution.action))


def _uphill(r: FloatArray, rates: FloatArray) -> FloatArray:
    """-p on the curve H = 0 for each column of rates: 0 downhill, and nan with no way down."""
    rates = np.maximum(np.nan_to_num(rates), 0)
    low, high = np.zeros(rates.shape[1]), np.full(rates.shape[1], 50 / np.abs(r).max())
    for _ in range(60):
        middle = (low + high) / 2
        short = (rates * np.expm1(-np.outer(r, middle))).sum(axis=0) < 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(rates[r < 0].any(axis=0), low, np.nan)


def _covariance(h: Hamiltonian, x: FloatArray) -> FloatArray:
    """Of the independent densities about the attractor x, at this size."""
    return stationary_covariance(h.jacobian(x), noise_matrix(h.steps, h.w(x))) / h.size


def check_several_species(h: Hamiltonian, path: OptimalPath, has_prefactor: bool) -> None:
    x, steps = path.x[0], h.steps
    _require_small_jumps(h, x)
    moved = np.linalg.solve(h.jacobian(x), steps.T @ (h.finite_rates(x) - h.w(x)))
    displacement = moved @ np.linalg.solve(_covariance(h, x), moved) / 2

    # To first order a change in H changes the action by minus its integral over time.
    x = np.maximum(path.x.T, ZERO)
    dropped = h.finite_rates(x) - h.w(x) - has_prefactor * h.u(x) / h.size
    change = (dropped * np.expm1(steps @ path.p.T)).sum(axis=0)
    alive = h.size * h.densities(x) @ h.problem.weights >= 1
    shift = -h.size * np.trapezoid(np.nan_to_num(change) * alive, path.t * h.rate_unit)
    slack = 0.5 if has_prefactor else _slack(h, path.action)
    _require_small(h, float(displacement), float(shift), slack)


def trusts(solution: Solution, tube: Tube) -> bool:
    """Whether the term after the prefactor should change ln T by less than 1.

    That term is not computed. These are signs of its being large, with bounds set by exact times.
    """
    h, first, last = solution.route.h, solution.route.first, solution.route.last
    d, size, barrier = len(h.free), h.size, h.size * solution.path.action
    # Counts that scatter far more than Poisson numbers, as those of small patches do.
    counts = size * h.densities(first[:d])
    variances = size**2 * np.diag(h.basis.T @ _covariance(h, first[:d]) @ h.basis)
    clumping = float(((variances - counts) / counts**2).clip(min=0).sum())
    if 4 * clumping + tube.correction**2 / (2 * barrier) > 1 or tube.width > 1.5:
        return False
    if size * first[:d][h.is_target].max() < 10:  # a handful in each patch is no large number
        return False
    # The life must be long beside the slowest relaxation, and end in one way.
    relaxation = -h.rate_unit * np.linalg.eigvals(h.jacobian(first[:d])).real.max()
    if (
        barrier + tube.log_prefactor < math.log(5 / relaxation)
        or size * solution.runner_up < barrier + 1
    ):
        return False
    if not last[d:].any():  # a saddle must lie two standard deviations from extinction
        return bool(
            -size * last[:d] @ (tube.curvature * np.outer(*[h.is_target] * 2)) @ last[:d] > 4
        )
    # As many individuals as it takes to found a line must not yet affect one another.
    direction = np.where(last[d:] < 0, solution.orbit.y[:d, -1], 0)
    few = last[:d] - direction / (size * direction @ last[d:])
    alone, together = (np.linalg.eigvals(h.jacobian(x)).real.max() for x in (last[:d], few))
    return bool(together < 1.5 * alone)


def _slack(hamiltonian: Hamiltonian, action: float) -> float:
    """The error in ln T that an answer without its prefactor is allowed."""
    return max(3.0, 0.15 * hamiltonian.size * action)


def _require_small(h: Hamiltonian, displacement: float, shift: float, slack: float) -> None:
    """``displacement`` is N times the action that would hold the fixed points in their places."""
    if displacement > 1 or abs(shift) > slack + 1e-12 * h.size:
        size = h.size_name
        raise NotApplicable(
            f"At {size} = {h.size:g} the rates are still far from their limit for large {size}. If "
            f"a constant in them should grow with {size}, write it so."
        )
