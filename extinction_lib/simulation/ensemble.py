"""Trajectories and extinction times from any kernel, with hopeless work refused early."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from .._utils import arguments
from .._utils.arrays import FloatArray, IntArray, Seed
from .._utils.progress import progress
from ..errors import ModelError, NotApplicable, TooLarge
from ..model.problem import Problem
from ..result import ExtinctionTime, overspent
from .kernel import CLOCK, COUNTS, EVENTS, OUTCOME, RUNNING, STUCK, Kernel
from .walkers import Walkers

if TYPE_CHECKING:
    import xarray

_TRIAL_EVENTS = 1e8  # about a second of work, after which a request is judged


@dataclass(frozen=True)
class Request:
    """The checked arguments that say how much to simulate."""

    method: str
    runs: int
    rng: np.random.Generator
    workers: int
    max_events: float

    @classmethod
    def checked(cls, method: str, runs: int, rng: Seed, n_jobs: int, max_events: float) -> Request:
        return cls(
            method,
            arguments.whole_number(runs, "runs", 1, limits.RUNS),
            arguments.generator(rng),
            arguments.worker_count(n_jobs),
            arguments.event_budget(max_events),
        )

    def require_room(self, values_a_run: int) -> None:
        if self.runs * values_a_run > limits.OUTPUT_VALUES:
            raise TooLarge(
                f"The ensemble would hold {self.runs * values_a_run:,} numbers, past the limit of "
                f"{limits.OUTPUT_VALUES:,}. Ask for fewer runs or times, in several calls."
            )

    def walkers(self, kernel: Kernel) -> Walkers:
        self.require_room(kernel.first_row.size + 4)
        return Walkers(kernel, np.tile(kernel.first_row, (self.runs, 1)), self.rng, self.workers)

    def require_budget(self, log_events_a_run: float | None) -> None:
        """Refuse if a forecast for one run, where there is one, puts the whole past the budget."""
        if log_events_a_run is not None:
            log_events = log_events_a_run + math.log(self.runs)
            if log_events > math.log(self.max_events):
                raise self.too_long("about", log_events)

    def too_long(self, how_many: str, log_events: float, remedy: str = "") -> NotApplicable:
        runs = "1 run" if self.runs == 1 else f"{self.runs:,} runs"
        return NotApplicable(f"{runs} {overspent(how_many, log_events, self.max_events)}{remedy}")


def check_output(variables: Sequence[str], request: Request, times: FloatArray) -> None:
    for name in {"run", "time"} & set(variables):
        raise ModelError(f'"{name}" is the name of an axis of the result. Rename it in the model.')
    request.require_room(times.size * len(variables))


def trajectories(
    problem: Problem,
    kernel: Kernel,
    request: Request,
    times: FloatArray,
    extra_columns: dict[str, int] | None = None,
) -> xarray.Dataset:
    """The counts of every run at every time, and any further columns of the walkers by name."""
    import xarray

    species = problem.network.species
    columns = {name: COUNTS + i for i, name in enumerate(species)} | (extra_columns or {})
    record = np.empty((len(columns), request.runs, times.size))
    walkers = request.walkers(kernel)
    remedy = (
        " Ask for a shorter time or fewer runs, check for unbounded growth, or raise max_events."
    )
    judged = False

    def watch(window: IntArray) -> None:
        nonlocal judged
        running = window[walkers.rows[window, OUTCOME] == RUNNING]
        done = walkers.finished + walkers.rows[running, CLOCK].sum() / max(times[-1], 1e-300)
        show(done / request.runs)
        if not running.size:
            return
        if (least := _least_events(walkers, request)) > request.max_events:
            raise request.too_long("more than", math.log(least), remedy)
        if judged or walkers.finished or walkers.events * kernel.cost < _TRIAL_EVENTS:
            return
        grown = walkers.rows[running, COUNTS : COUNTS + len(species)] > 1e3 * (problem.start + 10)
        if grown.any() or 10 * walkers.events * request.runs > request.max_events * done:
            judged = True
            ahead = problem.network.rate_equation.integrate(
                problem.start, times[-1], most_events=request.max_events
            )
            if (events := ahead.events * request.runs) > request.max_events:
                raise request.too_long("at least", math.log(events), remedy)

    with progress(request.method) as show:
        walkers.advance(watch, times, record, np.array(list(columns.values())))
    if record[: len(species)].max() > limits.COUNT:
        raise TooLarge(
            f"A count has passed the limit of {limits.COUNT:.0e}, beyond which single individuals "
            "would be lost in rounding. Ask for a shorter time, or count in larger units."
        )
    variables = {}
    for name, values in zip(columns, record, strict=True):
        if name in species:  # converted in place, to halve the memory of a large ensemble
            values.view(np.int64)[:] = values
            values = values.view(np.int64)
        variables[name] = (("run", "time"), values)
    return xarray.Dataset(variables, coords={"run": np.arange(request.runs), "time": times})


def _least_events(walkers: Walkers, request: Request) -> float:
    """A cautious lower bound on the whole work, from the number of runs finished so far."""
    at_most_finished = walkers.finished + 3 * math.sqrt(walkers.finished) + 3 + request.workers
    return walkers.events * max(1.0, request.runs / at_most_finished)


def last_rows(
    problem: Problem,
    kernel: Kernel,
    request: Request,
    judge: Callable[[FloatArray, float, bool], None],
    must_end: bool,
) -> FloatArray:
    """Every run, as it was when it ended or could go no further.

    ``judge`` is shown the counts and the clock of the longest run, and may raise: before the budget
    is found to be too small, and whenever that run has become slow, or eight times slower again.
    """
    walkers = request.walkers(kernel)
    counts = slice(COUNTS, COUNTS + len(problem.network.species))
    patience = _TRIAL_EVENTS / 2 / kernel.cost

    def watch(window: IntArray) -> None:
        nonlocal patience
        show(walkers.finished / request.runs)
        outcomes = walkers.rows[window, OUTCOME]
        if must_end:
            require_none_stuck(problem, walkers.rows, window[outcomes == STUCK])
        running = window[outcomes == RUNNING]
        if not running.size:
            return
        longest = walkers.rows[running[np.argmax(walkers.rows[running, EVENTS])]]
        least, slow = _least_events(walkers, request), bool(longest[EVENTS] > patience)
        if slow or least > request.max_events:
            patience *= 8
            judge(longest[counts], longest[CLOCK], slow)
        if least > request.max_events:
            raise request.too_long("more than", math.log(least))

    with progress(request.method) as show:
        walkers.advance(watch)
    return walkers.rows


def require_none_stuck(problem: Problem, rows: FloatArray, stuck: IntArray) -> None:
    if stuck.size:
        state = problem.network.describe(rows[stuck[0], COUNTS:][: len(problem.network.species)])
        raise problem.not_certain(f"a run reached {state}, where {problem.end.names} is stuck")


def sample_mean(times: FloatArray, method: str) -> ExtinctionTime:
    if not times.any():
        return ExtinctionTime(-math.inf, 0.0, method)
    scaled = times / times.mean()
    error = scaled.std(ddof=1) / math.sqrt(times.size) if times.size > 1 else math.inf
    return ExtinctionTime(math.log(times.mean()), float(error), method)
