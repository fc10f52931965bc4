"""All that an algorithm knows of a model."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from types import ModuleType
from typing import NamedTuple

import numpy as np

from .._utils.compiling import inlined
from . import intervals
from .primitives import Pointer, pick, starting_at, viewed_as
from .walker import FELL, HIGH, LOW, LOWEST, ORDER, ROSE, RUNNING

FAILED = -1  # in place of a reaction that would have taken a count below zero


class Algorithm(NamedTuple):
    """A loop that moves one walker on, and how many floats it keeps in the walker's memory."""

    run: Callable[..., int]
    memory: int


class CompiledModel(ModuleType):
    """One model's sizes, and the small functions that an algorithm calls.

    It is a module, because numba takes a module's attributes as constants, and inlines its
    functions. ``generating.py`` writes the rates and the end. ``few_reactions.py`` or
    ``many_reactions.py`` then adds the following, where ``fired`` is the last reaction to fire.

    Attributes:
        update_rates: ``(rates, state, parameters, fired)`` brings the rates up to date and returns
            their sum, or ``nan`` if one is negative.
        choose: ``(rates, point)`` lays the rates end to end, and returns the reaction at the point.
        carry_out: ``(reaction, state, parameters)`` changes the counts. If one would go negative,
            it leaves them and returns False.
        fire: ``(rates, point, state, parameters)`` does both, and returns the reaction or
            ``FAILED``. As one operation it can be made quicker.
        bound: ``(lower, upper, state, ranges, parameters, fired)`` brings the bounds on the rates
            up to date. It returns the sum of the lower ones, the sum of the upper ones, and whether
            the rates have to be checked at each event because one may be negative.
        rate: ``(reaction, state, parameters)`` is one rate, or ``nan`` if it is negative. Given
            ``ANY``, it is finite only if every rate is sound.
        entry: ``(rates, reaction)`` reads one of the rates or bounds that were worked out.
        all_rates: ``(out, state, parameters)`` writes every rate into a plain array.
    """

    SPECIES: int
    REACTIONS: int
    ENVIRONMENTS: int
    HAS_END: int  # 0 for trajectories, which then spend nothing on looking for one
    MAY_BE_UNDEFINED: int  # 1 if a rate could be nan for a moment, which its bounds would not show
    CLOCKS: int  # that thinning keeps: one for each reaction, or one for all
    ROOM_FOR_RATES: int  # the size of the array ``rates``
    RANGES: int  # and of the array ``ranges``
    PROCESSES: int  # where among the parameters the environments' coefficients begin
    GRAPH: int  # and the dependency graph, if there is one
    SHOCKS: int  # and the numbers of the shocks, if there are any

    update_rates: Callable[..., float]
    choose: Callable[..., int]
    carry_out: Callable[..., bool]
    fire: Callable[..., int]
    bound: Callable[..., tuple[float, float, bool]]
    rate: Callable[..., float]
    entry: Callable[..., float]
    all_rates: Callable[..., None]

    def __init__(self, functions: tuple[str, ...], **sizes: int) -> None:
        super().__init__(__name__)
        scope = vars(intervals) | {"np": np, "starting_at": starting_at, "viewed_as": viewed_as}
        written: dict[str, Callable[..., object]] = {}
        exec(compile("\n\n".join(functions), "<the model>", "exec"), scope, written)
        vars(self).update(sizes, **{name: inlined(each) for name, each in written.items()})
        self.reason_to_stop = _stopping(self)


def _stopping(model: CompiledModel) -> Callable[..., int]:
    @inlined
    def reason_to_stop(walker: Pointer, state: Pointer, parameters: Pointer) -> int:
        """FELL at the end or the lower interface, ROSE at ``before`` or the upper one, else 0."""
        if not model.HAS_END:
            return RUNNING
        if model.missed(state, parameters):
            walker[ORDER] = inf
            return ROSE
        if model.ended(state, parameters):
            walker[ORDER] = walker[LOWEST] = -inf
            return FELL
        order = walker[ORDER] = model.order_parameter(state, parameters)
        walker[LOWEST] = pick(order < walker[LOWEST], order, walker[LOWEST])
        if order <= walker[LOW]:
            return FELL
        return ROSE if order >= walker[HIGH] else RUNNING

    return reason_to_stop
