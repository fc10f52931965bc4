"""Choosing where to cut off an open population, and checking the choice."""

from __future__ import annotations

import math

import numpy as np

from .. import limits
from ..chains.cut import CutChain, solve
from ..chains.listing import listed, on_line, state_limit, too_many, with_total
from ..chains.ordering import Dissection
from ..chains.states import reachable_space, restricted
from ..errors import NotCertain
from ..ground.arrays import IntArray
from ..model.line import StateLine
from ..model.problem import Problem
from .certainty import last_rise, mortal_states
from .mean_field import MeanField

_TOLERANCE = 1e-8
_MANY_SPECIES = 8


def _margin(problem: Problem, total: float) -> float:
    """A first guess at the room that fluctuations need around a population of this size."""
    return 8.3 * math.sqrt(total) + 8 * max(1, int(problem.network.changes.max()))


def truncated_chain(
    mean_field: MeanField, line: StateLine | None, most_states: int, room: float
) -> CutChain:
    """Raise each cap that matters until the estimated error of the mean time is below 1e-8."""
    problem = mean_field.problem
    thickest = limits.SLICE_STATES * min(1.0, (most_states / limits.STATES) ** 0.4)
    dissection = Dissection(problem.network.changes, thickest)
    most_states = state_limit(problem.network, most_states)
    if not line and len(problem.network.species) > _MANY_SPECIES:
        # Their rate equation takes seconds, and the surroundings of the start may be too much.
        near = with_total(problem.start) + int(_margin(problem, problem.start.sum()))
        dissection.require_thin(listed(problem, near, most_states, strides=(1,)))
    if line:
        centre = line.states(np.array(max(line.start, last_rise(line))))
        peaks = np.maximum(with_total(centre), with_total(line.origin))
    else:
        centre, peaks = mean_field.landmarks
    # Each count on the way from the start to extinction needs a state of its own.
    longest_fall = max(1, -int((problem.network.changes @ problem.is_target).min()))
    if peaks.max() > limits.COUNT or problem.start @ problem.is_target > most_states * longest_fall:
        raise too_many(most_states)
    margins = np.full(peaks.size, room * _margin(problem, peaks[-1]))
    doubts = 0
    while True:
        caps: IntArray = np.ceil(peaks + margins).astype(np.int64)
        if line:
            states = on_line(line, caps, most_states)
        else:
            dissection.require_thin(states := listed(problem, caps, most_states))
            # With the longest axis varying slowest, the moves form the narrowest band.
            states = states[np.lexsort(states.T[np.argsort(np.ptp(states, axis=0))])]
        space = reachable_space(problem, states, caps)
        if isinstance(mortal := mortal_states(problem, space, caps), NotCertain):
            if (doubts := doubts + 1) > 2:
                raise mortal
            margins = 2 * margins + peaks[-1] / 2
            continue
        space = restricted(space, mortal, caps)
        hub = int(np.argmin(np.abs(space.states - centre).sum(axis=1)))
        chain = solve(space, hub, None if line else dissection.order(space.states))
        errors = chain.truncation_errors() if space.dropped.nnz else np.zeros(caps.size)
        if errors.sum() < _TOLERANCE:
            return chain
        # A Gaussian tail would need this much more room; others take a few rounds.
        shortfall = np.log(np.maximum(errors * caps.size / _TOLERANCE, 1))
        growth = np.where(shortfall > 0, np.clip(1.15 + shortfall / 20, 1, 2.5), 1)
        added = margins * (growth - 1)
        added[-1] = max(added[-1], added[:-1].max() / 2)
        margins += added
        del chain, space
