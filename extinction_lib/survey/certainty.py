"""Every way in which extinction can be shown not to be certain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import limits
from ..chains.chain import StateSpace, reached
from ..chains.listing import with_total
from ..errors import NotApplicable, NotCertain
from ..ground.arrays import BoolArray, FloatArray, IntArray
from ..model.line import StateLine, state_line
from ..model.network import Network
from ..model.problem import Problem
from ..model.rate_equation import Course, RateEquation

_END_OF_A_LINE = 2_000  # states
_SPELLS = 256


def trapped_at(problem: Problem, state: FloatArray | IntArray) -> NotCertain:
    return NotCertain.because(
        f"the model can reach {problem.network.describe(state)}, and no sequence of reactions "
        f"leads from there to a state without {problem.target_names}"
    )


def checked_line(problem: Problem) -> StateLine | None:
    """The problem's line, if any. Raises if the changes alone, at any rates, rule out the end."""
    for i in np.flatnonzero(problem.is_target & (problem.start > 0)):
        if not (problem.network.changes[:, i] < 0).any():
            raise NotCertain.because(f"no reaction lowers {problem.network.species[i]}")
    line = state_line(problem)
    if line and (line.origin[problem.is_target].any() or (line.origin < 0).any()):
        raise trapped_at(problem, problem.start)
    return line


def mortal_states(problem: Problem, space: StateSpace, caps: IntArray) -> BoolArray | NotCertain:
    """The states that lead to extinction. Raises if one provably does not.

    If a way may lie beyond the caps, the error is returned, for when they can rise no more.
    """
    backwards = space.rates.T.tocsr()
    mortal = reached(backwards, space.dying > 0)
    if mortal.all():
        return mortal
    if (proven := ~mortal & ~reached(backwards, space.dropped.sum(axis=1) > 0)).any():
        raise trapped_at(problem, space.states[np.argmax(proven)])
    # Close to a cap the only way on may be one that was dropped, which proves nothing.
    capped = np.asarray(space.dropped.sum(axis=0) > 0)
    suspect = ~mortal & (with_total(space.states) < 0.8 * caps)[:, capped].all(axis=1)
    suspect[space.start] = not mortal[space.start]
    return trapped_at(problem, space.states[np.argmax(suspect)]) if suspect.any() else mortal


def require_way_down(line: StateLine) -> None:
    """Raise if the population can get stuck near either end of a line, however long that is.

    The states between the two ends count as one, from which every step is possible.
    """
    from scipy import sparse

    low = np.arange(1, min(_END_OF_A_LINE, line.top) + 1)
    n = np.union1d(low, line.top + 1 - low) if line.top < np.inf else low
    (rates, faulty), between = line.rates(n), n.size

    def node(m: FloatArray | IntArray | int) -> IntArray:
        place = np.searchsorted(n, m).clip(max=between - 1)
        return np.where(n[place] == m, place, between)

    # A faulty state has the benefit of the doubt, and a step down.
    after = n[:, None] + np.where(faulty[:, None], -1, line.steps)
    before, possible = n[:, None] - line.steps, (rates > 0) | faulty[:, None]
    entered = ((node(before) == between) & (before > 0) & (before <= line.top)).any(axis=1)
    source, reaction = np.nonzero(possible & (after > 0))
    rows = np.append(source, np.full(entered.sum(), between))
    columns = np.append(node(after[source, reaction]), np.flatnonzero(entered))
    links = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=(between + 1,) * 2)
    reachable = reached(links, np.arange(between + 1) == node(line.start))[:-1]
    for at in n[reachable & faulty & (n <= min(line.start, 50 * np.abs(line.steps).max()))][::-1]:
        raise line.problem.network.fault(line.states(at))
    dying = np.append((possible & (after <= 0)).any(axis=1), -line.steps.min() > _END_OF_A_LINE)
    for at in n[reachable & ~reached(links.T.tocsr(), dying)[:-1]]:
        raise trapped_at(line.problem, line.states(at))


def last_rise(line: StateLine) -> int:
    """The largest n, on a sparse grid out to any count, at which the mean drift is not downward.

    Raises if the drift is never downward, however far out.
    """
    names = line.problem.target_names
    n = np.unique(np.geomspace(1, min(line.top, limits.COUNT), 3000).round())
    rates, faulty = line.rates(n)
    with np.errstate(invalid="ignore", over="ignore"):
        up, down = rates @ np.maximum(line.steps, 0), rates @ np.maximum(-line.steps, 0)
        closed = (faulty | (up == 0)) & (n >= line.start)
        rising = (up >= down * (1 - 1e-14)) & (np.cumsum(closed) == 0)
    if rising[-1] and line.top == np.inf:
        if up[-1] > down[-1] * (1 + 1e-12):
            raise NotCertain.because(f"{names} can grow without bound")
        raise NotApplicable(
            f"Births balance deaths however large {names} gets, so the mean time is infinite or "
            "extinction is not certain. Add crowding to the model, or use gillespie.simulate."
        )
    return int(n[min(np.flatnonzero(rising)[-1] + 1, n.size - 1)]) if rising.any() else 0


def require_bounded(problem: Problem, first: FloatArray | IntArray, last: FloatArray) -> None:
    """Raise if a course of the rate equation has carried the targets off to infinity."""
    if last.max() > limits.COUNT and last @ problem.is_target > 1e6 * (first @ problem.is_target):
        raise NotCertain.because(f"{problem.target_names} can grow without bound")


def require_no_late_refuge(problem: Problem, course: Course) -> None:
    """Raise if targets that last while the other species run their course may last for ever."""
    network, start, targets = problem.network, problem.start, problem.is_target
    late = np.where(targets, start, course.state)
    losses = np.maximum(-network.changes @ targets, 0) / (start @ targets)
    first, last = network.rates(np.array([start, late])) @ losses
    # A risk that fades as c/t leaves a tail t^-c, which has no variance unless c is above 2.
    if (late > 1e6 * (start + 1)).any() and last < min(1e-3 * first, 2.1 / course.time):
        fate = "hardly dies at all"
    elif (
        not course.runs_away
        and network.rate_equation.follow(late).state @ targets > limits.COUNT / 10
    ):
        fate = "grows without bound"
    else:
        return
    raise NotApplicable(
        f"Extinction may not be certain, or its mean time may be infinite: once a run reaches "
        f"{network.describe(late.round())}, {problem.target_names} {fate}. Use "
        "master.survival_probability or gillespie.simulate."
    )


def require_end_in_sight(
    problem: Problem, environments: Sequence[str], state: FloatArray, now: float, on_a_line: bool
) -> None:
    """Raise if a long run is stuck for good, or grows without bound, though its rates may vary."""
    from scipy.special import ndtri

    network, rng = problem.network, np.random.default_rng(0)

    def in_weather(spells: FloatArray) -> Network:
        weather = {name: rng.permutation(spells) for name in environments}
        return replace(network, values={**network.values, **weather})  # type: ignore[dict-item]

    anywhere = in_weather(np.linspace(-7, 7, 4000))
    if not anywhere.rates(np.tile(state, (4000, 1)), np.geomspace(1e-9, 1e18, 4000)).any():
        raise trapped_at(problem, state)
    usual = in_weather(ndtri((np.arange(_SPELLS) + 0.5) / _SPELLS))

    def average(states: FloatArray, t: float) -> FloatArray:
        repeated = np.repeat(states[..., None, :], _SPELLS, axis=-2)
        return np.asarray(usual.rates(repeated, t).mean(axis=-2))

    equation = RateEquation(average, network.changes) if environments else network.rate_equation
    try:
        require_bounded(problem, state, equation.follow(state, since=now).state)
    except NotCertain:
        if on_a_line or not environments:
            raise
        # With several stages, slow weather can hold down what its average lets grow.
        raise NotApplicable(
            f"On average over the environment {problem.target_names} can grow without bound, so a "
            "run may never end. Add crowding to the model, or use anderson.simulate."
        ) from None
