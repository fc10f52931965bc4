"""The optimal path of several species: find the ends, descend to each, and polish the cheapest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable, TooLarge
from ..limits import PATH_DIMENSIONS
from ..model import linear_noise
from ..model.rate_equation import Trajectory
from .descent import RoughPath, descend, is_too_long
from .endpoints import ZERO, Endpoint, endpoints
from .hamiltonian import Hamiltonian
from .orbit import Connection, NotVerified, Orbit
from .results import OptimalPath
from .shooting import Shooting

_FEW_POINTS = 1_000  # a longer path that fails is not tried again, which would take many seconds


@dataclass(frozen=True, eq=False)
class _Route:
    """The way to one end, in coordinates that hold the species which vanish there exactly."""

    h: Hamiltonian
    first: FloatArray
    last: FloatArray

    @classmethod
    def to(cls, end: Endpoint, attractor: FloatArray, hamiltonian: Hamiltonian) -> _Route:
        chart = Hamiltonian(hamiltonian.problem, hamiltonian.size_name, end.densities / attractor)
        first = np.concatenate([attractor[chart.free], np.zeros(len(chart.free))])
        x = np.maximum(end.densities[chart.free], ZERO)
        return cls(chart, first, np.concatenate([x, chart.basis @ end.momenta]))

    def require_regular(self) -> None:
        if np.abs(self.last[self.last.size // 2 :]).max() > 100:
            raise NotVerified(
                "its last momentum is infinite, because the last individuals have no way to die "
                "on their own"
            )
        spectrum = np.linalg.eigvals(np.nan_to_num(self.h.linearised(self.last)))
        if not np.abs(spectrum.real).min() > 1e-9 * np.abs(spectrum).max():
            raise NotVerified("it ends at a fixed point that is only marginally stable")

    def rough(self, fineness: float) -> RoughPath | None:
        """The cheapest of a few descents. A bent first guess may lead into another valley."""
        try:
            self.require_regular()
            last = self.last
        except NotVerified:  # its cost is still wanted, to see whether another end is cheaper
            last = self.first.copy()
            last[: last.size // 2] = self.last[: last.size // 2]
        bends = (0.0,) if fineness == 1 else (0.0, 1.5, -1.5)
        paths = [descend(self.h, self.first, last, fineness, bend) for bend in bends]
        return min(filter(None, paths), key=lambda path: path.action, default=None)


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimal path; the same in the chart of its end; and the least action to any other end."""

    path: OptimalPath
    route: _Route
    orbit: Orbit
    runner_up: float

    def log_establishment_probability(self, trajectory: Trajectory) -> float | None:
        """For a start with this solution of the rate equation. None if it cannot be told."""
        h, last = self.route.h, self.route.last
        distances = h.problem.distance(trajectory.visited)
        d, start, since, log_chance = len(h.free), trajectory.visited[0, h.free], 0, 0.0
        if last[d:].any() and np.allclose(
            start / h.size, last[:d], 0.1, self.route.first.max() / 10
        ):
            # Each founder's line fails by itself, since the others are as they would be alone.
            log_chance = math.log1p(-min(math.exp(start @ last[d:]), 1 - 1e-16))
            since = int(np.argmax(distances > distances[-1] / 2))
        # From there on, the cloud of runs must keep clear of the end, or as clear as it finally is.
        x, weights = trajectory.visited[since:, h.free].T / h.size, h.basis @ h.problem.weights
        covariance, margins = np.zeros((d, d)), [math.inf]
        for k, dt in enumerate(h.rate_unit * np.diff(trajectory.times[since:]), 1):
            point = np.maximum(x[:, k], ZERO)
            jacobian, noise = (
                h.jacobian(point),
                linear_noise.noise_matrix(h.steps, h.w(point)),
            )
            step = min(dt, 1e8 / np.abs(jacobian).max())  # a longer one would lose its digits
            linear_noise.advance(covariance, jacobian, noise, step, *np.empty((3, d, d)))
            margins.append(distances[since + k] ** 2 / abs(h.size * weights @ covariance @ weights))
        return log_chance if min(margins) > min(8, 0.6 * margins[-1]) else None


def solve(hamiltonian: Hamiltonian) -> Solution:
    if len(hamiltonian.species) > PATH_DIMENSIONS:
        raise TooLarge(
            f"The model has {len(hamiltonian.species)} independent species, past the limit of "
            f"{PATH_DIMENSIONS} for an optimal path."
        )
    attractor, ends = endpoints(hamiltonian)
    routes = [_Route.to(end, attractor, hamiltonian) for end in ends]
    ways, only = [_by_descent], (routes[0].h, routes[0].first, routes[0].last)
    if len(routes) == 1 and Shooting.suits(*only):
        ways.insert(0 if is_too_long(*only) else 1, _by_shooting)
    for way in ways:
        try:
            return way(routes, hamiltonian)
        except NotVerified as failure:
            reason = str(failure)
    raise NotApplicable(f"No optimal path could be verified: {reason}.")


def _by_shooting(routes: list[_Route], hamiltonian: Hamiltonian) -> Solution:
    (route,) = routes
    route.require_regular()
    orbit = Shooting(route.h, route.first, route.last).solve()
    return Solution(_in_own_coordinates(orbit, route, hamiltonian), route, orbit, math.inf)


def _by_descent(routes: list[_Route], hamiltonian: Hamiltonian) -> Solution:
    reason = "no first guess at the path has a finite action"
    for fineness in (1, 3):
        tried = [(rough, route) for route in routes if (rough := route.rough(fineness))]
        tried.sort(key=lambda pair: pair[0].action)
        for rough, route in tried:
            # Two ends tie when the way to one passes through the other.
            if len(tried) == len(routes) and rough.action < 1.02 * tried[0][0].action:
                try:
                    route.require_regular()
                    orbit = Connection(route.h, route.first, route.last, rough).solve()
                    others = [other.action for other, _ in tried if other is not rough]
                    gap = min(others, default=np.inf) - rough.action
                    path = _in_own_coordinates(orbit, route, hamiltonian)
                    return Solution(path, route, orbit, orbit.action + gap)
                except NotVerified as failure:
                    reason = str(failure)
        if any(rough.y.shape[1] > _FEW_POINTS for rough, _ in tried):
            break
    raise NotVerified(reason)


def _in_own_coordinates(orbit: Orbit, route: _Route, hamiltonian: Hamiltonian) -> OptimalPath:
    chart, d = route.h, len(hamiltonian.free)
    densities = np.maximum(chart.densities(orbit.y[:d]), 0)
    p = (hamiltonian.basis[:, chart.free] @ orbit.y[d:]).T
    # Time 0 is when the targets are, for the last time, half of the way to where they end.
    distance = densities @ hamiltonian.problem.weights
    side = np.sign(distance - (distance[0] + distance[-1]) / 2)
    t = orbit.t - orbit.t[np.flatnonzero(np.diff(side))[-1]]
    return OptimalPath(
        orbit.action,
        t / hamiltonian.rate_unit,
        densities[:, hamiltonian.free],
        p,
        hamiltonian.species,
        "direct" if route.last[d:].any() else "saddle",
    )
