"""What the rate equation says of one problem. Each thing is worked out once, when it is wanted."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..chains.listing import with_total
from ..ground.arrays import BoolArray, FloatArray
from ..model.problem import Problem
from ..model.rate_equation import Course
from .certainty import require_bounded


class MeanField:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.equation = problem, problem.network.rate_equation

    @cached_property
    def course(self) -> Course:
        """The long course from the start. Raises if it carries the targets off to infinity."""
        course = self.equation.follow(self.problem.start)
        require_bounded(self.problem, self.problem.start, course.state)
        return course

    @cached_property
    def fixed_points(self) -> tuple[FloatArray, BoolArray]:
        """Isolated fixed points with the targets present, and whether each attracts.

        A population that is headed for one fate may reach another by luck. These mark the other
        fates. They are sought from many scales, and with some species left out.
        """
        network, targets = self.problem.network, self.problem.is_target
        rng, d = np.random.default_rng(0), len(self.equation.independent[0])
        count = max(20, 1200 // (d + 1))
        guesses = 10 ** (rng.uniform(0, 8, (count, 1)) - rng.uniform(0, 1.5, (count, d)))
        guesses = np.vstack([guesses, (guesses * (rng.random(guesses.shape) > 0.4))[::2]])
        states, jacobians = self.equation.roots(guesses, self.problem.start)
        rates, moves = network.rates(states), np.abs(network.changes @ targets)
        with np.errstate(all="ignore"):
            valid = (states > -1e-6).all(axis=1) & (rates > -1e-6).all(axis=1)
            # Where everything has simply stopped, the targets do not turn over.
            active = rates @ moves > 1e-3 * np.abs((network.rates(states + 1) - rates) @ moves)
        found = np.flatnonzero(valid & active & (states @ targets >= 1))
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
        start, targets = self.problem.start.astype(np.float64), self.problem.is_target
        end, visited = self.course.state, self.course.visited
        peak = with_total(visited[np.cumsum(visited @ targets < 1e-3) <= 1]).max(axis=0)
        others: FloatArray = with_total(self.fixed_points[0])
        peaks = [peak, *others]
        if end @ targets < 1:
            return start, np.max(peaks, axis=0)
        # On the way to extinction the others head for where they would be without the targets.
        moves = self.equation.changes.T.astype(float)
        removal = moves @ np.linalg.lstsq(moves[targets], end[targets])[0]
        alone = self.equation.follow(np.maximum(end - removal, 0) * ~targets)
        if not alone.runs_away and alone.state.sum() < 3 * peak[-1]:
            peaks.append(with_total(alone.state))
        return end, np.max(peaks, axis=0)
