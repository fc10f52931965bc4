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
    species, changes = problem.network.species, problem.network.changes
    replica = walkers.weights.any(axis=1).argmax()
    some = slice(None, None, -1 - walkers.weights.shape[1] // _LOOKS)
    rows, weights = walkers.rows[replica, some], walkers.weights[replica, some]
    timed = problem.network.timed or any(isinstance(p, Table) for p in problem.environment.values())
    times = walkers.now + ahead * (np.arange(_LOOKS if timed else 1) + 0.5) / _LOOKS
    with np.errstate(all="ignore"):
        rates = _mean_rates(problem, rows, times)
        usual = _where_possible(rates, weights)
        if np.isnan(usual).any():
            # A crash may need high counts, which the few heavy walkers have only now and then.
            higher = np.tile(rows[weights.argmax()], (_BOOMS.size, 1))
            simulator.counts(higher)[:] = (simulator.counts(higher) * _BOOMS[:, None]).round()
            in_a_boom = _where_possible(_mean_rates(problem, higher, times), np.ones(_BOOMS.size))
            usual = np.where(np.isnan(usual), in_a_boom, usual)
        # The last steps may be slow, though the reactions that make them are common elsewhere.
        for comparison in problem.end.comparisons:
            distances = comparison.distance(simulator.counts(rows), species)
            short = np.flatnonzero(distances > 0)  # the walkers that it does not yet hold for
            leading = short[np.argsort(distances[short], kind="stable")[: 1 + short.size // 10]]
            in_front = _where_possible(rates[leading], np.ones(leading.size))
            toward_it = (changes @ comparison.row(species) < 0) & ~np.isnan(in_front)
            if in_front[toward_it].sum() * memory < _RARE:
                usual = np.where(toward_it, np.fmin(usual, in_front), usual)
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


def _mean_rates(problem: Problem, rows: FloatArray, times: FloatArray) -> FloatArray:
    """By walker and reaction, over these times. Reactions that make the same change are as one."""
    rates = rates_between_shocks(problem, problem.network, rows[:, None], times).mean(axis=1)
    return np.asarray(np.fmax(rates, 0) @ _alike(problem))


def _where_possible(rates: FloatArray, weights: FloatArray) -> FloatArray:
    """Each reaction's mean rate among the walkers in which it is possible; nan if there is none."""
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
