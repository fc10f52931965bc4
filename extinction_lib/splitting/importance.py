"""The importance function: which walkers are nearest to the end.

From a walker's state, the rate equation forecasts its distance from the end, and the linear noise
approximation the variance of that. Its score is the least that the distance, counted in standard
deviations, becomes in the time ahead. So a walker that is about to swing through a trough, or whose
weather has turned, counts as near the end before its count shows it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled, compiled_in_place, inlinable, inlined
from ..model import linear_noise
from ..simulation.forced_firing import ForcedParticles
from ..simulation.particles import Particles
from ..simulation.rounds import in_rounds
from ..simulation.simulator import Simulator
from ..simulation.walker import ORDER, STATE
from .time_scales import TimeScales

# Scores that each thread keeps, since walkers come back to the same states. More cost memory.
_REMEMBERED = 1 << 20

for _plain in (linear_noise.advance, linear_noise.invert, linear_noise.sandwich):
    inlinable(_plain)


class Forecast(NamedTuple):
    """The numbers for a forecast of the *variables*: the counts, and then the environments.

    Attributes:
        fading: For each environment one over its correlation time, and 0 for each count. As a
            tuple, its length is known to the compiler.
        weights: How each variable adds to the distance from the end.
        timed: Whether a forecast depends on the time at which it begins.
    """

    parameters: FloatArray
    changes: FloatArray
    fading: tuple[float, ...]
    weights: FloatArray
    steps: FloatArray
    soon: int
    timed: bool


class Importance:
    """Sorts walkers by up to three scores: their distance, and its forecast soon and for long.

    Each score is blind to some way of ending, so a walker that any one of them favours is kept.
    """

    def __init__(self, simulator: Simulator, scales: TimeScales | None) -> None:
        """Without time scales there is no forecast."""
        problem, pad = simulator.problem, (0, len(simulator.problem.environment))
        fading = [0.0] * problem.start.size
        fading += [1 / getattr(each, "tau", math.inf) for each in problem.environment.values()]
        self.memory = scales.epoch if scales else math.inf
        self.barrier = min(scales.barrier, 100) if scales else 0.0
        if not (scales and len(problem.end.comparisons) == 1):
            scales = None
        self.simulator, self.by_distance = simulator, not scales or scales.by_distance
        self.forecast = Forecast(
            simulator.kernel.parameters,
            np.pad(problem.network.changes, [(0, 0), pad]).astype(float),
            tuple(fading),
            np.pad(problem.weights, pad).astype(float),
            scales.steps if scales else np.empty(0),
            scales.soon if scales else 0,
            bool(problem.network.timed),
        )
        self.known: dict[int, FloatArray] = {}

    def nearest_first(self, walkers: Particles) -> IntArray:
        """For each replica its walkers, by whichever score puts the least weight before each."""
        simulator, forecast, problem = self.simulator, self.forecast, self.simulator.problem
        order, spent = np.empty(walkers.weights.shape, dtype=np.int64), [0] * simulator.workers

        def sort(thread: int, first: int, stop: int) -> int:
            rows, weights = walkers.rows[first:stop], walkers.weights[first:stop]
            scores = [rows[..., ORDER]] if self.by_distance else []
            if len(problem.end.ways) > 1:  # the nearest way need not be the likeliest
                scores = problem.end.distances(simulator.counts(rows), problem.network.species)
            if forecast.steps.size:
                if thread not in self.known:
                    self.known[thread] = np.full((_REMEMBERED, 3), np.nan)
                soon, ever = np.zeros((2, *weights.shape))
                shared = simulator.kernel.rates, self.forecast, self.known[thread]
                spent[thread] += _score(*shared, rows, walkers.now, soon, ever)
                scores += [soon, ever] if forecast.steps.size > forecast.soon else [soon]
            if len(scores) > 1:
                _merge(np.array([_sorted(score) for score in scores]), weights, order[first:stop])
            else:
                order[first:stop] = _sorted(scores[0])
            return stop

        in_rounds(sort, len(order), simulator.workers, threads=simulator.threads)
        # Each walker counts as an event, so that a budget is spent even if nothing ever happens.
        simulator.events += sum(spent) + order.size
        return (
            walkers.with_the_forced_first(order) if isinstance(walkers, ForcedParticles) else order
        )


def _sorted(scores: FloatArray) -> IntArray:
    """The order of each row. numpy sorts short integers by counting, which is much quicker."""
    short = np.empty(scores.shape, dtype=np.int16)
    return np.argsort(short if _as_short(scores, short) else scores, axis=1, kind="stable")


@compiled_in_place
def _as_short(scores: FloatArray, short: NDArray[np.int16]) -> bool:
    """Whether the scores fit. A walker whose score is infinite has no weight, and any place."""
    for k in range(len(scores)):
        for j in range(scores.shape[1]):
            score = scores[k, j] if math.isfinite(scores[k, j]) else 0.0
            short[k, j] = score
            if short[k, j] != score:
                return False
    return True


@compiled
def _merge(orders: IntArray, weights: FloatArray, merged: IntArray) -> None:
    """Go down all the orders together, always in the one that has passed the least weight.

    Each walker takes its place when it is first met.
    """
    count = weights.shape[1]
    for k in range(len(weights)):
        places, met = np.zeros(len(orders), np.int64), np.zeros(count, np.bool_)
        passed, filled = weights[k][orders[:, k, 0]], 0
        while filled < count:
            lightest = 0
            for other in range(1, len(orders)):
                lightest = other if passed[other] < passed[lightest] else lightest
            walker = merged[k, filled] = orders[lightest, k, places[lightest]]
            filled, met[walker] = filled + (not met[walker]), True
            places[lightest] = min(places[lightest] + 1, count - 1)
            passed[lightest] += weights[k, orders[lightest, k, places[lightest]]]


@compiled
def _score(
    rates: Any,
    forecast: Forecast,
    known: FloatArray,
    rows: FloatArray,
    t: float,
    soon: FloatArray,
    ever: FloatArray,
) -> int:
    """Fill in the two forecasts of each walker that has not ended. Returns the work, in events."""
    n, work, roots = len(forecast.fading), 0, np.sqrt(np.arange(len(forecast.fading)) + math.pi)
    state, matrices = np.empty(n + 1), np.empty((6, n, n))
    vectors = np.empty((3, n + len(forecast.changes)))
    for k, j in np.ndindex(soon.shape):
        distance = rows[k, j, ORDER]
        if distance == -math.inf:
            continue
        key = t * forecast.timed
        for i in range(n):  # an environment is rounded, so that its states recur too
            state[i] = np.rint(8 * rows[k, j, STATE + i]) / 8
            key += state[i] * roots[i]
        slot = int(abs(key) * 1234567.891) % _REMEMBERED
        if known[slot, 0] != key:
            scores = _forecast(rates, forecast, state, distance, t, matrices, vectors)
            known[slot, 0], known[slot, 1], known[slot, 2] = key, scores[0], scores[1]
            work += forecast.steps.size * n**2
        soon[k, j], ever[k, j] = known[slot, 1], known[slot, 2]
    return work


@inlined
def _linearise(
    rates: Any,
    forecast: Forecast,
    state: FloatArray,
    vectors: FloatArray,
    jacobian: FloatArray,
    noise: FloatArray,
) -> None:
    """The drift at this state goes to ``vectors[2]``, with its Jacobian and the noise."""
    parameters, changes, fading = forecast.parameters.ctypes, forecast.changes, forecast.fading
    n, here, nudged, drift = len(fading), vectors[0], vectors[1], vectors[2]
    rates(here.ctypes, state.ctypes, parameters)
    for k in range(n):
        nudge = 1e-4 * (abs(state[k]) + 1)
        state[k] += nudge
        rates(nudged.ctypes, state.ctypes, parameters)
        state[k] -= nudge
        drift[k] = -fading[k] * state[k]
        for j in range(len(changes)):
            drift[k] += here[j] * changes[j, k]
        for i in range(n):
            rise = spread = 0.0
            for j in range(len(changes)):
                rise += (nudged[j] - here[j]) * changes[j, i]
                spread += here[j] * changes[j, i] * changes[j, k]
            jacobian[i, k], noise[i, k] = rise / nudge, spread
        jacobian[k, k] -= fading[k]
        noise[k, k] += 2 * fading[k]


@inlined
def _forecast(
    rates: Any,
    forecast: Forecast,
    state: FloatArray,
    distance: float,
    t: float,
    matrices: FloatArray,
    vectors: FloatArray,
) -> tuple[float, float]:
    """The scores of a state, which is used up: over the steps that come soon, and over them all."""
    covariance, jacobian, noise = matrices[0], matrices[1], matrices[2]
    implicit, explicit, spare = matrices[3], matrices[4], matrices[5]
    n, weights, drift = len(forecast.fading), forecast.weights, vectors[2]
    least, least_soon, last, last_but_one = math.inf, math.inf, -math.inf, -math.inf
    for i in range(n):
        for k in range(n):
            covariance[i, k] = 0.0
    for step, h in enumerate(forecast.steps):
        state[n], t = t + h / 2, t + h
        _linearise(rates, forecast, state, vectors, jacobian, noise)
        linear_noise.advance(covariance, jacobian, noise, h, implicit, explicit, spare)
        variance = 1e-300
        for i in range(n):  # the mean takes the same implicit step
            move = 0.0
            for k in range(n):
                move += h * implicit[i, k] * drift[k]
                variance += weights[i] * covariance[i, k] * weights[k]
            move = move if forecast.fading[i] else max(move, -0.9 * state[i])
            state[i] += move
            distance += weights[i] * move
        score = distance / math.sqrt(variance)
        least = min(least, score)
        if last_but_one > last <= score:  # the bottom of a parabola, so that steps leave no ripple
            curvature = score - 2 * last + last_but_one
            least = min(least, last - (score - last_but_one) ** 2 / (8 * curvature))
        least_soon = least if step < forecast.soon else least_soon
        last, last_but_one = score, last
    return least_soon, least
