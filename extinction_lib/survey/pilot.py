"""A first look by simulation: where runs settle, and roughly how hard the way down is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import NotApplicable, NotCertain, TooRare
from ..model.problem import Problem
from ..simulation.direct_method import direct_kernel
from ..simulation.ensemble import Request
from ..simulation.kernel import FELL, LEVEL, LOWEST, OUTCOME, TIME_UP
from ..simulation.trials import Trials
from .certainty import require_bounded

_WALKERS = 256
_MOST_EVENTS = 1e9
_AIM = 0.3  # the chance of getting from one interface to the next
_MOST_SCOUTS = 500_000


@dataclass(frozen=True)
class Settled:
    """Runs that have forgotten their start after ``duration``."""

    duration: float
    rows: FloatArray
    surviving_fraction: float
    event_rate: float


def settle(trials: Trials) -> Settled | None:
    """Double the time until the survivors stop changing. None if they die about as fast."""
    network = trials.problem.network
    rows = np.tile(trials.kernel.first_row, (_WALKERS, 1))
    total_rate = float(network.rates(trials.problem.start).sum())
    window = 8 / total_rate if 0 < total_rate < np.inf else 1.0
    elapsed, surviving, bounded = 0.0, 1.0, False
    while True:
        before = trials.counts(rows).copy()
        alive = trials.run(rows, 0, duration=window)[:, OUTCOME] == TIME_UP
        elapsed += window
        surviving *= alive.mean()
        if surviving < 0.2 / _WALKERS or alive.sum() < 8:
            return None
        rows, before = rows[alive], before[alive]
        after = trials.counts(rows)
        rates = network.rates(after).mean(axis=0)
        # A reaction that is possible but has hardly happened yet may change everything later.
        seen = (rates == 0) | (rates * window * _WALKERS > 20)
        if seen.all() and _has_forgotten(before, after):
            # Where extinction is this common, there is nothing rare to sample.
            common = alive.mean() < 0.97
            return None if common else Settled(elapsed, rows, surviving, float(rates.sum()))
        if not bounded and trials.events > 1e7:
            highest = after[np.argmax(rows[:, LEVEL])]
            require_bounded(trials.problem, network.rate_equation.integrate(highest))
            bounded = True
        if trials.events * trials.kernel.cost > _MOST_EVENTS:
            raise NotApplicable(
                "The runs do not settle into a long-lived state: something in the model still "
                "drifts, or is far slower than the rest."
            )
        copies = trials.rng.integers(len(rows), size=_WALKERS - len(rows))
        rows, window = np.concatenate([rows, rows[copies]]), elapsed


def _has_forgotten(before: FloatArray, after: FloatArray) -> bool:
    """Whether two looks at the same runs are alike in law and nearly independent."""
    moving = (before != before[0]).any(axis=0) | (after != before[0]).any(axis=0)
    before, after = before[:, moving], after[:, moving]
    early, late = before.std(axis=0), after.std(axis=0)
    shift = np.abs(after.mean(axis=0) - before.mean(axis=0))
    covariance = ((before - before.mean(axis=0)) * (after - after.mean(axis=0))).mean(axis=0)
    alike = (shift < 0.3 * late) & (early < 1.3 * late) & (late < 1.3 * early)
    return bool((alike & (np.abs(covariance) < 0.25 * early * late)).all())


@dataclass(frozen=True)
class Ladder:
    """Interfaces, and what the scouts that placed them found."""

    home: float
    levels: list[float]
    probabilities: list[float]
    flux: float

    @property
    def log_time(self) -> float:
        return -math.log(self.flux) - float(np.log(self.probabilities).sum())

    def log_flux(self, levels: FloatArray) -> FloatArray:
        """How often each of these levels is reached from home."""
        at_interfaces = np.cumsum(np.log([self.flux, *self.probabilities]))
        return np.asarray(np.interp(levels, self.levels[::-1], at_interfaces[::-1]))


def place_interfaces(
    trials: Trials, settled: Settled, scouts: int, enough: float = math.inf
) -> Ladder:
    """Put each interface at the level that three trials in ten reach from the one before."""
    heights = settled.rows[:, LEVEL]
    home = math.ceil(np.median(heights))
    first = max(0, min(home - 1, math.floor(np.quantile(heights, 0.15))))
    if not (
        trials.run(settled.rows.copy(), first, duration=settled.duration)[:, OUTCOME] == FELL
    ).any():
        raise no_way_down(trials.problem, home)
    rows, flux = trials.crossings(settled.rows[:scouts].copy(), home, first, 2)
    ladder = Ladder(home, [first], [], flux)
    while ladder.levels[-1] > 0 and ladder.log_time < enough:
        level = ladder.levels[-1]
        lowest = trials.run(trials.resample(rows, scouts), 0, home)[:, LOWEST].clip(min=0)
        target = min(level - 1, float(np.quantile(lowest, _AIM, method="lower")))
        count = scouts
        while True:
            tried = trials.run(trials.resample(rows, count), target, home)
            reached = tried[tried[:, OUTCOME] == FELL]
            if len(reached) >= scouts / 10:
                break
            if count > _MOST_SCOUTS:
                raise no_way_down(trials.problem, level)
            count *= 4
        rows = reached
        ladder.levels.append(target)
        ladder.probabilities.append(len(reached) / count)
    return ladder


def no_way_down(problem: Problem, level: float) -> TooRare:
    return TooRare(
        f"Hardly any trial gets closer to the end than {level:.0f} in the count of "
        f"{problem.end.names}: the next step is impossible, or too rare to sample."
    )


def rough_log_events(problem: Problem, request: Request) -> float | None:
    """About how many events a plain run needs, at least; None if a few seconds cannot tell."""
    kernel = direct_kernel(problem)
    trials = Trials(problem, kernel, np.random.default_rng(0), request.workers, 4e8 / kernel.cost)
    try:
        if (settled := settle(trials)) is None:
            return None
        log_rate = math.log(settled.event_rate * settled.surviving_fraction)
        enough = math.log(request.max_events) + 5 - log_rate
        return place_interfaces(trials, settled, 60, enough).log_time + log_rate
    except (NotCertain, TooRare):
        raise
    except NotApplicable:
        return None
