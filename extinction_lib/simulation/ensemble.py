"""Whole runs from the start, with hopeless work refused early."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from .._utils import arguments
from .._utils.arrays import FloatArray
from ..errors import ModelError, TooLarge
from ..result import too_many_events
from .simulator import Simulator, require_room
from .walker import CLOCK, EVENTS

if TYPE_CHECKING:
    import xarray

# About a second of work, after which a request is judged. Judging sooner would slow down requests
# that are about to finish, and judging later would make a refusal slow.
PATIENCE = 1e8


def run_count(runs: int) -> int:
    return arguments.whole_number(runs, "runs", 1, limits.RUNS)


def trajectories(
    simulator: Simulator, runs: int, times: ArrayLike, with_environment: bool = False
) -> xarray.Dataset:
    """The counts of every run at every time and, if asked, the value of each environment."""
    import xarray

    problem, runs, grid = simulator.problem, run_count(runs), arguments.output_times(times)
    species = problem.network.species
    names = [*species, *(problem.environment if with_environment else ())]
    for name in {"run", "time"} & set(names):
        raise ModelError(f'"{name}" is the name of an axis of the result. Rename it in the model.')
    require_room(runs * grid.size * len(names))
    record, rows = np.empty((len(names), runs, grid.size)), simulator.walkers_at_start(runs)
    with simulator.working():
        watch = _watch_trajectories(simulator, rows, grid[-1])
        simulator.run(rows, grid, record=record, may_stick=True, watch=watch)
    if record[: len(species)].max() > limits.COUNT:
        raise TooLarge(
            f"A count has passed the limit of {limits.COUNT:.0e}, beyond which single individuals "
            "would be lost in rounding. Ask for a shorter time, or count in larger units."
        )
    variables = {}
    for name, values in zip(names, record, strict=True):
        if name in species:  # converted in place, to halve the memory of a large ensemble
            values.view(np.int64)[:] = values
            values = values.view(np.int64)
        variables[name] = (("run", "time"), values)
    return xarray.Dataset(variables, coords={"run": np.arange(runs), "time": grid})


def _watch_trajectories(
    simulator: Simulator, rows: FloatArray, last_time: float
) -> Callable[[int, list[int]], None]:
    """If the first runs are slow, ask the rate equation, once, how much work lies ahead."""
    problem, runs, budget, judged = simulator.problem, len(rows), simulator.max_events, False
    remedy = (
        " Ask for a shorter time or fewer runs, check for unbounded growth, or raise max_events."
    )

    def watch(finished: int, begun: list[int]) -> None:
        nonlocal judged
        done = finished + rows[begun, CLOCK].sum() / max(last_time, 1e-300)
        simulator.show(done / runs)
        if not begun:
            return
        if (least := _least_events(simulator.events, finished, len(begun), runs)) > budget:
            raise too_many_events(runs, "more than", math.log(least), budget, remedy)
        if judged or finished or simulator.events * simulator.kernel.cost < PATIENCE:
            return
        grown = simulator.counts(rows[begun]) > 1e3 * (problem.start + 10)
        if grown.any() or 10 * simulator.events * runs > budget * done:
            judged, equation = True, problem.network.rate_equation
            events = runs * equation.integrate(problem.start, last_time, most_events=budget).events
            if events > budget:
                raise too_many_events(runs, "at least", math.log(events), budget, remedy)

    return watch


def _least_events(so_far: int, finished: int, begun: int, runs: int) -> float:
    """A cautious lower bound on the whole work, from the number of runs finished so far."""
    return so_far * max(1.0, runs / (finished + 3 * math.sqrt(finished) + 3 + begun))


def last_rows(
    simulator: Simulator,
    runs: int,
    judge: Callable[[FloatArray, float, bool], None],
    may_stick: bool,
    until: float = math.inf,
) -> FloatArray:
    """Every run, as it was when it ended or could go no further.

    ``judge`` is shown the counts and the clock of the longest run, and may raise: before the budget
    is found to be too small, and whenever that run has become slow, or eight times slower again.
    """
    rows, before = simulator.walkers_at_start(runs), simulator.events
    patience = PATIENCE / 2 / simulator.kernel.cost

    def watch(finished: int, begun: list[int]) -> None:
        nonlocal patience
        simulator.show(finished / runs)
        if not begun:
            return
        longest = rows[begun[np.argmax(rows[begun, EVENTS])]]
        least = _least_events(simulator.events - before, finished, len(begun), runs)
        if (slow := bool(longest[EVENTS] > patience)) or least > simulator.max_events:
            patience *= 8
            judge(simulator.counts(longest), longest[CLOCK], slow)
        if least > simulator.max_events:
            raise too_many_events(runs, "more than", math.log(least), simulator.max_events)

    with simulator.working():
        return simulator.run(rows, until, may_stick=may_stick, watch=watch)
