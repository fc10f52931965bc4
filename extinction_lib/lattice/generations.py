"""An outbreak on a lattice, in generations: all the cases of one generation act together."""

from __future__ import annotations

import math

from .._utils.arrays import FloatArray
from .._utils.compiling import inlined
from ..simulation.primitives import Pointer
from ..simulation.streams import Stream, uniform
from .nodes import CASES, REMOVED, Nodes, goes_on, infect, remove_oldest, start_attacking


@inlined
def outbreak_in_generations(
    nodes: Nodes,
    tally: Pointer,
    rates: FloatArray,
    stream: Stream,
) -> None:
    """rates[k] is the rate of infection in class k."""
    t, q = 0.0, len(nodes.directions)
    while goes_on(tally):  # until no case is left, or the sides asked for are reached
        t, old_cases = t + 1, tally[CASES]

        # 1. Infect each susceptible of class k with the probability
        # 1 - exp(-rates[k]). The last member of the class moves into the place of
        # the infected one, so go through the class backwards.
        for k in range(1, q + 1):
            probability = -math.expm1(-rates[k])
            for place in range(nodes.class_size[k] - 1, -1, -1):
                if uniform(stream) < probability:
                    infect(nodes, tally, k, place, t)

        # 2. Remove all the cases of the old generation.
        while tally[REMOVED] < old_cases:
            remove_oldest(nodes, tally)

        # 3. Only now do the new cases begin to attack their neighbours.
        for _ in range(old_cases, tally[CASES]):
            start_attacking(nodes, tally)
