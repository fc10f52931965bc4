"""The probability of being still alive, as a function of time: which states that takes."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from .. import limits
from .._utils.arrays import BoolArray, FloatArray, IntArray
from ..chains.chain import StateSpace
from ..chains.listing import listed, state_limit
from ..chains.states import reachable_space
from ..errors import NotApplicable, TooLarge
from ..model.problem import Problem
from ..survey import Survey
from .distribution import inverse_iteration
from .uniformisation import Flow

_TOLERANCE = 1e-7


def survival(survey: Survey, times: FloatArray) -> FloatArray:
    """Follow the times that are asked for. Only if they are long is the long run worked out."""
    with contextlib.suppress(NotApplicable):
        return _within_caps_for_these_times(survey.problem, times, patient=False)
    with contextlib.suppress(NotApplicable):
        if (alive := _within_the_caps_of_the_mean(survey, times)) is not None:
            return alive
    return _within_caps_for_these_times(survey.problem, times, patient=True)


def _within_the_caps_of_the_mean(survey: Survey, times: FloatArray) -> FloatArray | None:
    """A mean that rare runs decide lets the caps clip the usual ones, so they may need raising."""
    room, size = 1, 0
    while (chain := survey.solve(room=room)).size > size:
        try:
            settled = inverse_iteration(chain, survey.problem.network.species, effort=0.05)
        except NotApplicable:
            settled = None
        fates = Flow(**vars(chain.space)).fates(times, settled)
        if fates[:, 1:].sum(axis=1).max() < _TOLERANCE:
            return fates[:, 0]
        room, size = 2 * room, chain.size
    return None


def _within_caps_for_these_times(problem: Problem, times: FloatArray, patient: bool) -> FloatArray:
    """Count whatever passes a cap as alive, and raise the cap until that hardly matters.

    A population that grows without bound passes any cap. Its cap is high enough once holding it
    there, still open to every danger, gives the same curve as counting it safe.
    """
    network = problem.network
    if not (network.changes @ problem.weights < 0).any():
        return np.ones(times.size)
    peaks = network.rate_equation.integrate(problem.start, float(times.max())).visited.max(axis=0)
    peaks = np.where(_unbounded(problem, problem.start), problem.start, peaks)
    peaks += np.minimum(peaks, 10 * np.sqrt(peaks))
    caps = peaks + 16 * network.changes.max(axis=0).clip(min=1)
    while True:
        space = _within(problem, np.minimum(caps, limits.COUNT).astype(np.int64))
        flow = Flow(**vars(space) | {"dropped": (escapes := space.dropped[:, :-1])})
        fates = flow.fates(times, patient=patient)
        alive: FloatArray = fates.sum(axis=1).clip(max=1)
        passed = (fates[:, 1:] > _TOLERANCE / caps.size * alive[:, None]).any(axis=0)
        if not passed.any():
            return alive
        most_passed = [space.states[escapes[:, [i]].argmax()] for i in np.flatnonzero(passed)]
        unbounded = np.any([_unbounded(problem, state) for state in most_passed], axis=0)
        if (passed & ~unbounded).any():
            passed &= ~unbounded
        else:
            held = replace(flow, dropped=escapes[:, :0]).fates(times, patient=patient)
            if np.allclose(held[:, 0], alive, _TOLERANCE, 0):
                return alive
        caps = np.where(passed, 1.6 * caps, caps)


def _unbounded(problem: Problem, state: IntArray) -> BoolArray:
    """The species that the rate equation carries infinitely far from the end, from this state."""
    trajectory = problem.network.rate_equation.integrate(state)
    return (problem.weights > 0) & trajectory.runs_away & (trajectory.state > 1e6 * (state + 1))


def _within(problem: Problem, caps: IntArray) -> StateSpace:
    most = state_limit(problem.network, limits.STATES)
    caps = np.append(caps, 2 * caps.sum())  # the total is left free
    try:
        return reachable_space(problem, listed(problem, caps, most), caps)
    except TooLarge:
        raise TooLarge(
            f"These times need more than the limit of {most:,} states. Ask for earlier ones, or "
            "sample the curve with gillespie.simulate."
        ) from None
