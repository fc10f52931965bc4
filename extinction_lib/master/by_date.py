"""Answers at given dates: which states they take.

Whatever passes a cutoff is lost to the calculation, so the true answer lies between the one that
counts it as ended and the one that counts it as safe. The cutoffs are raised until those agree.
Counts are cut off from below as well, so a small outbreak among millions lists few states.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.progress import progress
from ..chains.states import BEYOND, ENDED, MISSED, NOWHERE, StateSpace
from ..chains.truncation import Truncation, around
from ..errors import TooLarge
from ..model.rate_equation import FOR_EVER, Trajectory
from ..survey.certainty import can_hold
from ..survey.seasons import Seasons
from .allowance import CUTOFF_TOLERANCE, Stepping, refined
from .stepping import Stepper
from .uniformisation import LEAST_CHANCE


class ByDate:
    """One problem, and dates that rise from above 0.

    Args:
        tolerance: The share of the answer that may pass the cutoffs.
    """

    def __init__(
        self, stepping: Stepping, dates: FloatArray, tolerance: float = CUTOFF_TOLERANCE
    ) -> None:
        self.stepping, self.problem, self.tolerance = stepping, stepping.problem, tolerance
        self.dates, self.last = dates, float(dates[-1])
        self.paths: dict[bytes, Trajectory] = {}

    def chance(self) -> FloatArray:
        """That the end has come by each date, and earlier than ``before``."""
        if not can_hold(self.problem):
            return np.zeros(self.dates.size)
        return self._answer(_ended, smallest=LEAST_CHANCE)

    def stepper_for_chance(self) -> Stepper:
        """On enough states for that chance."""
        return self._on_enough_states(_ended, LEAST_CHANCE)[0]

    def survival(self) -> FloatArray:
        """That the end has not come. It is summed apart from the chance, to keep its digits."""
        if not can_hold(self.problem):
            return np.ones(self.dates.size)
        return self._answer(lambda totals: totals[:, 0] + totals[:, -MISSED], smallest=1e-140)

    def distributions(self) -> tuple[IntArray, FloatArray]:
        """The listed states, and the probability of each (column) at each date."""

        def solve() -> tuple[Stepper, FloatArray]:
            stepper = replace(self._stepper(truncation), negligible=1e-13)
            return stepper, 100 * _by_cutoff(stepper.totals(1)[-1], truncation)

        def at_each_date(parts: int) -> FloatArray:
            if stepper.space.states.shape[0] * self.dates.size > limits.OUTPUT_VALUES / 4:
                raise TooLarge("The states at all these times are too many. Ask for fewer times.")
            return np.array(list(stepper.distributions(parts)))[:, : len(stepper.space.states)]

        with progress("master") as self.stepping.show:
            truncation = self._first_truncation(np.zeros(self.problem.start.size, dtype=bool))
            stepper = truncation.grow(solve)
            found = refined(at_each_date, at_each_date(1), stepper.steps.varies.any(), smallest=0.1)
        return stepper.space.states, found

    def _answer(self, read: Callable[[FloatArray], FloatArray], smallest: float) -> FloatArray:
        """``read`` takes it from the totals. Below ``smallest`` its error is no longer relative."""
        with progress("master") as self.stepping.show:
            stepper, coarse = self._on_enough_states(read, smallest)
            varies = stepper.steps.varies.any()
            found = refined(lambda parts: read(stepper.totals(parts)), coarse, varies, smallest)
        return found.clip(max=1)

    def _on_enough_states(
        self, read: Callable[[FloatArray], FloatArray], smallest: float
    ) -> tuple[Stepper, FloatArray]:
        """A stepper, and its answer before any step is halved."""
        passed_before: FloatArray | float = math.inf

        def solve() -> tuple[tuple[Stepper, FloatArray] | None, FloatArray]:
            nonlocal passed_before
            stepper = self._stepper(truncation)
            if read is _ended and (errors := self._short_of_the_end(stepper, truncation)).any():
                truncation.rarity = -math.log(smallest)
                return None, errors
            totals = stepper.totals(1)
            scale, passed = np.maximum(read(totals), smallest), _by_cutoff(totals, truncation)
            errors = (passed / scale[:, None]).max(axis=0)
            truncation.rarity = -math.log(scale[-1])
            # Only where a higher cutoff has hardly helped can the population be escaping.
            stubborn = (errors > self.tolerance / errors.size) & (passed[-1] > passed_before / 2)
            escaping, passed_before = self._escapes(stepper.space, stubborn), passed[-1]
            if not escaping.any():
                return (stepper, read(totals)), errors
            # A population that grows without bound passes any cutoff. That is high enough once
            # holding it there, still at risk of the end, gives the same as counting it safe.
            space = stepper.space
            crossing = np.isin(space.targets, BEYOND - np.flatnonzero(escaping))
            safe = replace(stepper, space=space.redirected(crossing, MISSED))
            held = replace(stepper, space=space.redirected(crossing, NOWHERE))
            answer = read(safe.totals(1))
            scale = np.maximum(answer, smallest)
            errors, truncation.rarity = (passed / scale[:, None]).max(axis=0).clip(max=1), 0.0
            gap = (np.abs(read(held.totals(1)) - answer) / scale).max()
            return (safe, answer), np.where(escaping, min(gap, 1) if answer.any() else 1, errors)

        # Where no count grows much by the date, it is needless to ask what it would do later.
        start = self.problem.start
        grows = self._path_from(start).state > 2 * (start + 1)
        truncation = self._first_truncation(self._unbounded(start) if grows.any() else grows)
        return truncation.grow(solve)

    def _short_of_the_end(self, stepper: Stepper, truncation: Truncation) -> FloatArray:
        """Errors of cutoffs that are soon seen to be too low, since the end lies beyond them.

        The chance within them is 0, which stands only if next to nothing passes them. What has
        passed by an early date has passed by the last, so a few steps can show that it does not.
        """
        if (stepper.space.targets == ENDED).any() or not (date := self.last / 16):
            return np.zeros(0)
        early = self.stepping.stepper(stepper.space, 0.0, np.array([date]))
        errors = _by_cutoff(early.totals(1)[-1], truncation) / LEAST_CHANCE
        return np.where(errors > self.tolerance, errors, 0.0)

    def _first_truncation(self, unbounded: BoolArray) -> Truncation:
        """Around where the rate equation goes, until the question is decided."""
        problem = self.problem
        path = self._path_from(problem.start)
        decided = problem.end.opened(path.visited, problem.network.species)
        decided |= problem.missed(path.visited)
        visited = np.where(unbounded, problem.start, path.visited[np.cumsum(decided) == 0])
        first = around(visited, problem.network.changes, path.events)
        return replace(first, tolerance=self.tolerance)

    def _path_from(self, state: IntArray) -> Trajectory:
        """The solution of the rate equation, until the last date."""
        if (key := state.tobytes()) not in self.paths:
            equation = Seasons(self.problem).average(long_run=False)
            self.paths[key] = equation.integrate(state, min(self.last, FOR_EVER))
        return self.paths[key]

    def _stepper(self, truncation: Truncation) -> Stepper:
        space = self.stepping.space(truncation.with_free_total, self.last)
        return self.stepping.stepper(space, 0.0, self.dates)

    def _escapes(self, space: StateSpace, passed: BoolArray) -> BoolArray:
        """Which of these cutoffs hold back a species that would grow without bound from there."""
        found = np.zeros(passed.size, dtype=bool)
        for k in np.flatnonzero(passed[: space.states.shape[1]]):
            found[k] = self._unbounded(space.states[space.leaving[:, [k]].argmax()])[k]
        return found

    def _unbounded(self, state: IntArray) -> BoolArray:
        """The species that the rate equation, begun here, carries ever further from the end."""
        problem = self.problem
        rows = np.array([each.row(problem.network.species) for each in problem.end.comparisons])
        away = (rows >= 0).all(axis=0) & problem.targets
        if not away.any():
            return np.asarray(away)
        if problem.rates_vary:  # nothing is known beyond the last date, so a hundredfold has to do
            return np.asarray(away & (self._path_from(state).state > 100 * (state + 1)))
        path = problem.network.rate_equation.integrate(state)
        return np.asarray(away & path.runs_away & (path.state > 1e6 * (state + 1)))


def _ended(totals: FloatArray) -> FloatArray:
    return totals[:, -ENDED]


def _by_cutoff(totals: FloatArray, truncation: Truncation) -> FloatArray:
    """The probability beyond each cutoff, leaving out the one on the total, which is never met."""
    return np.delete(totals[..., -BEYOND:], truncation.peaks.size // 2, axis=-1)
