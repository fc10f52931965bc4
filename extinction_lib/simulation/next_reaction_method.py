"""Anderson's modified next reaction method. Anderson, J. Chem. Phys. 127, 214107 (2007).

Each reaction has an internal clock, which runs down at a speed equal to the reaction's rate. Here
the rates are constant between events, so the integral of a rate is the rate times the wait. For
rates that vary, ``thinning.py`` has the same steps, on the same clocks.
"""

from __future__ import annotations

from math import inf, isfinite

from .._utils.compiling import inlined
from .compiled_model import Algorithm, CompiledModel
from .primitives import Pointer, local_zeros, pick
from .streams import Stream, exponential
from .walker import ANY, CLOCK, EVENTS, FAULT, FRESH, RUNNING, STUCK, TIME_UP


def next_reaction_method(model: CompiledModel) -> Algorithm:
    """The loop for one model. It moves a walker on, and returns why it stopped."""
    clocks = model.REACTIONS

    @inlined
    def run(
        walker: Pointer,
        counts: Pointer,
        left: Pointer,
        parameters: Pointer,
        stream: Stream,
        until: float,
        most_events: int,
    ) -> int:
        # 1. Give each reaction j an internal clock, with left[j] to run.
        if walker[FRESH]:
            for j in range(clocks):
                left[j] = exponential(stream)
        rates = local_zeros(clocks)

        for _ in range(most_events):
            outcome = model.reason_to_stop(walker, counts, parameters)
            if outcome != RUNNING:
                return outcome  # the end has come

            # 2. Find for each reaction the wait at which its clock runs out.
            if not isfinite(model.update_rates(rates, counts, parameters, ANY)):
                return FAULT
            wait, reaction = shortest_wait(left, rates, clocks)

            # 3. Advance the time by the shortest wait, and carry out that reaction.
            t = walker[CLOCK] + wait
            if not t <= until:
                return TIME_UP if t < inf else STUCK
            walker[CLOCK] = t
            if not model.carry_out(reaction, counts, parameters):
                return FAULT
            walker[EVENTS] += 1

            # 4. Run every other clock down, and set the one that ran out afresh.
            run_down(left, rates, clocks, wait)
            set_afresh(left, clocks, exponential(stream))
        return RUNNING

    return Algorithm(run, memory=clocks)


@inlined
def shortest_wait(left: Pointer, speeds: Pointer, clocks: int) -> tuple[float, int]:
    """The wait until the first clock runs out, and which clock that is."""
    # pick(c, a, b) is "a if c else b". A speed of 0, or -0, gives an infinite wait.
    shortest, first = inf, 0
    for j in range(clocks):
        wait = abs(left[j] / speeds[j])
        first = pick(wait < shortest, j, first)
        shortest = pick(wait < shortest, wait, shortest)
    return shortest, first


@inlined
def run_down(left: Pointer, speeds: Pointer, clocks: int, wait: float) -> None:
    """Let the wait pass on every clock. The one that runs out is left at just 0."""
    for j in range(clocks):
        runs_out = abs(left[j] / speeds[j]) <= wait
        left[j] = pick(runs_out, 0.0, left[j] - speeds[j] * wait)


@inlined
def set_afresh(left: Pointer, clocks: int, amount: float) -> None:
    """Give this amount to the clock that has run out, which run_down left at 0."""
    for j in range(clocks):
        left[j] = pick(left[j] == 0, amount, left[j])
