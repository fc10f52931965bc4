"""Forward flux sampling: extinction times far too long to wait for.

The way to extinction is cut into stages by interfaces, and the chance of the whole way is the
product of chances that are each large enough to measure. Allen, Warren and ten Wolde,
Phys. Rev. Lett. 94, 018104 (2005).
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._utils import arguments
from .._utils.arrays import FloatArray, Seed
from .._utils.progress import progress
from ..chains.one_step import OneStepChain
from ..model import Model
from ..model.problem import Problem, Start, Targets
from ..simulation.direct_method import direct_kernel
from ..simulation.ensemble import Request, sample_mean
from ..simulation.kernel import CLOCK, FELL, LEVEL, OUTCOME, TIME_UP
from ..simulation.trials import Trials
from ..survey import Survey
from ..survey.pilot import Ladder, Settled, no_way_down, place_interfaces, settle
from . import one_step, replicas
from .order_parameter import require_a_straight_way, require_no_detour
from .result import FluxResult

__all__ = ["extinction_time", "FluxResult"]

_MOST_TRIALS = 2_000_000
_WHOLE_RUNS = 1_000


def extinction_time(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    rng: Seed = None,
    error: float = 0.1,
    n_jobs: int = -1,
    max_events: float = 5e10,
) -> FluxResult:
    """The mean time until every species in ``of`` is at zero, or ``until`` holds, with its error.

    Args:
        error: Sampling goes on until ``log_error``, the relative error, is below this.
        max_events: A request that would take more events than this is refused.

    >>> logistic = Model("X -> 2 X : 2 * X\\n X -> 0 : X + X^2 / 200")
    >>> time = ffs.extinction_time(logistic, {"X": 200}, rng=1)
    >>> round(time.log_mean), time.log_error <= 0.1  # a mean of about e^60
    (60, True)
    """
    survey = Survey(Problem.of_extinction(model, start, of, until))
    survey.asked.require_constant_rates("ffs")
    error = min(arguments.positive_number(error, "error"), 0.5)
    request = Request.checked("ffs", _WHOLE_RUNS, rng, n_jobs, max_events)
    if survey.problem.already_ended:
        return _single_stage(-math.inf, 0.0, home=0, events=0)
    with survey.advising("ffs"):
        return sampled(survey, request, error)


def sampled(survey: Survey, request: Request, error: float) -> FluxResult:
    """The same, for input that is checked."""
    problem = survey.asked
    chain = survey.small_chain
    with progress("ffs") as show:
        trials = Trials(
            problem, direct_kernel(problem), request.rng, request.workers, request.max_events, show
        )
        if isinstance(chain, OneStepChain):
            return one_step.sample(chain, trials, error)
        survey.require_within_reach(request.max_events, error)
        require_a_straight_way(survey.mean_field, trials)
        if not (settled := settle(trials)):
            return _wait(trials, survey, error)
        survey.require_one_attractor(trials.counts(settled.rows), tolerance=error / 3)
        ladder = place_interfaces(trials, settled, scouts=200)
        if survey.line is None:
            require_no_detour(trials, settled, ladder.log_flux, tolerance=error / 2)
        return replicas.pooled(partial(_descend, trials, settled, ladder), trials, ladder, error)


def _descend(trials: Trials, settled: Settled, ladder: Ladder, hits: int) -> FloatArray:
    """One whole pass of the algorithm, with about ``hits`` successes at each stage.

    Returns the mean time and the surviving fraction of step 1, the flux, and the probabilities.
    The mean time to extinction is ``early + surviving / (flux * prod(probabilities))``.
    """
    # 1. Go from the start to the long-lived state, home. Some runs die on the way.
    walkers = math.ceil(max(8, hits / 4) / settled.surviving_fraction)
    rows = np.tile(trials.kernel.first_row, (walkers, 1))
    alive = trials.run(rows, 0, duration=settled.duration)[:, OUTCOME] == TIME_UP
    early = np.where(alive, settled.duration, rows[:, CLOCK]).mean()
    rows = rows[alive] if alive.sum() >= 4 else trials.resample(settled.rows, 8)

    # 2. Count the first arrivals at the first interface, and keep their states.
    rows, flux = trials.crossings(rows, ladder.home, ladder.levels[0], cycles=8)

    # 3. From the states kept at each interface, try to reach the next one before going home.
    probabilities = np.zeros(len(ladder.probabilities))
    for i, (level, guess) in enumerate(zip(ladder.levels[1:], ladder.probabilities, strict=True)):
        count = math.ceil(hits / guess)
        if count > _MOST_TRIALS:
            raise no_way_down(trials.problem, ladder.levels[i])
        tried = trials.run(trials.resample(rows, count), level, ladder.home)
        rows = tried[tried[:, OUTCOME] == FELL]
        probabilities[i] = len(rows) / count
        if not len(rows):
            break
    return np.concatenate([[early, alive.mean(), flux], probabilities])


def _wait(trials: Trials, survey: Survey, error: float) -> FluxResult:
    """Where extinction is not rare the only interface is 0, and the trials are whole runs."""
    times = np.empty(0)
    batch = _WHOLE_RUNS
    survey.require_typical_runs(batch)
    while True:
        rows = trials.run(np.tile(trials.kernel.first_row, (batch, 1)), 0)
        times = np.append(times, rows[:, CLOCK])
        mean = sample_mean(times, "ffs")
        if mean.log_error <= error:
            home = int(trials.kernel.first_row[LEVEL])
            return _single_stage(mean.log_mean, mean.log_error, home, trials.events)
        batch = min(times.size, 500_000)


def _single_stage(log_mean: float, log_error: float, home: int, events: int) -> FluxResult:
    return FluxResult(
        log_mean,
        log_error,
        "ffs",
        home=home,
        interfaces=np.zeros(1, dtype=np.int64),
        flux=math.exp(-log_mean),
        probabilities=np.empty(0),
        probability_errors=np.empty(0),
        events=events,
    )
