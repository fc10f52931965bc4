"""The finite state projection of a problem: its first truncation, and what may lie beyond one."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..chains.listing import listed, state_limit, too_many, with_total
from ..chains.regenerative import RegenerativeChain, solve
from ..chains.slices import require_thin
from ..chains.states import ENDED, StateSpace, reachable_space, reached
from ..chains.truncation import Truncation
from ..model.line import StateLine
from .certainty import last_rise, require_bounded, trapped_at
from .mean_field import MeanField

# From one count to the next, in a look beyond a cutoff. Smaller steps would see a reaction that
# acts in a narrower window of counts, and take longer.
_STEP = 1.03
# A rate that rises by more in one such step is switching on. A lower bound would take a steep
# power of the counts for a switch, and list more states.
_SURGE = _STEP**12
# With more species, the states near the start are counted before the rate equation is solved. That
# makes a refusal quicker, and an answer slower.
_MANY_SPECIES = 8


class Projection:
    """It cuts off each species, and their total, above all that the rate equation visits."""

    def __init__(self, mean_field: MeanField, line: StateLine | None, most_states: int) -> None:
        self.mean_field, self.problem, self.line = mean_field, mean_field.problem, line
        problem, changes = self.problem, self.problem.network.changes
        self.thickest = limits.SLICE_STATES * min(1.0, (most_states / limits.STATES) ** 0.4)
        self.most_states, self.doubts = state_limit(problem.network, most_states), 0

        def margin(total: float) -> float:
            return 8.3 * math.sqrt(total) + 8 * max(1, int(changes.max()))

        if line:
            self.centre = line.states(np.array(max(line.start, last_rise(line, may_escape=True))))
            peaks = np.maximum(with_total(self.centre), with_total(problem.start))
        else:
            if len(problem.network.species) > _MANY_SPECIES:
                near = with_total(problem.start) + int(margin(problem.start.sum()))
                require_thin(listed(problem, near, self.most_states, (1,)), changes, self.thickest)
            self.centre, peaks = mean_field.landmarks
        self.truncation = Truncation(peaks, np.full(peaks.size, margin(peaks[-1])), has_total=True)

    def states(self) -> IntArray:
        if self.truncation.peaks.max() > limits.COUNT:
            raise too_many(self.most_states)
        states = listed(self.problem, self.truncation.cutoffs, self.most_states)
        require_thin(states, self.problem.network.changes, self.thickest)
        # With the longest axis varying slowest, the moves form the narrowest band.
        return states[np.lexsort(states.T[np.argsort(np.ptp(states, axis=0))])]

    def space(self) -> StateSpace:
        return reachable_space(self.problem, self.states(), self.truncation.cutoffs)

    def solved(self, space: StateSpace) -> RegenerativeChain:
        hub = int(np.argmin(np.abs(space.states - self.centre).sum(axis=1)))
        return solve(space, hub, is_band=bool(self.line))

    @cached_property
    def bounded(self) -> BoolArray:
        """The cutoffs on counts that no amounts of the reactions can raise without limit."""
        from scipy.optimize import linprog

        changes, start = self.problem.network.changes, self.problem.start
        highest = (linprog(-gain, A_ub=-changes.T, b_ub=start) for gain in with_total(changes).T)
        return np.array([found.status == 0 for found in highest])

    def hiding(
        self, space: StateSpace, among: BoolArray, reach: float, rivals: bool = True
    ) -> BoolArray:
        """The cutoffs that hide the end, or a reaction that switches on, from some of these states.

        It looks outward from the edge, to ``reach`` times the counts there. With ``rivals``, the
        condition ``before`` counts as an end.
        """
        hides = np.zeros(space.cutoffs.size, dtype=bool)
        factors = _STEP ** np.arange(math.log(reach, _STEP))[:, None, None]
        edges, crossed = space.leaving.nonzero()
        for k in np.unique(crossed[among[edges]]):
            edge = space.states[edges[among[edges] & (crossed == k)]]
            edge = edge[np.linspace(0, len(edge) - 1, min(16, len(edge))).astype(int)]
            grows = edge > 8 if k == hides.size - 1 else np.arange(hides.size - 1) == k
            beyond = np.minimum(np.where(grows, edge * factors, edge), limits.COUNT)
            rates = self.problem.network.rates(beyond).clip(0, 1e300)
            ends = [
                self.problem.end,
                *([self.problem.before] if rivals and self.problem.before else []),
            ]
            opens = any(end.opened(beyond, self.problem.network.species).any() for end in ends)
            hides[k] = opens or (rates[1:] > _SURGE * rates[:-1]).any()
        return hides

    def require_certain_end(self) -> None:
        """What can be said before any state is listed."""
        problem = self.problem
        if self.line:
            last_rise(self.line)
        else:
            require_bounded(problem, self.mean_field.trajectory)
        # Each count on the way from the start to the end needs a state of its own.
        longest_fall = problem.falls.max(initial=1)
        if problem.distance(problem.start) > self.most_states * longest_fall:
            raise too_many(self.most_states)

    def chain_for_the_mean(self) -> tuple[RegenerativeChain | None, FloatArray]:
        """The chain within the present cutoffs, and the error in the mean time that each causes."""
        can_end, trapped, suspect = dead_ends(space := self.space())
        if trapped.any():
            raise trapped_at(self.problem, space.states[np.argmax(trapped)])
        if suspect.any():
            if (hiding := self.hiding(space, ~can_end, limits.COUNT)).any():
                return None, np.where(hiding, math.inf, 0)
            if self.doubts == 2:  # the states have been greatly enlarged twice, to no avail
                raise trapped_at(self.problem, space.states[np.argmax(suspect)])
            self.doubts += 1
            self.truncation.margins += self.truncation.peaks[-1] / 4
            return None, np.full(hiding.size, math.inf)
        hiding = self.hiding(space, can_end, 100)
        chain = self.solved(space := space.restricted(can_end))
        errors = chain.truncation_errors(hiding) if space.leaving.nnz else np.zeros(hiding.size)
        return chain, errors


def dead_ends(space: StateSpace) -> tuple[BoolArray, BoolArray, BoolArray]:
    """The states that lead to the end; those that surely do not; and those that seem not to.

    The rest lie close to a cutoff, where the only way on may be across it.
    """
    backwards = space.moves.T.tocsr()
    if (can_end := reached(backwards, space.rate_into(ENDED) > 0)).all():
        return can_end, ~can_end, ~can_end
    trapped = ~can_end & ~reached(backwards, space.leaving.sum(axis=1) > 0)
    inside = np.all((with_total(space.states) < 0.8 * space.cutoffs)[:, space.crossed], axis=1)
    inside[space.start] = True
    return can_end, trapped, ~can_end & inside
