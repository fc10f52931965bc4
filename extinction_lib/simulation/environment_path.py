"""The path of an Ornstein-Uhlenbeck environment, drawn one step at a time.

Its value and its integral are exact at the end of each step. Within the step it follows the
parabola that has those two end values and that integral. A *piece* holds the present step: the
parabola's three Bezier points, the number of steps so far, and one over the length of a step.
"""

from __future__ import annotations

from .._utils.compiling import inlined
from ..environment import OrnsteinUhlenbeck
from .intervals import Range
from .primitives import Pointer
from .streams import Stream, two_normals

_FIRST, _CONTROL, _LAST, _STEPS, _FREQUENCY = range(5)
PIECE = 5  # the size of a piece
PROCESS = 6  # and of what ``numbers`` gives


def numbers(process: OrnsteinUhlenbeck) -> list[float]:
    """The length of a step, and the coefficients of the exact update over it."""
    step = process.tau / process.steps
    return [step, *process.update(step)]


@inlined
def extend_to(t: float, piece: Pointer, process: Pointer, stream: Stream) -> float:
    """Draw steps until one lasts beyond t, and return when that one ends."""
    step, decay, spread = process[0], process[1], process[2]
    carried, shared, own = process[3], process[4], process[5]
    while t >= piece[_STEPS] * step:
        n1, n2 = two_normals(stream)
        first = piece[_LAST]
        last = decay * first + spread * n1
        mean = (carried * first + shared * n1 + own * n2) / step
        piece[_FIRST], piece[_CONTROL], piece[_LAST] = first, 3 * mean - first - last, last
        piece[_STEPS] += 1
    piece[_FREQUENCY] = 1 / step
    return float(piece[_STEPS] * step)


@inlined
def _share_of_step(piece: Pointer, t: float) -> float:
    return float(t * piece[_FREQUENCY] - (piece[_STEPS] - 1))


@inlined
def value_at(piece: Pointer, t: float) -> float:
    s, first, control, last = _share_of_step(piece, t), piece[_FIRST], piece[_CONTROL], piece[_LAST]
    return float((1 - s) * ((1 - s) * first + 2 * s * control) + s * s * last)


@inlined
def range_between(piece: Pointer, early: float, late: float) -> Range:
    """A parabola lies between its two ends and the point where its tangents there meet."""
    a, b = _share_of_step(piece, early), _share_of_step(piece, late)
    first, control, last = piece[_FIRST], piece[_CONTROL], piece[_LAST]
    corner = (1 - a) * (1 - b) * first + (a + b - 2 * a * b) * control + a * b * last
    left, right = value_at(piece, early), value_at(piece, late)
    return min(min(left, right), corner), max(max(left, right), corner)
