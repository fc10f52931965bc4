"""Splitting in slices of time: a long lifetime for any model, from walkers with weights.

1. Move every walker on by one slice of time. The weight of those that ended is the slice's loss.
2. Sort the rest by how near they are to the end (``danger``).
3. Lay their weights end to end, cut that line into bins that shrink geometrically toward the near
   end, and draw one walker for each bin, with the bin's weight (``swarm``). Go back to 1.
4. Once the rate of loss r has settled, at a time t that a share S outlives, the mean time is the
   mean of the life up to t, plus S / r.

This is the weighted ensemble of Huber and Kim, Biophys. J. 70, 97 (1996). It needs no interfaces,
so it does not mind spirals, cycles, seasons or weather.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils.arguments import positive_number
from .._utils.arrays import FloatArray, Seed
from .._utils.progress import progress
from ..environment import Environment
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..result import ExtinctionTime
from ..simulation.ensemble import Request
from ..simulation.kernel import CLOCK, OUTCOME, TIME_UP
from ..simulation.trials import Trials
from ..survey import Survey, direct_simulation
from .burn_in import settled_rate
from .time_scales import Pace, pace_of

__all__ = ["extinction_time"]

_WHOLE_RUNS = 200
_SURVIVORS = 32


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    environment: Environment = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
    max_events: float = 5e10,
) -> ExtinctionTime:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds, with its error.

    Rates may read the time ``t``, and follow an ``environment``. A short life is simply waited for.

    Args:
        error: Sampling goes on until ``log_error``, the relative error, is below this.
        max_events: A request that would take more events than this is refused.

    >>> seasonal = Model("X -> 2 X : 2 * (1 + cos(t) / 2) * X * (1 - X / 200)\\n X -> 0 : X")
    >>> time = splitting.extinction_time(seasonal, {"X": 100}, rng=1)
    >>> round(time.log_mean), time.log_error <= 0.1  # a mean of about e^24
    (24, True)
    """
    survey = Survey(Problem.of_extinction(model, start, of, until, environment=environment))
    request = Request.checked("splitting", _WHOLE_RUNS, rng, n_jobs, max_events)
    error = positive_number(error, "error")
    if survey.problem.already_ended:
        return ExtinctionTime(-math.inf, 0.0, "splitting")
    with survey.advising("splitting"):
        return sampled(survey, request, error)


def sampled(survey: Survey, request: Request, error: float) -> ExtinctionTime:
    """The same, for input that is checked."""
    problem, error = survey.asked, min(error, 0.2)  # a wider error bar could not be trusted
    _ = survey.line, survey.small_chain  # either raises if the end is not certain
    if not (pace := pace_of(survey.mean_field)):
        return direct_simulation.mean_time(survey, request, error)
    survey.require_within_reach(request.max_events, error)
    with progress("splitting") as show:
        kernel = direct_simulation.quickest_kernel(problem)
        trials = Trials(problem, kernel, request.rng, request.workers, request.max_events, show)
        if (settled := _long_lived(trials, pace, error)) is not None:
            survey.require_one_attractor(settled, tolerance=error / 3)
            since, log_rate, rate_error = settled_rate(trials, pace, 0.95 * error)
            early, surviving, share_error = _early_life(trials, since, 0.3 * error)
            log_mean = float(np.logaddexp(math.log(early), math.log(surviving) - log_rate))
            return ExtinctionTime(log_mean, math.hypot(rate_error, share_error), "splitting")
    return direct_simulation.mean_time(survey, request, error)


def _from_the_start(trials: Trials, rows: FloatArray, duration: float) -> FloatArray:
    """These plain runs, and as many again."""
    more = np.tile(trials.kernel.first_row, (max(len(rows), _SURVIVORS), 1))
    return np.concatenate([rows, trials.run(more, 0, duration=duration)])


def _long_lived(trials: Trials, pace: Pace, error: float) -> FloatArray | None:
    """The counts of some settled runs. None if few settle, or if many of those soon end."""
    rows = np.empty((0, trials.kernel.first_row.size))
    duration = pace.settling + 20 * pace.epoch * max(1, 0.05 / error)
    halfway = (pace.settling + duration) / 2
    if 10 * _SURVIVORS * duration * pace.event_rate > trials.max_events:
        return None  # only a life far shorter than that could be measured
    while len(rows) < 256 or (len(rows) < 20_000 and trials.events < 3e8):
        rows = _from_the_start(trials, rows, duration)
        alive = rows[:, OUTCOME] == TIME_UP
        if (settled := (alive | (rows[:, CLOCK] > halfway)).sum()) >= _SURVIVORS / 2:
            return trials.counts(rows[alive]) if alive.sum() > 0.7 * settled else None
    return None


def _early_life(trials: Trials, duration: float, error: float) -> tuple[float, float, float]:
    """The mean life up to this time, the share that outlives it, and its relative error."""
    rows = np.empty((0, trials.kernel.first_row.size))
    while True:
        rows = _from_the_start(trials, rows, duration)
        alive = rows[:, OUTCOME] == TIME_UP
        achieved = math.sqrt(((~alive).sum() + 2) / len(rows) / (alive.sum() + 1e-9))
        if achieved <= error:
            return np.where(alive, duration, rows[:, CLOCK]).mean(), alive.mean(), achieved
