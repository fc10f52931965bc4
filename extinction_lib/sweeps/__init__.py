"""One function at many parameter values."""

from __future__ import annotations

import itertools
import math
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from .._utils import arguments
from .._utils.arrays import Seed
from .._utils.progress import progress, silenced
from ..errors import ModelError, TooLarge
from ..model.text import files_read
from ..result import ExtinctionTime, Probability
from .cache import Cache
from .fingerprint import fingerprint

if TYPE_CHECKING:
    import pandas

__all__ = ["SweepError", "sweep"]


class SweepError(ModelError):
    """Some points of a sweep failed. ``finished`` is the table of those that did not."""

    finished: pandas.DataFrame


def sweep(
    function: Callable[..., Any],
    grid: Mapping[str, Iterable[Any]],
    *,
    rng: Seed = None,
    n_jobs: int = -1,
    cache: str | Path | None = None,
) -> pandas.DataFrame:
    """Call ``function(**point, rng=generator)`` at each point of the product of ``grid``.

    The table has a row for each point. A mapping that the function returns gives a column for
    each key, an ``ExtinctionTime`` gives ``log_mean``, ``log_error``, ``leading_order`` and
    ``mean``, and anything else lands in ``value``. A ``Probability`` there also gives the
    plain numbers ``probability`` and ``probability_error``. A result under a key ``k`` gives
    ``k_mean`` and ``k_log_error``, or ``k_probability`` and ``k_probability_error``.

    Args:
        rng: A point's generator depends on this seed and on the point's own values only, so
            neither ``n_jobs`` nor a wider grid changes its result.
        n_jobs: Worker processes. ``joblib.parallel_config`` chooses where they run.
        cache: A folder in which each point is kept as soon as it is finished. It is reused only
            for the same function, with the same models and values in reach, and the same seed.

    >>> sweep(lambda a, b, rng: a * b, {"a": [1, 2], "b": [10]}, n_jobs=1)
       a   b  value
    0  1  10     10
    1  2  10     20
    """
    import joblib
    import pandas

    points = _points(grid)
    arguments.worker_count(n_jobs)
    entropy = arguments.generator(rng).integers(2**63, size=2).tolist()
    labels = _labels(points)
    store = None if cache is None else Cache(cache, [function, None if rng is None else entropy])
    results = store.load(labels) if store else {}

    tasks = [
        joblib.delayed(_evaluate)(function, i, point, [*entropy, int(labels[i], 16)])
        for i, point in enumerate(points)
        if i not in results
    ]
    failures: dict[int, str] = {}
    with progress("sweep") as show:
        for i, outcome, files in joblib.Parallel(n_jobs, return_as="generator_unordered")(tasks):
            if isinstance(outcome, str):
                failures[i] = outcome
            else:
                results[i] = outcome
                if store:
                    store.store(labels[i], _describe(points[i]), outcome, files)
            show((len(results) + len(failures)) / len(points))

    table = pandas.DataFrame([_with_numbers(points[i] | results[i]) for i in sorted(results)])
    if failures:
        first = min(failures)
        error = SweepError(
            f"{len(failures)} of {len(points)} points failed, the first at "
            f"{_describe(points[first])}:\n{failures[first]}\nThe other points are in this "
            f"error's .finished{' and in the cache' if store else ''}."
        )
        error.finished = table
        raise error
    return table


def _with_numbers(row: dict[str, Any]) -> dict[str, Any]:
    """With plain numbers beside each result, to plot and to save. An exponent has no mean."""
    numbers: dict[str, Any] = {}

    def mean(time: ExtinctionTime) -> float:
        return math.nan if time.leading_order else time.mean

    if {"log_mean", "log_error", "leading_order"} <= row.keys():
        numbers["mean"] = mean(ExtinctionTime(row["log_mean"], 0, "", row["leading_order"]))
    for name, result in row.items():
        prefix = "" if name == "value" else f"{name}_"
        if isinstance(result, Probability):
            numbers[f"{prefix}probability"] = result.value
            numbers[f"{prefix}probability_error"] = result.error
        elif isinstance(result, ExtinctionTime):
            numbers |= {f"{prefix}mean": mean(result), f"{prefix}log_error": result.log_error}
    return row | numbers | row  # a column of the user's own is never replaced


def _points(grid: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    example = 'Give a list of values for each name, as in {"N": [50, 100]}.'
    if not isinstance(grid, Mapping) or not grid:
        raise ModelError(f"The grid is {grid!r}. {example}")
    axes = []
    for name, values in grid.items():
        if name == "rng":
            raise ModelError('"rng" is passed by the sweep itself. Call that axis "replica".')
        listed = isinstance(values, Iterable) and not isinstance(values, str)
        axes.append(list(itertools.islice(values, limits.SWEEP_POINTS + 1)) if listed else [])
        if not axes[-1]:
            raise ModelError(f"The grid has {values!r} for {name}. {example}")
    if math.prod(map(len, axes)) > limits.SWEEP_POINTS:
        raise TooLarge(f"The grid is past the limit of {limits.SWEEP_POINTS:,} points. Thin it.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _labels(points: list[dict[str, Any]]) -> list[str]:
    """A digest for each point. Repeats of a point are told apart, so they are independent."""
    seen: dict[str, int] = {}
    labels = []
    for point in points:
        label = fingerprint(sorted(point.items()))
        seen[label] = seen.get(label, 0) + 1
        labels.append(f"{seen[label]:x}{label}")
    return labels


def _describe(point: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in point.items())


def _evaluate(
    function: Callable[..., Any], index: int, point: dict[str, Any], seed: list[int]
) -> tuple[int, dict[str, Any] | str, dict[str, str]]:
    """The columns for one point, or the text of its error; and the model files that it read."""
    try:
        with silenced(), files_read() as files:
            value = function(**point, rng=np.random.default_rng(seed))
    except Exception as error:
        return index, "".join(traceback.format_exception(error, limit=-3)).rstrip(), {}
    if isinstance(value, ExtinctionTime):
        names = ("log_mean", "log_error", "leading_order")
        columns = {name: getattr(value, name) for name in names}
    else:
        columns = dict(value) if isinstance(value, Mapping) else {"value": value}
    for name in columns.keys() & point.keys():
        if fingerprint(columns[name]) != fingerprint(point[name]):
            return index, f'"{name}" is both a result and an axis of the grid. Rename one.', {}
    return index, columns, files
