"""Choosing where to cut off an open population, and checking the choice."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..chains.chain import StateSpace, reached
from ..chains.listing import listed, state_limit, too_many, with_total
from ..chains.regenerative import RegenerativeChain, solve
from ..chains.slices import require_thin
from ..chains.states import reachable_space, restricted
from ..model.line import StateLine
from .certainty import last_rise, require_bounded, trapped_at
from .mean_field import MeanField

_TOLERANCE = 1e-8
_MANY_SPECIES = 8
_STEP = 1.03  # from one count to the next, in a look beyond a cap
_SURGE = _STEP**12  # a rate that rises by more in one such step is switching on


class Caps:
    """The largest count of each species, and the largest total, among the states that are listed.

    They begin with ``room`` times the usual margin around all that the rate equation leads to.
    """

    def __init__(
        self, mean_field: MeanField, line: StateLine | None, most_states: int, room: float = 1
    ) -> None:
        problem = self.problem = mean_field.problem
        changes, self.line = problem.network.changes, line
        self.thickest = limits.SLICE_STATES * min(1.0, (most_states / limits.STATES) ** 0.4)
        self.most_states = state_limit(problem.network, most_states)

        def margin(total: float) -> float:
            return 8.3 * math.sqrt(total) + 8 * max(1, int(changes.max()))

        if line:
            self.centre = line.states(np.array(max(line.start, last_rise(line, may_escape=True))))
            self.peaks = np.maximum(with_total(self.centre), with_total(problem.start))
        else:
            if len(problem.network.species) > _MANY_SPECIES:
                # Their rate equation takes seconds, and the start's surroundings may be too much.
                near = with_total(problem.start) + int(margin(problem.start.sum()))
                require_thin(listed(problem, near, self.most_states, (1,)), changes, self.thickest)
            self.centre, self.peaks = mean_field.landmarks
        self.margins = np.full(self.peaks.size, room * margin(self.peaks[-1]))

    @property
    def values(self) -> IntArray:
        return np.asarray(np.ceil(self.peaks + self.margins).astype(np.int64))

    @cached_property
    def bounded(self) -> BoolArray:
        """The caps on counts that no amounts of the reactions can raise without limit."""
        from scipy.optimize import linprog

        changes, start = self.problem.network.changes, self.problem.start
        highest = (linprog(-gain, A_ub=-changes.T, b_ub=start) for gain in with_total(changes).T)
        return np.array([found.status == 0 for found in highest])

    def widen(self, growth: FloatArray) -> None:
        added = self.margins * (growth - 1)
        added[-1] = max(added[-1], added[:-1].max() / 2)
        self.margins += added

    def states(self) -> IntArray:
        if self.peaks.max() > limits.COUNT:
            raise too_many(self.most_states)
        states = listed(self.problem, self.values, self.most_states)
        require_thin(states, self.problem.network.changes, self.thickest)
        # With the longest axis varying slowest, the moves form the narrowest band.
        return states[np.lexsort(states.T[np.argsort(np.ptp(states, axis=0))])]

    def space(self) -> StateSpace:
        return reachable_space(self.problem, self.states(), self.values)

    def solved(self, space: StateSpace) -> RegenerativeChain:
        hub = int(np.argmin(np.abs(space.states - self.centre).sum(axis=1)))
        return solve(space, hub, is_band=bool(self.line))

    def dead_ends(self, space: StateSpace) -> tuple[BoolArray, BoolArray, BoolArray]:
        """The states that lead to the end; those that surely do not; and those that seem not to.

        The rest lie close to a cap, where the only way on may be one that was dropped.
        """
        backwards = space.rates.T.tocsr()
        if (mortal := reached(backwards, space.dying > 0)).all():
            return mortal, ~mortal, ~mortal
        proven = ~mortal & ~reached(backwards, space.dropped.sum(axis=1) > 0)
        capped = np.asarray(space.dropped.sum(axis=0) > 0)
        inside = np.all((with_total(space.states) < 0.8 * self.values)[:, capped], axis=1)
        inside[space.start] = True
        return mortal, proven, ~mortal & inside

    def hiding(
        self, space: StateSpace, among: BoolArray, reach: float, rivals: bool = True
    ) -> BoolArray:
        """The caps that hide the end, or a reaction that switches on, from some of these states.

        It looks outward from the edge, to ``reach`` times the counts there. With ``rivals``, the
        condition ``before`` counts as an end.
        """
        hides = np.zeros(self.values.size, dtype=bool)
        factors = _STEP ** np.arange(math.log(reach, _STEP))[:, None, None]
        edges, caps = space.dropped.nonzero()
        for cap in np.unique(caps[among[edges]]):
            edge = space.states[edges[among[edges] & (caps == cap)]]
            edge = edge[np.linspace(0, len(edge) - 1, min(16, len(edge))).astype(int)]
            grows = edge > 8 if cap == hides.size - 1 else np.arange(hides.size - 1) == cap
            beyond = np.minimum(np.where(grows, edge * factors, edge), limits.COUNT)
            rates = self.problem.network.rates(beyond).clip(0, 1e300)
            ends = (self.problem.distance(beyond) <= 0) | (self.problem.missed(beyond) & rivals)
            hides[cap] = ends.any() or (rates[1:] > _SURGE * rates[:-1]).any()
        return hides


def truncated_chain(
    mean_field: MeanField, line: StateLine | None, most_states: int, room: float
) -> RegenerativeChain:
    """Raise each cap that matters until the estimated error of the mean time is below 1e-8."""
    problem, caps, doubts = mean_field.problem, Caps(mean_field, line, most_states, room), 0
    if line:
        last_rise(line)
    else:
        require_bounded(problem, mean_field.trajectory)
    # Each level on the way from the start to the end needs a state of its own.
    longest_fall = max(1, -int((problem.network.changes @ problem.weights).min()))
    if problem.distance(problem.start) > caps.most_states * longest_fall:
        raise too_many(caps.most_states)
    while True:
        mortal, proven, suspect = caps.dead_ends(space := caps.space())
        if proven.any():
            raise trapped_at(problem, space.states[np.argmax(proven)])
        if suspect.any():
            if (hiding := caps.hiding(space, ~mortal, limits.COUNT)).any():
                caps.widen(np.where(hiding, 2.0, 1.0))
            elif (doubts := doubts + 1) <= 2:
                caps.widen(2 + caps.peaks[-1] / 2 / caps.margins)
            else:
                raise trapped_at(problem, space.states[np.argmax(suspect)])
            continue
        hiding = caps.hiding(space, mortal, 100)
        chain = caps.solved(space := restricted(space, mortal, caps.values))
        errors = chain.truncation_errors(hiding) if space.dropped.nnz else np.zeros(1)
        if errors.sum() < _TOLERANCE:
            return chain
        # A Gaussian tail would need this much more room; others take a few rounds.
        shortfall = np.log(np.maximum(errors * errors.size / _TOLERANCE, 1))
        caps.widen(np.where(shortfall > 0, np.clip(1.15 + shortfall / 20, 1, 2.5), 1))
        del chain, space
