"""Anderson's method for rates that vary between events, by thinning.

A rate that varies is not integrated. Over a *stretch* of time its clock runs at an upper bound on
the rate, and when the clock runs out, the reaction fires with the probability (rate)/(bound). That
is exactly the same process, so there is no error of integration at all (Lewis and Shedler, Naval
Res. Logist. Q. 26, 403, 1979). ``stretches.py`` chooses the stretches.

A model with many reactions has one clock, which runs at the sum of all the bounds. When it runs
out, a reaction is chosen as in the direct method.
"""

from __future__ import annotations

from math import isfinite

from .._utils.compiling import inlined
from . import stretches
from .compiled_model import Algorithm, CompiledModel
from .next_reaction_method import run_down, set_afresh, shortest_wait
from .primitives import Pointer, local_zeros, starting_at
from .streams import Stream, exponential, uniform
from .walker import ANY, CLOCK, EVENTS, FAULT, FRESH, RUNNING, STUCK, TIME_UP


def next_reaction_method_with_thinning(model: CompiledModel) -> Algorithm:
    """The loop for one model. It moves a walker on, and returns why it stopped."""
    clocks, room, room_for_ranges = model.CLOCKS, model.ROOM_FOR_RATES, model.RANGES
    one_clock_for_all = clocks < model.REACTIONS
    find_ranges, set_time = stretches.for_model(model)

    @inlined
    def run(
        walker: Pointer,
        state: Pointer,
        memory: Pointer,
        parameters: Pointer,
        stream: Stream,
        until: float,
        most_events: int,
    ) -> int:
        left, stretch = memory, starting_at(memory, clocks)
        # 1. Give each reaction j an internal clock, with left[j] to run.
        if walker[FRESH]:
            for j in range(clocks):
                left[j] = exponential(stream)
            stretches.begin_at(stretch, walker[CLOCK])
        upper, lower = local_zeros(room), local_zeros(room)
        ranges = local_zeros(room_for_ranges)
        fired = ANY  # the last reaction to fire, or ANY if every bound is stale

        for _ in range(most_events):
            outcome = model.reason_to_stop(walker, state, parameters)
            if outcome != RUNNING:
                return outcome  # the end has come

            # 2a. Bound each rate over the stretch. If the bounds are loose, most
            # firings would be discarded, so try half of the stretch instead.
            if fired == ANY:  # the stretch is new, or has been halved
                find_ranges(stretch, ranges, parameters, stream)
            bounds = model.bound(lower, upper, state, ranges, parameters, fired)
            W_lower, W_upper, may_be_negative = bounds  # W is the sum of the rates
            if stretches.halve_if_loose(stretch, walker[CLOCK], W_lower, W_upper):
                fired = ANY
                continue
            if not isfinite(W_upper):
                set_time(walker[CLOCK], state, stretch)
                return FAULT

            # 2b. Find the wait at which a clock runs out, at the speed of its bound.
            wait, reaction = shortest_wait(left, upper, clocks)
            t = stretches.time_after(stretch, wait, walker[CLOCK])

            # 3a. Advance the time by that wait, unless the time is up first, or the
            # stretch is over. Those are also the moments to check every rate.
            time_up = stretches.goes_beyond(stretch, wait, until)
            if time_up or not stretches.outlasts(stretch, wait):
                set_time(min(t, until), state, stretch)
                if not isfinite(model.rate(ANY, state, parameters)):
                    return FAULT
                if time_up:
                    return TIME_UP
                run_down(left, upper, clocks, stretches.go_to_end(stretch))
                walker[CLOCK], fired = stretch[stretches.END], ANY
                walker[EVENTS] += 1  # which here counts all work, for the budget
                if walker[CLOCK] > stretches.LATEST:
                    return STUCK
                continue
            stretches.advance(stretch, wait)
            set_time(t, state, stretch)
            walker[CLOCK] = t
            walker[EVENTS] += 1

            # 3b. Carry out the reaction with the probability (its rate)/(its bound).
            if one_clock_for_all:  # upper[0] was the sum of all the bounds
                reaction = model.choose(upper, uniform(stream) * W_upper)
            its_bound, fired = model.entry(upper, reaction), reaction
            point = uniform(stream) * its_bound
            # A point below the lower bound is below the rate too. Then the rate
            # is computed only if it could be negative, or undefined as log(-1) is.
            accepted = point < model.entry(lower, reaction)
            if not accepted or may_be_negative or model.MAY_BE_UNDEFINED:
                rate = model.rate(reaction, state, parameters)
                if not isfinite(rate):
                    return FAULT
                accepted = point < rate
            if accepted and not model.carry_out(reaction, state, parameters):
                return FAULT

            # 4. Run every other clock down, and set the one that ran out afresh.
            run_down(left, upper, clocks, wait)
            set_afresh(left, clocks, exponential(stream))
        return RUNNING

    return Algorithm(run, memory=clocks + stretches.size(model))
