"""The optimal path out of a weakly damped spiral of two species, by shooting.

Such a path swings ever wider for dozens of turns, and then ends in one trough, far faster than
anything else moves. No single grid in time holds it. But the paths of zero energy that leave the
attractor differ only in their phase. In a given trough some rebound, and the rest plunge to zero
with an infinite momentum. The optimal one lies on the edge between the two kinds. Kamenev and
Meerson, Phys. Rev. E 77, 061107 (2008).
"""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import DOP853, OdeSolution, solve_ivp

from .._utils.arrays import FloatArray
from .endpoints import ZERO
from .hamiltonian import Hamiltonian, symplectic
from .orbit import NotVerified, Orbit

_SHOTS = 33  # at a time; more narrow the fan in fewer rounds, and make each round slower
# Relative to the attractor. A smaller swing suits the linear theory better, but takes more turns.
_FIRST_SWING = 1e-2
# The share of the target that is left when its trough costs nothing more. A smaller one gives a
# better action, and needs a finer aim.
_DEEP = 1e-6
# For the solver. Looser tolerances are quicker, and blur the fine aim that a deep trough needs.
_PRECISE = {"rtol": 1e-9, "atol": 1e-12, "dense_output": True}


class Shooting:
    """Points are columns of x, p and the action so far, with the target as its logarithm."""

    def __init__(self, h: Hamiltonian, first: FloatArray, last: FloatArray) -> None:
        self.h, self.first, self.last = h, first, last
        self.target = int(np.argmin(last[:2] / first[:2]))
        values, vectors = np.linalg.eig(h.linearised(first))
        self.growth, self.mode = values[values.real.argmax()], vectors[:, values.real.argmax()]
        self.turn = 2 * math.pi / abs(self.growth)

    @staticmethod
    def suits(h: Hamiltonian, first: FloatArray, last: FloatArray) -> bool:
        """Whether a spiral in a plane loses one species alone, and by the direct route."""
        if first.size != 4 or (gone := last[:2] <= ZERO).sum() != 1:
            return False
        values = np.linalg.eigvals(h.linearised(first))
        direct = (last[2:] != 0).tolist() == gone.tolist()
        return bool(direct and (abs(values.imag) > 2 * abs(values.real)).all())

    def _plain(self, z: FloatArray) -> FloatArray:
        y = z[:4].copy()
        y[self.target] = np.exp(np.clip(y[self.target], -300, 300))
        return y

    def _fire(self, z: FloatArray, duration: float) -> tuple[FloatArray, FloatArray]:
        """Follow the shots until one plunges and its neighbour rebounds. Return those two."""
        k, going = self.target, np.ones(_SHOTS, dtype=bool)

        def velocity(t: float, flat: FloatArray) -> FloatArray:
            y = self._plain(flat.reshape(5, -1))
            v = symplectic(self.h.gradient(y))
            v = np.vstack([v, (y[2:] * v[:2]).sum(axis=0) / self.first[k]])
            v[k] /= y[k]
            return np.where(going, v, 0).ravel()

        solver = DOP853(velocity, 0, z.ravel(), duration, rtol=1e-9, atol=1e-11)
        times, pieces = [0.0], []
        falling, rebounds = np.zeros(_SHOTS, dtype=bool), np.zeros(_SHOTS, dtype=int)
        while solver.status == "running" and not solver.step():
            times.append(solver.t)
            pieces.append(solver.dense_output())
            change = solver.y.reshape(5, -1) - z
            z, rebounds = solver.y.reshape(5, -1), rebounds + (falling & (change[k] > 0))
            falling = change[k] < 0
            going &= np.abs(z[2:4]).max(axis=0) < abs(self.last[2 + k]) + 0.3
            solver.f = np.where(going, solver.f.reshape(5, -1), 0).ravel()
            ahead = np.diff(rebounds)
            for i in np.flatnonzero((ahead > 0) & ~going[:-1] | (ahead < 0) & ~going[1:]):
                t = np.arange(0, solver.t, self.turn / 100)
                return t, OdeSolution(times, pieces)(t).reshape(5, _SHOTS, -1)[:, i : i + 2]
        raise NotVerified("no path separates those that rebound from those that do not")

    def _edge(self) -> tuple[FloatArray, FloatArray]:
        """Shoot between two neighbours of different fates, from where they are still close."""
        k, turns = self.target, np.linspace(0, 2 * math.pi / abs(self.growth.imag), _SHOTS)
        swing = _FIRST_SWING / np.abs(self.mode[:2] / self.first[:2]).max()
        swings = swing * np.outer(self.mode.real, np.exp(self.growth.real * turns))
        z = np.vstack([self.first[:, None] + swings, np.zeros(_SHOTS)])
        z[k] = np.log(z[k])
        stretches = []
        for _ in range(30):
            t, pair = self._fire(z, math.log(100 / _FIRST_SWING) / self.growth.real)
            gap = np.abs(pair[[k, 2 + k], 0] - pair[[k, 2 + k], 1]).max(axis=0)
            close = max(0, int(np.argmax(gap > 1e-3)) - 1)
            stretches.append(pair[:, 0, :close])
            if pair[k, 0, close] < math.log(_DEEP * self.first[k]):
                points = np.concatenate(stretches, axis=1)
                return t[1] * np.arange(points.shape[1]), points
            z = np.linspace(pair[:, 0, close], pair[:, 1, close], _SHOTS, axis=1)
        raise NotVerified("it does not reach its end")

    def _tail(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With the target negligible, the other species relaxes. Momentum runs backwards."""
        k, other = self.target, 1 - self.target
        slow = np.abs(np.linalg.eigvals(self.h.linearised(self.last)).real).min()

        def flow(x: float, p: float) -> FloatArray:
            point = np.zeros((4, 1))
            point[k], point[other], point[2 + k] = ZERO, x, p
            return symplectic(self.h.gradient(point))[:, 0]

        span = 16 / slow
        x = solve_ivp(lambda t, x: flow(x[0], 0)[[other]], (0, span), y[[other]], **_PRECISE).sol
        p = solve_ivp(
            lambda t, p: flow(x(t)[0], p[0])[[2 + k]],
            (span, 0),
            self.last[[2 + k]],
            "LSODA",
            **_PRECISE,
        ).sol
        if abs(p(0)[0] - y[2 + k]) > 1e-2 or abs(x(span)[0] / self.last[other] - 1) > 1e-4:
            raise NotVerified("it does not reach both fixed points")
        t = np.geomspace(self.turn / 100, span, 300)
        tail = np.zeros((4, t.size))
        tail[other], tail[2 + k] = x(t)[0], p(t)[0]
        return t, tail

    def solve(self) -> Orbit:
        with np.errstate(all="ignore"):
            t, z = self._edge()
        y = self._plain(z)
        energy, terms = self.h.energy(y)
        if np.abs(energy).max() > 1e-5 * terms.max():
            raise NotVerified("the energy along it is not zero")
        head = y[2:, 0] @ (y[:2, 0] - self.first[:2]) / 2
        action = float(head + z[4, -1] * self.first[self.target])
        later, tail = self._tail(y[:, -1])
        return Orbit(np.append(t, t[-1] + later), np.hstack([y, tail]), action, shot=True)
