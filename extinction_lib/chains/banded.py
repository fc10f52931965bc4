"""Elimination of a chain's states one by one, in logarithms and without a subtraction.

This is the method of Grassmann, Taksar and Heyman (Oper. Res. 33, 1107, 1985). When a state is
removed, each way through it becomes a direct move. A state's total rate is then summed afresh from
its moves, and not updated by a difference, so every digit survives however long the times are.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..ground.arrays import FloatArray
from ..ground.compiling import compiled

_WORK_A_CALL = 5_000_000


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


def band_widths(rates: sparse.coo_array) -> tuple[int, int]:
    gap = rates.row.astype(np.int64) - rates.col
    return int(gap.max(initial=1)), int(-gap.min(initial=-1))


class BandedSolver:
    """For states in an order in which every move is short. All arguments are logarithms."""

    def __init__(self, log_rates: sparse.coo_array, log_leaving: FloatArray) -> None:
        size, (below, above) = log_leaving.size, band_widths(log_rates)
        self.down, self.up = np.full((size, below), -np.inf), np.full((size, above), -np.inf)
        row, column, falls = log_rates.row, log_rates.col, log_rates.row > log_rates.col
        self.down[row[falls], (row - column - 1)[falls]] = log_rates.data[falls]
        self.up[column[~falls], (column - row - 1)[~falls]] = log_rates.data[~falls]
        self.total, leaving = np.empty(size), log_leaving.copy()
        stride = max(1, _WORK_A_CALL // (below * above))  # short calls, so that Ctrl-C is heard
        for high in range(size, 0, -stride):
            _eliminate(self.down, self.up, leaving, self.total, high, max(0, high - stride))

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        y = log_reward.copy()
        _substitute(self.up, self.down, self.total, y)
        return y

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        y = log_source.copy()
        _substitute(self.down, self.up, self.total, y)
        return y
