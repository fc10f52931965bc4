"""Forward flux sampling. Allen, Warren and ten Wolde, Phys. Rev. Lett. 94, 018104 (2005).

The attractor and the interfaces are values of the *order parameter*, which is the distance from the
end. Every replica of the walkers makes its own estimate. ``survey/pilot.py`` places the interfaces,
and ``ffs/replicas.py`` decides how many trials and replicas there are.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import NotApplicable
from .particles import Particles

# How often each walker goes to the first interface and back. More cycles give a better flux, and
# fewer leave more of the work for the trials.
CYCLES = 8


def forward_flux_sampling(
    walkers: Particles,
    attractor: float,
    interfaces: Sequence[float],
    trials: Sequence[int],
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each replica: the flux, the probabilities, and the log of the rate."""
    # 1. Simulate near the attractor. Count the first arrivals at the first
    # interface, and keep the state at each.
    flux, walkers = first_arrivals(walkers, attractor, interfaces[0], CYCLES)

    # 2. From the states kept at each interface, start many trials. Stop each at
    # the next interface or at the attractor. Keep those that reach the interface.
    probabilities = np.empty((flux.size, len(trials)))
    for i, count in enumerate(trials):
        walkers.resample_evenly(count)
        walkers.move(low=interfaces[i + 1], high=attractor)
        probabilities[:, i] = walkers.keep(walkers.fell)

    # 3. Multiply the flux by all the probabilities to get the rate of extinction.
    log_rate = log(flux) + log(probabilities).sum(axis=1)
    return flux, probabilities, log_rate


def first_arrivals(
    walkers: Particles,
    attractor: float,
    interface: float,
    cycles: int,
) -> tuple[FloatArray, Particles]:
    """The flux through the first interface, and a walker for each arrival there."""
    count = walkers.weights.shape[1]
    arrivals, durations = [], []
    for _ in range(1 + cycles):
        # Only the first arrival after a visit to the attractor counts. So go to
        # the interface, and then all the way back.
        going = walkers.move(low=interface)
        arrivals.append(walkers.rows.copy())
        returning = walkers.move(high=attractor)
        durations.append((going + returning).mean(axis=1))

        # One that dies on the way back is replaced by a copy of another.
        share_returned = walkers.keep(walkers.rose)  # in each replica
        if (share_returned == 0).any():
            raise NotApplicable(
                "The population is not long-lived: no run came back to the "
                "attractor after its first dip toward the end."
            )
        walkers.resample_evenly(count)

    # There is one arrival in each cycle, so the arrivals per unit time are one over
    # a cycle's mean duration. The first cycle began anywhere, and so is left out.
    flux = 1 / np.mean(durations[1:], axis=0)
    return flux, Particles(walkers.simulator, np.concatenate(arrivals[1:], axis=1))
