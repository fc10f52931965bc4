"""The slopes of an answer: which pass finds them, and which parameters have none."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from .. import limits
from ..environment import Environment, Table
from ..errors import NotApplicable
from ..model.problem import Problem
from ..survey import Survey
from ..survey.certainty import require_not_critical
from . import slopes_at_constant_rates, slopes_in_time
from .allowance import Stepping
from .rate_slopes import Opens, RateSlopes, Slopes
from .whole_life import WholeLife


def all_slopes(
    problem: Problem, parameters: Collection[str], environment: Environment, date: float | None
) -> dict[str, Any]:
    """Of the logarithm of the chance by the date or, with no date, of the mean time."""
    problem.require_no_random_environment()
    if problem.already_ended or date == 0:
        raise NotApplicable(
            "The answer is decided at the start, whatever the parameters are. Start away from the "
            "end, and give a date after 0."
        )
    rates = RateSlopes(problem, parameters)
    try:
        slopes = _slopes(rates, date)
    except Opens:
        rates = RateSlopes(problem, parameters, with_traces=True)
        slopes = _slopes(rates, date)

    found: dict[str, Any] = {}
    for name in parameters:
        if not np.isfinite(slopes.get(name, 0)).all():
            rates.without[name] = "the slope of a rate is infinite or undefined at this value"
        slope = math.nan if name in rates.without else slopes[name]
        if isinstance(table := (environment or {}).get(name), Table):
            found[name] = np.broadcast_to(slope, len(table.values)).copy()
        else:
            found[name] = float(np.sum(slope))
    if rates.without:
        reasons = " ".join(f"For {name}, {reason}." for name, reason in rates.without.items())
        warnings.warn(
            f"Some slopes are given as nan. {reasons} Compare the answers at two values instead.",
            stacklevel=3,
        )
    return found


def _slopes(rates: RateSlopes, date: float | None) -> Slopes:
    problem = rates.problem
    # A rate can be constant while its slope varies, as that of a * cos(t) does at a = 0.
    stepping = Stepping(problem, limits.STATES, 4 * limits.STEPPING_WORK, rates.all_trees)
    if date is not None:
        stepping.remedy = "Ask for an earlier date, or for the slopes of the mean time."
        return slopes_in_time.of_chance(rates, stepping, date)
    survey = Survey(problem, advises=False)
    if not problem.rates_vary:
        _ = survey.line
        require_not_critical(problem)
        return slopes_at_constant_rates.of_mean(rates, survey.solve())
    survey.require_finite_mean()
    log_mean = WholeLife(stepping, survey.mean_field).log_mean()
    return slopes_in_time.of_mean(rates, stepping, log_mean)
