"""Uniformisation: the probabilities of a finite chain, stepped through time.

Let a clock tick at a rate above every total rate, and let the
chain move, or stay, at each tick. A large chain is followed tick by tick. For a small one the
matrix of a tick is squared again and again, so that rates of very different sizes cost little more.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.stats import poisson

from .._utils.arrays import FloatArray
from .._utils.progress import progress
from ..chains.states import StateSpace
from ..errors import NotApplicable
from .distribution import QuasiStationary

# Ticks times their moves: about half a minute. More would reach later times, and decline later.
_MOST_WORK = 2e10
# A first try. More would step through curves that the long run gives at once; less would solve for
# the long run where stepping is quicker.
_LITTLE_WORK = 2e8
# A tail below this may be given as 0 if it is too much work. A lower bound would refuse more.
_UNRESOLVED = 1e-13
# How much quicker a term of a dense product is than a move of a tick. If this is wrong, the slower
# of the two ways is sometimes chosen.
_DENSE_SPEED = 25
_TINY = 1e-150  # a smaller chance is dropped, since its square would underflow


class Uniformisation:
    """The chain of one tick. What crosses a cutoff goes to a sink, which is never left."""

    def __init__(self, space: StateSpace) -> None:
        self.space, leaving = space, space.leaving
        self.total = np.asarray(space.moves.sum(axis=1) + space.absorbed + leaving.sum(axis=1))
        self.clock = 1.05 * float(self.total.max()) or 1.0
        moves = sparse.hstack([space.moves, leaving], format="csr") / self.clock
        moves.resize(moves.shape[1], moves.shape[1])
        staying = np.append(1 - self.total / self.clock, np.ones(leaving.shape[1]))
        self.tick = (moves + sparse.diags_array(staying)).tocsr()  # the states, then the sinks
        self.work_a_tick = int(self.tick.nnz) + 10_000

    def probabilities(
        self, times: FloatArray, long_run: QuasiStationary | None = None, patient: bool = True
    ) -> tuple[FloatArray, FloatArray]:
        """For each time (row), the chance of being in a listed state, and of being in each sink.

        Unless it is ``patient``, it gives up where the long run may be a quicker way there.
        """
        found = self._by_the_quicker_way(times, long_run, patient)
        return found[:, 0], found[:, 1:]

    def _by_the_quicker_way(
        self, times: FloatArray, long_run: QuasiStationary | None, patient: bool
    ) -> FloatArray:
        size, ticks = self.tick.shape[0], self.clock * float(times.max())
        squaring = math.inf
        if ticks < _TINY**-0.5:
            squaring = size**2 * (size + times.size) * math.log2(1e6 * (ticks + 1)) / _DENSE_SPEED
        work = _MOST_WORK
        if ticks * self.work_a_tick > work:  # only converging early can succeed, so try it for less
            work = _LITTLE_WORK if not patient else work / (2 if long_run else 8)
        with progress("master") as show:
            most_ticks = min(squaring, work) / self.work_a_tick
            found, last, exact = _stepped(self, times, long_run, most_ticks, patient, show)
        if exact:
            return found
        if squaring < (_MOST_WORK if patient else _LITTLE_WORK):
            return _squared(self, times)
        if patient and found[times > last, 0].max(initial=0) < _UNRESOLVED:
            warnings.warn(
                f"After t = {last:.3g} the chance of survival is below {_UNRESOLVED:g}, and "
                "following it would take too long. It is given as 0. Ask for earlier times.",
                stacklevel=8,
            )
            found[times > last, 0] = 0
            return found
        raise NotApplicable(
            f"The survivors are not yet quasi-stationary at t = {last:.3g}, and later times would "
            "take too long. Ask for earlier ones, or sample the curve with gillespie.simulate."
        )


def _stepped(
    chain: Uniformisation,
    times: FloatArray,
    long_run: QuasiStationary | None,
    most_ticks: float,
    patient: bool,
    show: Callable[[float], None],
) -> tuple[FloatArray, float, bool]:
    """The chances, the time that was reached, and whether later ones are known or only bounded.

    Once the survivors have the quasi-stationary distribution the rest is an exponential, so a time
    of 1e30 costs no more than the time to converge. That distribution knows of no sinks, so with it
    the escapes are only counted, until it is reached, and are not taken from the living.
    """
    clock, size = chain.clock, chain.total.size
    tick = chain.tick[:size]
    if long_run:
        tick = tick + sparse.diags_array(chain.space.leaving.sum(axis=1) / clock, shape=tick.shape)
    tick = tick.T.tocsr()

    def window(ticks: float) -> tuple[float, float]:
        # Far fewer ticks than usual may be how the last survivors have lasted.
        return max(0.0, ticks - 38 * math.sqrt(ticks)), ticks + 9 * math.sqrt(ticks) + 30

    p = earlier = (np.arange(size) == chain.space.start).astype(float)
    log_alive, sunk, log_rate, exact = (
        [0.0],
        [np.zeros(chain.space.leaving.shape[1])],
        -math.inf,
        True,
    )
    needed = window(min(clock * float(times.max()), 1e300))[1]
    while len(log_alive) <= needed:
        p = tick @ p
        sunk.append(sunk[-1] + math.exp(log_alive[-1]) * p[size:])
        p = p[:size]
        p *= 1 / (alive := float(p.sum()))
        log_alive.append(log_alive[-1] + min(0.0, math.log(alive)))
        if (done := len(log_alive)) % 32:
            continue
        p[p < _TINY**2] = 0  # arithmetic is slow on floats that are about to underflow
        if long_run and np.abs(p - long_run.probability).sum() < 1e-9:
            log_rate = long_run.log_decay_rate
            break
        if math.exp(log_alive[-1]) <= 1e-13 * sunk[-1].sum() * (not long_run):
            log_rate = math.log(clock / 2)  # nothing that matters is left
            break
        if not p[chain.total > 0].sum() > 1e-12:
            break
        if done.bit_count() == 1 and (needed - 2 * done) * chain.work_a_tick > _LITTLE_WORK:
            exact, earlier = patient or np.abs(p - earlier).sum() > 1e-3, p
        if not (exact := exact and done <= most_ticks):
            break
        show(done / min(needed, most_ticks))

    last, known, sinks = len(log_alive) - 1, np.array(log_alive), np.array(sunk)
    log_tick = math.log1p(-math.exp(log_rate) / clock)

    def at(time: float) -> FloatArray:
        low, high = window(min(clock * time, 1e300))
        if low > last:
            decay = math.exp(min(log_rate + math.log(time), 700))
            return np.append(math.exp(known[-1] - last * log_tick - decay), sinks[-1])
        ticks = np.arange(int(low), int(high))
        within = np.minimum(ticks, last)
        weights = poisson.pmf(ticks, clock * time)
        alive = np.exp(known[within] + (ticks - within) * log_tick)
        return np.asarray(weights @ np.column_stack([alive, sinks[within]]) / weights.sum())

    return (
        np.array([at(time) for time in times.tolist()]),
        max(0, last - 9 * math.sqrt(last)) / clock,
        exact,
    )


def _squared(chain: Uniformisation, times: FloatArray) -> FloatArray:
    """No term is negative and each row is kept at a sum of 1, so slow leaks keep their digits."""
    size, living = chain.total.size, chain.tick.shape[0]
    dying = np.append(chain.space.absorbed / chain.clock, np.zeros(living - size))
    tick = sparse.block_array([[chain.tick, dying[:, None]], [None, [[1.0]]]], format="csr")

    def after(p: FloatArray, ticks: FloatArray) -> FloatArray:
        total = np.zeros_like(p)
        for k in range(20):  # a Poisson number of mean 1 is larger with a chance below rounding
            total, p = total + poisson.pmf(k, ticks)[:, None] * p, p @ tick
        return total

    whole, part = np.divmod(chain.clock * times, 1)
    p = after(np.tile(1.0 * (np.arange(living + 1) == chain.space.start), (times.size, 1)), part)
    stride = after(np.eye(living + 1), np.ones(1))
    while whole.any():
        stride[stride < _TINY] = 0
        stride /= stride.sum(axis=1, keepdims=True)
        whole, odd = np.divmod(whole, 2)
        p[odd > 0] = p[odd > 0] @ stride
        stride = stride @ stride
    return np.column_stack([p[:, :size].sum(axis=1), p[:, size:living]]).clip(max=1)
