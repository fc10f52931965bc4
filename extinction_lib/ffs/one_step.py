"""Forward flux sampling of a chain that moves by one step.

Such a chain cannot skip a count, and a count is a whole state. So a trial can stop as soon as it
is back at the interface before: what happens from there has been sampled already. Trials then last
tens of events instead of thousands, and the mean time follows from any start.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from .._utils.logspace import log
from ..chains.one_step import OneStepChain
from ..errors import TooLarge
from ..simulation.precision import jackknife_error
from ..simulation.simulator import Simulator
from ..simulation.walker import CLOCK, EVENTS, FELL, FRESH, HIGH, LOW, OUTCOME, ROSE, RUNNING, STATE
from ..survey.applicability import SPACING
from .result import FluxResult

# Of trials at each interface, for the error bar. More make it steadier, and the least work larger.
_BATCHES = 50


def log_times_down(
    successes: FloatArray,
    failures: FloatArray,
    time: FloatArray,
) -> FloatArray:
    """The log of the mean time from each interface to the next one down.

    A trial from interface i succeeds at i + 1, and fails at i - 1. The arguments
    are sums over the trials, with a row for each interface.
    """
    # Each success costs the time of the trials that it took.
    log_time = log(time / successes)
    # Each failure among them also costs the way back from the interface before.
    log_failures = log(failures / successes)
    for i in range(1, len(log_time)):
        way_back = log_failures[i] + log_time[i - 1]
        log_time[i] = np.logaddexp(log_time[i], way_back)
    return log_time


@compiled
def _trials(
    walk: Any,
    parameters: FloatArray,
    rows: FloatArray,
    streams: NDArray[np.uint64],
    first: int,
    stop: int,
    budget: int,
    starts: FloatArray,
    repeats: IntArray,
    outcomes: FloatArray,
) -> tuple[int, int]:
    """Put each walker back at its start after every trial, and count its successes and failures.

    Its clock and its random stream run on. Returns the first that is not finished, and the events.
    """
    events = 0
    for k in range(first, stop):
        row, stream = rows[k].ctypes, streams[k].ctypes  # as pointers, which is how walk takes them
        while rows[k, OUTCOME] == RUNNING:
            before = rows[k, EVENTS]
            outcome = walk(row, stream, parameters.ctypes, np.inf, budget - events)
            events += int(rows[k, EVENTS] - before)
            if outcome != FELL and outcome != ROSE:
                rows[k, OUTCOME] = outcome
                return k, events
            outcomes[k, int(outcome == ROSE)] += 1
            if outcomes[k, 0] + outcomes[k, 1] == repeats[k]:
                rows[k, OUTCOME] = outcome
            for i in range(starts.shape[1]):
                rows[k, STATE + i] = starts[k, i]
    return stop, events


def _interfaces(chain: OneStepChain) -> tuple[IntArray, int, FloatArray]:
    """Falling states from the top to 0, the index of the attractor, and the effort at each.

    The rates only say where to put the interfaces and the effort. Every probability and every
    duration in the answer is sampled.
    """
    start = chain.line.start
    # ln(births / deaths) at each count. Where it is positive, the way to the end is uphill.
    slope = np.concatenate([[0.0], chain.log_birth - chain.log_death])
    uphill = np.flatnonzero(slope > 0)
    attractor = int(uphill[-1]) + 1 if uphill.size else start
    bottom = min(start, int(uphill[0])) if uphill.size else start

    # Go down from the attractor to the last uphill count, adding up the steepness. Mark an
    # interface whenever that sum has grown by the spacing.
    n = np.arange(attractor, bottom - 1, -1)
    climbed = np.cumsum(np.minimum(np.abs(slope[n]), 2 * SPACING))
    marks = n[1:][np.diff(climbed // SPACING) > 0]
    states = np.unique(np.concatenate([marks, [0, bottom, attractor, start]]))[::-1]
    if states.size > limits.INTERFACES:
        raise TooLarge(
            f"The way to extinction would need {states.size:,} interfaces, past the limit of "
            f"{limits.INTERFACES:,}."
        )

    # After a steep step one outcome is rare, and needs more trials if it is to be seen at all.
    # The effort is in proportion to the variance that one trial leaves there.
    inside = (states < attractor) & (states > 0) & np.isfinite(slope[states])
    steepness = np.where(inside, np.abs(slope[states]), 0.0)[:-1]
    effort = np.ceil(np.exp(np.clip(steepness - SPACING, 0, 40)))
    return states, int(np.flatnonzero(states == attractor)[0]), effort


def sample(chain: OneStepChain, simulator: Simulator, error: float) -> FluxResult:
    """Try from every interface, in rounds, until the mean time is known to this relative error."""
    states, at_attractor, effort = _interfaces(chain)
    line, stages = chain.line, states.size - 1
    first = int(np.flatnonzero(states == line.start)[0])
    orders = line.problem.distance(line.states(states)).clip(min=0)
    # A trial fails at the interface before. From the attractor or above, it runs until it succeeds.
    fails_at = np.full(stages, np.inf)
    fails_at[at_attractor + 1 :] = orders[at_attractor:-2]
    # The simulator's problem may hold species that are idle at these parameters.
    problem = simulator.problem
    counts = np.tile(problem.start.astype(float), (stages, 1))
    columns = [problem.network.species.index(name) for name in line.problem.network.species]
    counts[:, columns] = line.states(states[:-1])

    def tried(repeats: FloatArray) -> FloatArray:
        """The successes, failures, time and events, by interface and batch."""
        starts, low, high, wanted = (
            np.repeat(each, _BATCHES, axis=0)
            for each in (counts, orders[1:], fails_at, repeats.astype(np.int64))
        )
        rows, outcomes = simulator.walkers_at(starts), np.zeros((len(starts), 2))
        rows[:, FRESH], rows[:, LOW], rows[:, HIGH] = 1.0, low, high
        simulator.drive(_trials, rows, (starts, wanted, outcomes))
        return np.vstack([outcomes.T, rows[:, CLOCK], rows[:, EVENTS]]).reshape(4, stages, _BATCHES)

    tally, repeats = np.zeros((4, stages, _BATCHES)), 4 * effort
    simulator.require_budget(_BATCHES * float(repeats @ -np.diff(states)))
    while True:
        tally += tried(repeats)
        total = tally.sum(axis=2, keepdims=True)
        successes, failures, _, events = total[:, :, 0]
        done = (successes + failures) / _BATCHES

        # The sums over all the batches, and then with each batch left out in turn.
        sums = np.concatenate([total, total - tally], axis=2)[:3]
        wanted = 2 * done
        if sums[0].all():
            log_means = np.logaddexp.reduce(log_times_down(*sums)[first:], axis=0)
            if (achieved := float(jackknife_error(log_means[1:]))) <= error:
                break
            wanted = _allocation(effort, done, events / (successes + failures), achieved / error)
        repeats = np.ceil(np.maximum(wanted - done, 1))
        simulator.plan(float(events @ (repeats / done)))

    flux, probabilities = _flux_form(*sums[:, at_attractor:])
    return FluxResult(
        float(log_means[0]),
        achieved,
        "ffs",
        home=int(orders[at_attractor]),
        interfaces=orders[at_attractor + 1 :].astype(np.int64),
        flux=float(flux[0]),
        probabilities=probabilities[:, 0],
        probability_errors=jackknife_error(probabilities[:, 1:]),
        events=simulator.events,
    )


def _allocation(
    variance: FloatArray, done: FloatArray, events_a_trial: FloatArray, too_large: float
) -> FloatArray:
    """How many trials each stage needs in all, if the error is ``too_large`` by this factor.

    The squared error is the sum of ``variance / trials`` over the stages. Among stages of equal
    variance, that is cheapest to lower if trials go as one over the root of their cost (Neyman).
    """
    share = variance / np.sqrt(events_a_trial + 3)  # starting a trial costs about three events
    for_the_same_error = (variance / share).sum() / (variance / done).sum()
    return np.asarray(1.2 * too_large**2 * for_the_same_error * share)


def _flux_form(
    successes: FloatArray, failures: FloatArray, time: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The flux and probabilities of trials that are followed all the way back to the attractor.

    A short trial that fails is at the interface before. From there it comes down again with that
    interface's ``probability``, after its mean ``duration``, and so only the rest are truly over.
    """
    cycle, reach = time[0] / successes[0], np.ones(time.shape[1])
    probability = duration = 0.0
    probabilities = []
    for won, lost, spent in zip(successes[1:], failures[1:], time[1:], strict=True):
        over = won + lost * (1 - probability)
        probability, duration = won / over, (spent + lost * duration) / over
        cycle += reach * duration
        reach *= probability
        probabilities.append(probability)
    return 1 / cycle, np.reshape(probabilities, (-1, cycle.size))
