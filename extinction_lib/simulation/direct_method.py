"""Gillespie's direct method, written out for one model and compiled."""

from __future__ import annotations

from .._utils.arrays import IntArray
from ..model.problem import Problem
from .generating import Pieces, block
from .kernel import CLOCK, COUNTS, Kernel
from .sparse import MANY_REACTIONS, SparsePieces

# The next waiting time is drawn ahead and kept in the row, so that stopping to look at a walker
# never changes its path.
_LOOP = """
    while True:
        if {at_a_bound} | (events >= budget):
            outcome = FELL if level <= low else ROSE if level >= high else RUNNING
            break

        {rates}
        if not ({rates_valid}):
            outcome = FAULT
            break
        arrival = t + wait / abs(total)  # a total of minus zero must not turn the clock back
        if not arrival <= until:
            outcome = STUCK if total == 0 or arrival == np.inf else TIME_UP
            break

        u, stream = uniform(stream)
        {fire}
        t = arrival
        events += 1
        wait, stream = exponential(stream)
"""


def direct_kernel(problem: Problem, weights: IntArray | None = None) -> Kernel:
    network, reactions = problem.network, range(len(problem.network.reactions))
    pieces: Pieces
    if len(reactions) >= MANY_REACTIONS:
        pieces = SparsePieces(problem, weights=weights)
        rates, valid = pieces.update(), "(total < np.inf) & (least >= -1e-14 * total)"
        fire = [*pieces.choose("u"), *pieces.fire("winner")]
    else:
        pieces, rates = Pieces(problem, weights=weights), []
        for j in reactions:
            rates += [*pieces.rate(j), f"sum{j} = sum{j - 1} + a{j}" if j else "sum0 = a0"]
        rates.append(f"total = sum{reactions[-1]}" if reactions else "total = 0.0")
        valid = pieces.rates_valid("total")
        fire = ["u *= total", *pieces.fire_past([f"sum{j} <= u" for j in reactions[:-1]])]
    loop = _LOOP.format(
        at_a_bound=pieces.at_a_bound(),
        rates=block(rates, 2),
        rates_valid=valid,
        fire=block(fire, 2),
    )
    kept = {"wait": COUNTS + len(network.species)}
    return Kernel(
        walk=pieces.walk(loop, kept, ["wait, stream = exponential(stream)"]),
        table=pieces.table(),
        first_row=pieces.first_row([0.0]),
        cost=1 + min(len(reactions) + len(network.species), 80) / 12,
        explain=lambda row: network.fault(row[COUNTS:-1], row[CLOCK]),
    )
