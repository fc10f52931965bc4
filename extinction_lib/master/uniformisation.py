"""Following the probabilities of a finite chain in time.

Both ways rest on uniformisation: let a clock tick at a rate above every total rate, and let the
chain move, or stay, at each tick. A large chain is followed tick by tick. For a small one the
matrix of a tick is squared again and again, so that rates of very different sizes cost little more.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.stats import poisson

from .._utils.arrays import FloatArray
from .._utils.progress import progress
from ..chains.chain import StateSpace
from ..errors import NotApplicable
from .distribution import QuasiStationary

_MOST_WORK = 2e10  # ticks x (moves + a fixed cost), about half a minute
_LITTLE_WORK = 2e8
_UNRESOLVED = 1e-13
_DENSE_SPEED = 25  # how much faster a term of a dense product is than a move of a tick
_TERMS = 20  # of a Poisson sum with a mean of at most 1
_TINY = 1e-150  # whose square is still a normal float


@dataclass(frozen=True, eq=False)
class Flow(StateSpace):
    """The motion among some states. Moves that are dropped lead to sinks, which are never left."""

    @cached_property
    def total(self) -> FloatArray:
        return np.asarray(self.rates.sum(axis=1) + self.dying + self.dropped.sum(axis=1))

    @cached_property
    def clock(self) -> float:
        return 1.05 * float(self.total.max()) or 1.0

    @cached_property
    def tick(self) -> sparse.csr_array:
        """The chance of each move in one tick, among the states and then the sinks."""
        moves = sparse.hstack([self.rates, self.dropped], format="csr") / self.clock
        moves.resize(moves.shape[1], moves.shape[1])
        staying = np.append(1 - self.total / self.clock, np.ones(self.dropped.shape[1]))
        return (moves + sparse.diags_array(staying)).tocsr()

    @property
    def work_a_tick(self) -> int:
        return int(self.tick.nnz) + 10_000

    def fates(
        self, times: FloatArray, settled: QuasiStationary | None = None, patient: bool = True
    ) -> FloatArray:
        """For each time (row), the chance of being in a living state, and then in each sink.

        Unless it is ``patient``, it gives up where the long run may be a quicker way there.
        """
        size, ticks = self.tick.shape[0], self.clock * float(times.max())
        squaring = math.inf
        if ticks < _TINY**-0.5:
            squaring = (
                size**2 * (size + times.size) * (math.log2(ticks + 1) + _TERMS) / _DENSE_SPEED
            )
        work = _MOST_WORK
        if ticks * self.work_a_tick > work:  # only settling early can succeed, so try it for less
            work = _LITTLE_WORK if not patient else work / (2 if settled else 8)
        with progress("master") as show:
            most_ticks = min(squaring, work) / self.work_a_tick
            found, last, exact = _stepped(self, times, settled, most_ticks, patient, show)
        if exact:
            return found
        if squaring < (_MOST_WORK if patient else _LITTLE_WORK):
            return _squared(self, times)
        if patient and found[times > last, 0].max(initial=0) < _UNRESOLVED:
            warnings.warn(
                f"After t = {last:.3g} the chance of survival is below {_UNRESOLVED:g}, and "
                "following it would take too long. It is given as 0. Ask for earlier times.",
                stacklevel=5,
            )
            found[times > last, 0] = 0
            return found
        raise NotApplicable(
            f"The survivors have not settled by t = {last:.3g}, and later times would take too "
            "long. Ask for earlier ones, or sample the curve with gillespie.simulate."
        )


def _stepped(
    flow: Flow,
    times: FloatArray,
    settled: QuasiStationary | None,
    most_ticks: float,
    patient: bool,
    show: Callable[[float], None],
) -> tuple[FloatArray, float, bool]:
    """The fates, the time that was reached, and whether later fates are known or only bounded.

    Once the survivors have the quasi-stationary distribution the rest is an exponential, so a time
    of 1e30 costs no more than the time to settle. That distribution knows of no sinks, so with it
    the escapes are only counted, until it is reached, and are not taken from the living.
    """
    clock, size = flow.clock, flow.total.size
    tick = flow.tick[:size]
    if settled:
        tick = tick + sparse.diags_array(flow.dropped.sum(axis=1) / clock, shape=tick.shape)
    tick = tick.T.tocsr()

    def window(ticks: float) -> tuple[float, float]:
        # Far fewer ticks than usual may be how the last survivors have lasted.
        return max(0.0, ticks - 38 * math.sqrt(ticks)), ticks + 9 * math.sqrt(ticks) + 30

    p = earlier = (np.arange(size) == flow.start).astype(float)
    log_alive, sunk, log_rate, exact = [0.0], [np.zeros(flow.dropped.shape[1])], -math.inf, True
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
        if settled and np.abs(p - settled.probability).sum() < 1e-9:
            log_rate = settled.log_decay_rate
            break
        if math.exp(log_alive[-1]) <= 1e-13 * sunk[-1].sum() * (not settled):
            log_rate = math.log(clock / 2)  # nothing that matters is left
            break
        if not p[flow.total > 0].sum() > 1e-12:
            break
        if done.bit_count() == 1 and (needed - 2 * done) * flow.work_a_tick > _LITTLE_WORK:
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


def _squared(flow: Flow, times: FloatArray) -> FloatArray:
    """No term is negative and each row is kept at a sum of 1, so slow leaks keep their digits."""
    size, living = flow.total.size, flow.tick.shape[0]
    dying = np.append(flow.dying / flow.clock, np.zeros(living - size))
    tick = sparse.block_array([[flow.tick, dying[:, None]], [None, [[1.0]]]], format="csr")

    def after(p: FloatArray, ticks: FloatArray) -> FloatArray:
        total = np.zeros_like(p)
        for k in range(_TERMS):
            total, p = total + poisson.pmf(k, ticks)[:, None] * p, p @ tick
        return total

    whole, part = np.divmod(flow.clock * times, 1)
    p = after(np.tile(1.0 * (np.arange(living + 1) == flow.start), (times.size, 1)), part)
    stride = after(np.eye(living + 1), np.ones(1))
    while whole.any():
        stride[stride < _TINY] = 0
        stride /= stride.sum(axis=1, keepdims=True)
        whole, odd = np.divmod(whole, 2)
        p[odd > 0] = p[odd > 0] @ stride
        stride = stride @ stride
    return np.column_stack([p[:, :size].sum(axis=1), p[:, size:living]]).clip(max=1)
