"""The slopes of the answers that are found by stepping through time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from .._utils.arrays import FloatArray
from ..chains.states import BEYOND, ENDED, MISSED, NOWHERE
from ..environment import Table
from ..errors import NotApplicable
from ..model.expression import TIME, names
from ..model.problem import Problem
from ..model.statements import Line, Reaction
from ..survey.seasons import Seasons
from .allowance import Stepping
from .backward import Passes
from .by_date import ByDate
from .rate_slopes import Opens, RateSlopes, Slopes
from .stepping import Stepper
from .whole_life import TIMER, with_timer

# The steps are halved until the slopes change by less than this share. The error is then some
# fifteen times smaller still, and each factor of 16 costs twice the time.
_TOLERANCE = 1e-3


def of_chance(rates: RateSlopes, stepping: Stepping, date: float) -> Slopes:
    """The slopes of the logarithm of the chance by the date."""
    by_date = ByDate(stepping, np.array([date]), _TOLERANCE / 100)
    stepper = by_date.stepper_for_chance()
    size = len(stepper.space.states)

    def slopes(parts: int, ends: slice = slice(-ENDED - 1, -ENDED)) -> Slopes:
        passes = Passes(stepper, parts, stepper.chain.first())
        if (chance := passes.last[size - 1 - ENDED]) < 1e-250:
            raise NotApplicable(
                "The chance by this date is 0, or below 1e-250, so its logarithm has no slope. "
                "Ask for a later date."
            )
        v = np.zeros(passes.last.size)
        v[size:][ends] = 1 / chance
        return _gathered(rates, passes, v)

    found = _until_steady(lambda k: slopes(2**k)) if stepper.steps.varies.any() else slopes(1)
    if rates.traced:  # the cutoffs were not chosen for the states that only a trace leads to
        for name, passing in slopes(1, slice(-BEYOND - 1, None)).items():
            if np.abs(passing).max() > 1e-4 * (np.abs(found[name]).max() + 0.01):
                rates.give_up_on_trace(name)
    return found


def of_mean(rates: RateSlopes, stepping: Stepping, log_mean: float) -> Slopes:
    """The slopes of the logarithm of a mean time, which is known, under rates that vary.

    The survivors at some late time are taken to go on being lost as they are in the period after
    it. That time is doubled until this gives the known mean, and the slopes no longer change.
    """
    problem, watched = stepping.problem, _with_all_that_varies(rates)
    seasons = Seasons(watched)
    settled = seasons.last_change if seasons.steady_after < math.inf else 0.0
    wait = seasons.period or 100 / max(float(problem.network.rates(problem.start).sum()), 1)

    stretching = _slopes_of_the_period(rates, watched)

    def slopes(late: float, parts: int) -> tuple[float, Slopes]:
        end = late + (seasons.period or (late - settled) / 4)
        space = with_timer(ByDate(stepping, np.array([end])).stepper_for_chance().space)
        early = stepping.stepper(space, 0.0, np.array([late]))
        last = stepping.stepper(space, late, np.array([end]))
        return _in_two_parts(rates, early, last, parts, stretching)

    means = [math.nan]

    def finer(k: int) -> Slopes:
        means[-1], found = slopes(late + (late - settled) * k / 2, 2**k)
        return found

    for doubling in count():
        late = settled + wait * 2**doubling
        means.append(slopes(late, 1)[0])
        # With steps so rough, the mean can be some per cent out.
        if abs(means[-1] / means[-2] - 1) < 0.01 and abs(math.log(means[-1]) - log_mean) < 0.1:
            break
    found = _until_steady(finer)
    if not abs(math.log(means[-1]) - log_mean) < 3 * _TOLERANCE:
        raise NotApplicable(
            f"The slopes do not converge, since rare long runs decide the mean. {stepping.remedy}"
        )
    return found


def _in_two_parts(
    rates: RateSlopes, early: Stepper, last: Stepper, parts: int, stretching: dict[str, float]
) -> tuple[float, Slopes]:
    """The mean time as the area so far plus the survivors times their life, and its slopes."""
    size = len(last.space.states)
    ended, timer = size - 1 - ENDED, size - 1 - MISSED
    before = Passes(early, parts, early.chain.first())
    survivors = np.where(np.arange(before.last.size) < size, before.last, 0.0)
    alive = survivors.sum()
    after = Passes(last, parts, survivors / (alive or 1))
    loss = after.last[ended] or 1e-150  # if none is lost yet, the mean comes out far too long
    life = after.last[timer] / TIMER / loss
    mean = before.last[timer] / TIMER + alive * life

    v = np.zeros(survivors.size)
    v[timer], v[ended] = 1 / TIMER, -life
    v *= alive / mean / loss
    late = _gathered(rates, after, v)
    # A longer period adds a little to both the area and the loss.
    dying = (last.rates_at(last.dates)[0][0] * (last.space.targets == ENDED)).sum(axis=1)
    for name, slope in stretching.items():
        late[name] += slope * alive / mean / loss * (after.last[:size] @ (1 - life * dying))
    v = np.where(np.arange(v.size) < size, v / (alive or 1) + life / mean, 0.0)
    v[timer] = 1 / TIMER / mean
    return mean, {name: late[name] + slope for name, slope in _gathered(rates, before, v).items()}


def _with_all_that_varies(rates: RateSlopes) -> Problem:
    """A problem whose rates settle only once the slopes do, even those of a schedule of zeros."""
    tables = {
        name: Table(table.times, np.add(table.values, np.arange(len(table.times))), table.period)
        for name, table in rates.tables.items()
    }
    problem = replace(rates.problem, environment=tables)
    for tree in rates.all_trees:
        reactions = (*problem.network.reactions, Reaction((), (), tree, Line(0, "")))
        wider = replace(problem, network=replace(problem.network, reactions=reactions))
        if TIME in names(tree) and Seasons(wider).steady_after < math.inf:
            problem = wider
    return problem


def _slopes_of_the_period(rates: RateSlopes, problem: Problem) -> dict[str, float]:
    """For each parameter that moves it. One that would put two waves out of step has no slope."""
    found, network, seasons = {}, problem.network, Seasons(problem)
    for name in rates.trees.keys() - rates.tables.keys() if seasons.period else ():
        step = 1e-7 * (abs(network.values[name]) or 1)
        values = {k: network.values[k] + step * v for k, v in rates.moving_with(name).items()}
        moved = Seasons(replace(problem, network=network.with_values(values)))
        if not (moved.repeats_exactly and math.isclose(moved.period, seasons.period, rel_tol=1e-4)):
            if seasons.repeats_exactly:
                rates.without[name] = "a change would stop the rates from repeating"
        elif moved.period != seasons.period:
            found[name] = (moved.period - seasons.period) / step
    return found


def _gathered(rates: RateSlopes, passes: Passes, v: FloatArray) -> Slopes:
    """Make the backward pass. A table gets a slope for each of its rows."""
    space = passes.stepper.space
    rows = {k: Table(t.times, range(len(t.times)), t.period) for k, t in rates.tables.items()}
    slopes = {name: np.zeros(len(rows[name].times) if name in rows else 1) for name in rates.trees}
    for times, worth in passes.backward(v):
        if not rates.traced and rates.opening(space.states, times, space.targets == NOWHERE):
            raise Opens
        for name, total in slopes.items():
            row = rows[name].at(times).astype(int) if name in rows else np.zeros(times.size, int)
            np.add.at(total, row, rates.weighed(name, space.states, times, worth))
    return slopes


def _until_steady(slopes: Callable[[int], Slopes]) -> Slopes:
    """Ask for ever finer slopes, until two in a row agree."""
    rough = slopes(0)
    for k in count(1):
        fine = slopes(k)
        if not any(_differ(rough[name], fine[name]) for name in fine):
            break
        rough = fine
    return fine


def _differ(rough: FloatArray, fine: FloatArray) -> bool:
    """A row that hardly matters is judged against a hundredth of the largest in its table."""
    scale = np.abs(fine) + np.abs(fine).max() / 100 + 1e-4
    return bool((np.abs(fine - rough) > _TOLERANCE * scale).any())
