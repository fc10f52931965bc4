"""Single outbreaks, and ensembles of them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import limits
from .._utils import arguments
from .._utils.arrays import BoolArray, FloatArray, IntArray, Seed
from .._utils.progress import progress
from ..errors import ModelError, NotApplicable
from ..simulation.streams import new_streams
from . import nodes
from .arena import Arena, spans


def checked_rates(alpha: float, beta: float) -> tuple[float, float]:
    alpha, beta = arguments.finite_number(alpha, "alpha"), arguments.finite_number(beta, "beta")
    if alpha < 0 or max(alpha, abs(beta)) > 1e100:
        raise ModelError(
            f"alpha is {alpha:g} and beta is {beta:g}. Give an alpha of 0 or more, and keep both "
            "below 1e100 in size."
        )
    return alpha, beta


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
    ``k * max(0, alpha + (k - 1) * beta)``, and stays infected for a time of exactly 1. The loop
    is :func:`~extinction_lib.lattice.continuous_time.outbreak_in_continuous_time`, or else
    :func:`~extinction_lib.lattice.generations.outbreak_in_generations`.

    Args:
        kind: ``"hexagonal"``, ``"square"`` or ``"triangular"``.
        start: ``"centre"``, ``"patch"`` (3 by 3), ``"edge"``, or an array of booleans.
        synchronous: Transmit only at the end of the infectious period, in generations.

    >>> lattice.simulate("square", 20, alpha=50, beta=0, rng=1)
    Outbreak(400 of 400 nodes infected)
    """
    rates, arena = checked_rates(alpha, beta), Arena(kind, size, start, synchronous)
    cases = arena.run(*rates, new_streams(arguments.generator(rng), 1), 1)[0, nodes.CASES]
    last, shape = arena.nodes[0], (arena.size + 2, arena.width)
    times, helped = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
    infected = last.history[:cases].astype(np.intp)
    times.ravel()[infected], helped.ravel()[infected] = last.times[:cases], last.helped[:cases]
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
        tallies = arena.run(*rates, streams, workers, show)
    return Ensemble(
        arena.q,
        tallies[:, nodes.CASES],
        spans(tallies, nodes.ROWS),
        spans(tallies, nodes.COLUMNS),
        tallies[:, nodes.ATTACKS],
        tallies[:, nodes.JOINED],
        tallies[:, nodes.OVERLAPPED],
    )
