"""Where an optimal path of several species begins, and where it may end."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from .._utils.arrays import BoolArray, FloatArray
from ..errors import NotApplicable
from ..model.fixed_points import fixed_points, guesses_around
from ..model.rate_equation import FOR_EVER, RateEquation
from ..survey.certainty import require_bounded
from .hamiltonian import Hamiltonian

ZERO = 1e-60  # stands for a density of 0, where a rate may be 0/0
_GONE = 1e-9  # a lower density counts as 0: above the error of a root, and below any real one
# The rate equation is integrated in counts, so densities are scaled by this. A larger size would
# follow a lower trough, and would take a smaller growth for one without bound.
_SIZE = 1e6


@dataclass(frozen=True, eq=False)
class Endpoint:
    """A fixed point of Hamilton's equations from which extinction follows at no further cost.

    The arrays have an entry for every species, bound ones included.
    """

    densities: FloatArray
    momenta: FloatArray


class DeterministicLimit:
    """The rate equation of an infinite population, in the densities of the independent species."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.h = hamiltonian
        self.targets = hamiltonian.problem.targets
        self.equation = RateEquation(self._rates, hamiltonian.steps.astype(np.int64))

    def _rates(self, counts: FloatArray, _: float) -> FloatArray:
        return _SIZE * self.h.w(np.maximum(counts.T / _SIZE, ZERO)).T

    def jacobian(self, x: FloatArray) -> FloatArray:
        return self.h.jacobian(np.maximum(x, ZERO))

    def absent(self, x: FloatArray) -> BoolArray:
        return self.h.densities(x) < _GONE

    def is_extinct(self, x: FloatArray) -> bool:
        return bool(self.absent(x)[self.targets].all())

    def growth_rates(self, x: FloatArray, among_present: bool = False) -> FloatArray:
        """Real parts of the eigenvalues; if asked, only of changes that revive no species."""
        jacobian = self.jacobian(x)
        if among_present and self.absent(x).any():
            face = null_space(self.h.basis[:, self.absent(x)].T)
            jacobian = face.T @ jacobian @ face
        return np.asarray(np.linalg.eigvals(jacobian).real) if jacobian.size else np.empty(0)

    def roots(self, guesses: FloatArray) -> list[FloatArray]:
        """The distinct fixed points that are found from the guesses (rows)."""
        counts, _ = fixed_points(self.equation, 0 * guesses[0], _SIZE * guesses, isolated=False)
        x = np.where(counts < _SIZE * _GONE / 100, 0.0, counts / _SIZE)
        return list(x[(self.h.densities(x.T) > -1e-12).all(axis=1)])

    def destination(self, start: FloatArray) -> FloatArray | None:
        """The fixed point that the flow from here settles at, or None if it settles at none."""
        x = start
        for doubling in range(7):
            trajectory = self.equation.integrate(
                _SIZE * x, most_steps=150 << doubling, least_count=1e-34
            )
            x, over = trajectory.state / _SIZE, trajectory.time == FOR_EVER
            if trajectory.runs_away:
                counts = _SIZE * self.h.densities(np.column_stack([start, x]))
                require_bounded(self.h.problem, replace(trajectory, visited=counts))
                break
            for root in self.roots(x[None]):
                near = np.allclose(root, x, rtol=1e-2, atol=1e-7)
                if near and (over or self.growth_rates(root).max() < 0):
                    return root
            if over:
                break
        return None

    def lineage_momenta(self, x: FloatArray) -> FloatArray:
        """For each absent species, the log of the chance that one founder leaves no descendants.

        Rare individuals act independently, so these chances q solve the equations of a branching
        process, which are H_x = 0. Newton's method from q = 0 finds the smallest solution.
        """
        absent, network = self.absent(x), self.h.problem.network
        momenta = np.zeros(absent.size)
        if not absent.any() or self.growth_rates(x).max() <= 0:
            return momenta
        rates = self.h.w_x(np.maximum(x, ZERO)) @ np.linalg.pinv(self.h.basis[:, absent].T)
        rates = np.where(rates > 1e-13 * np.abs(rates).max(), rates, 0.0).T  # founder, reaction
        unit = np.eye(len(rates))
        offspring = np.maximum(network.changes[:, absent] + unit[:, None], 0)
        chances = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)
        q = np.zeros(len(rates))
        for _ in range(200):
            value = (chances * (q**offspring).prod(axis=2)).sum(axis=1)
            lowered = np.maximum(offspring[:, :, None] - unit, 0)
            slope = np.einsum("kr,krj->kj", chances, offspring * (q**lowered).prod(axis=3))
            step = np.linalg.lstsq(unit - slope, value - q)[0]
            q = np.clip(q + step, 0, 1)
            if np.abs(step).max() < 1e-15:
                break
        momenta[absent] = np.log(np.where(q > 1 - 1e-10, 1.0, np.maximum(q, ZERO)))
        return momenta

    def leads_to_extinction(self, saddle: FloatArray) -> bool:
        values, vectors = np.linalg.eig(self.jacobian(saddle))
        push = 1e-4 * np.abs(saddle).max() * vectors[:, np.argmax(values.real)].real
        ends = (self.destination(np.maximum(saddle + side, 0)) for side in (push, -push))
        return any(end is not None and self.is_extinct(end) for end in ends)

    def describe(self, x: FloatArray) -> str:
        pairs = zip(self.h.problem.network.species, self.h.densities(x), strict=True)
        return ", ".join(f"{name} = {max(value, 0):.4g}" for name, value in pairs)


def endpoints(hamiltonian: Hamiltonian) -> tuple[FloatArray, list[Endpoint]]:
    """The attractor's densities, and every end that a path from it could have."""
    equation, names = DeterministicLimit(hamiltonian), hamiltonian.problem.end.names
    attractor = equation.destination(hamiltonian.start)
    if attractor is None:
        raise NotApplicable(
            "The rate equation does not settle at a fixed point: it may cycle for ever, or a "
            "species may grow without bound."
        )
    if equation.is_extinct(attractor) or not equation.growth_rates(attractor).max() < -1e-12:
        raise NotApplicable(
            f"There is no metastable state: from this start the rate equation goes to densities "
            f"{equation.describe(attractor)}, which is not an attractor with {names} present."
        )
    if equation.absent(attractor).any():
        raise NotApplicable(
            f"The long-lived state, at densities {equation.describe(attractor)}, lacks a species. "
            f"Leave that species out of the model."
        )
    _require_final(hamiltonian, attractor)

    guesses = guesses_around(attractor, below=1, above=0.55)
    guesses = np.vstack([guesses, guesses[:30] * ~hamiltonian.is_target])
    ends = []
    for root in equation.roots(guesses)[1:]:  # the first is the attractor
        unstable = int((equation.growth_rates(root, among_present=True) > 0).sum())
        extinct = equation.is_extinct(root)
        if not extinct and unstable == 0:
            raise NotApplicable(
                f"There are several attractors: {names} can also persist at densities "
                f"{equation.describe(root)}, and wkb follows the escape from one."
            )
        momenta = equation.lineage_momenta(root)
        is_saddle = unstable == 1 and (extinct or equation.leads_to_extinction(root))
        if is_saddle or (unstable == 0 and momenta.any()):
            ends.append(Endpoint(np.maximum(hamiltonian.densities(root), 0), momenta))
    if not ends:
        raise NotApplicable(
            f"No fixed point was found at which a path to the extinction of {names} could end. "
            f"Without {names} the other species may not settle."
        )
    return hamiltonian.densities(attractor), ends


def _require_final(hamiltonian: Hamiltonian, attractor: FloatArray) -> None:
    problem = hamiltonian.problem
    without = np.where(problem.targets, 0, hamiltonian.size * hamiltonian.densities(attractor))
    revives = (problem.network.changes[:, problem.targets] > 0).any(axis=1)
    for j in np.flatnonzero(revives & (problem.network.rates(without) > 0)):
        raise NotApplicable(
            f'{problem.end.names} comes back after reaching 0, by "'
            f'{problem.network.reactions[j].line.text}". Name in "of" every species that can bring '
            f"it back."
        )
