"""Waiting for extinction by plain simulation, and knowing when not to."""

from __future__ import annotations

import math
from collections.abc import Callable

from .arrays import FloatArray
from .ffs.general import rough_log_events
from .model.problem import Problem
from .simulation import ensemble, foresight
from .simulation.kernel import Kernel

_REMEDY = "Use ffs.extinction_time or master.extinction_time."


def sample_times(
    problem: Problem,
    make_kernel: Callable[[Problem], Kernel],
    request: ensemble.Request,
    for_mean: bool,
) -> FloatArray:
    """Extinction times of a problem with constant rates.

    The work is foreseen exactly where the states can be listed, and otherwise by a rough pass of
    forward flux sampling.
    """
    chain = foresight.small_chain(problem)
    if chain is not None and for_mean:
        foresight.require_typical_runs(chain, request.runs)
        log_events = foresight.log_mean_events(chain) + math.log(request.runs)
        if log_events > math.log(request.max_events):
            raise request.too_long("about", log_events, _REMEDY)

    def log_events_a_run(state: FloatArray) -> float | None:
        if chain is not None:
            return foresight.log_mean_events(chain)
        ensemble.require_bounded(problem, state)
        return rough_log_events(problem, request)

    kernel = make_kernel(problem)
    return ensemble.extinction_times(problem, kernel, request, _REMEDY, log_events_a_run)
