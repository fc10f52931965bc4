"""The error bar of forward flux sampling.

Trials that share an ancestor are correlated, so the binomial error of each probability would
understate the error of their product. The whole calculation is therefore repeated in independent
replicas, and the error comes from their scatter.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..simulation.trials import Trials
from ..survey.pilot import Ladder
from .result import FluxResult, jackknife_error

_REPLICAS = 32


def _log_mean(replicas: FloatArray) -> float:
    """Each replica's rate is unbiased, so it is rates that are averaged, not their logarithms."""
    early, surviving = log(replicas[:, :2].mean(axis=0))
    log_rate = np.logaddexp.reduce(log(replicas[:, 2:]).sum(axis=1)) - math.log(len(replicas))
    return float(np.logaddexp(early, surviving - log_rate))


def _probabilities(replicas: FloatArray) -> FloatArray:
    """Weighted so that the mean flux times their product is the mean rate of the replicas."""
    reach = np.logaddexp.reduce(np.cumsum(log(replicas[:, 2:]), axis=1), axis=0)
    return np.asarray(np.exp(np.diff(reach)))


def pooled(
    replica: Callable[[int], FloatArray], trials: Trials, ladder: Ladder, error: float
) -> FluxResult:
    """Repeat ``replica(hits a stage)`` until the error is small enough."""
    # Large enough that independent trials would leave a replica with an error of a half.
    size = max(30, math.ceil(4 * sum(1 - p for p in ladder.probabilities)))
    replicas: list[FloatArray] = []
    wanted = _REPLICAS
    while True:
        while len(replicas) < wanted:
            before = trials.events
            replicas.append(replica(size))
            trials.plan((trials.events - before) * (wanted - len(replicas)))
        table = np.array(replicas)
        log_rates = log(table[:, 2:]).sum(axis=1)
        low, high = np.quantile(np.maximum(log_rates, -1e9), [0.16, 0.84])
        if low == -1e9 or high - low > 2 * 0.8:
            # With so wide a scatter the mean rests on replicas too rare to have been drawn, and
            # the error bar would be too small. Larger replicas help; more of them would not.
            size, replicas, wanted = 4 * size, [], _REPLICAS
            continue
        left_out = [_log_mean(np.delete(table, k, axis=0)) for k in range(len(table))]
        achieved = float(jackknife_error(np.array(left_out)))
        if achieved <= error:
            break
        wanted = math.ceil(len(replicas) * min(4, 1.15 * (achieved / error) ** 2))

    others = [_probabilities(np.delete(table, k, axis=0)) for k in range(len(table))]
    return FluxResult(
        _log_mean(table),
        achieved,
        "ffs",
        home=int(ladder.home),
        interfaces=np.array(ladder.levels, dtype=np.int64),
        flux=float(table[:, 2].mean()),
        probabilities=_probabilities(table),
        probability_errors=jackknife_error(np.array(others).T),
        events=trials.events,
    )
