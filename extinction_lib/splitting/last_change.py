"""A life under rates that change for a while, and then settle.

The mean is the area under the survival curve until the last change, plus the share that survives
so long times the mean life that those runs have left. That share may be tiny and still decide the
mean, so it is measured with particles.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..result import ExtinctionTime
from ..simulation.simulator import Simulator
from ..survey import Survey
from ..survey.survivors import Survivors, require_no_rare_refuge

# Of the survivors. More replicas give a steadier error bar. Fewer walkers in the first try would be
# quicker where nearly all survive, but each factor of e that is lost adds to the error.
_REPLICAS, _WALKERS = 16, 16


def in_two_parts(
    survey: Survey,
    simulator: Simulator,
    error: float,
    settled_life: Callable[[Simulator, float], ExtinctionTime],
) -> ExtinctionTime:
    """``settled_life(simulator, error)`` is the mean life of runs that start after the change."""
    walkers, later, log_later = _WALKERS, None, 0.0
    while True:
        survivors = _until_the_change(survey, simulator, walkers)
        if not survivors.matter(survey.mean_field):
            achieved = survivors.error(log_later)
        elif later is None and (achieved := survivors.share_error) >= 0.3:
            pass  # so few have survived that they may not be typical
        else:
            origin, began = survivors.sample(10_000), survivors.walkers.now
            later = later or settled_life(
                replace(simulator, origin=origin, began=began), 0.8 * error
            )
            achieved = survivors.error(log_later := later.log_mean)
        if achieved <= 0.6 * error:
            break
        walkers = math.ceil(walkers * np.clip(1.2 * (achieved / (0.6 * error)) ** 2, 2, 8))

    log_area = math.log(survivors.areas.mean())
    if later is None:
        require_no_rare_refuge(simulator, survivors.areas.mean(), survivors.walkers.weights.size)
        return ExtinctionTime(log_area, achieved, "splitting")
    log_mean = float(np.logaddexp(log_area, survivors.log_share + later.log_mean))
    later_error = later.log_error * -math.expm1(log_area - log_mean)
    return ExtinctionTime(log_mean, math.hypot(achieved, later_error), "splitting")


def _until_the_change(survey: Survey, simulator: Simulator, walkers: int) -> Survivors:
    """Or until they no longer matter."""
    mean_field, change = survey.mean_field, survey.mean_field.seasons.steady_after
    with simulator.working():
        survivors = Survivors(simulator, _REPLICAS, walkers)
        while (start := survivors.walkers.now) < change and survivors.matter(mean_field):
            events, log_share = simulator.events, survivors.log_share
            survivors.step(change)
            if log_share == survivors.log_share and simulator.events > simulator.max_events / 100:
                event_rate = (simulator.events - events) / (survivors.walkers.now - start)
                simulator.plan(event_rate * (change - survivors.walkers.now))
    return survivors
