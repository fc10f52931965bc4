"""Following the probabilities of a finite chain in time.

Both ways rest on uniformisation: let a clock tick at a rate above every total rate, and let the
chain move, or stay, at each tick. A large chain is followed tick by tick. For a small one the
matrix of a tick is squared again and again, so that rates of very different sizes cost little more.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.stats import poisson

from ..chains.chain import StateSpace
from ..errors import NotApplicable
from ..ground.arrays import FloatArray
from ..ground.progress import progress
from .distribution import QuasiStationary

_MOST_WORK = 2e10  # ticks x (moves + a fixed cost), about half a minute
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
        self, times: FloatArray, settled: QuasiStationary | None = None, least: float = 1e-320
    ) -> FloatArray:
        """For each time (row), the chance of being in a living state, and then in each sink.

        A chance of living that is below ``least`` may be given as 0.
        """
        size, ticks = self.tick.shape[0], self.clock * float(times.max())
        squaring = math.inf
        if ticks < _TINY**-0.5:
            squaring = (
                size**2 * (size + times.size) * (math.log2(ticks + 1) + _TERMS) / _DENSE_SPEED
            )
        work = _MOST_WORK
        if ticks * self.work_a_tick > work:  # only settling early can succeed, so try it for less
            work /= 2 if settled else 8
        with progress("master") as show:
            found = _stepped(
                self, times, settled, least, min(squaring, work) / self.work_a_tick, show
            )
        if not isinstance(found, float):
            return found
        if squaring < _MOST_WORK:
            return _squared(self, times)
        raise NotApplicable(
            f"The survivors have not settled by t = {found:.3g}, and later times would take too "
            "long. Ask for earlier ones, or sample the curve with gillespie.simulate."
        )


def _stepped(
    flow: Flow,
    times: FloatArray,
    settled: QuasiStationary | None,
    least: float,
    most_ticks: float,
    show: Callable[[float], None],
) -> FloatArray | float:
    """The fates, or the time that was reached when the work ran out.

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
        return max(0.0, ticks - 9 * math.sqrt(ticks)), ticks + 9 * math.sqrt(ticks) + 30

    p = (np.arange(size) == flow.start).astype(float)
    log_alive, sunk, log_rate = [0.0], [np.zeros(flow.dropped.shape[1])], math.inf
    needed = window(min(clock * float(times.max()), 1e300))[1]
    while len(log_alive) <= needed and log_alive[-1] > math.log(least):
        p = tick @ p
        sunk.append(sunk[-1] + math.exp(log_alive[-1]) * p[size:])
        alive = float(p[:size].sum())
        p = p[:size] / alive
        log_alive.append(log_alive[-1] + min(0.0, math.log(alive)))
        if len(log_alive) % 32:
            continue
        if settled and np.abs(p - settled.probability).sum() < 1e-9:
            log_rate = settled.log_decay_rate
            break
        if p[flow.total > 0].sum() < 1e-12:
            log_rate = -math.inf
            break
        if len(log_alive) > most_ticks:
            return len(log_alive) / clock
        show(len(log_alive) / min(needed, most_ticks))

    last, known, sinks = len(log_alive) - 1, np.array(log_alive), np.array(sunk)
    log_tick = math.log1p(-math.exp(log_rate) / clock) if log_rate < math.inf else -1000.0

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

    return np.array([at(time) for time in times.tolist()])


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
