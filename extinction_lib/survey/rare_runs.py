"""What sampling cannot see for itself.

A thousand runs say nothing about an event that happens once in a million, even if it decides the
mean. Where the states are few enough to list, the exact chain is consulted about whether sampling
can work. It never supplies the answer. Where they are not, the rate equation is.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log_sum
from ..chains.chain import Chain, log_start
from ..errors import NotApplicable
from ..model.problem import Problem
from .certainty import require_bounded, require_no_late_refuge
from .mean_field import MeanField
from .seasons import rates_in_environment


def require_typical_runs(mean_field: MeanField, chain: Chain | None, runs: int) -> None:
    """Refuse a mean that is decided by runs too rare to be among those sampled."""
    if chain is None:
        return _require_no_hidden_attractor(mean_field)
    log_mean = chain.log_accumulated(np.zeros(chain.size))
    log_square = math.log(2) + chain.log_accumulated(log_mean)[chain.start]
    # This ratio is 2 for an exponential law, and 2/p if only a fraction p of the runs is long.
    if log_square - 2 * log_mean[chain.start] > math.log(max(10, runs / 10)):
        raise NotApplicable(
            "The mean is decided by rare runs that last far longer than the rest, and "
            f"{runs:,} runs would hold too few of them."
        )


def require_one_attractor(
    mean_field: MeanField, chain: Chain | None, sample: FloatArray, tolerance: float
) -> None:
    """Refuse if any long-lived state matters besides the one where runs have these counts."""
    problem = mean_field.problem
    if chain is None:
        _require_no_hidden_attractor(mean_field)
    else:
        log_time, distances = chain.log_occupation(log_start(chain)), problem.distance(sample)
        away = np.abs(problem.distance(chain.states) - distances.mean()) > 4 * distances.std() + 2
        if away.any() and log_sum(log_time[away]) - log_sum(log_time) > math.log(0.03):
            raise NotApplicable(
                "The mean is decided by rare runs that reach another long-lived state, and "
                "sampling follows the escape from one."
            )

    # The distance from the end cannot tell apart two states that differ in the other species.
    spread = sample.std(axis=0)
    offset = (((sample - sample.mean(axis=0)) / (spread + 0.1)) ** 2).sum(axis=1)
    centre = sample[np.lexsort([offset, (sample == 0).sum(axis=1)])[0]]
    for state in mean_field.other_attractors(centre, spread):
        if chain is None or _log_share(chain, centre, state) > math.log(tolerance):
            raise NotApplicable(
                f"{problem.end.names} can also persist at {problem.network.describe(state)}, "
                "and sampling follows the escape from one long-lived state."
            )


def require_none_untried(problem: Problem, sample: FloatArray, log_odds: float) -> None:
    """Refuse if a reaction that no run has had the chance of could come sooner than the end.

    A sampler pushes its runs towards the end, so it never tries a crash that follows a boom.
    ``sample`` holds the counts of some usual runs. The end is e^log_odds times rarer.
    """
    network, centre = problem.network, sample.mean(axis=0)
    # A shock can be forced, but not a reaction that only one shock in hundreds brings.
    in_a_shock = _greatest_rates(problem, sample, 3, shock=1).max(axis=0) > 0.01
    is_tried = in_a_shock | _greatest_rates(problem, sample, 3, shock=0).any(axis=0)
    alike = (network.changes[:, None] == network.changes[is_tried]).all(axis=2).any(axis=1)
    if alike.all() or len(sample) < 8:
        return
    # Each count is pushed up and down, and takes the others along as it does in the sample. A
    # Gaussian would make high counts rarer than they are, so the odds are doubled.
    covariance = np.atleast_2d(np.cov(sample.T))
    steps = covariance / np.sqrt(np.diag(covariance).clip(min=1e-300))[:, None]
    reach = math.sqrt(4 * max(log_odds, 0) + 10)
    states = (centre + np.linspace(-reach, reach, 401)[:, None, None] * steps).round()
    states = states[(states >= 0).all(axis=2) & ~problem.missed(states)]
    states = states[problem.distance(states) >= problem.distance(sample).min()]
    for k, j in np.argwhere((_greatest_rates(problem, states, reach, shock=1) > 0) & ~alike):
        line = network.reactions[j].line
        raise NotApplicable(
            f'The sampling would never try the reaction on line {line.number}, "{line.text}", but '
            f"a run may meet it before its end, as at {network.describe(states[k])}."
        )


@np.errstate(all="ignore")
def _greatest_rates(
    problem: Problem, states: FloatArray, weather: float, shock: float
) -> FloatArray:
    """For each state and reaction: over many times, and weather within so many deviations."""
    network = problem.network.with_values(dict.fromkeys(problem.shocks, shock))
    others = {k: v for k, v in problem.environment.items() if k not in problem.shocks}
    looks = 64 if problem.rates_vary else 1
    noise_values, times = np.linspace(-weather, weather, looks), np.geomspace(1e-3, 1e9, looks)
    rates = rates_in_environment(
        replace(problem, network=network, environment=others), noise_values, states, times, True
    )
    return np.asarray(np.nan_to_num(rates).max(axis=1))


def _require_no_hidden_attractor(mean_field: MeanField) -> None:
    """Refuse if the rate equation has a fixed point well above where it goes from the start.

    A run that gets there may be as rare as you like, and still decide the mean.
    """
    problem = mean_field.problem
    require_bounded(problem, mean_field.trajectory)
    require_no_late_refuge(problem, mean_field.equation, mean_field.trajectory)
    require_no_higher_state(mean_field)


def require_no_higher_state(mean_field: MeanField) -> None:
    """The part of that which holds for rates that vary, too."""
    problem = mean_field.problem
    distances = problem.distance(mean_field.trajectory.visited)
    usual = distances[-len(distances) // 3 :].max(initial=0)
    for state in mean_field.fixed_points[0]:
        if problem.distance(state) > 1.3 * usual + 10:
            raise NotApplicable(
                "The mean may be decided by rare runs that get past the fixed point at "
                f"{problem.network.describe(state)}, and last far longer than the rest."
            )


def _log_share(chain: Chain, here: FloatArray, there: FloatArray) -> float:
    """The chance of ever getting there from here or, if larger, the part of the life after that."""
    states = chain.states
    first, second = (int(np.argmin(np.abs(states - x).sum(axis=1))) for x in (here, there))
    from_here, from_there = (chain.log_occupation(log_start(chain, i)) for i in (first, second))
    log_chance = float(from_here[second] - from_there[second])
    return log_chance + max(0.0, log_sum(from_there) - log_sum(from_here))
