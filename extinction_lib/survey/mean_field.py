"""What the rate equation says of one problem. Each thing is worked out once, when it is wanted."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray
from ..chains.listing import with_total
from ..model.problem import Problem
from ..model.rate_equation import FOR_EVER, Trajectory
from .seasons import Seasons


class MeanField:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.seasons = problem, Seasons(problem)
        self.equation = self.seasons.average(long_run=True)

    @cached_property
    def trajectory(self) -> Trajectory:
        """The long trajectory from the start."""
        return self.equation.integrate(self.problem.start)

    @cached_property
    def fixed_points(self) -> tuple[FloatArray, BoolArray]:
        """Isolated fixed points short of the end, and whether each attracts.

        A population that is headed for one fate may reach another by luck. These mark the other
        fates. They are sought from many scales, and with some species left out.
        """
        problem, network = self.problem, self.problem.network
        rng, d = np.random.default_rng(0), len(self.equation.independent[0])
        count = max(20, 1200 // (d + 1))
        guesses = 10 ** (rng.uniform(0, 8, (count, 1)) - rng.uniform(0, 1.5, (count, d)))
        guesses = np.vstack([guesses, (guesses * (rng.random(guesses.shape) > 0.4))[::2]])
        states, jacobians = self.equation.roots(guesses, self.problem.start)
        rates, moves = self.equation.rates(states, 0), np.abs(network.changes @ problem.weights)
        with np.errstate(all="ignore"):
            valid = (states > -1e-6).all(axis=1) & (rates > -1e-6).all(axis=1)
            # Where everything has simply stopped, the level does not turn over.
            active = rates @ moves > 1e-3 * np.abs(
                (self.equation.rates(states + 1, 0) - rates) @ moves
            )
        found = np.flatnonzero(
            valid & active & (problem.distance(states) >= 1) & ~problem.missed(states)
        )
        found = found[np.unique(states[found].round(2), axis=0, return_index=True)[1]]
        return states[found], np.asarray(np.linalg.eigvals(jacobians[found]).real.max(axis=1) < 0)

    def other_attractors(self, here: FloatArray, spread: FloatArray) -> FloatArray:
        """Long-lived states other than the one here, whose counts scatter by ``spread``.

        A fixed point that lacks a species counts even if it repels: what is lost cannot invade.
        """
        states, attracts = self.fixed_points
        lacking = ((states < 1e-4) & (here > 0)).any(axis=1)
        far = (np.abs(states - here) > 4 * spread + 2).any(axis=1)
        return np.asarray(states[lacking | (attracts & far)])

    @cached_property
    def landmarks(self) -> tuple[FloatArray, FloatArray]:
        """Where the population settles, and the largest counts, and total, that it is led to."""
        problem, end, visited = self.problem, self.trajectory.state, self.trajectory.visited
        over = (problem.distance(visited) < 1e-3) | problem.missed(visited)
        peak = with_total(visited[np.cumsum(over) <= 1]).max(axis=0)
        if self.trajectory.escapes and (not over.any() or peak[-1] > limits.STATES):
            peak = with_total(visited[0])
        others: FloatArray = with_total(self.fixed_points[0])
        peaks, targets = [peak, *others], problem.weights > 0
        if over[-1] or self.trajectory.escapes:
            return visited[0], np.max(peaks, axis=0)
        if not problem.end.is_extinction:
            return end, np.max(peaks, axis=0)
        # On the way to extinction the others head for where they would be without the targets.
        moves = self.equation.changes.T.astype(float)
        removal = moves @ np.linalg.lstsq(moves[targets], end[targets])[0]
        alone = self.equation.integrate(np.maximum(end - removal, 0) * ~targets)
        if not alone.runs_away and alone.state.sum() < 3 * peak[-1]:
            peaks.append(with_total(alone.state))
            if self.growth > 1e-12:  # a cycle swings widest after a near miss
                rebound = self.equation.integrate(alone.state + targets, most_steps=300)
                peaks.append(with_total(rebound.visited).max(axis=0))
        return end, np.max(peaks, axis=0)

    @cached_property
    def metastable(self) -> tuple[FloatArray, FloatArray] | None:
        """The fixed point that the trajectory settles at or circles, if any, with its Jacobian.

        If the trajectory comes to the end, it is the one attractor that a lucky run could reach.
        """
        late = self.trajectory.visited[-len(self.trajectory.visited) // 3 :]
        late = late[-1:] if self.trajectory.time == FOR_EVER else late
        if self.problem.distance(late).mean() < 1:
            late = self.fixed_points[0][self.fixed_points[1]]
            late = late[: int(len(late) == 1)]
        if self.trajectory.escapes or not len(late):
            return None
        guess = late.mean(axis=0)[None, self.equation.independent[0]]
        states, jacobians = self.equation.roots(guess, self.problem.start)
        return (states[0], jacobians[0]) if len(states) else None

    @cached_property
    def growth(self) -> float:
        """How fast a step away from home grows at most, beside its fastest change."""
        modes = np.linalg.eigvals(self.metastable[1]) if self.metastable else np.full(1, math.nan)
        return float(modes.real.max() / np.abs(modes).max())

    @cached_property
    def barrier(self) -> float:
        """ln T, were the spread about home Gaussian; ``nan`` unless that attracts."""
        from scipy.linalg import solve_continuous_lyapunov

        if not (self.metastable and self.growth < -1e-12):
            return math.nan
        (state, jacobian), (free, basis) = self.metastable, self.equation.independent
        steps, weights = self.equation.changes[:, free], basis @ self.problem.weights
        noise = (steps.T * self.equation.rates(state, 0)) @ steps
        variance = weights @ solve_continuous_lyapunov(jacobian, -noise) @ weights
        return float(self.problem.distance(state) ** 2 / (2 * variance + 1e-300))

    def sampling_events(self, error: float) -> float:
        """A low guess at the work of measuring a rare escape from home; ``nan`` without a barrier.

        The errors of all the factors of e add, so each needs trials in proportion to their number.
        """
        if not (self.metastable and self.barrier > 10):
            return math.nan
        events = self.equation.rates(self.metastable[0], 0).sum()
        relaxation = np.abs(np.linalg.eigvals(self.metastable[1])).min()
        return float(events / relaxation * (self.barrier / 3 / error) ** 2)
