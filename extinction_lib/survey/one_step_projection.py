"""The finite state projection of a chain with single steps, which needs no listing of states."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from .._utils.arrays import BoolArray, FloatArray
from .._utils.logspace import log
from ..chains.listing import BLOCK, too_many
from ..chains.one_step import OneStepChain, births_and_deaths
from ..chains.truncation import TOLERANCE, Truncation
from ..model.line import StateLine
from .certainty import last_rise, trapped_at


def one_step_chain(line: StateLine, most_states: int) -> OneStepChain:
    """Every state that the chain can reach; if they have no end, every one that matters."""
    if line.start > most_states:
        raise too_many(most_states)
    truncation = Truncation(np.zeros(1), np.full(1, max(2.0 * line.start, 256)))

    def solve() -> tuple[OneStepChain, FloatArray]:
        size = int(min(line.top, most_states, truncation.cutoffs[0]))
        edges = [*range(1, size + 1, BLOCK // 3), size + 1]
        blocks = [births_and_deaths(line, np.arange(*pair)) for pair in pairwise(edges)]
        birth, death, faulty = map(np.concatenate, zip(*blocks, strict=True))
        walls = np.flatnonzero(((birth == 0) | faulty)[line.start - 1 :])
        last = line.start + int(walls[0]) if walls.size else size
        _require_every_death(line, death[:last], faulty[:last])
        log_birth, log_death = log(birth[:last]), log(death[:last])
        error = 0.0 if walls.size else _tail_error(line, log_birth, log_death, most_states)
        if error > TOLERANCE and size == most_states:
            raise too_many(most_states)
        log_birth[-1] = -np.inf
        return OneStepChain(line, log_birth, log_death), np.array([error])

    return truncation.grow(solve)


def _require_every_death(line: StateLine, death: FloatArray, faulty: BoolArray) -> None:
    if faulty.any():
        n = np.flatnonzero(faulty) + 1
        nearest = n[np.argmin(np.abs(n - line.start))]
        raise line.problem.network.fault(line.origin + nearest * line.direction)
    if not death.all():
        raise trapped_at(line.problem, line.states(np.flatnonzero(death == 0)[-1] + 1))


def _tail_error(
    line: StateLine, log_birth: FloatArray, log_death: FloatArray, most_states: int
) -> float:
    """How much the states beyond these could matter. A sparse look far ahead guards the answer."""
    size = log_birth.size
    if log_birth[-1] >= log_death[-1] and size < min(most_states, BLOCK // 3):
        # A single state with no births, which that look could miss, may end the rise.
        return math.inf
    if (rise := last_rise(line)) > most_states:
        raise too_many(most_states)
    if rise >= size or size == line.start:
        return math.inf
    # The time spent in the last state, beside that in the commonest. Its cube root is taken, since
    # these states are so cheap that the mean can be had to rounding.
    log_weight = np.cumsum(log_birth[line.start - 1 : -1] - log_death[line.start :])
    return math.exp((log_weight[-1] - max(log_weight.max(), 0)) / 3)
