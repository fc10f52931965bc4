"""The factor in front of the exponent, for several species.

The rate of extinction is the flux through any point of the optimal path, summed across the path:
the chance of being there, ``c exp(-N S)``, times the chance of dying from there, ``d exp(-N V)``.
The curvatures of S and V, and the amplitudes c and d, are carried along the path from its two ends.
Each curvature obeys a Riccati equation that can pass through infinity, so what is carried is a
frame (dx; dp) of the linearised flow, and the curvature is dp / dx.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid, simpson
from scipy.linalg import expm, null_space

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..model.expression import COMPARISONS, Apply, evaluate, nodes
from ..model.linear_noise import stationary_covariance
from .endpoints import ZERO
from .hamiltonian import Hamiltonian, symplectic
from .orbit import Orbit

# Of ln T between points of the path, which is the check on all of the numerics. A closer one would
# withhold good prefactors, and a looser one would pass bad ones.
_AGREEMENT = 0.02


@dataclass(frozen=True, eq=False)
class Tube:
    """What the paths near the optimal one add up to.

    Attributes:
        log_prefactor: What ln T has besides N times the action.
        correction: The part of that which comes from the terms of order 1 in the rates.
        width: Halfway in action, the largest relative spread of a density across the path.
        curvature: That of the log of the chance of dying, over N, at the end of the path.
    """

    log_prefactor: float
    correction: float
    width: float
    curvature: FloatArray


def _carry(steps: FloatArray, frame: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frame after each step, kept orthonormal, and the log of the volume that it has gained."""
    frames, gains = [], []
    for step in [np.eye(len(frame)), *steps]:
        frame, stretch = np.linalg.qr(step @ frame)
        frames.append(frame)
        gains.append(log(np.abs(np.diag(stretch))).sum())
    return np.array(frames), np.cumsum(gains)


def _magnus(rates: FloatArray, dt: FloatArray) -> FloatArray:
    """The exponents of a linear flow's steps, from its matrix at their ends and their middles."""
    first, middle, last, h = rates[:-2:2], rates[1::2], rates[2::2], dt[:, None, None]
    return np.asarray(
        h / 6 * (first + 4 * middle + last) + h**2 / 12 * (last @ first - first @ last)
    )


def _meets_a_step(h: Hamiltonian, x: FloatArray) -> bool:
    """Whether a comparison in a rate changes its outcome along the path, while anyone is left."""
    network, counts = h.problem.network, h.size * h.densities(x)
    counts = np.ceil(counts[h.problem.distance(counts) >= 1])
    values = {**network.values, **dict(zip(network.species, counts.T, strict=True))}
    parts = (node for reaction in network.reactions for node in nodes(reaction.rate))
    steps = (node for node in parts if isinstance(node, Apply) and node.operator in COMPARISONS)
    return any(np.ptp(evaluate(step, values)) for step in steps)


def tube(h: Hamiltonian, orbit: Orbit, first: FloatArray, last: FloatArray) -> Tube | None:
    """None where this theory has no prefactor, or its numerics cannot be confirmed."""
    if orbit.shot:
        return None
    d, dt = first.size // 2, np.diff(orbit.t[::2])
    y = np.vstack([np.maximum(orbit.y[:d], ZERO), orbit.y[d:]])
    flow = np.moveaxis(symplectic(h.hessian(y)), -1, 0)
    exponents, velocity = _magnus(flow, dt), h.gradient(y)[d:, ::2].T
    source = (h.u(y[:d]) * np.expm1(h.steps @ y[d:])).sum(axis=0)
    if _meets_a_step(h, y[:d]) or abs(source[-1]) > 1e-4 * np.abs(flow).max():
        return None
    correction = float(simpson(source, x=orbit.t))
    total = correction - simpson(np.trace(flow[:, :d, :d], axis1=1, axis2=2), x=orbit.t) / 2

    at_attractor, at_end = h.linearised(first), h.linearised(last)
    stiffness = np.linalg.inv(stationary_covariance(at_attractor[:d, :d], at_attractor[:d, d:]))
    values, vectors = np.linalg.eig(at_end)
    incoming = vectors[:, values.real < 0]
    curvature = (incoming[d:] @ np.linalg.pinv(incoming[:d])).real
    if not last[d:].any():
        total += _log_amplitude_at_a_saddle(h, y, flow, dt, curvature)
    ahead = _carry(expm(exponents), np.vstack([np.eye(d), stiffness]))
    behind = _carry(expm(-exponents[::-1]), np.vstack([np.eye(d), curvature]))

    action = cumulative_trapezoid((y[d:, ::2].T * velocity).sum(axis=1), orbit.t[::2], initial=0)
    points = [int(np.argmax(action > share * orbit.action)) for share in (0.25, 0.5, 0.75)]
    log_rates, widths = [], []
    for k in points:
        a, gain_a = ahead[0][k], ahead[1][k]
        b, gain_b = behind[0][-1 - k], behind[1][-1 - k]
        if not math.isfinite(gain_a + gain_b):
            return None  # some rates are so much faster than the path that a volume is lost
        across = null_space(velocity[[k]])
        bowl = across.T @ (a[d:] @ np.linalg.inv(a[:d]) - b[d:] @ np.linalg.inv(b[:d])) @ across
        if not np.linalg.eigvalsh(bowl).min() > 0:
            return None  # a neighbouring path is cheaper
        volumes = gain_a + gain_b + sum(np.linalg.slogdet(m)[1] for m in (a[:d], b[:d], bowl))
        log_rates.append(math.log(np.linalg.norm(velocity[k])) - volumes / 2)
        across = h.basis.T @ across
        variances = np.diag(across @ np.linalg.solve(bowl, across.T)) / h.size
        widths.append((np.sqrt(variances) / h.densities(y[:d, 2 * k])).max())
    if not np.ptp(log_rates) < _AGREEMENT or not math.isfinite(total):
        return None
    log_peak = (np.linalg.slogdet(stiffness)[1] + math.log(h.size / (2 * math.pi))) / 2
    log_rate = log_peak + total + np.median(log_rates) + math.log(h.rate_unit)
    return Tube(-float(log_rate), -correction, float(widths[1]), curvature)


def _log_amplitude_at_a_saddle(
    h: Hamiltonian, y: FloatArray, flow: FloatArray, dt: FloatArray, curvature: FloatArray
) -> float:
    """ln d at the last point. There the chance of dying is the Gaussian tail beyond the saddle.

    That needs the last momentum, which rounding may have spoilt if the path ends along a slower
    direction. But a small momentum obeys a linear equation, so it is scaled from an earlier one.
    """
    d, size = len(curvature), np.linalg.norm(y[len(curvature) :, ::2], axis=0)
    values, vectors = np.linalg.eigh(curvature)
    cut = int(np.flatnonzero(size > 1e-4 * size.max())[-1])
    backwards = expm(-_magnus(flow[:, d:, d:], dt)[cut:][::-1])
    log_momentum = math.log(size[cut]) - _carry(backwards, vectors[:, :1])[1][-1]
    return float(math.log(-values[0] / (2 * math.pi * h.size)) / 2 - log_momentum)
