"""How much forward flux sampling to do, and its error bar.

Trials that share an ancestor are correlated, so the binomial error of each probability would
understate the error of their product. The whole calculation is therefore repeated in independent
replicas, and the error comes from their scatter.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..simulation.forward_flux_sampling import forward_flux_sampling
from ..simulation.particles import Particles
from ..simulation.precision import jackknife_error, sample_until
from ..simulation.simulator import Simulator
from ..survey.pilot import MOST_TRIALS, BurnIn, Interfaces, no_way_down
from .result import FluxResult

# The least number. More give a steadier error bar, and fewer a quicker answer.
_REPLICAS = 32

# A table has a row for each replica. It holds the mean life during the burn-in, the share that
# outlives it, the log of the rate of extinction, the flux, and then the probabilities.
_EARLY, _SURVIVING, _LOG_RATE, _FLUX = range(4)


def pooled(
    simulator: Simulator, burnt_in: BurnIn, interfaces: Interfaces, error: float
) -> FluxResult:
    """Add replicas until the error is small enough. If they scatter widely, enlarge them."""
    # So many successes at each stage would leave independent trials with an error of a half.
    successes = max(30, math.ceil(4 * sum(1 - p for p in interfaces.probabilities)))
    while True:
        draw = partial(_replicas, simulator, burnt_in, interfaces, successes)
        table = sample_until(error, draw(_REPLICAS), draw, lambda t: 0 if _skewed(t) else _error(t))
        if not _skewed(table):
            break
        successes *= 4
    others = [_probabilities(np.delete(table, k, axis=0)) for k in range(len(table))]
    return FluxResult(
        _log_mean(table),
        _error(table),
        "ffs",
        home=int(interfaces.attractor),
        interfaces=np.array(interfaces.values, dtype=np.int64),
        flux=float(table[:, _FLUX].mean()),
        probabilities=_probabilities(table),
        probability_errors=jackknife_error(np.array(others).T),
        events=simulator.events,
    )


def _replicas(
    simulator: Simulator, burnt_in: BurnIn, interfaces: Interfaces, successes: int, count: int
) -> FloatArray:
    """The table for this many replicas. A few are run at a time, as the memory allows."""
    trials = [math.ceil(successes / probability) for probability in interfaces.probabilities]
    for interface, needed in zip(interfaces.values, trials, strict=False):
        if needed > MOST_TRIALS:
            raise no_way_down(simulator.problem, interface)
    near = max(8, successes // 4)  # walkers that stay near the attractor, for the flux
    starts = math.ceil(near / burnt_in.surviving_fraction)
    at_once = int(np.clip(MOST_TRIALS // max([starts, *trials]), 1, _REPLICAS // 4))
    tables = []
    for done in range(0, count, at_once):
        before, replicas = simulator.events, min(at_once, count - done)
        early, surviving, walkers = _from_the_start(simulator, burnt_in, replicas, starts, near)
        flux, probabilities, log_rate = forward_flux_sampling(
            walkers, interfaces.attractor, interfaces.values, trials
        )
        tables.append(np.column_stack([early, surviving, log_rate, flux, probabilities]))
        simulator.plan((simulator.events - before) / replicas * (count - done - replicas))
    return np.concatenate(tables)


def _from_the_start(
    simulator: Simulator, burnt_in: BurnIn, replicas: int, starts: int, kept: int
) -> tuple[FloatArray, FloatArray, Particles]:
    """For each replica the mean life during the burn-in, the share that survives, and survivors."""
    walkers = Particles(simulator, simulator.walkers_at_start(replicas, starts))
    lives = walkers.move(burnt_in.duration)
    alive = ~walkers.fell
    early = np.where(alive, burnt_in.duration, lives).mean(axis=1)
    survivors = np.concatenate([walkers.rows[alive], burnt_in.rows])  # in case too few are left
    walkers.restart(np.resize(survivors, (replicas, kept, simulator.kernel.width)))
    return early, alive.mean(axis=1), walkers


def _log_mean(table: FloatArray) -> float:
    """Each replica's rate is unbiased, so it is rates that are averaged, not their logarithms."""
    early, surviving = log(table[:, [_EARLY, _SURVIVING]].mean(axis=0))
    log_rate = np.logaddexp.reduce(table[:, _LOG_RATE]) - math.log(len(table))
    return float(np.logaddexp(early, surviving - log_rate))


def _error(table: FloatArray) -> float:
    left_out = [_log_mean(np.delete(table, k, axis=0)) for k in range(len(table))]
    return float(jackknife_error(np.array(left_out)))


def _skewed(table: FloatArray) -> bool:
    """Whether the log of the rate scatters by more than 0.8 among the replicas.

    The mean then rests on replicas too rare to have been drawn, and the error bar would be too
    small. Larger replicas help; more of them would not.
    """
    low, high = np.quantile(table[:, _LOG_RATE], [0.16, 0.84], method="nearest")
    return bool(low == -np.inf or high - low > 2 * 0.8)


def _probabilities(table: FloatArray) -> FloatArray:
    """Weighted so that the mean flux times their product is the mean rate of the replicas."""
    reach = np.logaddexp.reduce(np.cumsum(log(table[:, _FLUX:]), axis=1), axis=0)
    return np.asarray(np.exp(np.diff(reach)))
