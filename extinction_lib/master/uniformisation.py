"""Uniformisation: the probabilities of a finite chain, stepped through a time of constant rates.

Let a clock tick at a rate above every total rate, and let the chain move, or stay, at each tick.
The probabilities after some time are then a Poisson average of those after k ticks. No term is
negative, so a tiny probability keeps its digits.

There are two short cuts to a late time. For few states the matrix of a tick is squared again and
again. And once the survivors are quasi-stationary, all that follows is one exponential.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from .._utils.arrays import BoolArray, FloatArray
from .._utils.logspace import log, log_sum
from ..chains.regenerative import solve
from ..chains.states import MISSED, NOWHERE, StateSpace, reached
from ..errors import NotApplicable
from ..simulation.rounds import ROUND
from .ticks import LAST_TERM, TINY, arranged, many_ticks, set_clock, short_stretches

LEAST_CHANCE = 1e20 * TINY  # which keeps its digits, though so much less is dropped on the way

# Survivors this few may be given up, with a warning, if following them is too much work. A lower
# bound would refuse more often.
_UNRESOLVED = 1e-13
# How much quicker a term of a dense product is than a move of a tick. If this is wrong, the slower
# way is sometimes chosen.
_DENSE_SPEED = 25
# Before the first look at whether the survivors are quasi-stationary. Fewer would notice that
# sooner, but each look wastes some eight times the root of this number.
_FIRST_TICKS = 20_000


def _poisson(ticks: FloatArray, mean: float) -> FloatArray:
    weights = np.exp(xlogy(ticks, mean) - mean - gammaln(ticks + 1))
    return np.where(weights > TINY, weights, 0.0)


class Uniformisation:
    """A vector p has an entry for each state, and then one for each *sink*, which is never left.

    The sinks are the targets ENDED, MISSED, and so on down to the last cutoff. The *totals* of p
    are the sum over the states, and then the sinks. So the total of a target is at minus its code.

    Args:
        spend: Is told of the work ahead, in moves, and may raise.
        may_give_up: Whether the very last survivors may be left out, if they are too much work.
        negligible: Survivors this few are left out in any case.
    """

    def __init__(
        self,
        space: StateSpace,
        spend: Callable[[float], None],
        may_give_up: bool = True,
        negligible: float = 0.0,
    ) -> None:
        self.space, self.spend, self.states = space, spend, len(space.states)
        self.may_give_up, self.negligible = may_give_up, negligible
        self.size = self.states - NOWHERE + space.cutoffs.size
        self.possible = space.targets != NOWHERE
        # The entries of the matrix of a tick: those of each reaction in turn, then staying put.
        sources, targets = np.nonzero(self.possible.T)[1], space.targets.T[self.possible.T]
        targets = np.where(targets >= 0, targets, self.states - 1 - targets)
        self.arranged = arranged(sources, targets, self.states)
        self.places = tuple(np.append(each, np.arange(self.size)) for each in (targets, sources))
        self.tick_work = sources.size + self.size + 50

    def first(self) -> FloatArray:
        return np.where(np.arange(self.size) == self.space.start, 1.0, 0.0)

    def totals(self, p: FloatArray) -> FloatArray:
        return np.append(p[: self.states].sum(), p[self.states :])

    def work(self, rates: FloatArray, durations: FloatArray) -> FloatArray:
        """For each of some stretches, roughly that of ticking through it; inf if it is long."""
        ticks = np.einsum("kij,ij->ki", rates, self.possible).max(axis=1) * durations
        work = (ticks + 7 * np.sqrt(ticks) + 10) * self.tick_work
        return np.where((ticks < _FIRST_TICKS) & (work < 10 * ROUND), work, np.inf)

    def moves(self, rates: FloatArray) -> FloatArray:
        """From rates by stretch, state and reaction, those of the moves, in the order of a tick."""
        return np.ascontiguousarray(rates.swapaxes(1, 2)[:, self.possible.T])

    def through(self, p: FloatArray, moves: FloatArray, durations: FloatArray) -> FloatArray:
        """p after some short stretches, each with its own ``moves``. It takes no short cuts."""
        return short_stretches(self.arranged.diagonals, self.places[1], moves, durations, p)

    def advance(
        self, p: FloatArray, rates: FloatArray, times: FloatArray, is_last: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """p at the last of these rising times, and its totals at each of them.

        Args:
            rates: Of each reaction in each state.
            is_last: Nothing follows, so the far tails of p need not keep their digits.
        """
        self._set(rates)
        found, now, work = list[FloatArray](), 0.0, 0.0
        while times.size:
            if p[self.moving].sum() < self.negligible:
                p = p * ~self.moving
                return p, np.vstack([*found, *[self.totals(p)] * times.size])
            ticks = self.clock * (times[-1] - now)
            if self._work_to_square(ticks, times.size) < min(
                ticks * self.tick_work, work + ROUND * 50
            ):
                p, totals = self._by_squaring(p, times - now)
                return p, np.vstack([*found, totals])
            span = min(max(_FIRST_TICKS / self.clock, now), 50 * _FIRST_TICKS / self.clock)
            until = times[-1] if now + 1.25 * span > times[-1] else now + span
            passed, times = times[times <= until], times[times > until]
            earlier, work = p, work + self.clock * (until - now) * self.tick_work
            try:
                p, totals = self._by_ticking(
                    p, np.append(passed, until) - now, is_last and not times.size
                )
            except NotApplicable:
                if p[self.moving].sum() > _UNRESOLVED or not (found and self.may_give_up):
                    raise
                warnings.warn(
                    f"Less than {_UNRESOLVED:g} of the runs are still going, and following them "
                    "would take too long. They are left out at the later times.",
                    stacklevel=2,
                )
                p = p * ~self.moving
                return p, np.vstack([*found, *[self.totals(p)] * (passed.size + times.size)])
            found.append(totals[:-1])
            if times.size and self._is_quasi_stationary(earlier, p, (times[-1] - until) / span):
                later = [self._decayed(p, time - until) for time in times]
                return later[-1], np.vstack([*found, *map(self.totals, later)])
            now = until
        return p, np.vstack(found)

    def _set(self, rates: FloatArray) -> None:
        sources, (moves,) = self.places[1], self.moves(rates[None])
        self.rates, self.chances = rates, np.empty(sources.size)
        self.clock = set_clock(sources, moves, 1e-300, self.chances)
        self.moving = np.bincount(sources[: moves.size], moves, self.size) > 0

    def _matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.chances, self.places), (self.size,) * 2)

    def _by_ticking(
        self, p: FloatArray, times: FloatArray, is_last: bool
    ) -> tuple[FloatArray, FloatArray]:
        """Add terms until they change no entry that matters, however small that entry is."""
        mean = self.clock * float(times[-1])
        usual, more = math.ceil(mean + 7 * math.sqrt(mean)) + 6, math.ceil(math.sqrt(mean)) + 4
        self.spend(usual * self.tick_work + 30_000)  # with the cost of setting out
        matters = slice(self.states, self.states + 1) if is_last else slice(None)
        pair, average = np.array([p, p]), np.zeros(self.size)
        notes, done, weight = [], 0, 0.0
        while True:
            count = min(max(usual - done, more), max(1, 10 * ROUND // self.tick_work))
            count += count % 2  # so that the last tick ends in the first of the pair
            weights = _poisson(np.arange(done, done + count, dtype=float), mean)
            noted = count if times.size > 1 else 0  # only the earlier times need the totals
            notes.append(np.zeros((noted, 1 + self.size - self.states)))
            many_ticks(self.arranged, self.chances, pair, weights, average, notes[-1])
            done, weight = done + count, weight + weights.sum()
            small = weights[-1] * pair[0, matters] <= LAST_TERM * average[matters]
            unreached = is_last and not average[matters].any() and weights[-1] > 0
            if done >= usual and small.all() and not unreached:
                break
        average /= weight
        totals = [self.totals(average)]
        if times.size > 1:
            after_k_ticks = np.vstack(notes)
            for earlier in self.clock * times[-2::-1]:
                reach = 40 * math.sqrt(earlier) + 300
                k = np.arange(max(0, int(earlier - reach)), min(done, int(earlier + reach)))
                weights = _poisson(k.astype(float), earlier)
                totals.append(weights @ after_k_ticks[k] / weights.sum())
        return average, np.array(totals[::-1])

    def _work_to_square(self, ticks: float, times: int) -> float:
        if not _FIRST_TICKS < ticks < 1e200:
            return math.inf
        terms = self.size + times + 400  # the 400 is fitted to the time that a small matrix takes
        return float(self.size**2 * terms * math.log2(1e6 * ticks) / _DENSE_SPEED)

    def _by_squaring(self, p: FloatArray, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each column is kept at a sum of 1, so slow leaks keep their digits."""
        self.spend(self._work_to_square(self.clock * times[-1], times.size))
        tick, scale = self._matrix(), TINY**-0.5  # scaled up, so that no product underflows

        def after(p: FloatArray, ticks: FloatArray) -> FloatArray:
            total = np.zeros_like(p)
            for k in range(20):  # a Poisson number of mean 1 is larger with a chance below rounding
                total, p = total + np.exp(xlogy(k, ticks) - ticks) / math.factorial(k) * p, tick @ p
            return total

        whole, part = np.divmod(self.clock * times, 1)
        at_times = after(np.outer(p, np.ones(times.size)), part)
        stride = after(np.eye(self.size), np.ones(1))
        while whole.any():
            stride /= stride.sum(axis=0) / scale
            stride[stride < TINY * scale] = 0
            whole, odd = np.divmod(whole, 2)
            at_times[:, odd > 0] = stride @ at_times[:, odd > 0] / scale
            stride = stride @ stride
        return at_times[:, -1].copy(), np.array([self.totals(p) for p in at_times.T])

    def _is_quasi_stationary(self, earlier: FloatArray, p: FloatArray, spans_ahead: float) -> bool:
        """Whether the runs that still move will keep their distribution, for so many more spans."""
        before, now = earlier[self.moving], p[self.moving]
        if not now.any():
            return True
        change = np.abs(now - before * (now.sum() / before.sum())) / (now + LEAST_CHANCE)
        if change.max() > 1e-9:
            return False
        # Two long-lived states may still drain at different rates, too slowly to have shown it.
        return bool(change.max() * spans_ahead < 1e-8) or self._outlasts_the_rest(p)

    def _outlasts_the_rest(self, p: FloatArray) -> bool:
        """Whether runs that begin with this distribution also spend their whole lives in it."""
        living: BoolArray = (self.moving & (p > 0))[: self.states]
        space = replace(self.space, rates=self.rates, start=int(np.argmax(living)))
        gone = space.leads_into(~living) | ((space.targets < 0) & self.possible)
        space = space.redirected(gone, MISSED)
        space = space.redirected(self.rates == 0, NOWHERE).restricted(living)
        if not reached(space.moves.T.tocsr(), space.absorbed > 0).all():
            return False
        now = p[: self.states][living] / p[: self.states][living].sum()
        log_times = solve(space, int(now.argmax()), is_band=False).log_occupation(log(now))
        return bool(np.abs(np.exp(log_times - log_sum(log_times)) - now).sum() < 1e-8)

    def _decayed(self, p: FloatArray, time: float) -> FloatArray:
        """The runs that still move drain away at one rate, each way out in proportion."""
        if not (alive := p[self.moving].sum()):
            return p
        flux = self._matrix() @ (p * self.moving) * ~self.moving * self.clock
        if not flux.any():
            return p
        lifetimes = min(float(flux.sum() / alive) * float(time), 1e300)
        drained = flux / flux.sum() * alive * -math.expm1(-lifetimes)
        return np.asarray(np.where(self.moving, p * math.exp(-lifetimes), p + drained))
