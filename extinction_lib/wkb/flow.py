"""Hamilton's equations and their derivatives, at many points at once (points on the last axis)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ground.arrays import FloatArray
from .hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Flow:
    hamiltonian: Hamiltonian

    def _split(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The densities, and ``r . p`` for each reaction."""
        half = len(y) // 2
        return y[:half], np.clip(self.hamiltonian.steps @ y[half:], -300, 300)

    def energy(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """H, and the sum of the sizes of its terms."""
        x, tilt = self._split(y)
        terms = self.hamiltonian.w(x) * np.expm1(tilt)
        return terms.sum(axis=0), np.abs(terms).sum(axis=0)

    def gradient(self, y: FloatArray) -> FloatArray:
        """(H_x, H_p) at the points y = (x, p)."""
        h, (x, tilt) = self.hamiltonian, self._split(y)
        h_x = np.einsum("rin,rn->in", h.w_x(x), np.expm1(tilt))
        return np.concatenate([h_x, h.steps.T @ (h.w(x) * np.exp(tilt))])

    def hessian(self, y: FloatArray) -> FloatArray:
        h, (x, tilt) = self.hamiltonian, self._split(y)
        r, factor = h.steps, np.exp(tilt)
        xx = np.einsum("rijn,rn->ijn", h.w_xx(x), np.expm1(tilt))
        xp = np.einsum("rin,rj->ijn", h.w_x(x) * factor[:, None], r)
        pp = np.einsum("rij,rn->ijn", r[:, :, None] * r[:, None], h.w(x) * factor)
        rows = np.concatenate([xx, xp], axis=1), np.concatenate([xp.swapaxes(0, 1), pp], axis=1)
        return np.concatenate(rows)

    def linearised(self, point: FloatArray) -> FloatArray:
        return symplectic(self.hessian(point[:, None]))[..., 0]


def symplectic(derivative: FloatArray) -> FloatArray:
    """From (H_x, H_p) to the velocity (H_p, -H_x), along the first axis."""
    half = len(derivative) // 2
    return np.concatenate([derivative[half:], -derivative[:half]])
