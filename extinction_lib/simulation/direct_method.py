"""Gillespie's direct method. Gillespie, J. Phys. Chem. 81, 2340 (1977)."""

from __future__ import annotations

from math import inf, isfinite

from .._utils.compiling import inlined
from .compiled_model import FAILED, Algorithm, CompiledModel
from .primitives import Pointer, local_zeros
from .streams import Stream, exponential, uniform
from .walker import ANY, CLOCK, EVENTS, FAULT, FRESH, RUNNING, STUCK, TIME_UP


def direct_method(model: CompiledModel) -> Algorithm:
    """The loop for one model. It moves a walker on, and returns why it stopped."""
    room = model.ROOM_FOR_RATES

    @inlined
    def run(
        walker: Pointer,
        counts: Pointer,
        drawn: Pointer,
        parameters: Pointer,
        stream: Stream,
        until: float,
        most_events: int,
    ) -> int:
        # The random number of step 2 is drawn one event ahead, and kept. So a run
        # that is stopped at an output time goes on as though it had not been.
        if walker[FRESH]:  # a new run
            drawn[0] = exponential(stream)
        rates, reaction = local_zeros(room), ANY  # at first, any rate may be stale

        for _ in range(most_events):
            outcome = model.reason_to_stop(walker, counts, parameters)
            if outcome != RUNNING:
                return outcome  # the end has come, or the caller wants to stop here

            # 1. Compute the rate of every reaction, and their sum W.
            W = model.update_rates(rates, counts, parameters, reaction)
            if not isfinite(W):
                return FAULT

            # 2. Advance the clock by an exponential time with the mean 1/W.
            # If W is 0, or -0, the wait is infinite.
            t = walker[CLOCK] + drawn[0] / abs(W)
            if not t <= until:
                return TIME_UP if t < inf else STUCK
            walker[CLOCK] = t

            # 3. Choose one reaction, each with the probability (its rate)/W, and
            # carry it out: lay the rates end to end, and take a random point.
            reaction = model.fire(rates, uniform(stream) * W, counts, parameters)
            if reaction == FAILED:
                return FAULT
            walker[EVENTS] += 1

            # 4. Go back to step 1.
            drawn[0] = exponential(stream)  # for the next step 2
        return RUNNING  # to be called again

    return Algorithm(run, memory=1)
