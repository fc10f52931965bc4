"""The runs that last until the rates change, however rare they are.

If one run in a million outlives a bad time, and then lasts a billion times longer than the rest,
it decides the mean. So the survivors are followed as particles: whenever some have ended, the
others are copied to make up the number, and the share that survived is noted.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import NotApplicable
from ..simulation.ensemble import PATIENCE
from ..simulation.particles import Particles
from ..simulation.precision import relative_error, student_factor
from ..simulation.simulator import Simulator
from ..simulation.walker import EVENTS, FELL, OUTCOME
from .mean_field import MeanField
from .seasons import rates_in_environment

# In the check of a plain mean. More would find a rarer kind of survivor, at a cost in proportion.
_FEW = 16
# Survivors that lose no factor of e while they grow so many times older are taken to be long-lived.
# A larger number would decline less often, and later.
_LONG = 10


class Survivors:
    """Replicas of a set of runs from the start.

    Attributes:
        log_alive: For each replica, the log of the share that has survived until now.
        areas: For each replica, the area under its survival curve so far.
    """

    def __init__(self, simulator: Simulator, replicas: int, walkers: int) -> None:
        self.walkers = Particles(simulator, simulator.walkers_at_start(replicas, walkers), True)
        self.log_alive, self.areas = np.zeros(replicas), np.zeros(replicas)
        self.duration = 1.0

    def step(self, until: float) -> None:
        """Go on by a slice of time in which about a third of them end, or else to this time."""
        walkers = self.walkers
        rows, start = walkers.rows.copy(), walkers.now
        while True:
            duration = min(self.duration, until - start)
            lives = walkers.move(duration)
            alive = ~walkers.fell
            if alive.mean() > 0.3 or duration < 1e-13 * start:
                break
            walkers.rows, walkers.now, self.duration = rows.copy(), start, duration / 2
        self.duration *= min(2, 0.4 / max(-math.log(alive.mean() + 1e-9), 0.1))
        walkers.now = until if duration == until - start else walkers.now
        self.areas += np.exp(self.log_alive) * np.where(alive, duration, lives).mean(axis=1)
        self.log_alive += log(walkers.keep(alive))
        walkers.resample_evenly(rows.shape[1])

    @property
    def log_share(self) -> float:
        return float(np.logaddexp.reduce(self.log_alive)) - math.log(self.log_alive.size)

    def matter(self, mean_field: MeanField) -> bool:
        """Whether they could still add to the mean."""
        if not self.areas.any():
            return True
        wait = mean_field.log_longest_wait(self.walkers.now)
        return self.log_share + wait > math.log(self.areas.mean())

    def sample(self, count: int) -> FloatArray:
        """Some of the survivors, from each replica in proportion to its share."""
        rows, rng = self.walkers.rows, self.walkers.simulator.rng
        shares = np.exp(self.log_alive - self.log_share) / len(rows)
        replicas = rng.choice(len(rows), count, p=shares)
        return np.asarray(rows[replicas, rng.integers(0, rows.shape[1], count)])

    @property
    def share_error(self) -> float:
        return relative_error(np.exp(self.log_alive - self.log_share))

    def error(self, log_later: float) -> float:
        """The relative error of the mean life, if the survivors have this log of a life to come."""
        log_lives = np.logaddexp(np.log(self.areas), self.log_alive + log_later)
        return relative_error(np.exp(log_lives - log_lives.max())) * student_factor(log_lives.size)


def require_no_late_life(simulator: Simulator, mean_field: MeanField, times: FloatArray) -> None:
    """Refuse the mean of these times if it leaves out runs that last until the rates change."""
    seasons = mean_field.seasons
    if np.quantile(times, 0.9) >= (all_seen := seasons.steady_after + seasons.period):
        return
    survivors, longest = Survivors(simulator, 1, _FEW), float(times.max())
    beyond, log_share_then, since, log_share_since = 0.0, 0.0, longest, 0.0
    while survivors.matter(mean_field):
        now, area = survivors.walkers.now, survivors.areas[0]
        survivors.step(longest if now < longest else math.inf)
        beyond += (survivors.areas[0] - area) * (now >= longest)
        if now < all_seen:
            log_share_then = survivors.log_share
        elif survivors.log_share < log_share_then - 5:
            return  # the rates have settled, and the survivors go on dying
        if survivors.log_share < log_share_since - 1:
            since, log_share_since = max(survivors.walkers.now, longest), survivors.log_share
        # While nothing happens, time costs nothing, and the area itself will tell.
        lingering = now > _LONG * since and survivors.walkers.rows[..., EVENTS].any()
        if lingering or beyond > times.mean() * max(0.02, 3 * relative_error(times)):
            raise NotApplicable(
                f"The mean may be decided by rare runs, about one in "
                f"{math.exp(min(-survivors.log_share, 700)):.0e}, that last until t = {now:.3g} "
                "and then far longer. Their chance can be found with extinction_probability, for a "
                "date given as by=."
            )


def require_no_rare_refuge(simulator: Simulator, mean: float, runs: int) -> None:
    """Refuse this mean if a reaction that the runs would hardly meet leads to a far longer life.

    Each such reaction is fired by force, near the start, and a few runs go on from there.
    """
    problem, network = simulator.problem, simulator.problem.network
    times = mean * np.linspace(0, 2, 64)
    with np.errstate(all="ignore"):
        rates = rates_in_environment(problem, np.zeros(64), problem.start.astype(float), times)
        chances = mean * rates.mean(axis=0)
    budget = PATIENCE + simulator.events  # far more than a few usual runs need
    own = replace(simulator, rng=np.random.default_rng(0), max_events=budget)
    for j in np.flatnonzero((chances > 0) & (chances * runs < 10)):
        if ((after := problem.start + network.changes[j]) < 0).any():
            continue
        # So long a life would add a tenth to the mean.
        rows, long = own.walkers_at(np.tile(after, (_FEW, 1))), 0.1 * mean / chances[j]
        with suppress(NotApplicable):  # the budget is spent, and so the runs are lasting
            own.events = 0
            own.run(rows, max(long, 100 * mean), may_stick=True)
        if (rows[:, OUTCOME] != FELL).mean() > 0.25:
            line = network.reactions[j].line
            raise NotApplicable(
                "The mean may be decided by rare runs, in which the reaction on line "
                f'{line.number}, "{line.text}", leads to a far longer life.'
            )
