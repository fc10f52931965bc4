"""The compiled loops of uniformisation, which multiply the probabilities by the matrix of a tick.

A vector p has an entry for each state, and then one for each sink. The *chances* are the entries of
the matrix: first those of the moves, and then those of staying put.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled, compiled_in_place, inlined

TINY = 1e-290  # a smaller probability is dropped, since arithmetic near underflow is slow

# The Poisson average stops at a term that adds less than this share to every entry. A larger share
# would save a few ticks, and the errors of many stretches would add up sooner.
LAST_TERM = 1e-12
# The fewest states in a tile. Fewer would make the loops too short to be quick, and more would not
# fit in the processor's fastest cache.
_TILE = 768
# Ticks that are made in one sweep over the tiles. More save trips to memory, until the tiles that
# are in use together fill the cache.
_IN_A_SWEEP = 12


class Moves(NamedTuple):
    """The moves of a chain, in an order that suits the processor.

    A reaction takes neighbouring states to neighbouring states. So its moves form long *diagonals*
    of the matrix, along which the processor can make several at once. The states are cut into
    *tiles*, so wide that no move leads further than to the next tile, or to a sink.

    Attributes:
        diagonals: The first move, source, target and length of each. They come tile by tile: those
            that lead into the tile, and then those that lead from it to a sink.
        groups: Where each of those groups of diagonals begins.
        tiles: Where each tile begins, and then the number of states.
    """

    diagonals: NDArray[np.uint64]
    groups: IntArray
    tiles: NDArray[np.uint64]


def arranged(sources: IntArray, targets: IntArray, states: int) -> Moves:
    to_sink = targets >= states
    width = np.abs(targets - sources)[~to_sink].max(initial=_TILE)
    tiles = np.append(np.arange(0, states, width), states)
    group = 2 * (np.where(to_sink, sources, targets) // width) + to_sink
    goes_on = (np.diff(sources, prepend=-2) == 1) & (np.diff(targets, prepend=-2) == 1)
    first = np.flatnonzero(~goes_on | (np.diff(group, prepend=-1) != 0))
    diagonals = np.array([first, sources[first], targets[first], np.diff(first, append=group.size)])
    order = np.argsort(group[first], kind="stable")
    return Moves(
        np.ascontiguousarray(diagonals[:, order], dtype=np.uint64),
        np.searchsorted(group[first[order]], np.arange(2 * tiles.size - 1)),
        tiles.astype(np.uint64),
    )


@compiled_in_place
def set_clock(sources: IntArray, rates: FloatArray, least: float, chances: FloatArray) -> float:
    """Returns the rate of the ticks, and fills in the chances."""
    staying = chances[rates.size :]
    staying[:] = 0  # until the clock is known, it holds each state's total rate
    for j in range(rates.size):
        staying[sources[j]] += rates[j]
    clock = least
    for total in staying:
        clock = max(clock, 1.02 * total)
    for j in range(rates.size):
        chances[j] = rates[j] / clock
    for i in range(staying.size):
        staying[i] = 1 - staying[i] / clock
    return clock


@inlined
def _move(
    diagonals: NDArray[np.uint64], chances: FloatArray, p: FloatArray, after: FloatArray, skip: int
) -> None:
    """Add what these moves carry to ``after``, which lacks the first ``skip`` entries of p."""
    for d in range(diagonals.shape[1]):
        first, source, target = diagonals[0, d], diagonals[1, d], diagonals[2, d] - np.uint64(skip)
        for j in range(diagonals[3, d]):
            after[target + j] += chances[first + j] * p[source + j]


@inlined
def tick(
    diagonals: NDArray[np.uint64], chances: FloatArray, p: FloatArray, after: FloatArray
) -> None:
    staying = chances[-p.size :]
    for i in range(p.size):
        p[i] = p[i] if p[i] > TINY else 0.0
        after[i] = staying[i] * p[i]
    _move(diagonals, chances, p, after, 0)


@inlined
def _add_share(weight: float, p: FloatArray, average: FloatArray) -> None:
    least = TINY / weight  # so that no product underflows
    for i in range(p.size):
        average[i] += weight * (p[i] if p[i] > least else 0.0)


@inlined
def _tick_a_tile(
    moves: Moves, tile: int, chances: FloatArray, p: FloatArray, after: FloatArray, out: FloatArray
) -> None:
    """The same for the states of one tile. What they lose to each sink is added to ``out``."""
    (diagonals, groups, tiles), staying = moves, chances[-p.size :]
    into, leaving, stop = groups[2 * tile], groups[2 * tile + 1], groups[2 * tile + 2]
    for i in range(tiles[tile], tiles[tile + 1]):
        after[i] = staying[i] * p[i]
    _move(diagonals[:, into:leaving], chances, p, after, 0)
    _move(diagonals[:, leaving:stop], chances, p, out, tiles[-1])
    for i in range(tiles[tile], tiles[tile + 1]):
        after[i] = after[i] if after[i] > TINY else 0.0


@compiled
def many_ticks(
    moves: Moves,
    chances: FloatArray,
    pair: FloatArray,
    weights: FloatArray,
    average: FloatArray,
    totals: FloatArray,
) -> None:
    """For each weight: add that share of p to the average, note its totals if wanted, and tick.

    p is the first row of the pair, and the weights are even in number. Fetching many states from
    memory takes longer than ticking them. So one sweep over the tiles makes several ticks, each a
    tile behind the one before, where it finds all that it needs still in the cache.
    """
    tiles, states, ones = moves.tiles.size - 1, np.int64(moves.tiles[-1]), np.ones(moves.tiles[1])
    sinks, out = pair[0, states:], np.empty((_IN_A_SWEEP, average.size - states))
    for first in range(0, weights.size, _IN_A_SWEEP):
        count, out[:] = min(_IN_A_SWEEP, weights.size - first), 0
        for front in range(tiles + count - 1):
            for behind in range(max(0, front - tiles + 1), min(front + 1, count)):
                k, tile = first + behind, front - behind
                p, low, high = pair[k % 2], moves.tiles[tile], moves.tiles[tile + 1]
                if weights[k] > 0:
                    _add_share(weights[k], p[low:high], average[low:high])
                if len(totals):
                    totals[k, 0] += p[low:high] @ ones[: high - low]
                _tick_a_tile(moves, tile, chances, p, pair[1 - k % 2], out[behind])

        # Every tile may feed a sink, so the sinks are filled when the sweep is over.
        for k in range(first, first + count):
            for sink in range(sinks.size):
                average[states + sink] += weights[k] * sinks[sink]
                if len(totals):
                    totals[k, 1 + sink] = sinks[sink]
                sinks[sink] += out[k - first, sink]


@compiled
def short_stretches(
    diagonals: NDArray[np.uint64],
    sources: IntArray,
    all_rates: FloatArray,
    durations: FloatArray,
    first: FloatArray,
) -> FloatArray:
    """p after stretches of these durations, in each of which the moves have one row of rates."""
    p, spare, average = first.copy(), np.empty(first.size), np.empty(first.size)
    chances = np.empty(all_rates.shape[1] + p.size)
    for rates, duration in zip(all_rates, durations):  # noqa: B905, since numba has no strict=
        mean, average[:] = set_clock(sources, rates, 0.0, chances) * duration, 0
        if mean == 0:
            continue
        ticks, log_weight, weights, enough = 0, -mean, 0.0, False
        while not enough:
            tick(diagonals, chances, p, spare)
            if log_weight > -600:
                weight, large_terms = math.exp(log_weight), 0
                for i in range(p.size):
                    average[i] += weight * p[i]
                    large_terms += weight * p[i] > LAST_TERM * average[i]
                weights, enough = weights + weight, ticks > mean and large_terms == 0
            p, spare, ticks = spare, p, ticks + 1
            log_weight += math.log(mean / ticks)
            enough |= ticks > mean and log_weight < -600
        for i in range(p.size):
            p[i] = average[i] / weights
    return p
