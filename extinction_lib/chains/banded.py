"""Elimination of a chain's states one by one, in logarithms and without a subtraction.

This is the method of Grassmann, Taksar and Heyman (Oper. Res. 33, 1107, 1985). When a state is
removed, each way through it becomes a direct move. A state's total rate is then summed afresh from
its moves, and not updated by a difference, so every digit survives however long the times are.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .. import limits
from .._utils.arrays import FloatArray
from .._utils.compiling import compiled
from ..errors import NotApplicable


@compiled
def _eliminate(
    down: FloatArray, up: FloatArray, leaving: FloatArray, total: FloatArray, high: int, low: int
) -> None:
    """``down[i, k]`` is the rate from i to i-k-1, and ``up[i, k]`` that from i-k-1 to i."""
    for i in range(high - 1, low - 1, -1):
        total[i] = leaving[i]
        for k in range(min(i, down.shape[1])):
            total[i] = np.logaddexp(total[i], down[i, k])
        for m in range(min(i, up.shape[1])):
            source, through = i - m - 1, up[i, m] - total[i]
            if through == -np.inf:
                continue
            leaving[source] = np.logaddexp(leaving[source], through + leaving[i])
            for k in range(min(i, down.shape[1])):
                if k > m:
                    down[source, k - m - 1] = np.logaddexp(
                        down[source, k - m - 1], through + down[i, k]
                    )
                elif k < m:
                    up[i - k - 1, m - k - 1] = np.logaddexp(
                        up[i - k - 1, m - k - 1], through + down[i, k]
                    )


@compiled
def _substitute(
    hand_down: FloatArray, gather: FloatArray, total: FloatArray, y: FloatArray
) -> None:
    for i in range(y.size - 1, 0, -1):
        for k in range(min(i, hand_down.shape[1])):
            y[i - k - 1] = np.logaddexp(y[i - k - 1], hand_down[i, k] + y[i] - total[i])
    for i in range(y.size):
        for k in range(min(i, gather.shape[1])):
            y[i] = np.logaddexp(y[i], gather[i, k] + y[i - k - 1])
        y[i] -= total[i]


class BandedFactor:
    """Exact to rounding for any rates and times, but slow unless the states form a narrow band."""

    def __init__(self, log_rates: sparse.coo_array, log_leaving: FloatArray) -> None:
        size, links = log_leaving.size, log_rates.tocsr()
        links.data[:] = 1
        orders = [np.arange(size), reverse_cuthill_mckee(links + links.T, True)]
        gaps = [back[log_rates.row] - back[log_rates.col] for back in map(np.argsort, orders)]
        widths = [(int(gap.max(initial=1)), int(-gap.min(initial=-1))) for gap in gaps]
        best = int(np.argmin(np.prod(widths, axis=1)))
        (below, above), self.order, self.back = widths[best], orders[best], np.argsort(orders[best])
        if (
            size * below * above > limits.BAND_WORK
            or size * (below + above) > limits.OUTPUT_VALUES / 2
        ):
            raise NotApplicable(
                "The rates or the times span too many powers of ten for the sparse solver, and "
                "there are too many states for the slower exact one."
            )
        self.down, self.up = np.full((size, below), -np.inf), np.full((size, above), -np.inf)
        row, column, falls = self.back[log_rates.row], self.back[log_rates.col], gaps[best] > 0
        self.down[row[falls], (row - column - 1)[falls]] = log_rates.data[falls]
        self.up[column[~falls], (column - row - 1)[~falls]] = log_rates.data[~falls]
        self.total, leaving = np.empty(size), log_leaving[self.order]
        # Short calls, so that Ctrl-C is heard.
        stride = max(1, int(limits.BAND_WORK / 400) // (below * above))
        for high in range(size, 0, -stride):
            _eliminate(self.down, self.up, leaving, self.total, high, max(0, high - stride))

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        y = log_reward[self.order]
        _substitute(self.up, self.down, self.total, y)
        return y[self.back]

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        y = log_source[self.order]
        _substitute(self.down, self.up, self.total, y)
        return y[self.back]
