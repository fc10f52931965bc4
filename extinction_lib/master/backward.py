"""One pass forward in time and one backward, which give the slopes of an answer at a date.

Let p(t) be the probability of each state, and v(t) the answer for a run that is in that state at
the time t. One more unit of the rate of a move from a to b, for a time dt, adds
p[a] * (v[b] - v[a]) * dt to the answer. The forward pass finds p, and the backward pass finds v and
adds up those products. Both go by uniformisation, so a tiny chance keeps its digits.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled, inlined
from ..errors import TooLarge
from ..simulation.rounds import ROUND
from .stepping import Block, Stepper
from .ticks import set_clock, tick

# The probabilities after every tick of a stretch are kept. Longer stretches waste fewer ticks at
# their ends, and need more memory.
_KEPT = 40_000_000
# Ticks whose worth is added up together. More save trips to memory, until they fill the cache.
_AT_ONCE = 8
# Ticking stops at a term that adds less than this share. A smaller one would cost more ticks, and
# slopes are wanted to fewer digits than a chance is.
_LAST_TERM = 1e-8
# The largest v is scaled to this, so that no product comes near underflow, which is slow.
_LARGE = 1e280


class Passes:
    """The forward pass through a stepper's steps, with what the backward pass needs of it.

    Attributes:
        last: The probability of each state and sink at the last date.
    """

    def __init__(self, stepper: Stepper, parts: int, first: FloatArray) -> None:
        self.stepper, self.parts, self.chain = stepper, parts, stepper.chain
        self.beginnings: list[FloatArray] = []
        p = first
        for block in stepper.blocks(parts):
            moves, stretches, durations = self._stretches(block)
            if (len(self.beginnings) + stretches.size) * p.size > limits.OUTPUT_VALUES:
                raise TooLarge(
                    "The states at all these steps are too many. Ask for an earlier date."
                )
            for k, duration in zip(stretches, durations, strict=True):
                self.beginnings.append(p)
                p = self.chain.through(p, moves[k : k + 1], np.array([duration]))
        self.last = p

    def _stretches(self, block: Block) -> tuple[FloatArray, IntArray, FloatArray]:
        """The rates of the moves in each half step. Then each stretch's half, and its duration."""
        chain = self.chain
        halves = block.halves.reshape(-1, *block.halves.shape[2:])
        shares = np.where(block.smooth[:, None], 0.5, [1.0, 0.0])  # constant rates need no halves
        lengths = (block.lengths[:, None] * shares).ravel()
        ticks = lengths * np.einsum("kij,ij->ki", halves, chain.possible).max(axis=1)
        self.stepper.spend(2 * (ticks + 10 * (lengths > 0)).sum() * chain.tick_work)
        longest = np.clip(min(_KEPT / chain.size, 200 * ROUND / chain.tick_work), 30, 5000)
        cuts = np.where(lengths > 0, 1 + ticks // longest, 0).astype(np.int64)
        stretches = np.repeat(np.arange(cuts.size), cuts)
        return chain.moves(halves), stretches, lengths[stretches] / cuts[stretches]

    def backward(self, v: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Take v back from the last date to the first, in place.

        Yields some times, and the worth of each rate at them, by time, reaction and state.
        """
        chain, beginnings = self.chain, reversed(self.beginnings)
        scale, kept = _LARGE / np.abs(v).max(initial=1e-20), np.empty((2, v.size))
        v *= scale
        for block in self.stepper.blocks(self.parts, backwards=True):
            moves, stretches, durations = self._stretches(block)
            of_moves = np.zeros_like(moves)
            for k, duration in zip(stretches[::-1], durations[::-1], strict=True):
                shared = chain.arranged.diagonals, chain.places[1], moves[k], duration
                kept[0] = next(beginnings)
                kept = _back_through(*shared, kept, v, of_moves[k])
            worth = np.zeros((len(moves), *chain.possible.T.shape))
            worth[:, chain.possible.T] = of_moves / scale
            yield block.at_the_nodes(worth)
        v /= scale


@inlined
def _tick_back(
    diagonals: NDArray[np.uint64], chances: FloatArray, later: FloatArray, earlier: FloatArray
) -> None:
    """Add to ``earlier`` the mean of ``later`` after a tick."""
    for d in range(diagonals.shape[1]):
        first, source, target = diagonals[0, d], diagonals[1, d], diagonals[2, d]
        for j in range(diagonals[3, d]):
            earlier[source + j] += chances[first + j] * later[target + j]


@inlined
def _add_worth(
    diagonals: NDArray[np.uint64], ps: FloatArray, laters: FloatArray, worth: FloatArray
) -> None:
    """Add to each move's worth its share from some ticks, which are the rows."""
    for d in range(diagonals.shape[1]):
        first, source, target = diagonals[0, d], diagonals[1, d], diagonals[2, d]
        for n in range(len(ps)):
            p, later = ps[n], laters[n]
            for j in range(diagonals[3, d]):
                worth[first + j] += p[source + j] * (later[target + j] - later[source + j])


@compiled
def _back_through(
    diagonals: NDArray[np.uint64],
    sources: IntArray,
    rates: FloatArray,
    duration: float,
    kept: FloatArray,
    v: FloatArray,
    worth: FloatArray,
) -> FloatArray:
    """Take v back through a stretch, and add to the worth of each move.

    The stretch began with ``kept[0]``. The other rows are room, returned for the next call.
    """
    p = kept[0]
    chances = np.empty(rates.size + p.size)
    clock = set_clock(sources, rates, 1e-3 / duration, chances)

    # Forward again, keeping p after each tick, until more ticks would not change the answer.
    mean, size, answer = clock * duration, np.abs(v), 0.0
    weights, log_weight = [0.0][:0], -mean
    while True:
        n, weight = len(weights), math.exp(log_weight) * (log_weight > -600)
        weights.append(weight)
        if n >= mean - 1:
            term = weight * (kept[n] @ size)
            answer += term
            if n > mean + 1 and (term < _LAST_TERM * answer or weight == 0):
                break
        if n + 1 == len(kept):
            kept = np.concatenate((kept, np.empty((int(max(mean - n, 0)) + n // 4 + 30, p.size))))
        tick(diagonals, chances, kept[n], kept[n + 1])
        log_weight += math.log(mean / (n + 1))

    # Backward, some ticks at a time. A row of ``later`` is what a run is worth once it has made
    # one tick more than in the same row of ``ps``, and may make more.
    later, gained = np.empty((_AT_ONCE, p.size)), np.zeros(rates.size)
    earlier, staying = weights[-1] * v, chances[-p.size :]
    for stop in range(len(weights) - 1, 0, -_AT_ONCE):
        ps = kept[max(stop - _AT_ONCE, 0) : stop]
        for row in range(len(ps) - 1, -1, -1):
            weight, after = weights[stop - len(ps) + row], later[row]
            for i in range(p.size):
                after[i] = earlier[i] if abs(earlier[i]) > 1e-5 else 0.0
                earlier[i] = weight * v[i] + staying[i] * after[i]
            _tick_back(diagonals, chances, after, earlier)
        _add_worth(diagonals, ps, later, gained)
    worth += gained / clock
    v[:] = earlier
    return kept
