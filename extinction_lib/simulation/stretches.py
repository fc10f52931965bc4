"""The stretches of time over which thinning bounds the rates, and the environments along them.

A stretch is halved while its bounds are loose, and the next one is tried twice as long. It also
ends where an environment begins a new step. Output times play no part in any of this.

A walker's stretch is an array with the fields below, and then one piece for each environment.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from .._utils.compiling import inlined
from . import environment_path
from .compiled_model import CompiledModel
from .primitives import Pointer, starting_at
from .streams import Stream

# The present is BASE + OFFSET, so that events closer than the rounding of t keep their spacing.
BASE, OFFSET = 0, 1
START, END = 2, 3  # the bounds hold from START until just before END
LENGTH = 4  # which the next stretch will be tried with; 0 stands for 1
_PIECES = 5

LATEST = 1e300  # a walker that gets here is stuck; much later, a doubled stretch would overflow


def size(model: CompiledModel) -> int:
    return _PIECES + environment_path.PIECE * model.ENVIRONMENTS


@inlined
def begin_at(stretch: Pointer, t: float) -> None:
    """Leave an empty stretch at this time. ``find_ranges`` will give it a length."""
    stretch[BASE] = stretch[START] = stretch[END] = t
    stretch[OFFSET], stretch[LENGTH] = 0.0, stretch[LENGTH] or 1.0


@inlined
def halve_if_loose(stretch: Pointer, t: float, least: float, most: float) -> bool:
    """Given bounds on the total rate, cut what is left of the stretch in two if that would pay.

    It pays if over two firings, and over three in ten, could be discarded.
    """
    slack = most - least
    if most < inf and not (slack * (stretch[END] - t) > 2 and slack > 0.3 * most):
        return False
    middle = t + (stretch[END] - t) / 2
    if not (t < middle < stretch[END] and middle - stretch[BASE] > stretch[OFFSET]):
        return False  # no float lies between
    stretch[START], stretch[END], stretch[LENGTH] = t, middle, middle - t
    return True


@inlined
def outlasts(stretch: Pointer, wait: float) -> bool:
    """Whether the stretch lasts longer than the wait."""
    return bool(stretch[OFFSET] + wait < stretch[END] - stretch[BASE])


@inlined
def goes_beyond(stretch: Pointer, wait: float, until: float) -> bool:
    """Whether both the wait and the stretch last beyond the time ``until``."""
    return bool(min(stretch[OFFSET] + wait, stretch[END] - stretch[BASE]) > until - stretch[BASE])


@inlined
def time_after(stretch: Pointer, wait: float, t: float) -> float:
    """The time when the wait is over or, if that is earlier, the last float of the stretch."""
    last = max(t, stretch[END] * (1 - 1.2e-16))  # the float just before END
    return float(min(stretch[BASE] + (stretch[OFFSET] + wait), last))


@inlined
def advance(stretch: Pointer, wait: float) -> None:
    stretch[OFFSET] += wait


@inlined
def go_to_end(stretch: Pointer) -> float:
    """Go to the end of the stretch, and return how long that took."""
    rest = stretch[END] - stretch[BASE] - stretch[OFFSET]
    stretch[LENGTH] = min(2 * stretch[LENGTH], LATEST)
    begin_at(stretch, stretch[END])
    return float(rest)


def for_model(model: CompiledModel) -> tuple[Callable[..., None], Callable[..., None]]:
    """The two operations that have to know a model's environments."""

    @inlined
    def find_ranges(stretch: Pointer, ranges: Pointer, parameters: Pointer, stream: Stream) -> None:
        """Give an empty stretch its length. Then find the range of all that varies along it."""
        base, is_empty = stretch[BASE], stretch[START] == stretch[END]
        if is_empty:
            stretch[END] = max(base + stretch[LENGTH], base * (1 + 3e-16))  # at least one float
            for k in range(model.ENVIRONMENTS):
                piece = starting_at(stretch, _PIECES + environment_path.PIECE * k)
                process = starting_at(parameters, model.PROCESSES + environment_path.PROCESS * k)
                step_ends = environment_path.extend_to(base, piece, process, parameters, stream)
                stretch[END] = min(stretch[END], step_ends)
        for k in range(model.ENVIRONMENTS):
            piece = starting_at(stretch, _PIECES + environment_path.PIECE * k)
            low, high = environment_path.range_between(piece, stretch[START], stretch[END])
            ranges[2 * k], ranges[2 * k + 1] = low, high
        time = 2 * model.ENVIRONMENTS
        ranges[time], ranges[time + 1] = stretch[START], stretch[END]
        model.derive_ranges(ranges, parameters)

    @inlined
    def set_time(t: float, state: Pointer, stretch: Pointer) -> None:
        """Put this time into the state, with the value that each environment has then."""
        for k in range(model.ENVIRONMENTS):
            piece = starting_at(stretch, _PIECES + environment_path.PIECE * k)
            state[model.SPECIES + k] = environment_path.value_at(piece, t)
        state[model.SPECIES + model.ENVIRONMENTS] = t

    return find_ranges, set_time
