"""The path of an environment, one step at a time.

An Ornstein-Uhlenbeck process has its exact value and integral at the end of each step. Within the
step it follows the parabola that has those two end values and that integral. A step of a table is
one row, and its parabola is flat. Between their instants, shocks are a table that is always 0.

A *piece* holds the present step: the parabola's three Bezier points, the number of steps so far,
and one over the length of a step.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._utils.compiling import inlined
from ..environment import OrnsteinUhlenbeck, Process, Table
from .intervals import Range
from .primitives import Pointer, starting_at
from .streams import Stream, two_normals

_FIRST, _CONTROL, _LAST, _STEPS, _FREQUENCY = range(5)
PIECE = 5  # the size of a piece
PROCESS = 7  # and of what ``numbers`` gives


def numbers(process: Process, keep: Callable[..., int]) -> list[float]:
    """For noise: the length of a step, the exact update over it, and the start, or nan to draw it.

    For a table: 0, where ``keep`` has put its times and values, its rows, and its period or 0.
    """
    if isinstance(process, OrnsteinUhlenbeck):
        step = process.tau / process.steps
        start = math.nan if isinstance(process.start, str) else process.start
        return [step, *process.update(step), start]
    table = process if isinstance(process, Table) else Table([0], [0])
    return [0, keep(*table.times, *table.values), len(table.times), table.period or 0, 0, 0, 0]


@inlined
def extend_to(t: float, piece: Pointer, process: Pointer, tables: Pointer, stream: Stream) -> float:
    """Make the piece the step that the time t lies in, and return when that step ends."""
    if process[0] == 0:
        times = starting_at(tables, int(process[1]))
        return _look_up(t, piece, times, int(process[2]), process[3])
    step, decay, spread = process[0], process[1], process[2]
    carried, shared, own, start = process[3], process[4], process[5], process[6]
    if piece[_STEPS] == 0:
        piece[_LAST] = two_normals(stream)[0] if math.isnan(start) else start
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
def _look_up(t: float, piece: Pointer, times: Pointer, rows: int, period: float) -> float:
    """Find the row by bisection. The table's values follow its times."""
    turn = np.floor((t - times[0]) / period) if period else 0.0
    if period:  # rounding must not put t outside its turn
        turn += int((turn + 1) * period + times[0] <= t) - int(turn * period + times[0] > t)
    row, later = 0, rows
    while later - row > 1:
        middle = (row + later) // 2
        row, later = (middle, later) if turn * period + times[middle] <= t else (row, middle)
    piece[_FIRST] = piece[_CONTROL] = piece[_LAST] = times[rows + row]
    piece[_STEPS], piece[_FREQUENCY] = 1, 0
    if later == rows and not period:
        return math.inf
    ends = turn * period + times[later] if later < rows else (turn + 1) * period + times[0]
    return float(max(ends, t * (1 + 3e-16)))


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
