"""The orbit between two fixed points of Hamilton's equations, to high accuracy.

It is a boundary value problem on a long finite time. The orbit must leave the first point along
its unstable directions and meet the last along its stable ones. One more condition fixes the
origin of time. Because H is conserved, one of these conditions is redundant; an extra unknown, the
strength of a friction that must come out as zero, restores the count.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.integrate import simpson, solve_bvp
from scipy.interpolate import CubicSpline
from scipy.linalg import schur

from .._utils.arrays import FloatArray
from .descent import RoughPath
from .hamiltonian import Hamiltonian, symplectic

_MOST_NODES = 60_000  # times dimensions; more could verify a stiffer path, but fail more slowly


class NotVerified(Exception):
    """An attempt failed, for the reason given."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """Every second point lies midway between its neighbours, unless the orbit was ``shot``."""

    t: FloatArray
    y: FloatArray
    action: float
    shot: bool = False


class Connection:
    def __init__(
        self, h: Hamiltonian, first: FloatArray, last: FloatArray, rough: RoughPath
    ) -> None:
        self.h, self.first, self.last, self.rough = h, first, last, rough
        self.d = first.size // 2
        # Everything is solved in units of how far each variable travels.
        typical = np.quantile(np.abs(rough.y - first[:, None]), 0.9, axis=1)
        scale = np.maximum(typical, np.abs(last - first)).reshape(2, -1)
        self.scale = np.maximum(scale, 0.02 * scale.max(axis=1, keepdims=True)).ravel()
        matrices = [h.linearised(y) * self.scale / self.scale[:, None] for y in (first, last)]
        self.slow = [float(np.abs(np.linalg.eigvals(m).real).min()) for m in matrices]
        self.fast = max(float(np.abs(np.linalg.eigvals(m)).max()) for m in matrices)
        # The last Schur vectors are orthogonal to the directions that are sorted first.
        self.forbidden = [
            schur(matrix, sort=side)[1][:, self.d :].T
            for matrix, side in zip(matrices, ("rhp", "lhp"), strict=True)
        ]

    def _distance(self, y: FloatArray, point: FloatArray) -> FloatArray:
        return np.asarray(np.abs((y.T - point) / self.scale).max(axis=-1))

    def solve(self) -> Orbit:
        """Solve twice, the second time longer and finer, and check all that can be checked."""
        y = self.rough.y
        to_first, to_last = self._distance(y, self.first), self._distance(y, self.last)
        stop = int(np.argmax(to_last <= max(1.5 * to_last.min(), 3e-3)))
        begin = int(
            np.flatnonzero(to_first[: stop + 1] <= max(to_first[: stop + 1].min(), 3e-3))[-1]
        )
        if stop - begin < 5:
            raise NotVerified("the first guess at the path does not reach its end")
        t = self.rough.dt * np.arange(stop + 1 - begin, dtype=np.float64)
        coarse = self._collocate(*self._extended(t, y[:, begin : stop + 1], 1e-4), 1e-4)
        fine = self._collocate(*self._extended(coarse.t, coarse.y, 1e-7), 1e-7)

        energy, terms = self.h.energy(fine.y)
        if np.abs(energy).max() > 1e-6 * terms.max():
            raise NotVerified("the energy along it is not zero")
        if (
            max(self._distance(fine.y[:, 0], self.first), self._distance(fine.y[:, -1], self.last))
            > 1e-4
        ):
            raise NotVerified("it does not reach both fixed points")
        if self.h.densities(fine.y[: self.d]).min() < -1e-9:
            raise NotVerified("it passes through negative densities")
        if not abs(fine.action - coarse.action) < 1e-4 * fine.action:
            raise NotVerified("its action changes when the grid is refined")
        if not abs(fine.action - self.rough.action) < 0.03 * fine.action:
            raise NotVerified("it is not the orbit of least action")
        return fine

    def _extended(
        self, t: FloatArray, y: FloatArray, closeness: float
    ) -> tuple[FloatArray, FloatArray]:
        """Add exponential tails, until both ends are this close to their fixed points."""
        tails = []
        for end, point, slow in zip((0, -1), (self.first, self.last), self.slow, strict=True):
            folds = max(1.0, float(np.log(self._distance(y[:, end], point) / closeness + 1)))
            count = int(np.clip(folds / slow / self.rough.dt, 10, 3000))
            wait = np.linspace(0, folds / slow, count + 1)[1:]
            tails.append((wait, point[:, None] + np.outer(y[:, end] - point, np.exp(-slow * wait))))
        (early, head), (late, tail) = tails
        times = np.concatenate([t[0] - early[::-1], t, t[-1] + late])
        return times, np.concatenate([head[:, ::-1], y, tail], axis=1)

    def _collocate(self, t: FloatArray, guess: FloatArray, tolerance: float) -> Orbit:
        h, n, scale = self.h, 2 * self.d, self.scale[:, None]
        # The unit of time is that of the motion, so that the tolerance means the same in any model.
        speed = float(np.abs(np.gradient(guess / scale, t, axis=1)).max())
        reference = CubicSpline(speed * t, guess / scale, axis=1)
        tangent = reference.derivative()
        weight = scale / float((scale[: self.d] * scale[self.d :]).max()) / speed

        def rhs(s: FloatArray, z: FloatArray, friction: FloatArray) -> FloatArray:
            gradient = h.gradient(scale * z[:n])
            velocity = symplectic(gradient) / scale / speed + friction[0] * weight * gradient
            return np.vstack([velocity, (tangent(s) * (z[:n] - reference(s))).sum(axis=0)])

        def jacobian(
            s: FloatArray, z: FloatArray, friction: FloatArray
        ) -> tuple[FloatArray, FloatArray]:
            hessian = h.hessian(scale * z[:n]) * scale
            by_state, by_friction = np.zeros((n + 1, n + 1, s.size)), np.zeros((n + 1, 1, s.size))
            by_state[:n, :n] = symplectic(hessian) / scale[:, None] / speed
            by_state[:n, :n] += friction[0] * weight[:, None] * hessian
            by_state[n, :n] = tangent(s)
            by_friction[:n, 0] = weight * h.gradient(scale * z[:n])
            return by_state, by_friction

        def boundary(a: FloatArray, b: FloatArray, friction: FloatArray) -> FloatArray:
            leaving = self.forbidden[0] @ (a[:n] - self.first / self.scale)
            arriving = self.forbidden[1] @ (b[:n] - self.last / self.scale)
            return np.concatenate([leaving, arriving, [a[n], b[n]]])

        z = np.vstack([guess / scale, np.zeros(t.size)])
        most = min(_MOST_NODES // self.d, 20 * t.size)
        # A variable that is slaved to the rest turns a tiny error into a large residual.
        allowed = tolerance * np.clip(self.fast / speed / 30, 1, 1000)
        with np.errstate(all="ignore"):
            solution = solve_bvp(
                rhs, boundary, speed * t, z, [0.0], fun_jac=jacobian, tol=allowed, max_nodes=most
            )
        if not solution.success:
            raise NotVerified("the boundary value problem did not converge")

        s = np.sort(np.concatenate([solution.x, (solution.x[1:] + solution.x[:-1]) / 2]))
        y = scale * solution.sol(s)[:n]
        x, p = y[: self.d], y[self.d :]
        inside = simpson((p * h.gradient(y)[self.d :]).sum(axis=0), x=s / speed)
        head = p[:, 0] @ (x[:, 0] - self.first[: self.d]) / 2
        tail = (p[:, -1] + self.last[self.d :]) @ (self.last[: self.d] - x[:, -1]) / 2
        keep = slice(None, None, 1 if tolerance < 1e-5 else 2)
        return Orbit(s[keep] / speed, y[:, keep], float(inside + head + tail))
