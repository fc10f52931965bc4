"""The answers that the methods give."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

from .errors import NotApplicable

_LARGEST_LOG = math.log(sys.float_info.max)


@dataclass(frozen=True, repr=False)
class ExtinctionTime:
    """A mean time to the end, held as its logarithm because it can pass any float.

    Attributes:
        log_mean: The natural logarithm of the mean.
        log_error: The standard error of ``log_mean``, which is the relative error of the mean.
            It is 0 for an exact result and ``nan`` for an asymptotic one.
        method: The module that gave the answer.
        leading_order: True where only the exponent is known, and not the factor in front.

    >>> ExtinctionTime(193141.9, 0.0, "master")
    e^193141.9 (master, exact)
    """

    log_mean: float
    log_error: float
    method: str
    leading_order: bool = False

    @property
    def mean(self) -> float:
        """The mean itself, or ``inf`` past the range of a float."""
        return math.exp(self.log_mean) if self.log_mean < _LARGEST_LOG else math.inf

    def __repr__(self) -> str:
        if self.leading_order:
            return f"exponent {self.log_mean:.4g}, time unknown ({self.method}, exponent only)"
        if math.isnan(self.log_error):
            return f"{format_log(self.log_mean, 4)} ({self.method}, asymptotic)"
        if self.log_error == 0:
            return f"{format_log(self.log_mean, 6)} ({self.method}, exact)"
        return f"{format_log(self.log_mean, 3)} ± {self.log_error:.1%} ({self.method})"


@dataclass(frozen=True, repr=False)
class Probability:
    """A chance that was sampled.

    Attributes:
        value: The share of the runs that came to the end.
        error: Its standard error. Two hits and two misses are added in working it out (Agresti and
            Coull, Am. Stat. 52, 119, 1998), so that a share of 0 or 1 does not pass for exact.
        method: The module that gave the answer.
    """

    value: float
    error: float
    method: str

    def __repr__(self) -> str:
        return f"{self.value:.4g} ± {self.error:.2g} ({self.method})"


def format_log(log_value: float, digits: int) -> str:
    """A number, given by its logarithm, in the form that is easiest to read."""
    if log_value >= _LARGEST_LOG:
        return f"e^{log_value:.1f}"
    rounded = float(f"{math.exp(log_value):.{digits}g}")
    return f"{rounded:g}".replace("e+0", "e").replace("e+", "e")


def too_many_events(
    runs: int | None, how_many: str, log_events: float, max_events: float, remedy: str = ""
) -> NotApplicable:
    """The refusal of some whole runs, or of other sampling, with its size if that is far too much.

    ``how_many`` is "about" or "at least", or the like.
    """
    work = "Sampling" if runs is None else "1 run" if runs == 1 else f"{runs:,} runs"
    budget = format_log(math.log(max_events), 2)
    size = f"{how_many} {format_log(log_events, 1)} events, and max_events is {budget}"
    if log_events < math.log(2 * max_events):
        size = f"more events than max_events, which is {budget}"
    return NotApplicable(f"{work} would take {size}.{remedy}")
