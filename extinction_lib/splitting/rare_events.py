"""Which reactions and shocks the walkers would hardly ever meet, and so have to be forced."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._utils.arrays import FloatArray
from ..environment import Table
from ..model.problem import Problem
from ..simulation.forced_firing import ForcedParticles, RareEvents, rates_between_shocks

# An event is rare if fewer than this many are expected within the time for which one is felt.
# Forcing commoner ones would sample them better, but it doubles the work.
_RARE = 0.05
# So many walkers are looked at, and at so many times if the rates read the time. More would find a
# narrower window in which a reaction is possible, and would slow every call.
_LOOKS = 128
# Multiples of the usual counts. Higher ones would force reactions that no run ever comes near.
_BOOMS = np.geomspace(1, 3, 32)


def look_for_rare_events(walkers: ForcedParticles, memory: float, ahead: float) -> None:
    """Choose what to force during the time ``ahead``. What is not forced happens as usual."""
    simulator, problem = walkers.simulator, walkers.simulator.problem
    replica = walkers.weights.any(axis=1).argmax()
    some = slice(None, None, -1 - walkers.weights.shape[1] // _LOOKS)
    rows, weights = walkers.rows[replica, some], walkers.weights[replica, some]
    timed = problem.network.timed or any(isinstance(p, Table) for p in problem.environment.values())
    times = walkers.now + ahead * (np.arange(_LOOKS if timed else 1) + 0.5) / _LOOKS
    with np.errstate(all="ignore"):
        usual = _where_possible(problem, rows, weights, times)
        if np.isnan(usual).any():
            # A crash may need high counts, which the few heavy walkers have only now and then.
            higher = np.tile(rows[weights.argmax()], (_BOOMS.size, 1))
            simulator.counts(higher)[:] = (simulator.counts(higher) * _BOOMS[:, None]).round()
            in_a_boom = _where_possible(problem, higher, np.ones(_BOOMS.size), times)
            usual = np.where(np.isnan(usual), in_a_boom, usual)
        # The last steps may be slow, though the reactions that make them are common elsewhere.
        leading = weights <= np.quantile(weights, 0.1)
        in_front = _where_possible(problem, rows[leading], np.ones(leading.sum()), times)
        toward_the_end = (problem.network.changes @ problem.weights < 0) & ~np.isnan(in_front)
        if in_front[toward_the_end].sum() * memory < _RARE:
            usual = np.where(toward_the_end, np.fmin(usual, in_front), usual)
    if walkers.rare:  # what was rare stays so, until it is seen to be common
        usual[[j for j in walkers.rare.reactions if np.isnan(usual[j])]] = 0
    # The rarest go first, as long as all of them together are still unusual in a slice.
    order = np.argsort(usual)
    chosen = (usual[order] * memory < _RARE) & (usual[order].cumsum() * memory < 5 * _RARE)
    reactions = tuple(sorted(order[chosen].tolist()))
    shocks = tuple(name for name, rate in problem.shocks.items() if rate * memory < _RARE)
    walkers.rare = (
        _rare(simulator.problem, reactions, shocks, memory) if reactions or shocks else None
    )


def _where_possible(
    problem: Problem, rows: FloatArray, weights: FloatArray, times: FloatArray
) -> FloatArray:
    """Each reaction's mean rate among the walkers in which it is possible; nan if there is none."""
    rates = rates_between_shocks(problem, problem.network, rows[:, None], times).mean(axis=1)
    rates = np.fmax(rates, 0) @ _alike(problem)  # reactions that make the same change are as one
    return np.asarray(weights @ rates / (weights @ (rates > 0)))


@lru_cache(maxsize=1)
def _alike(problem: Problem) -> np.ndarray:
    changes = problem.network.changes
    return np.asarray((changes[:, None] == changes).all(axis=2), dtype=float)


@lru_cache(maxsize=16)
def _rare(
    problem: Problem, reactions: tuple[int, ...], shocks: tuple[str, ...], memory: float
) -> RareEvents:
    return RareEvents(problem, reactions, shocks, 2 * _RARE / memory, memory)
