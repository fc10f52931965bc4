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

from ..arrays import FloatArray, IntArray
from ..compiling import compiled
from ..simulation.streams import exponential, uniform

# What is tallied for each run. An attack is an infected node facing a susceptible neighbour.
SIZE, ATTACKS, JOINED, OVERLAPPED, SPANS_ROWS, SPANS_COLUMNS = range(6)

OUT = -1  # a node that is infected, removed, or in the frame around the lattice


class Workspace(NamedTuple):
    """Arrays for one thread. Nodes are numbered across a lattice with a frame of one node."""

    exposure: NDArray[np.int8]  # k, or OUT
    alone: NDArray[np.int8]  # 1 while a node's one attacker has had no company
    slot: NDArray[np.uint32]  # where a susceptible stands in its class
    members: NDArray[np.uint32]  # by class and slot
    history: NDArray[np.uint32]
    times: FloatArray
    helped: NDArray[np.bool_]

    @classmethod
    def empty(cls, size: int, neighbours: int, width: int) -> Workspace:
        exposure = np.full((size + 2, width), OUT, dtype=np.int8)
        exposure[1:-1, 1 : size + 1] = 0
        nodes = size * size + 1
        members = np.empty((neighbours + 1, nodes), dtype=np.uint32)  # mostly never touched
        members[:, 0] = 0
        return cls(
            exposure.ravel(),
            np.zeros(exposure.size, dtype=np.int8),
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
    size: int,
    width: int,
    rates: FloatArray,
    first_cases: IntArray,
    synchronous: bool,
    streams: NDArray[np.uint64],
    tallies: IntArray,
    budget: int,
) -> int:
    """Do runs until ``budget`` nodes have been infected, and return how many were done.

    ``width`` is odd, so that a node's number has the parity of row + column, which says whether
    ``even`` or ``odd`` holds the steps to its neighbours. As tuples, their length is known to the
    compiler. The last run's history stays in the workspace.
    """
    exposure, alone, slot, members, history, times, helped = space
    q, offsets, pace = len(even), np.array((even, odd)), 1 / rates
    count = np.zeros(q + 1, dtype=np.int64)
    for run in range(len(streams)):
        stream = (streams[run, 0], streams[run, 1], streams[run, 2], streams[run, 3])
        cases = first_cases.size
        for i in range(cases):
            history[i], times[i], helped[i], exposure[first_cases[i]] = (
                first_cases[i],
                0,
                False,
                OUT,
            )
        # The history holds the removed, then those due for removal, the infectious, and the newest.
        removed = due = infectious = attacks = joined = overlapped = 0
        t = 0.0
        fuse, stream = exponential(stream)
        while removed < cases:
            if removed == due and infectious == cases and synchronous:
                t, due = t + 1, cases
                for k in range(1, q + 1):
                    for place in range(count[k] - 1, -1, -1):
                        u, stream = uniform(stream)
                        if u < -math.expm1(-rates[k]):
                            victim = members[k, place]
                            count[k] -= 1
                            members[k, place] = members[k, count[k]]
                            slot[members[k, place]] = place
                            history[cases], times[cases], helped[cases] = victim, t, k > 1
                            exposure[victim] = OUT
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
                    count[k] -= 1
                    place = min(int((u - passed) * pace[k]), count[k])
                    victim = members[k, place]
                    members[k, place] = members[k, count[k]]
                    slot[members[k, place]] = place
                    history[cases], times[cases], helped[cases] = victim, t, k > 1
                    exposure[victim] = OUT
                    cases += 1

            if removed < due:
                node, change, counted = np.int64(history[removed]), -1, 0
                removed += 1
            else:  # the attacks of the first cases are not counted: they are synchronised by fiat
                node, change = np.int64(history[infectious]), 1
                counted = int(infectious >= first_cases.size)
                infectious += 1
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

        edges, per_row = 0, 1 / width
        for i in range(cases):
            exposure[history[i]] = alone[history[i]] = 0
            row = int((history[i] + 0.5) * per_row)
            column = int(history[i]) - row * width
            edges |= int(row == 1) | int(row == size) << 1
            edges |= int(column == 1) << 2 | int(column == size) << 3
        tally = tallies[run]
        tally[SIZE], tally[ATTACKS], tally[JOINED], tally[OVERLAPPED] = (
            cases,
            attacks,
            joined,
            overlapped,
        )
        tally[SPANS_ROWS], tally[SPANS_COLUMNS] = edges & 3 == 3, edges >> 2 == 3
        budget -= cases
        if budget <= 0:
            return run + 1
    return len(streams)


_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(64)])
