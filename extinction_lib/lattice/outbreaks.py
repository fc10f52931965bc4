"""Single outbreaks, and ensembles of them on threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import limits
from .._utils import arguments
from .._utils.arrays import BoolArray, FloatArray, IntArray, Seed
from .._utils.progress import progress
from ..errors import ModelError, NotApplicable
from ..simulation.streams import new_streams
from . import geometry, kernel

_ROUND = 500_000  # infections for one thread before Python regains control


def checked_rates(alpha: float, beta: float) -> tuple[float, float]:
    alpha, beta = arguments.finite_number(alpha, "alpha"), arguments.finite_number(beta, "beta")
    if alpha < 0 or max(alpha, abs(beta)) > 1e100:
        raise ModelError(
            f"alpha is {alpha:g} and beta is {beta:g}. Give an alpha of 0 or more, and keep both "
            "below 1e100 in size."
        )
    return alpha, beta


class Arena:
    """One lattice and start, on which any number of outbreaks can be run."""

    def __init__(self, kind: str, size: int, start: str | BoolArray, synchronous: bool) -> None:
        steps = np.array(geometry.named(kind).steps)
        self.size, self.synchronous = geometry.checked_size(size), bool(synchronous)
        self.width = (self.size + 2) | 1
        self.even, self.odd = (tuple(map(int, row)) for row in steps @ [self.width, 1])
        self.q = len(self.even)
        row, column = np.divmod(np.flatnonzero(geometry.seeds(start, self.size)), self.size)
        self.first_cases: IntArray = (row + 1) * self.width + column + 1
        self.spaces: list[kernel.Workspace] = []

    def run(
        self,
        alpha: float,
        beta: float,
        streams: NDArray[np.uint64],
        workers: int,
        show: Callable[[float], None] = lambda fraction: None,
        goal: int = kernel.NEVER,
    ) -> IntArray:
        """A row of tallies for each stream, up to when it has touched the sides in ``goal``."""
        k = np.arange(self.q + 1, dtype=np.float64)
        rates = k * np.maximum(0.0, alpha + (k - 1) * beta)
        tallies = np.zeros((len(streams), 6), dtype=np.int64)
        workers = min(workers, len(streams))
        while len(self.spaces) < workers:
            self.spaces.append(kernel.Workspace.empty(self.size, self.q, self.width))
        edges = np.linspace(0, len(streams), workers + 1).astype(np.int64)
        done, ends = edges[:-1].copy(), edges[1:]

        def work(i: int) -> None:
            mine = slice(done[i], ends[i])
            done[i] += kernel.run_outbreaks(
                self.spaces[i],
                self.even,
                self.odd,
                rates,
                self.first_cases,
                self.synchronous,
                goal,
                streams[mine],
                tallies[mine],
                _ROUND,
            )

        with ThreadPoolExecutor(workers) as pool:
            while (done < ends).any():
                others = [pool.submit(work, i) for i in range(1, workers)]
                work(0)
                for job in others:
                    job.result()
                show(1 - (ends - done).sum() / len(streams))
        return tallies


@dataclass(frozen=True, eq=False)
class Outbreak:
    """One outbreak, by row and column.

    Attributes:
        infection_time: When each node was infected, or ``inf``. It was removed one unit later.
        synergistic: Whether it had two or more infected neighbours at that moment.
    """

    infection_time: FloatArray
    synergistic: BoolArray

    @property
    def final_size(self) -> int:
        """How many nodes were ever infected."""
        return int(np.isfinite(self.infection_time).sum())

    def __repr__(self) -> str:
        return f"Outbreak({self.final_size:,} of {self.infection_time.size:,} nodes infected)"


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Many outbreaks, with an entry for each.

    Attributes:
        q: The number of neighbours, which is the same for all.
        final_size: How many nodes it infected.
        spans_rows: Whether it reached both the first row and the last.
        spans_columns: The same for columns.
        attacks: How often a newly infected node faced a susceptible neighbour.
        joined: Attacks that began while that neighbour had another attacker.
        overlapped: Attacks that had company at any time.
    """

    q: int
    final_size: IntArray
    spans_rows: BoolArray
    spans_columns: BoolArray
    attacks: IntArray
    joined: IntArray
    overlapped: IntArray

    def s(self, definition: str = "onset") -> tuple[float, float]:
        """The chance s that a given other neighbour takes part in an attack, and its error.

        It is defined by setting the fraction of lone attacks to ``(1 - s)^(q - 1)``. With
        ``"onset"`` an attack is lone if it begins so, and with ``"overlap"`` if it stays so.
        """
        if definition not in ("onset", "overlap"):
            raise ModelError(f'The definition is {definition!r}. Choose "onset" or "overlap".')
        if not (total := int(self.attacks.sum())):
            raise NotApplicable("Nothing spread beyond the first cases. Raise alpha or runs.")
        shared = self.joined if definition == "onset" else self.overlapped
        fraction, power = shared.sum() / total, 1 / (self.q - 1)
        spread = math.sqrt(((shared - fraction * self.attacks) ** 2).sum()) / total
        s = 1 - (1 - fraction) ** power
        error = power * (1 - s) * spread / (1 - fraction) if spread else 0.0
        return float(s), float(error) if self.attacks.size > 1 else math.inf

    def __repr__(self) -> str:
        return f"Ensemble({self.final_size.size:,} runs, mean size {self.final_size.mean():.6g})"


def simulate(
    kind: str,
    size: int,
    alpha: float,
    beta: float,
    *,
    rng: Seed = None,
    start: str | BoolArray = "centre",
    synchronous: bool = False,
) -> Outbreak:
    """One outbreak on a ``size`` by ``size`` lattice with open edges.

    A susceptible with k infected neighbours is infected at the rate
    ``k * max(0, alpha + (k - 1) * beta)``, and stays infected for a time of exactly 1.

    Args:
        kind: ``"hexagonal"``, ``"square"`` or ``"triangular"``.
        start: ``"centre"``, ``"patch"`` (3 by 3), ``"edge"``, or an array of booleans.
        synchronous: Transmit only at the end of the infectious period, in generations.

    >>> lattice.simulate("square", 20, alpha=50, beta=0, rng=1)
    Outbreak(400 of 400 nodes infected)
    """
    rates, arena = checked_rates(alpha, beta), Arena(kind, size, start, synchronous)
    cases = arena.run(*rates, new_streams(arguments.generator(rng), 1), 1)[0, kernel.SIZE]
    space, shape = arena.spaces[0], (arena.size + 2, arena.width)
    times, helped = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
    nodes = space.history[:cases].astype(np.intp)
    times.ravel()[nodes], helped.ravel()[nodes] = space.times[:cases], space.helped[:cases]
    inside = (slice(1, arena.size + 1),) * 2
    return Outbreak(times[inside], helped[inside])


def ensemble(
    kind: str,
    size: int,
    alpha: float,
    beta: float,
    *,
    runs: int = 1000,
    rng: Seed = None,
    n_jobs: int = -1,
    start: str | BoolArray = "centre",
    synchronous: bool = False,
) -> Ensemble:
    """Many outbreaks as in :func:`simulate`. The cost follows the outbreaks, not the lattice."""
    rates, arena = checked_rates(alpha, beta), Arena(kind, size, start, synchronous)
    count = arguments.whole_number(runs, "runs", 1, limits.RUNS)
    streams, workers = new_streams(arguments.generator(rng), count), arguments.worker_count(n_jobs)
    with progress("lattice") as show:
        tallies = arena.run(*rates, streams, workers, show).T
    return Ensemble(
        arena.q,
        tallies[kernel.SIZE],
        tallies[kernel.SPANS_ROWS] > 0,
        tallies[kernel.SPANS_COLUMNS] > 0,
        tallies[kernel.ATTACKS],
        tallies[kernel.JOINED],
        tallies[kernel.OVERLAPPED],
    )
