"""Checks of the order parameter: is the distance from the end a fair measure of progress?

The interfaces count the targets. If those die because something else gives way first, such as
their food, no trial is rewarded for the first part of the way, and the mean comes out too long.
So each species in turn is pushed down, and then up, for as long as that is likely enough to matter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from ..errors import NotApplicable
from ..simulation.ensemble import PATIENCE
from ..simulation.particles import Particles
from ..simulation.simulator import Simulator
from ..survey import Survey
from ..survey.applicability import oscillates
from ..survey.pilot import ROUGH, BurnIn, Interfaces, next_interface

# Each of these trades false alarms, if it is lowered, against ways that go unnoticed.
_BY_CHANCE = 0.15  # so many of the runs from a state may die without its being to blame
_UNSEEN = math.log(1000)  # the replicas hold hardly any state this rare among those as far down
_FAR_FASTER = math.log(30)  # beyond the error of two rough estimates of a rate


def require_no_lasting_cycle(survey: Survey, simulator: Simulator) -> None:
    """Refuse a cycle that no pilot run leaves, unless more than the usual budget is offered.

    A count that swings up and down is no measure of progress, and the work grows exponentially.
    """
    mode = survey.mean_field.slowest_mode
    if mode.imag and mode.real > 0 and simulator.max_events <= limits.SAMPLER_EVENTS:
        pilot = replace(simulator, rng=np.random.default_rng(0))
        walkers = Particles(pilot, pilot.walkers_at_start(1, ROUGH))
        walkers.move(PATIENCE / 2 / (ROUGH * survey.mean_field.event_rate))
        if not walkers.fell.any():
            raise oscillates(survey)


@dataclass(frozen=True)
class _Reached:
    """The counts in some states, and the log of how often such states are reached."""

    counts: FloatArray
    log_flux: float


def require_no_other_way(
    simulator: Simulator, burnt_in: BurnIn, interfaces: Interfaces, tolerance: float
) -> None:
    """Refuse if more than ``tolerance`` of the deaths come by a way that the trials would miss."""
    problem, species = simulator.problem, simulator.problem.network.species
    log_rate = -interfaces.log_time
    log_least = log_rate + math.log(tolerance)
    pilot = replace(simulator, rng=np.random.default_rng(0))

    def is_missed(reached: _Reached) -> bool:
        """Whether runs from there die unseen by the trials, or far more often than they say."""
        walkers = Particles(pilot, pilot.walkers_at(reached.counts[None]))
        walkers.resample_evenly(ROUGH // 2)
        by_the_trials = interfaces.log_flux(problem.distance(pilot.counts(walkers.rows)))
        unseen = by_the_trials > reached.log_flux + _UNSEEN
        walkers.move(3 * burnt_in.duration)
        if (doomed := walkers.fell.mean()) <= _BY_CHANCE:
            return False
        matters = max(_BY_CHANCE, math.exp(log_least - reached.log_flux))
        far_faster = math.log(doomed) + reached.log_flux > log_rate + _FAR_FASTER
        return bool((walkers.fell & unseen).mean() > matters or far_faster)

    def leads_on(reached: _Reached) -> bool:
        """Whether the other targets follow often enough, once one is gone by an unseen way."""
        by_the_trials = np.median(interfaces.log_flux(problem.distance(reached.counts)))
        if by_the_trials < reached.log_flux + 1.6 * _UNSEEN:
            return False
        # A way that passes near this corner is likelier than the one right through it.
        onward = _pushed(pilot, burnt_in, problem.weights, 1.15 * log_least, reached)
        return any(problem.ended(further.counts).any() for further in onward)

    def alarm(weights: IntArray) -> bool:
        reached = None
        for reached in _pushed(pilot, burnt_in, weights, log_least):
            if is_missed(reached):
                return True
        is_target = weights.sum() > 0 and weights @ problem.weights > 0
        return bool(is_target and reached and leads_on(reached))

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
    simulator.events = pilot.events


def _pushed(
    pilot: Simulator,
    burnt_in: BurnIn,
    weights: IntArray,
    log_least: float,
    origin: _Reached | None = None,
) -> Iterator[_Reached]:
    """States of ever lower weighted count, from the attractor on or else from ``origin``."""
    steered = replace(pilot, order_parameter=weights)
    attractor = float(np.median(pilot.counts(burnt_in.rows) @ weights))
    reached = origin or _Reached(pilot.counts(burnt_in.rows), -math.log(burnt_in.duration))
    interface = float(np.median(reached.counts @ weights))
    turn_back = attractor if origin else math.inf  # the first trials begin at the attractor itself
    walkers = Particles(steered, steered.walkers_at(reached.counts[None]))
    while interface > -math.inf:
        steered.events = pilot.events
        interface, probability = next_interface(
            walkers, interface, turn_back, ROUGH, 16 * ROUGH, burnt_in.duration
        )
        pilot.events, turn_back = steered.events, attractor
        if not probability or reached.log_flux + math.log(probability) < log_least:
            return
        counts = steered.counts(walkers.rows[walkers.fell])
        reached = _Reached(counts, reached.log_flux + math.log(probability))
        yield reached
