"""The probabilities of the counts at given times, as a labelled array."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray, IntArray
from ..errors import ModelError, NotApplicable, TooLarge
from ..model.problem import Problem
from .allowance import Stepping
from .by_date import ByDate

if TYPE_CHECKING:
    import xarray

# Stands for an infinite time. A later one would outwait slower rates, and overflow with fast ones.
_IN_THE_END = 1e190


def labelled(problem: Problem, times: FloatArray, species: list[str]) -> xarray.DataArray:
    """Over the times, in the order given, and the counts of these species."""
    import xarray

    if "time" in species:
        raise ModelError('"time" is the name of an axis of the result. Rename it in the model.')
    if np.isinf(times).any() and problem.rates_vary:
        raise NotApplicable("With rates that vary, the times must be finite. Give a late one.")
    problem = problem.bearing_on(species)
    dates, order = np.unique(np.append(0, times.clip(max=_IN_THE_END)), return_inverse=True)
    states, found = problem.start[None], np.ones((dates.size, 1))
    if dates.size > 1 and problem.network.reactions:
        stepping = Stepping(problem, limits.STATES, limits.STEPPING_WORK)
        states, later = ByDate(stepping, dates[1:]).distributions()
        found = np.vstack([(states == problem.start).all(axis=1), later])
    if np.isinf(times).any():
        _require_rest(problem, states, found[-1])

    counts = states[:, [problem.network.species.index(name) for name in species]]
    # An axis begins at 0 unless that would waste much room, as for a million susceptibles.
    highest, lowest = counts.max(axis=0), counts.min(axis=0)
    lowest = np.where(lowest > 1000, lowest, 0)
    shape = (highest - lowest + 1).tolist()
    if dates.size * math.prod(shape) > limits.OUTPUT_VALUES:
        raise TooLarge(
            f"The array would hold {dates.size * math.prod(shape):,} numbers, past the limit of "
            f"{limits.OUTPUT_VALUES:,}. Name fewer species, or ask for fewer times."
        )
    cells = np.ravel_multi_index(tuple((counts - lowest).T), shape)
    values = [np.bincount(cells, found[k], math.prod(shape)).reshape(shape) for k in order[1:]]
    axes = [
        (name, np.arange(a, b + 1)) for name, a, b in zip(species, lowest, highest, strict=True)
    ]
    return xarray.DataArray(np.array(values), [("time", times), *axes], name="probability")


def _require_rest(problem: Problem, states: IntArray, p: FloatArray) -> None:
    if (moving := p * problem.network.rates(states).any(axis=1)).sum() > 1e-9:
        raise NotApplicable(
            f"Not every run comes to rest: in the end it may be at "
            f"{problem.network.describe(states[moving.argmax()])}, where reactions go on. Give a "
            "finite time."
        )
