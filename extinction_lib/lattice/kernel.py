"""Outbreaks on a lattice, event by event.

Every infection lasts the same time, so removals come in the order of the infections, and one array
serves as the history and as the queue. Susceptibles are kept in classes by their number k of
infected neighbours. All in a class have one rate, so choosing the next victim takes no search.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import compiled
from ..simulation.streams import exponential, uniform

# What is tallied for each run. An attack is an infected node facing a susceptible neighbour.
SIZE, ATTACKS, JOINED, OVERLAPPED, SPANS_ROWS, SPANS_COLUMNS = range(6)

OUT = -1  # a node that is infected, removed, or in the frame around the lattice

# The sides of the lattice, as bits. An outbreak spans the rows once it has touched both of theirs.
TOP, BOTTOM, LEFT, RIGHT = 1, 2, 4, 8
ROWS, COLUMNS = TOP | BOTTOM, LEFT | RIGHT
NEVER = 16  # a goal that no outbreak reaches

_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(64)])


class Workspace(NamedTuple):
    """Arrays for one thread. Nodes are numbered across a lattice with a frame of one node."""

    exposure: NDArray[np.int8]  # k, or OUT
    alone: NDArray[np.int8]  # 1 while a node's one attacker has had no company
    sides: NDArray[np.uint8]  # those on which a node lies
    slot: NDArray[np.uint32]  # where a susceptible stands in its class
    members: NDArray[np.uint32]  # by class and slot
    history: NDArray[np.uint32]
    times: FloatArray
    helped: NDArray[np.bool_]

    @classmethod
    def empty(cls, size: int, neighbours: int, width: int) -> Workspace:
        exposure = np.full((size + 2, width), OUT, dtype=np.int8)
        exposure[1:-1, 1 : size + 1] = 0
        sides = np.zeros(exposure.shape, dtype=np.uint8)
        sides[1] |= TOP
        sides[size] |= BOTTOM
        sides[:, 1] |= LEFT
        sides[:, size] |= RIGHT
        nodes = size * size + 1
        members = np.empty((neighbours + 1, nodes), dtype=np.uint32)  # mostly never touched
        members[:, 0] = 0
        return cls(
            exposure.ravel(),
            np.zeros(exposure.size, dtype=np.int8),
            sides.ravel(),
            np.zeros(exposure.size, dtype=np.uint32),
            members,
            np.empty(nodes, dtype=np.uint32),
            np.empty(nodes),
            np.empty(nodes, dtype=np.bool_),
        )


@compiled
def run_outbreaks(
    space: Workspace,
    even: tuple[int, ...],
    odd: tuple[int, ...],
    rates: FloatArray,
    first_cases: IntArray,
    synchronous: bool,
    goal: int,
    streams: NDArray[np.uint64],
    tallies: IntArray,
    budget: int,
) -> int:
    """Do runs until ``budget`` nodes have been infected, and return how many were done.

    The rows have an odd width, so that a node's number has the parity of row + column, which says
    whether ``even`` or ``odd`` holds the steps to its neighbours. As tuples, their length is known
    to the compiler. A run is cut short once it has touched all the sides in ``goal``. The last
    run's history stays in the workspace.
    """
    exposure, alone, sides, slot, members, history, times, helped = space
    q, offsets, pace = len(even), np.array((even, odd)), 1 / rates
    count = np.zeros(q + 1, dtype=np.int64)

    def infect(k: int, place: int, t: float, case: int) -> None:
        """Move a susceptible to the history. The last of its class takes its place."""
        group, at, entry = np.uint64(k), np.uint64(place), np.uint64(case)
        left = count[group] - 1
        victim, last = members[group, at], members[group, np.uint64(left)]
        count[group], members[group, at], slot[last] = left, last, place
        history[entry], times[entry], helped[entry] = victim, t, k > 1
        exposure[victim] = OUT

    for run in range(len(streams)):
        stream = (streams[run, 0], streams[run, 1], streams[run, 2], streams[run, 3])
        cases = first_cases.size
        for i, first in enumerate(first_cases):
            history[i], times[i], helped[i], exposure[first] = first, 0, False, OUT
        # The history holds the removed, then those due for removal, the infectious, and the newest.
        removed = due = infectious = attacks = joined = overlapped = touched = 0
        t = 0.0
        # The next infection comes when the total rate, integrated over time, has burnt the fuse.
        fuse, stream = exponential(stream)
        while removed < cases and touched & goal != goal:
            if removed == due and infectious == cases and synchronous:
                t, due = t + 1, cases
                for k in range(1, q + 1):
                    for place in range(count[k] - 1, -1, -1):
                        u, stream = uniform(stream)
                        if u < -math.expm1(-rates[k]):
                            infect(k, place, t, cases)
                            cases += 1
            elif removed == due and infectious == cases:
                total = 0.0
                for k in range(1, q + 1):
                    total += count[k] * rates[k]
                burnt = total * (times[removed] + 1 - t)
                if burnt <= fuse:
                    t, fuse, due = times[removed] + 1, fuse - burnt, due + 1
                else:
                    t += fuse / total
                    fuse, stream = exponential(stream)
                    u, stream = uniform(stream)
                    u *= total
                    k, below, passed = 1, 0.0, 0.0
                    for other in range(1, q):
                        below += count[other] * rates[other]
                        k += below <= u
                        passed = below if below <= u else passed
                    infect(k, min(int((u - passed) * pace[k]), count[k] - 1), t, cases)
                    cases += 1

            if removed < due:
                node, change, counted = np.int64(history[removed]), -1, 0
                removed += 1
            else:  # the attacks of the first cases are not counted: they are synchronised by fiat
                node, change = np.int64(history[infectious]), 1
                counted = int(infectious >= first_cases.size)
                infectious += 1
                touched |= sides[np.uint64(node)]
            # Branches are dear, so the susceptible neighbours are first gathered as bits.
            open_, parity = 0, np.uint64(node & 1)
            for j in range(q):
                open_ |= int(exposure[np.uint64(node + offsets[parity, j])] != OUT) << j
            while open_:
                target = np.uint64(node + offsets[parity, _LOWEST_BIT[np.uint64(open_)]])
                open_ &= open_ - 1
                old = np.uint64(exposure[target])
                new = np.uint64(exposure[target] + change)
                exposure[target] = new
                # Class 0 is kept as a dummy that never grows, which spares two more branches.
                count[old] -= old > 0
                last = members[old, np.uint64(count[old])]
                members[old, slot[target] * (old > 0)] = last
                slot[last * (old > 0)] = slot[target]
                members[new, np.uint64(count[new])], slot[target] = target, count[new]
                count[new] += new > 0
                attacks += counted
                joined += counted * int(old > 0)
                overlapped += counted * (int(old > 0) + alone[target])
                alone[target] = counted * (old == 0)

        for case in history[:cases]:
            exposure[case] = alone[case] = 0
        for k in range(1, q + 1):  # a run that was cut short leaves susceptibles under attack
            for exposed in members[k, : count[k]]:
                exposure[exposed] = alone[exposed] = 0
            count[k] = 0
        tally = tallies[run]
        tally[SIZE], tally[ATTACKS] = cases, attacks
        tally[JOINED], tally[OVERLAPPED] = joined, overlapped
        tally[SPANS_ROWS] = touched & ROWS == ROWS
        tally[SPANS_COLUMNS] = touched & COLUMNS == COLUMNS
        budget -= cases
        if budget <= 0:
            return run + 1
    return len(streams)
