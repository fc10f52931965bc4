"""Choosing where to cut off an open population, and checking the choice."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..arrays import FloatArray, IntArray
from ..errors import NotCertain, TooLarge
from ..model.conservation import row_reduce
from ..model.line import StateLine, last_rise
from ..model.mean_field import forecast
from ..model.problem import Problem
from .cut import CutChain, solve
from .states import StateSpace, state_space, too_many, with_total

_TOLERANCE = 1e-9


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
    alone = forecast(network, np.where(problem.is_target, 0, course.state), 1e12)
    lasting = course.state @ problem.is_target >= 1
    peaks = [course.peaks(problem.is_target), with_total(problem.start)]
    if lasting and not alone.runs_away and alone.state.sum() < 3 * peaks[0][-1]:
        peaks.append(with_total(alone.state))
    return course.state if lasting else problem.start.astype(float), np.max(peaks, axis=0)


def truncated_chain(problem: Problem, line: StateLine | None, most_states: int) -> CutChain:
    """Raise each cap that matters until the estimated error of the mean time is below 1e-9."""
    centre, peaks = _landmarks(problem, line)
    if peaks.max() > limits.COUNT:
        raise too_many(most_states)
    longest_step = int(np.abs(problem.network.changes).max())
    margins = 8 * np.sqrt(peaks) + 8 * longest_step + 8
    while True:
        caps: IntArray = np.ceil(peaks + margins).astype(np.int64)
        space = state_space(problem, line, caps, most_states)
        if not line:
            _require_thin(problem, space, most_states)
        hub = int(np.argmin(np.abs(space.states - centre).sum(axis=1)))
        chain = solve(space, hub, narrow=line is not None)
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


def _require_thin(problem: Problem, space: StateSpace, most_states: int) -> None:
    """Factorising costs the cube of the number of states in a slice through the middle."""
    free, _ = row_reduce(problem.network.changes)
    columns = with_total(space.states)[:, [*free, -1]].T
    widest = min(int(np.unique(column, return_counts=True)[1].max()) for column in columns)
    allowed = limits.SLICE_STATES * min(1.0, (most_states / limits.STATES) ** 0.4)
    if widest > allowed:
        raise TooLarge(
            f"With {len(free)} independent species, a slice through the states holds {widest:,} of "
            f"them, past the limit of {allowed:,.0f}. Use ffs.extinction_time."
        )
