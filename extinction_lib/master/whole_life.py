"""The mean time under rates that vary: the area under the survival curve.

The probabilities are stepped on until the rates have settled, even if few runs survive so long.
What is left of their lives is then found at once if the rates are constant, and from the loss in
one period if they repeat. If the rates never settle, or only after much work, the stepping stops
once the survivors are too few to matter.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log, log_sum
from .._utils.progress import progress
from ..chains.listing import with_total
from ..chains.slices import require_thin
from ..chains.states import BEYOND, ENDED, MISSED, NOWHERE, StateSpace, reached
from ..errors import NotApplicable
from ..simulation.rounds import ROUND
from ..survey.certainty import trapped_at
from ..survey.mean_field import MeanField
from ..survey.projection import Projection, dead_ends
from .allowance import CUTOFF_TOLERANCE, Stepping, refined
from .stepping import Stepper
from .ticks import TINY
from .uniformisation import LEAST_CHANCE

# Every living state leaks into a sink of its own at this rate, which is too slow to change anything
# else. What has gathered there, over this rate, is the area under the survival curve. A slower leak
# would underflow sooner.
TIMER = 1e-100
# The moves after which the rest of the work is foreseen. A hazard that starts to rise later than
# that is not waited for, and a larger number would make every such refusal slower.
_FORESEE_AFTER = 1e9


def with_timer(space: StateSpace) -> StateSpace:
    return replace(
        space,
        rates=np.column_stack([space.rates, np.full(len(space.states), TIMER)]),
        targets=np.insert(space.targets, space.targets.shape[1], MISSED, axis=1),
    )


class WholeLife:
    """A vector p has the states, and then the sinks: the end, the timer, a spare, the cutoffs."""

    def __init__(self, stepping: Stepping, mean_field: MeanField) -> None:
        self.stepping, self.mean_field, self.seasons = stepping, mean_field, mean_field.seasons
        self.problem, seasons = stepping.problem, self.seasons
        stepping.remedy = "Ask extinction_probability for the chance by a date, given as by=."
        self.settled = seasons.steady_after if seasons.repeats_exactly else math.inf
        if not self.settled and not seasons.period:  # the rates only seem to vary
            self.settled = 1 / max(float(self.problem.network.rates(self.problem.start).sum()), 1)
        self.projection = Projection(mean_field, None, stepping.most_states)
        early = seasons.average(long_run=False).integrate(
            self.problem.start, seasons.last_change + seasons.period, most_steps=500
        )
        truncation = self.projection.truncation
        truncation.peaks = np.maximum(truncation.peaks, with_total(early.visited).max(axis=0))
        truncation.tolerance = CUTOFF_TOLERANCE
        self.steppers: dict[tuple[float, float], Stepper] = {}

    def log_mean(self) -> float:
        def solve() -> tuple[float, FloatArray]:
            space = self.stepping.space(self.projection.truncation.cutoffs, math.inf)
            self.size, self.steppers = len(space.states), {}
            self.space = with_timer(space)
            return self._life(parts=1)

        def over_coarse(parts: int) -> FloatArray:
            return np.exp([self._life(parts)[0] - coarse])

        with progress("master") as self.stepping.show:
            coarse = self.projection.truncation.grow(solve)
            varies = any(stepper.steps.varies.any() for stepper in self.steppers.values())
            return coarse + math.log(refined(over_coarse, np.ones(1), varies, smallest=0)[0])

    def _step(self, p: FloatArray | None, start: float, end: float, parts: int) -> FloatArray:
        if (start, end) not in self.steppers:
            self.steppers[start, end] = self.stepping.stepper(self.space, start, np.array([end]))
        stepper = self.steppers[start, end]
        first = stepper.chain.first() if p is None else p
        return next(replace(stepper, first=first).distributions(parts))

    def _read(self, p: FloatArray) -> tuple[float, float, float, FloatArray]:
        """The probability that is alive, that has ended, the area so far, and what has passed."""
        sinks = p[self.size - 1 :]
        return p[: self.size].sum(), sinks[-ENDED], sinks[-MISSED] / TIMER, sinks[-BEYOND:]

    def _life(self, parts: int) -> tuple[float, FloatArray]:
        """The log of the mean time, and the relative error that each cutoff may cause in it."""
        stepping, network = self.stepping, self.problem.network
        p, now, alive, ended, hazard = None, 0.0, 1.0, 0.0, 0.0
        end = 100 / float(np.fmax(np.abs(network.rates(self.problem.start)).sum(), 1))
        while now < self.settled:
            end, work = min(end, self.settled), stepping.work
            alive_before, ended_before, hazard_before = alive, ended, hazard
            p = self._step(p, now, end, parts)
            alive, ended, area, passed = self._read(p)
            errors = passed * end / area
            # How many more factors of e the survivors must fall by, before they cannot matter.
            excess = float(log(np.array(alive / area))) + self.mean_field.log_longest_wait(end)
            # That is a guess, so a last change is still made for, as long as that is easy.
            easy = self.settled < math.inf and alive > LEAST_CHANCE and work < _FORESEE_AFTER
            if (
                excess < math.log(CUTOFF_TOLERANCE) and not easy
            ) or errors.sum() > CUTOFF_TOLERANCE:
                return math.log(area), errors
            if end < self.settled and (alive < LEAST_CHANCE or end > 1e-40 / TIMER):
                raise NotApplicable(
                    f"At t = {end:.3g} some runs are still going, with the chance {alive:.2g}, and "
                    f"the rates have not settled. The mean may be infinite. {stepping.remedy}"
                )
            # Unless the hazard is rising, the work that is left can be foreseen.
            lost = ended - ended_before if alive > 0.9 else math.log(alive_before / alive)
            hazard = max(lost, TINY) / (end - now)
            if excess > 0 and stepping.work > _FORESEE_AFTER and hazard < 1.03 * hazard_before:
                ahead = min(excess / hazard, self.settled - end)
                stepping.require_room(end + ahead, (stepping.work - work) * ahead / (end - now))
            now, end = end, end * (2 if alive > 0.9 else 1.25)
            if 0 < (period := self.seasons.period) < end:  # so that the hazards can be compared
                end = period * math.ceil(end / period)

        p = self._step(p, now, now + self.seasons.period, parts) if p is None else p
        alive, _, area, passed = self._read(p)
        later = self._repeating if self.seasons.period else self._at_constant_rates
        log_later, log_longest, log_passing = later(p[: self.size] / alive, parts)
        log_mean = float(np.logaddexp(math.log(area), math.log(alive) + log_later))
        log_passed = np.logaddexp(log(passed), math.log(alive) + log_passing)
        log_stake = np.logaddexp(math.log(now + self.seasons.period), log_longest)
        return log_mean, np.exp(np.minimum(log_passed + log_stake - log_mean, 100))

    def _at_constant_rates(
        self, survivors: FloatArray, parts: int
    ) -> tuple[float, float, FloatArray]:
        """The logs of the survivors' mean life, of the longest from any state, and of the chance
        that they pass each cutoff."""
        network, space = self.seasons.late.network, self.space
        rates = network.rates(space.states)
        faulty = np.asarray(network.faults(space.states, rates).any(axis=1))
        space = replace(space, rates=rates, targets=space.targets[:, :-1])
        space = space.redirected(faulty[:, None] | (rates == 0), NOWHERE)
        visited = reached(space.moves, survivors > 0)
        can_end, trapped, _ = dead_ends(space)
        for state in space.states[visited & faulty]:
            raise network.fault(state, self.settled)
        for state in space.states[visited & trapped]:
            raise trapped_at(self.problem, state)

        # From the other states the only way on is across a cutoff, and so they count as past it.
        stranded = survivors[~can_end].sum() * space.crossed
        if not (kept := can_end & visited).any():
            return 0.0, math.inf, np.where(stranded > 0, 0.0, -np.inf)
        require_thin(space.states[kept], network.changes, self.projection.thickest)
        chain = self.projection.solved(space := space.restricted(kept))
        log_times = chain.log_occupation(log(survivors[kept]))
        crossings = [log_sum(log_times + log(rate)) for rate in space.leaving.toarray().T]
        log_longest = float(chain.log_accumulated(np.zeros(chain.size)).max())
        return log_sum(log_times), log_longest, np.logaddexp(crossings, log(stranded))

    def _repeating(self, survivors: FloatArray, parts: int) -> tuple[float, float, FloatArray]:
        """The same, from the area over the loss, once each period is like the one before.

        A second population begins with all states equally likely. If there is another long-lived
        state, however hard to reach, the two do not come to agree.
        """
        period, sinks = self.seasons.period, np.zeros(-NOWHERE + self.space.cutoffs.size)
        # Finer steps cannot bring another long-lived state, so they need no second population.
        populations = [np.full(self.size, 1 / self.size), survivors][parts > 1 :]
        share, so_far, before, turns = 1.0, 0.0, math.nan, 1
        passed_so_far = np.zeros(self.space.cutoffs.size)
        while True:
            work, lives, end = self.stepping.work, [], self.settled + turns * period
            for k, population in enumerate(populations):
                p = self._step(np.append(population, sinks), self.settled, end, parts)
                alive, ended, area, passed = self._read(p)
                populations[k] = p[: self.size] / (alive or 1)
                lives.append(area / (ended + passed.sum() + TINY))
            other, life = lives[0], lives[-1]
            so_far, passed_so_far = so_far + share * area, passed_so_far + share * passed
            share *= alive
            doubt = share * (abs(other - life) + abs(before - life))
            if not share or (doubt < 1e-6 * (so_far + share * life) and life < 1 / LEAST_CHANCE):
                log_passing = log(passed_so_far + share * life * passed / area)
                return math.log(so_far + share * life), math.log(life + period), log_passing
            if life > 1 / LEAST_CHANCE and min(before, other) > life / 10:
                raise NotApplicable(
                    "The survivors are lost too slowly for a float to hold, or not at all. "
                    f"{self.stepping.remedy}"
                )
            before, turns = life, turns * (2 if self.stepping.work - work < ROUND else 1)
