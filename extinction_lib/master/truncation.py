"""Choosing where to cut off an open population, and checking the choice."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..arrays import FloatArray, IntArray
from ..errors import NotCertain, TooLarge
from ..model.line import StateLine, last_rise
from ..model.mean_field import forecast, living_fixed_points
from ..model.problem import Problem
from .cut import CutChain, solve
from .ordering import dissect
from .states import Fenced, StateSpace, state_space, too_many, with_total

_TOLERANCE = 1e-8


def _landmarks(problem: Problem, line: StateLine | None) -> tuple[FloatArray, FloatArray]:
    """Where the population settles, and the largest counts that the rate equation leads to."""
    network = problem.network
    if line:
        top = line.origin + max(line.start, last_rise(line)) * line.direction
        return top.astype(float), np.maximum(with_total(top), with_total(line.origin)).astype(float)
    course = forecast(network, problem.start, 1e12)
    if course.outgrows(problem.start, problem.is_target):
        raise NotCertain.because(f"{problem.target_names} can grow without bound")
    # On the way to extinction the other species head for where they would be without the targets.
    moves = network.changes.T.astype(float)
    removal = moves @ np.linalg.lstsq(moves[problem.is_target], course.state[problem.is_target])[0]
    alone = forecast(network, np.maximum(course.state - removal, 0) * ~problem.is_target, 1e12)
    lasting = course.state @ problem.is_target >= 1
    peaks = [course.peaks(problem.is_target), with_total(problem.start.astype(np.float64))]
    if lasting and not alone.runs_away and alone.state.sum() < 3 * peaks[0][-1]:
        peaks.append(with_total(alone.state))
    others = living_fixed_points(network, problem.start, problem.is_target)
    peaks.extend(np.column_stack([others, others.sum(axis=1)]))
    return course.state if lasting else problem.start.astype(float), np.max(peaks, axis=0)


def truncated_chain(problem: Problem, line: StateLine | None, most_states: int) -> CutChain:
    """Raise each cap that matters until the estimated error of the mean time is below 1e-8."""
    centre, peaks = _landmarks(problem, line)
    # Each count on the way from the start to extinction needs a state of its own.
    longest_fall = max(1, -int((problem.network.changes @ problem.is_target).min()))
    if peaks.max() > limits.COUNT or problem.start @ problem.is_target > most_states * longest_fall:
        raise too_many(most_states)
    longest_rise = max(1, int(problem.network.changes.max()))
    margins = np.full(peaks.size, 8.3 * np.sqrt(peaks[-1]) + 8 * longest_rise)
    doubts = 0
    while True:
        caps: IntArray = np.ceil(peaks + margins).astype(np.int64)
        try:
            space = state_space(problem, line, caps, most_states)
        except Fenced:
            if (doubts := doubts + 1) > 2:
                raise
            margins = 2 * margins + peaks[-1] / 2
            continue
        hub = int(np.argmin(np.abs(space.states - centre).sum(axis=1)))
        chain = solve(space, hub, None if line else _order(problem, space, most_states))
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


def _order(problem: Problem, space: StateSpace, most_states: int) -> IntArray:
    """Factorising costs the cube of the number of states in a slice through the middle."""
    reach = np.abs(with_total(problem.network.changes)).max(axis=0)
    order, widest = dissect(np.ascontiguousarray(with_total(space.states).T), reach)
    allowed = limits.SLICE_STATES * min(1.0, (most_states / limits.STATES) ** 0.4)
    if widest > allowed:
        raise TooLarge(
            f"A slice through the states holds {widest:,} of them, past the limit of "
            f"{allowed:,.0f}, because the model has many species. Use ffs.extinction_time."
        )
    return order
