"""Every way in which extinction can be shown not to be certain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from ..errors import NotApplicable, NotCertain
from ..model.expression import Apply, Expression, Name, evaluate, names
from ..model.line import StateLine, state_line
from ..model.problem import Problem
from ..model.rate_equation import RateEquation, Trajectory
from .seasons import Seasons, rates_in_environment

# States that are looked at, at each end of a line. More would find a trap further in, but slowly.
_END_OF_A_LINE = 2_000


def trapped_at(problem: Problem, state: FloatArray | IntArray) -> NotCertain:
    goal = f"without {problem.end.names}" if problem.end.is_extinction else "where that holds"
    return problem.not_certain(
        f"the model can reach {problem.network.describe(state)}, and no sequence of reactions "
        f"leads from there to a state {goal}"
    )


def checked_line(problem: Problem) -> StateLine | None:
    """The problem's line, if any. Raises if the changes alone, at any rates, rule out the end."""
    changes = problem.network.changes
    if problem.end.is_extinction:
        for i in np.flatnonzero(problem.weights * problem.start * (changes >= 0).all(axis=0)):
            raise problem.not_certain(f"no reaction lowers {problem.network.species[i]}")
    elif not can_hold(problem):
        raise problem.not_certain(
            "it can never hold, since no sequence of reactions takes the counts there. Check the "
            "condition against the start and the conservation laws"
        )
    line = state_line(problem)
    if line and (line.origin < 0).any():
        raise trapped_at(problem, problem.start)
    return line


def can_hold(problem: Problem) -> bool:
    """Whether any amounts of the reactions lead to the end, and leave no count negative."""
    from scipy.optimize import linprog

    changes, species = problem.network.changes, problem.network.species
    if not changes.size:
        return False
    for way in problem.end.ways:
        gains = np.array([changes @ comparison.row(species) for comparison in way])
        room = [1e-6 - comparison.distance(problem.start, species) for comparison in way]
        amounts = linprog(0 * gains[0], np.vstack([-changes.T, gains]), [*problem.start, *room])
        if amounts.status != 2:  # which says that there are none
            return True
    return False


def has_no_trap(problem: Problem) -> bool:
    """Whether the form of the rates proves that extinction can be reached from every state.

    It can if each target has a reaction that is possible whenever that species is present, and
    that removes one of it, or turns it into targets which can be removed in their turn.
    """
    network = problem.network
    if problem.before or not problem.end.is_extinction:
        return False

    def least(tree: Expression, present: str) -> int:
        """1 if the tree is positive where this species is, 0 if it is not negative, else -1."""
        if not set(names(tree)).intersection(network.species):
            return int(np.sign(evaluate(tree, network.values)))
        if not isinstance(tree, Apply):
            return int(tree == Name(present))
        signs = [least(part, present) for part in tree.arguments]
        if min(signs) < 0 or tree.operator not in ("+", "*", "/", "^"):
            return -1
        return max(signs) if tree.operator == "+" else min(signs)

    left = {name for name, weight in zip(network.species, problem.weights, strict=True) if weight}
    while removable := {
        name
        for reaction in network.reactions
        for name in left & reaction.change.keys()
        if reaction.change[name] == -1
        and left & reaction.change.keys() == {name}
        and least(reaction.rate, name) == 1
    }:
        left -= removable
    return not left


def require_way_down(line: StateLine) -> None:
    """Raise if the population can get stuck near either end of a line, however long that is.

    The states between the two ends count as one, from which every step is possible.
    """
    from scipy import sparse

    from ..chains.states import reached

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


def last_rise(line: StateLine, may_escape: bool = False) -> int:
    """The largest n, on a sparse grid out to any count, at which the mean drift is not downward.

    Raises if the drift is never downward, however far out. If the population ``may_escape``, it is
    then the n at which that last rise begins.
    """
    names = line.problem.end.names
    n = np.unique(np.geomspace(1, min(line.top, limits.COUNT), 3000).round())
    rates, faulty = line.rates(n)
    with np.errstate(invalid="ignore", over="ignore"):
        up, down = rates @ np.maximum(line.steps, 0), rates @ np.maximum(-line.steps, 0)
        closed = (faulty | (up == 0)) & (n >= line.start)
        rising = (up >= down * (1 - 1e-14)) & (np.cumsum(closed) == 0)
    if rising[-1] and line.top == np.inf and may_escape:
        rising = ~rising
    elif rising[-1] and line.top == np.inf:
        if up[-1] > down[-1] * (1 + 1e-12):
            raise line.problem.not_certain(f"{names} can grow without bound")
        raise NotApplicable(str(_balanced(names)))
    return int(n[min(np.flatnonzero(rising)[-1] + 1, n.size - 1)]) if rising.any() else 0


def _balanced(names: str) -> NotCertain:
    return NotCertain(
        f"Births balance deaths however large {names} gets, so the mean time is infinite or the "
        "end is not certain. Add crowding to the model, or ask extinction_probability for the "
        "chance by a date, given as by=."
    )


def require_no_balance_far_out(line: StateLine) -> None:
    """Raise if a line has no top, and its drift is too weak far out for a finite mean."""
    rates, faulty = line.rates(np.array([1e6, 1e7, limits.COUNT]))
    if line.top < np.inf or faulty.any() or not (rates @ line.steps.clip(min=0)).all():
        return
    # The time spent at n falls as n to minus this power, and the sum of those is the mean time.
    drift, spread = rates @ line.steps, rates @ line.steps**2
    power = -2e7 * drift[1] / spread[1] + np.log10(spread[1] / spread[0])
    if power < 1.001 and abs(drift[2]) < 1e-12 * spread[2]:
        raise _balanced(line.problem.end.names)


def require_not_critical(problem: Problem) -> None:
    """Raise for a branching process whose mean counts neither grow nor fall."""
    network = problem.network
    if not (problem.end.is_extinction and problem.targets.all()):
        return
    each_alone = np.eye(problem.start.size)
    large = 1e12 * np.sqrt(2 + np.arange(problem.start.size))
    if np.allclose(network.rates(large), large @ network.rates(each_alone), rtol=1e-12, atol=0):
        growth = np.linalg.eigvals(network.rates(each_alone) @ network.changes).real
        if abs(growth.max()) <= 1e-14 * np.abs(growth).max() and network.changes.sum(1).max() > 0:
            raise _balanced(problem.end.names)


def require_bounded(problem: Problem, trajectory: Trajectory) -> None:
    """Raise if a solution of the rate equation has carried the population infinitely far away."""
    first, last = problem.distance(trajectory.visited[[0, -1]])
    opened = problem.end.opened(trajectory.visited, problem.network.species)
    if opened.any() and not problem.end.is_simple:
        return
    if trajectory.runs_away and trajectory.escapes and last > 1e6 * first:
        raise problem.not_certain(f"{problem.end.names} can grow without bound")


def require_no_late_refuge(
    problem: Problem, equation: RateEquation, trajectory: Trajectory
) -> None:
    """Raise if a run that lasts while the other species run their course may last for ever."""
    network, start = problem.network, problem.start
    late = np.where(problem.targets, start, trajectory.state)
    losses = np.maximum(problem.falls, 0) / problem.distance(start)
    first, last = network.rates(np.array([start, late])) @ losses
    # A risk that fades as c/t leaves a tail t^-c, which has no variance unless c is above 2.
    if (late > 1e6 * (start + 1)).any() and last < min(1e-3 * first, 2.1 / trajectory.time):
        fate = "hardly dies at all"
    elif (
        not trajectory.runs_away
        and problem.distance(equation.integrate(late).state) > limits.COUNT / 10
    ):
        fate = "grows without bound"
    else:
        return
    raise NotApplicable(
        f"The end may not be certain, or its mean time may be infinite: once a run reaches "
        f"{network.describe(late.round())}, {problem.end.names} {fate}. "
        "master.survival_probability shows how long it lasts."
    )


def require_end_in_sight(problem: Problem, state: FloatArray, now: float, on_a_line: bool) -> None:
    """Raise if a long run is stuck for good, or grows without bound, though its rates may vary."""
    ends = [problem.end, problem.before] if problem.before else [problem.end]
    if not any(can_hold(replace(problem, end=end).simplified(state)) for end in ends):
        raise trapped_at(problem, state)
    noise_values, times = np.linspace(-7, 7, 4000), np.geomspace(1e-9, 1e18, 4000)
    if not rates_in_environment(problem, noise_values, state, times, every_row=True).any():
        raise trapped_at(problem, state)
    seasons = Seasons(problem)
    if problem.environment and seasons.steady_after == np.inf:
        return  # the average over ever wilder weather says nothing of a run
    try:
        trajectory = seasons.average(long_run=False).integrate(state, since=now)
        if not problem.missed(trajectory.visited).any():
            require_bounded(problem, trajectory)
    except NotCertain:
        if on_a_line or not problem.environment:
            raise
        # With several stages, slow weather can hold down what its average lets grow.
        raise NotApplicable(
            f"On average over the environment {problem.end.names} can grow without bound, so a "
            "run may never end. Add crowding to the model, or use anderson.simulate."
        ) from None
