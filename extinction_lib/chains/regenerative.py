"""The exact solution of any chain, by a regenerative decomposition.

A direct solve for the mean time is silently wrong once that time passes about 1e13 steps. So the
chain is stopped whenever it reaches a *hub*, a state in each place where it lingers. The trips
between hubs are short and their equations well conditioned. With one hub, the mean time is the
length of a round trip over the chance that a trip ends in extinction.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._utils.arrays import BoolArray, FloatArray, IntArray
from .._utils.logspace import log, log_sum
from .chain import Inverse, log_start
from .factors import SparseFactor
from .states import StateSpace
from .truncation import TOLERANCE

_MOST_HUBS = 12  # each costs a factorisation; with more, the slow elimination takes over


def _banded(
    log_rates: FloatArray, source: IntArray, target: IntArray, log_leaving: FloatArray
) -> Inverse:
    from .banded import BandedFactor  # with numba, which most chains need not wait for

    moves = sparse.coo_array((log_rates, (source, target)), shape=(log_leaving.size,) * 2)
    return BandedFactor(moves, log_leaving)


class RegenerativeChain:
    """Trips are solved by the sparse factor, or by the slower ``banded`` one."""

    def __init__(self, space: StateSpace, hubs: list[int], banded: bool) -> None:
        self.space, self.hubs = space, hubs
        self.states, self.size, self.start = space.states, len(space.states), space.start
        self.log_total_rate = log(space.moves.sum(axis=1) + space.absorbed)
        into_hubs = space.moves[:, hubs].toarray()
        # Arrivals at a hub are taken out, so a hub's own row describes the trip that begins there.
        elsewhere = np.ones(self.size)
        elsewhere[hubs] = 0
        trips = space.moves @ sparse.diags_array(elsewhere)
        trips.eliminate_zeros()
        leaving = space.absorbed + into_hubs.sum(axis=1)
        if banded:
            moves = trips.tocoo()
            self.factor = _banded(log(moves.data), moves.row, moves.col, log(leaving))
        else:
            self.factor = SparseFactor(trips, leaving)

        self.log_dies = self.factor.log_accumulated(log(space.absorbed))
        self.log_arrives = np.array([self.factor.log_accumulated(log(r)) for r in into_hubs.T])
        self.between: Inverse | None = None
        if len(hubs) > 1:
            row, column = np.nonzero(1 - np.eye(len(hubs)))
            log_chances = self.log_arrives[:, hubs][column, row]
            self.between = _banded(log_chances, row, column, self.log_dies[hubs])

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        on_trip = self.factor.log_accumulated(log_reward)
        if self.between:
            from_hubs = self.between.log_accumulated(on_trip[self.hubs])
        else:
            from_hubs = on_trip[self.hubs] - self.log_dies[self.hubs]
        later = np.logaddexp.reduce(self.log_arrives + from_hubs[:, None], axis=0)
        return np.asarray(np.logaddexp(on_trip, later))

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        first = np.array([log_sum(log_source + arrives) for arrives in self.log_arrives])
        visits = (
            self.between.log_occupation(first) if self.between else first - self.log_dies[self.hubs]
        )
        departures = log_source.copy()
        departures[self.hubs] = np.logaddexp(departures[self.hubs], visits)
        return self.factor.log_occupation(departures)

    def imbalance(self) -> float:
        """Every trip ends somewhere. How far the chances are from adding to 1 is the error."""
        ends = np.logaddexp(self.log_dies, np.logaddexp.reduce(self.log_arrives, axis=0))
        return float(np.abs(ends).max())

    def log_crossings(self, log_stake: FloatArray | float = 0.0) -> FloatArray:
        """For each cutoff, how many moves past it are left out in a life, each at its stake."""
        log_times = self.log_occupation(log_start(self)) + log_stake
        edge, cutoff = (moves := self.space.leaving.tocoo()).coords
        crossings = np.full(moves.shape[1], -np.inf)
        np.logaddexp.at(crossings, cutoff, log_times[edge] + log(moves.data))
        return crossings

    def truncation_errors(self, hiding: BoolArray) -> FloatArray:
        """For each cutoff, an estimate of the relative error in the mean time that it causes.

        Each move dropped during a life could have changed the rest of that life by about the
        length of one trip, and by a whole lifetime times the chance that the trip is the last.
        Past a cutoff that is ``hiding`` something, any trip may be the last.
        """
        log_life = self.log_accumulated(np.zeros(self.size))[self.start]
        log_trip = self.factor.log_accumulated(np.zeros(self.size))
        errors = self.log_crossings(np.logaddexp(self.log_dies, log_trip - log_life))
        errors = np.where(hiding, self.log_crossings(), errors) if hiding.any() else errors
        return np.exp(np.minimum(errors, 200))


def solve(space: StateSpace, hub: int, is_band: bool) -> RegenerativeChain:
    """Add hubs until the sparse solution checks out. Failing that, or for a band, eliminate."""
    hubs = [hub]
    while not is_band and len(hubs) <= _MOST_HUBS:
        try:
            with np.errstate(invalid="ignore"):
                chain = RegenerativeChain(space, list(hubs), banded=False)
        except RuntimeError:  # a pivot was lost altogether
            break
        if chain.imbalance() < TOLERANCE:
            with np.errstate(invalid="ignore"):
                log_times = chain.log_accumulated(chain.log_total_rate)
            if log_times.max() < 600:  # beyond that, the chance of extinction has underflowed
                return chain
            break
        lingering = chain.factor.log_occupation(np.zeros(chain.size)) + chain.log_total_rate
        lingering[hubs] = -np.inf
        hubs.append(int(np.argmax(lingering)))
        del chain
    return RegenerativeChain(space, [hub], banded=True)
