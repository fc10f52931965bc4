"""How far a chain with single steps has to be listed."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._utils.arrays import BoolArray, FloatArray
from .._utils.logspace import log
from ..chains.listing import too_many
from ..chains.one_step import OneStepChain, births_and_deaths
from ..model.line import StateLine
from .certainty import last_rise, trapped_at

_NEGLIGIBLE = 60.0  # an open chain is cut where the weight of a state has fallen by e^60
_BLOCK = 1 << 16


def one_step_chain(line: StateLine, most_states: int) -> OneStepChain:
    """Every state that the chain can reach; if they have no end, every one that matters."""
    birth, death, faulty = np.empty(0), np.empty(0), np.empty(0, dtype=bool)
    if line.start > most_states:
        raise too_many(most_states)
    while True:
        size = int(min(line.top, most_states, max(2 * birth.size, 2 * line.start, 256)))
        edges = [*range(birth.size + 1, size + 1, _BLOCK), size + 1]
        blocks = [births_and_deaths(line, np.arange(*pair)) for pair in pairwise(edges)]
        birth, death, faulty = map(
            np.concatenate, zip((birth, death, faulty), *blocks, strict=True)
        )

        ends = np.flatnonzero(((birth == 0) | faulty)[line.start - 1 :])
        last = line.start + int(ends[0]) if ends.size else size
        _require_every_death(line, death[:last], faulty[:last])
        log_birth, log_death = log(birth[:last]), log(death[:last])
        if ends.size or _tail_is_negligible(line, log_birth, log_death, most_states):
            log_birth[-1] = -np.inf
            return OneStepChain(line, log_birth, log_death)
        if size == most_states:
            raise too_many(most_states)


def _require_every_death(line: StateLine, death: FloatArray, faulty: BoolArray) -> None:
    if faulty.any():
        n = np.flatnonzero(faulty) + 1
        nearest = n[np.argmin(np.abs(n - line.start))]
        raise line.problem.network.fault(line.origin + nearest * line.direction)
    if not death.all():
        raise trapped_at(line.problem, line.states(np.flatnonzero(death == 0)[-1] + 1))


def _tail_is_negligible(
    line: StateLine, log_birth: FloatArray, log_death: FloatArray, most_states: int
) -> bool:
    """Whether the states beyond these can be dropped. A sparse look far ahead guards the answer."""
    size = log_birth.size
    if log_birth[-1] >= log_death[-1] and size < min(most_states, _BLOCK):
        return False  # a single state with no births, which that look could miss, may end the rise
    if (rise := last_rise(line)) > most_states:
        raise too_many(most_states)
    if rise >= size:
        return False
    weight = np.cumsum(log_birth[line.start - 1 : -1] - log_death[line.start :])
    return bool(weight.size and weight[-1] < max(weight.max(), 0) - _NEGLIGIBLE)
