"""Ways to extinction that the interfaces cannot see.

The interfaces count the targets. If those die because something else gives way first, such as
their food, no trial is rewarded for the first part of the way, and the mean comes out too long.
So each species in turn is pushed down, and then up, for as long as that is likely enough to matter.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from ..errors import NotApplicable
from ..simulation.direct_method import direct_kernel
from ..simulation.kernel import FELL, LEVEL, LOWEST, OUTCOME
from ..simulation.trials import Trials
from ..survey.mean_field import MeanField
from ..survey.pilot import Settled

_SCOUTS = 60
_BY_CHANCE = 0.15  # so few of the runs from a state may die without its being to blame
_UNSEEN = math.log(1000)  # the replicas hold hardly any state this rare among those at its level
_FAR_FASTER = math.log(30)  # beyond the error of two rough estimates
_MOST_WINDING = 60  # the barrier times the radians turned in a relaxation time
_USUAL_EVENTS = 5e10


def require_a_straight_way(mean_field: MeanField, trials: Trials) -> None:
    """Refuse at once a rare way out that winds, unless more than the usual budget is offered.

    A count that swings up and down is no measure of progress, and the work grows exponentially.
    """
    if not mean_field.metastable or trials.max_events > _USUAL_EVENTS:
        return
    state, jacobian = mean_field.metastable
    slowest = max(np.linalg.eigvals(jacobian), key=np.real)
    if slowest.imag and slowest.real > 0:
        events = _SCOUTS * mean_field.equation.rates(state, 0).sum()
        rows = np.tile(trials.kernel.first_row, (_SCOUTS, 1))
        replace(trials, rng=np.random.default_rng(0)).run(rows, 0, duration=5e7 / events)
        hopeless = not (rows[:, OUTCOME] == FELL).any()
    else:
        turning = abs(slowest.imag) / max(-slowest.real, 1e-300)
        hopeless = turning > 2 and turning * mean_field.barrier > _MOST_WINDING
    if hopeless:
        raise NotApplicable(
            f"The population oscillates and lasts long, so interfaces that count "
            f"{trials.problem.end.names} would measure its way to the end poorly."
        )


def require_no_detour(
    trials: Trials, settled: Settled, log_flux: Callable[[FloatArray], FloatArray], tolerance: float
) -> None:
    """Refuse if more than ``tolerance`` of the deaths come by a way that the trials would miss.

    ``log_flux`` tells how often the trials reach each level of the targets.
    """
    problem, species = trials.problem, trials.problem.network.species
    log_rate = float(log_flux(np.zeros(1))[0])
    log_least = log_rate + math.log(tolerance)
    plain = replace(trials, rng=np.random.default_rng(0))

    def is_missed(log_reached: float, states: FloatArray) -> bool:
        rows = plain.rows_at(plain.resample(states, _SCOUTS // 2))
        unseen = log_flux(rows[:, LEVEL]) > log_reached + _UNSEEN
        doomed = plain.run(rows, 0, duration=3 * settled.duration)[:, OUTCOME] == FELL
        return doomed.mean() > _BY_CHANCE and bool(
            (doomed & unseen).mean() > max(_BY_CHANCE, math.exp(log_least - log_reached))
            or math.log(doomed.mean()) + log_reached > log_rate + _FAR_FASTER
        )

    def leads_on(log_reached: float, states: FloatArray) -> bool:
        """Whether the other targets follow often enough, once one is gone by an unseen way."""
        if np.median(log_flux(problem.distance(states))) < log_reached + 1.6 * _UNSEEN:
            return False
        # A way that passes near this corner is likelier than the one right through it.
        onward = _pushed(plain, settled, problem.weights, 1.15 * log_least, (log_reached, states))
        return any((problem.distance(lot) <= 0).any() for _, lot in onward)

    def alarm(weights: IntArray) -> bool:
        lot = None
        for lot in _pushed(plain, settled, weights, log_least):
            if is_missed(*lot):
                return True
        is_target = weights.sum() > 0 and weights @ problem.weights > 0
        return bool(is_target and lot and leads_on(*lot))

    for name, (sign, moves) in product(species, [(1, "falls"), (-1, "rises")]):
        weights = sign * (np.array(species) == name)
        if np.linalg.matrix_rank(problem.network.changes @ np.c_[weights, problem.weights]) < 2:
            continue  # it moves in step with the targets, so the interfaces count it already
        # A pass is rough, so one alarm needs a second.
        if alarm(weights) and (alarm(weights) or alarm(weights)):
            raise NotApplicable(
                f"The end can come because {name} {moves} first, and interfaces that count "
                f"{problem.end.names} would miss that way."
            )
    trials.events = plain.events


def _pushed(
    plain: Trials,
    settled: Settled,
    weights: IntArray,
    log_least: float,
    lot: tuple[float, FloatArray] | None = None,
) -> Iterator[tuple[float, FloatArray]]:
    """States of ever lower weighted count, each lot with the log of how often it is reached.

    They begin at home, or at the given lot.
    """
    kernel = direct_kernel(plain.problem, weights)

    def run(rows: FloatArray, low: float, high: float) -> FloatArray:
        steered = replace(plain, kernel=kernel)
        rows = steered.run(plain.resample(rows, _SCOUTS), low, high, settled.duration)
        plain.events = steered.events
        return rows

    home = float(np.median(plain.counts(settled.rows) @ weights))
    rows = plain.rows_at(lot[1]) if lot else settled.rows.copy()
    rows[:, LEVEL] = plain.counts(rows) @ weights
    level = float(np.median(rows[:, LEVEL]))
    log_reached, high = (lot[0], home) if lot else (-math.log(settled.duration), math.inf)
    while level > -math.inf:
        level = min(
            level - 1, np.quantile(run(rows, -math.inf, high)[:, LOWEST], 0.3, method="lower")
        )
        tried = [run(rows, level, high)]
        while sum((lot[:, OUTCOME] == FELL).sum() for lot in tried) < 6 and len(tried) < 30:
            tried.append(run(rows, level, high))
        rows, high = np.concatenate(tried), home
        if not (fell := rows[:, OUTCOME] == FELL).any():
            return
        rows, log_reached = rows[fell], log_reached + math.log(fell.mean())
        if log_reached < log_least:
            return
        yield log_reached, plain.counts(rows)
