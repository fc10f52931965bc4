"""The quasi-stationary distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._utils.arrays import FloatArray, IntArray
from .._utils.logspace import log_sum
from ..chains.chain import Chain, log_start
from ..errors import ModelError, NotApplicable, suggestion


@dataclass(frozen=True, eq=False)
class QuasiStationary:
    """Where a population is after a long time, given that it is still alive.

    Attributes:
        species: The species that bear on extinction, which name the columns of ``states``.
        states: The counts in each living state, one state a row.
        log_probability: The logarithm of each state's probability.
        log_decay_rate: The logarithm of the rate at which the survivors die out.
    """

    species: tuple[str, ...]
    states: IntArray
    log_probability: FloatArray
    log_decay_rate: float

    @property
    def probability(self) -> FloatArray:
        """The probability of each state."""
        return np.exp(self.log_probability)

    @property
    def decay_rate(self) -> float:
        """The rate at which the survivors die out, one over their mean time."""
        return math.exp(self.log_decay_rate)

    def counts(self, name: str) -> IntArray:
        """The count of one species in each state."""
        if name not in self.species:
            raise ModelError(
                f'The distribution does not hold "{name}".{suggestion(name, self.species)} '
                f"It holds the species that bear on extinction: {', '.join(self.species)}."
            )
        return self.states[:, self.species.index(name)]

    def marginal(self, name: str) -> FloatArray:
        """The probability of each count 0, 1, 2, ... of one species."""
        return np.asarray(np.bincount(self.counts(name), self.probability), dtype=float)

    def mean(self, name: str) -> float:
        """The mean count of one species."""
        return float(self.counts(name) @ self.probability)

    def __repr__(self) -> str:
        means = ", ".join(f"{name} = {self.mean(name):.6g}" for name in self.species)
        return f"QuasiStationary(mean {means}; log_decay_rate = {self.log_decay_rate:.6g})"


def _most_iterations(chain: Chain) -> int:
    """What takes some tens of seconds. More would separate two decay rates that are closer."""
    return int(5e8 / (chain.size + 100_000)) + 10


def inverse_iteration(chain: Chain, species: tuple[str, ...]) -> QuasiStationary:
    """Restart the chain from where it spent its last life, until that changes nothing.

    Each round shrinks the error by the ratio of the two slowest decay rates, so a long-lived
    population needs two or three. The test is on logarithms, so the far tails converge too.
    """
    log_p = log_start(chain)
    for _ in range(_most_iterations(chain)):
        log_time = chain.log_occupation(log_p)
        log_lifetime = log_sum(log_time)
        previous, log_p = log_p, log_time - log_lifetime
        # States that survivors leave for good fade by a fixed factor a round and never converge.
        matters = (log_p > -100) | (log_p > previous)
        moved = np.abs(log_p[matters] - previous[matters]).max()
        if moved < 1e-10 + 1e-14 * (abs(log_lifetime) + chain.size):
            return QuasiStationary(species, chain.states, log_p, -log_lifetime)
    raise NotApplicable(
        "The distribution of the survivors did not converge: the slowest ways of dying out are "
        "about equally slow. master.extinction_time still applies."
    )


def straying(survivors: QuasiStationary, chain: Chain) -> FloatArray:
    """For each cutoff, roughly the relative error that it causes in the decay rate.

    The truncation suits the mean time, and a very old survivor can have gone much further.
    """
    leaving = chain.space.leaving
    if not (edge := leaving.sum(axis=1) > 0).any():
        return np.zeros(leaving.shape[1])
    # Weighted by the chance of lasting from each state, it is where old survivors have been.
    log_lasting = np.zeros(chain.size)
    for _ in range(_most_iterations(chain)):
        previous, log_lasting = log_lasting, chain.log_accumulated(log_lasting)
        log_lasting += survivors.log_decay_rate
        if np.abs(log_lasting - previous)[edge].max() < 1e-3:
            break
    log_past = survivors.log_probability + log_lasting
    # A move that is left out matters for a lifetime, or for the events that it takes to undo.
    log_span = np.minimum(-survivors.log_decay_rate, np.log(1e3 / chain.space.rates.sum(axis=1)))
    return np.asarray(leaving.T @ np.exp(log_past - log_sum(log_past) + log_span))
