"""An outbreak on a lattice, in continuous time.

Removals come at known times. Between two events the total rate of infection is constant, so the
next infection is found with one internal clock, as in Anderson's method.
"""

from __future__ import annotations

from .._utils.arrays import FloatArray
from .._utils.compiling import inlined
from ..simulation.primitives import Pointer
from ..simulation.streams import Stream, exponential, uniform
from .nodes import REMOVED, Nodes, goes_on, infect, remove_oldest, start_attacking


@inlined
def outbreak_in_continuous_time(
    nodes: Nodes,
    tally: Pointer,
    rates: FloatArray,
    left: float,
    stream: Stream,
) -> None:
    """rates[k] is the rate in class k, and the clock has ``left`` to run."""
    t, q = 0.0, len(nodes.directions)
    while goes_on(tally):  # until no case is left, or the sides asked for are reached
        # 1. Add up the rates of all the susceptibles, class by class, to get W.
        W = 0.0
        for k in range(1, q + 1):
            W += nodes.class_size[k] * rates[k]

        # 2. The oldest case is due for removal one unit after its infection. If
        # the clock lasts until then, run it down, and remove that case.
        oldest = tally[REMOVED]  # cases are numbered from 0, and removed in order
        due = nodes.times[oldest] + 1
        if W * (due - t) <= left:
            left -= W * (due - t)
            t = due
            remove_oldest(nodes, tally)  # its neighbours move down a class

        # 3. Otherwise advance to when the clock runs out, and set it afresh.
        # Infect one susceptible, each with the probability (its rate)/W.
        else:
            t += left / W
            left = exponential(stream)
            k, place = susceptible_at(uniform(stream) * W, nodes, rates)
            infect(nodes, tally, k, place, t)
            start_attacking(nodes, tally)  # its neighbours move up a class


@inlined
def susceptible_at(point: float, nodes: Nodes, rates: FloatArray) -> tuple[int, int]:
    """Lay the rates end to end, and find the class and the place at this point."""
    chosen, so_far, passed = 1, 0.0, 0.0
    for k in range(1, len(nodes.directions)):
        so_far += nodes.class_size[k] * rates[k]
        chosen += so_far <= point  # count the classes that end before the point
        passed = so_far if so_far <= point else passed
    place = int((point - passed) * (1 / rates[chosen]))
    return chosen, min(place, nodes.class_size[chosen] - 1)  # despite rounding
