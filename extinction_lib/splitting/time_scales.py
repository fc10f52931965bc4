"""The scales of time on which a population moves about its metastable state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._utils.arrays import FloatArray
from ..environment import OrnsteinUhlenbeck
from ..survey.mean_field import MeanField

_MOST_FORECAST = 6  # species and environments; with more, a forecast costs more than it saves
_MOST_STEPS = 200  # of a forecast; more would see further ahead, and cost in proportion


@dataclass(frozen=True)
class TimeScales:
    """What splitting takes from the rate equation. None of it enters the answer.

    Attributes:
        epoch: The time in which a run forgets where it was, in whole seasons.
        least_burn_in: The earliest time at which the rate of loss can be steady.
        event_rate: Events in a unit of time.
        barrier: A guess at ln T.
        steps: The steps of a walker's forecast. There are none if its distance says it all.
        soon: How many of those make one turn of an oscillation.
        by_distance: Whether the distance is a score too. On a plane spiral it would mislead.
    """

    epoch: float
    least_burn_in: float
    event_rate: float
    barrier: float
    steps: FloatArray
    soon: int
    by_distance: bool


def time_scales(mean_field: MeanField) -> TimeScales | None:
    """None if the rate equation shows no long-lived state, or if the rates never stop drifting."""
    problem, seasons = mean_field.problem, mean_field.seasons
    if seasons.steady_after == math.inf or not mean_field.metastable:
        return None
    weather = [
        -1 / each.tau
        for each in problem.environment.values()
        if isinstance(each, OrnsteinUhlenbeck)
    ]
    modes = np.append(mean_field.modes, weather)
    # Noise, and not damping, ends the memory of a spiral that is all but neutral.
    memory = np.minimum(1 / np.abs(modes.real).clip(min=1e-300), 30 / np.abs(modes))
    slow = float(np.where(modes.real < 0, memory, np.maximum(memory, 6 / np.abs(modes))).max())
    epoch = seasons.period * math.ceil(slow / seasons.period) if seasons.period else slow

    turning = max([*np.abs(modes.imag), *(2 * math.pi / period for period in seasons.periods)])
    step = min(
        slow / 6, 0.25 / np.abs(modes[np.abs(modes.imag) > 0]).max(initial=turning or 1e-300)
    )
    steps = np.full(min(_MOST_STEPS, math.ceil(max(2 * slow, epoch) / step)), step)
    if not 1 < modes.size <= problem.start.size + len(problem.environment) <= _MOST_FORECAST:
        steps = steps[:0]
    return TimeScales(
        epoch,
        max(4 * slow, epoch),
        mean_field.event_rate,
        mean_field.barrier if mean_field.barrier > 0 else 10.0,
        steps,
        math.ceil(2 * math.pi / (turning * step)) if turning else steps.size,
        not bool(steps.size and modes.size == 2 and (np.abs(modes.imag) > -modes.real).all()),
    )
