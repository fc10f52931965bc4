"""Forward flux sampling of a chain that moves by one step.

Such a chain cannot skip a level, and a level is a whole state. So a trial can stop as soon as it
falls back to the interface before: what happens from there has been sampled already. Trials then
last tens of events instead of thousands, and the mean time follows from any start.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from .._utils.logspace import log
from ..chains.one_step import OneStepChain
from ..errors import TooLarge
from ..simulation.trials import Trials
from .result import FluxResult, jackknife_error

_SPACING = 1.5  # between interfaces the odds against the trip change by about e^1.5
_BATCHES = 50
_MOST_STAGES = 20_000


def _interfaces(chain: OneStepChain) -> tuple[IntArray, int, FloatArray]:
    """Falling states from the top to 0, the index of home, and the trials that each one needs.

    The rates only say where to put the interfaces and the effort. Every probability and every
    duration in the answer is sampled.
    """
    start = chain.line.start
    slope = np.concatenate([[0.0], chain.log_birth - chain.log_death])
    uphill = np.flatnonzero(slope > 0)
    home = int(uphill[-1]) + 1 if uphill.size else start
    bottom = min(start, int(uphill[0])) if uphill.size else start

    n = np.arange(home, bottom - 1, -1)
    climbed = np.cumsum(np.minimum(np.abs(slope[n]), 2 * _SPACING))
    marks = n[1:][np.diff(climbed // _SPACING) > 0]
    states = np.unique(np.concatenate([marks, [0, bottom, home, start]]))[::-1]

    # After a steep step one outcome is rare, and needs more trials if it is to be seen at all.
    inside = (states < home) & (states > 0) & np.isfinite(slope[states])
    steepness = np.where(inside, np.abs(slope[states]), 0.0)[:-1]
    effort = np.ceil(np.exp(np.clip(steepness - _SPACING, 0, 40)))
    return states, int(np.flatnonzero(states == home)[0]), effort


def _log_times_down(successes: FloatArray, failures: FloatArray, time: FloatArray) -> FloatArray:
    """Log of the mean time from each interface to the next (rows), for several tallies (columns).

    Each success costs the time of the trials that it took, and each failure among them costs
    the way back from the interface before.
    """
    log_own, log_back = log(time / successes), log(failures / successes)
    for i in range(1, len(log_own)):
        log_own[i] = np.logaddexp(log_own[i], log_back[i] + log_own[i - 1])
    return log_own


def sample(chain: OneStepChain, trials: Trials, error: float) -> FluxResult:
    states, home, effort = _interfaces(chain)
    stages = states.size - 1
    # The errors of the uphill stages add, so each needs trials in proportion to their number.
    uphill = int((chain.log_birth > chain.log_death)[states[:-1] - 1].sum())
    trials.require_budget(2 * (uphill / error) ** 2)
    if stages > _MOST_STAGES:
        raise TooLarge(
            f"The way to extinction would need {stages:,} interfaces, past the limit of "
            f"{_MOST_STAGES:,}."
        )
    line = chain.line
    levels = line.problem.distance(line.states(states)).clip(min=0)
    # The kernel's problem may hold species that are idle at these parameters.
    counts = np.tile(trials.problem.start.astype(float), (stages, 1))
    columns = [trials.problem.network.species.index(name) for name in line.problem.network.species]
    counts[:, columns] = line.states(states[:-1])
    launch = trials.rows_at(counts)
    fall_back = np.where(np.arange(stages) > home, np.roll(levels, 1)[:-1], np.inf)
    first = int(np.flatnonzero(states == line.start)[0])

    rows = np.repeat(launch, _BATCHES, axis=0)
    low, high = np.repeat(levels[1:], _BATCHES), np.repeat(fall_back, _BATCHES)
    tally = np.zeros((4, stages, _BATCHES))  # successes, failures, time, events
    repeats = 4 * effort
    trials.require_budget(_BATCHES * float(repeats @ -np.diff(states)))
    while True:
        sums = trials.repeat(rows.copy(), low, high, np.repeat(repeats.astype(np.int64), _BATCHES))
        tally += sums.T.reshape(tally.shape)
        total = tally.sum(axis=2, keepdims=True)
        successes, failures, _, events = total[:, :, 0]
        done = (successes + failures) / _BATCHES

        samples = np.concatenate([total, total - tally], axis=2)[:3]
        achieved, wanted = math.inf, 2 * done
        if samples[0].all():
            log_means = np.logaddexp.reduce(_log_times_down(*samples)[first:], axis=0)
            achieved = float(jackknife_error(log_means[1:]))
            # Neyman's rule, for stages of about equal variance: effort goes where it is cheap.
            share = effort / np.sqrt(events / (successes + failures) + 3)
            scale = (effort / share).sum() / (effort / done).sum()
            wanted = 1.2 * (achieved / error) ** 2 * scale * share
        if achieved <= error:
            flux, probabilities = _flux_form(*samples[:, home:])
            return FluxResult(
                float(log_means[0]),
                achieved,
                "ffs",
                home=int(levels[home]),
                interfaces=levels[home + 1 :].astype(np.int64),
                flux=float(flux[0]),
                probabilities=probabilities[:, 0],
                probability_errors=jackknife_error(probabilities[:, 1:]),
                events=trials.events,
            )
        repeats = np.ceil(np.maximum(wanted - done, 1))
        trials.plan(float(events @ (repeats / done)))


def _flux_form(
    successes: FloatArray, failures: FloatArray, time: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The flux and probabilities of trials that are followed all the way home."""
    cycle, reach = time[0] / successes[0], np.ones(time.shape[1])
    probability = duration = 0.0
    probabilities = []
    for won, lost, spent in zip(successes[1:], failures[1:], time[1:], strict=True):
        ended = won + lost * (1 - probability)
        probability, duration = won / ended, (spent + lost * duration) / ended
        cycle += reach * duration
        reach *= probability
        probabilities.append(probability)
    return 1 / cycle, np.reshape(probabilities, (-1, cycle.size))
