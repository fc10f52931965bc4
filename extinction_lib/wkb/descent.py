"""A rough optimal path, found by going downhill in action from a straight line.

The path is a chain of points at equal steps of time. A step at the velocity v costs
``L(x, v) = max over p of (p . v - H)``, and the sum is minimised by a damped Newton method. Unlike
the boundary value problem that polishes the result, this needs no good first guess, and the path
grows spirals by itself where they are cheaper.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, solveh_banded
from scipy.special import expit

from .._utils.arrays import FloatArray
from .hamiltonian import Hamiltonian

_MOST_POINTS = 3_000  # of a rough path; more could follow a longer spiral, and each costs time


@dataclass(frozen=True, eq=False)
class RoughPath:
    """The midpoint (x, p) of each step, in columns."""

    dt: float
    y: FloatArray
    action: float


def _momenta(
    h: Hamiltonian, w: FloatArray, velocity: FloatArray, p: FloatArray
) -> FloatArray | None:
    """Solve H_p = v at every step. H is convex in p, so Newton's method with short steps works."""
    r = h.steps
    pairs = (r[:, :, None] * r[:, None]).reshape(len(r), -1)
    for _ in range(80):
        rates = w * np.exp(r @ p)
        curvature = (rates.T @ pairs).reshape(-1, len(p), len(p))
        try:
            step = np.linalg.solve(curvature, (velocity - r.T @ rates).T[..., None])[..., 0].T
        except LinAlgError:
            return None
        length = np.abs(r @ step).max(axis=0)
        p = p + step / np.maximum(length, 1)
        if length.max() < 1e-6:
            return np.asarray(p)
    return None


def _evaluate(h: Hamiltonian, x: FloatArray, dt: float, p: FloatArray) -> RoughPath | None:
    """None for a path that no history of reactions could follow."""
    middle, velocity = (x[:, 1:] + x[:, :-1]) / 2, np.diff(x) / dt
    w = h.w(middle)
    if not (w >= -1e-14).all() or h.densities(middle).min() < 0:
        return None
    if (found := _momenta(h, np.maximum(w, 0), velocity, p)) is None:
        return None
    energy = (w * np.expm1(h.steps @ found)).sum()
    action = dt * float((found * velocity).sum() - energy)
    return RoughPath(dt, np.concatenate([middle, found]), action)


def _newton_system(h: Hamiltonian, path: RoughPath) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The gradient at the inner points, and the Hessian and a positive measure of it, as bands."""
    d, dt = len(path.y) // 2, path.dt
    h_x, p = h.gradient(path.y)[:d], path.y[d:]
    gradient = p[:, :-1] - p[:, 1:] - dt * (h_x[:, :-1] + h_x[:, 1:]) / 2

    hessian = np.moveaxis(h.hessian(path.y), -1, 0)
    h_xx, h_px, h_pp = hessian[:, :d, :d], hessian[:, d:, :d], hessian[:, d:, d:]
    # A step's cost is quadratic in (dv - H_px dx), with the metric 1/H_pp, less dx H_xx dx.
    strain = np.concatenate([-np.eye(d) / dt - h_px / 2, np.eye(d) / dt - h_px / 2], axis=2)
    positive = dt * strain.swapaxes(1, 2) @ np.linalg.solve(h_pp, strain)
    whole = positive - dt * np.tile(h_xx, (1, 2, 2)) / 4

    def as_band(blocks: FloatArray) -> FloatArray:
        band = np.zeros((2 * d, d * (len(blocks) + 1)))
        for i in range(2 * d):
            for j in range(i + 1):
                band[i - j, j : j + d * len(blocks) : d] += blocks[:, i, j]
        return band[:, d:-d]

    return gradient.T.ravel(), as_band(whole), as_band(positive)


def _grid(h: Hamiltonian, first: FloatArray, last: FloatArray) -> tuple[list[float], float]:
    """The slowest rate at each end, and the points that a path between them should have."""
    spectra = [np.linalg.eigvals(h.linearised(point)) for point in (first, last)]
    slow = [float(np.abs(spectrum.real).min()) for spectrum in spectra]
    fastest = max(np.abs(spectrum).max() for spectrum in spectra)
    turning = max(np.abs(spectrum.imag).max() for spectrum in spectra)
    return slow, (9 / slow[0] + 9 / slow[1]) * max(4 * turning, min(2 * fastest, 40 * max(slow)))


def is_too_long(h: Hamiltonian, first: FloatArray, last: FloatArray) -> bool:
    return _grid(h, first, last)[1] > _MOST_POINTS


def descend(
    h: Hamiltonian, first: FloatArray, last: FloatArray, fineness: float, bend: float = 0.0
) -> RoughPath | None:
    """Minimise the action between two fixed points (x, p). ``fineness`` scales the grid."""
    d, (slow, wanted) = first.size // 2, _grid(h, first, last)
    count = int(min(_MOST_POINTS, max(120, wanted)) * fineness)
    t, dt = np.linspace(-9 / slow[0], 9 / slow[1], count, retstep=True)

    # Each density moves along its own S-shaped curve; a bend makes the targets go first or last.
    delay = bend * np.where(h.is_target, 1, -1)[:, None]
    phase = t * np.where(t < 0, slow[0], slow[1]) + delay
    x = last[:d, None] + (first - last)[:d, None] * expit(-phase)
    x[:, 0], x[:, -1] = first[:d], last[:d]
    with np.errstate(all="ignore"):
        path = _evaluate(h, x, float(dt), np.zeros((d, count - 1)))
        return _minimise(h, x, path) if path else None


def _minimise(h: Hamiltonian, x: FloatArray, path: RoughPath) -> RoughPath:
    d, damping, quiet = len(x), 1.0, 0
    for _ in range(300):
        gradient, hessian, metric = _newton_system(h, path)
        metric[0] *= 1 + 1e-7
        while damping < 1e8:
            try:
                step = -solveh_banded(hessian + damping * metric, gradient, lower=True)
            except (LinAlgError, ValueError):
                damping = max(4 * damping, 1e-4)
                continue
            # Densities shrink by a factor and never by a difference, so that they stay positive.
            relative = step.reshape(-1, d).T / x[:, 1:-1]
            moved = x.copy()
            moved[:, 1:-1] *= np.where(relative > 0, 1 + relative, 1 / (1 - relative))
            trial = _evaluate(h, moved, path.dt, path.y[d:])
            if trial and trial.action < path.action:
                break
            damping = max(4 * damping, 1e-4)
        else:
            return path
        assert trial is not None
        quiet = quiet + 1 if math.isclose(trial.action, path.action, rel_tol=2e-6) else 0
        x, path, damping = moved, trial, damping / 4
        if quiet == 3:
            break
    return path
