"""The fast way to factorise the generator of a chain. ``banded`` has the sure one."""

from __future__ import annotations

import atexit
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._utils.arrays import FloatArray
from .._utils.logspace import log

_ON_THE_DIAGONAL = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
_BLOCKS = {"relax": 1, "panel_size": 8}  # SuperLU's own are too wide for so sparse a matrix


class _Keeper(threading.Thread):
    """Makes a long compiled call away from the main thread, so that Ctrl-C is heard.

    SuperLU's memory can be freed only by the thread that allocated it. So this thread holds the
    result until it is released.
    """

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self.work, self.done, self.release = work, Future[None](), threading.Event()
        self.result: Any = None

    def run(self) -> None:
        try:
            self.result = self.work()
            self.done.set_result(None)
        except BaseException as error:
            self.done.set_exception(error)
        del self.work
        self.release.wait()
        self.result = None


@atexit.register
def _release_keepers() -> None:
    """SuperLU spoils the exit status if Python stops a thread that still holds its memory."""
    ending_by_ctrl_c = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    for thread in threading.enumerate():
        if isinstance(thread, _Keeper) and (thread.done.done() or not ending_by_ctrl_c):
            thread.release.set()
            thread.join()


class SparseFactor:
    """SuperLU, kept to the diagonal.

    Without row exchanges every entry off the diagonal keeps its sign, so substitution only adds
    and tiny entries of a solution are as accurate as large ones. The pivots are differences,
    though, and lose a digit for each power of ten in the number of steps before the chain leaves.
    """

    def __init__(self, rates: sparse.csr_array, leaving: FloatArray) -> None:
        self.total = rates.sum(axis=1) + leaving
        jumps = sparse.diags_array(1 / self.total) @ rates
        matrix = (sparse.eye_array(leaving.size) - jumps).tocsc()
        self.lu = _Keeper(lambda: splu(matrix, "MMD_AT_PLUS_A", **_ON_THE_DIAGONAL, **_BLOCKS))
        weakref.finalize(self, self.lu.release.set)
        self.lu.start()
        while not wait([self.lu.done], timeout=0.1).done:
            pass  # on Windows, a wait with no time limit would not hear Ctrl-C
        self.lu.done.result()

    def _solve(self, log_values: FloatArray, side: str) -> FloatArray:
        scale = float(log_values.max())
        if scale == -np.inf:
            return log_values
        # A negative entry is a sign of lost pivots, which the caller's own check finds.
        solution = np.abs(self.lu.result.solve(np.exp(log_values - scale), side))
        return log(np.where(solution > 1e-290, solution, 0.0)) + scale

    def log_accumulated(self, log_reward: FloatArray) -> FloatArray:
        return self._solve(log_reward - np.log(self.total), "N")

    def log_occupation(self, log_source: FloatArray) -> FloatArray:
        return np.asarray(self._solve(log_source, "T") - np.log(self.total))
