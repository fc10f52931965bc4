"""Anderson's modified next reaction method, written out for one model and compiled.

Each reaction has an internal clock that runs at its rate, and fires when an exponential amount
``left{j}`` of internal time is used up. The loop for rates that vary is in ``thinning.py``.
Many reactions share one clock, which for constant rates is the direct method.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._utils.arrays import FloatArray
from ..errors import ModelError
from ..model.expression import TIME
from ..model.problem import Problem
from .clocks import MOST_CLOCKS, Clocks
from .direct_method import direct_kernel
from .generating import Pieces, block
from .kernel import COUNTS, Kernel
from .sparse import SparsePieces
from .thinning import ONE_CLOCK, varying_loop

_CONSTANT = """
    while True:
        if {at_a_bound} | (events >= budget):
            outcome = FELL if level <= low else ROSE if level >= high else RUNNING
            break
        {rates}
        if not ({rates_valid}):
            outcome = FAULT
            break
        {race}
        if not t + dt <= until:
            outcome = STUCK if t + dt == np.inf else TIME_UP
            break
        {fire}
        {tick}
        t += dt
        events += 1
"""


def _constant_loop(pieces: Pieces, clocks: Clocks) -> str:
    reactions, speeds = range(len(pieces.trees)), clocks.speeds
    rates = [line for j in reactions for line in pieces.rate(j)]
    return _CONSTANT.format(
        at_a_bound=pieces.at_a_bound(),
        rates=block([*rates, "total = 0.0", *(f"total += {v}" for v in speeds)], 2),
        rates_valid=pieces.rates_valid("total"),
        race=block(clocks.race(), 2),
        fire=block(pieces.fire("winner"), 2),
        tick=block(clocks.tick(), 2),
    )


def environment_columns(problem: Problem) -> dict[str, int]:
    """Where a walker holds the value of each environment, as of the last look at it."""
    first = COUNTS + len(problem.network.species)
    return {name: first + k for k, name in enumerate(problem.environment)}


def next_reaction_kernel(problem: Problem) -> Kernel:
    network, environment, varies = problem.network, problem.environment, problem.rates_vary
    many = len(network.reactions) > MOST_CLOCKS
    if many and not varies:
        return direct_kernel(problem)
    values = {name: f"e{k}" for k, name in enumerate(environment)}
    pieces = (SparsePieces if many else Pieces)(problem, {TIME: "seen", **values})
    kept = [*values.values(), "seen", "base", "offset", "since", "end", "span"]
    clocks = Clocks([f"a{j}" for j in range(len(pieces.trees))])
    kept += ["wait", "share"] if many else clocks.kept()
    kept += [
        f"{part}{k}" for k in range(len(values)) for part in ("first", "control", "last", "knot")
    ]
    column = {name: COUNTS + len(network.species) + i for i, name in enumerate(kept)}

    loop = (
        varying_loop(pieces, clocks, list(environment))
        if varies
        else _constant_loop(pieces, clocks)
    )

    def explain(row: FloatArray) -> ModelError:
        now = {name: float(row[column[value]]) for name, value in values.items()}
        state = row[COUNTS : COUNTS + len(network.species)]
        error = replace(network, values={**network.values, **now}).fault(state, row[column["seen"]])
        return ModelError(str(error) + "".join(f" There {k} = {v:.3g}." for k, v in now.items()))

    steps = [(process, process.tau / process.steps) for process in environment.values()]
    return Kernel(
        walk=pieces.walk(
            loop,
            column,
            [*(ONE_CLOCK if many else clocks.wind_up()), "base = since = end = t", "offset = 0.0"],
        ),
        table=np.concatenate(
            [pieces.table(), *([dt, *process.update(dt)] for process, dt in steps)]
        ),
        first_row=pieces.first_row([float(name == "span") for name in kept]),
        cost=(3 if varies else 1.5) * (1 + min(sum(network.changes.shape), 50) / 10),
        explain=explain,
    )
