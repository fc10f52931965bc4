"""The state of a lattice during an outbreak, and the three things that can happen to a node.

Every infection lasts the same time, so removals come in the order of the infections, and one array
serves as the history and as the queue. Susceptibles are kept in *classes* by their number k of
infected neighbours. All in a class have one rate, so choosing the next victim takes no search.

Indices are made unsigned with ``u``, which spares the compiler a test for negative ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import uint64 as u
from numpy.typing import NDArray

from .._utils.arrays import FloatArray, IntArray
from .._utils.compiling import inlined
from ..simulation.primitives import Pointer

# The entries of a run's ``tally``. An attack is an infected node facing a susceptible neighbour.
CASES, ATTACKS, JOINED, OVERLAPPED, TOUCHED = range(5)
REMOVED, ATTACKING = 5, 6  # how many of the cases have been removed, and have begun their attacks
GOAL = 7  # the run is cut short once it has touched these sides
TALLY = 8

OUT = -1  # a node that is infected, removed, or in the frame around the lattice

# The sides of the lattice, as bits. An outbreak spans the rows once it has touched both of theirs.
TOP, BOTTOM, LEFT, RIGHT = 1, 2, 4, 8
ROWS, COLUMNS = TOP | BOTTOM, LEFT | RIGHT
NEVER = 16  # a goal that no outbreak reaches

_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(64)])


class Nodes(NamedTuple):
    """Arrays for one thread. Nodes are numbered across a lattice with a frame of one node."""

    # The steps to the neighbours, where row + column is even and where it is odd. The rows have an
    # odd width, so a node's number has that parity too.
    steps: IntArray
    directions: tuple[int, ...]  # 0 to q - 1; as a tuple, its length is known to the compiler
    sides: NDArray[np.uint8]  # those on which a node lies
    exposure: NDArray[np.int8]  # k, or OUT
    alone: NDArray[np.int8]  # 1 while a node's one attacker has had no company
    class_size: IntArray
    members: NDArray[np.uint32]  # by class and place
    place: NDArray[np.uint32]  # where a susceptible stands in its class
    history: NDArray[np.uint32]  # the cases, in order
    times: FloatArray  # of their infections
    helped: NDArray[np.bool_]  # whether each had more than one attacker then

    @classmethod
    def susceptible(cls, size: int, width: int, steps: IntArray) -> Nodes:
        exposure = np.full((size + 2, width), OUT, dtype=np.int8)
        exposure[1:-1, 1 : size + 1] = 0
        sides = np.zeros(exposure.shape, dtype=np.uint8)
        sides[1] |= TOP
        sides[size] |= BOTTOM
        sides[:, 1] |= LEFT
        sides[:, size] |= RIGHT
        q, room = steps.shape[1], size * size + 1
        members = np.empty((q + 1, room), dtype=np.uint32)  # mostly never touched
        members[:, 0] = 0
        return cls(
            steps,
            tuple(range(q)),
            sides.ravel(),
            exposure.ravel(),
            np.zeros(exposure.size, dtype=np.int8),
            np.zeros(64, dtype=np.int64),  # with room to spare, so that threads share no cache line
            members,
            np.zeros(exposure.size, dtype=np.uint32),
            np.empty(room, dtype=np.uint32),
            np.empty(room),
            np.empty(room, dtype=np.bool_),
        )


@inlined
def begin(nodes: Nodes, tally: Pointer, first_cases: IntArray) -> None:
    """Infect the first cases. Their attacks are not counted, since they begin together by fiat."""
    for case, node in enumerate(first_cases):
        nodes.history[case], nodes.times[case], nodes.helped[case] = node, 0, False
        nodes.exposure[node] = OUT
    tally[CASES] = first_cases.size
    while tally[ATTACKING] < tally[CASES]:
        start_attacking(nodes, tally, 0)


@inlined
def goes_on(tally: Pointer) -> bool:
    """Whether anyone is still infected, and the goal is not yet reached."""
    return bool(tally[REMOVED] < tally[CASES] and tally[TOUCHED] & tally[GOAL] != tally[GOAL])


@inlined
def infect(nodes: Nodes, tally: Pointer, k: int, place: int, t: float) -> None:
    """Move a susceptible from its class to the history. The last of the class takes its place."""
    size, case = nodes.class_size[u(k)] - 1, u(tally[CASES])
    victim, last = nodes.members[u(k), u(place)], nodes.members[u(k), u(size)]
    nodes.class_size[u(k)], nodes.members[u(k), u(place)], nodes.place[last] = size, last, place
    nodes.history[case], nodes.times[case], nodes.helped[case] = victim, t, k > 1
    nodes.exposure[victim] = OUT
    tally[CASES] += 1


@inlined
def start_attacking(nodes: Nodes, tally: Pointer, counted: int = 1) -> None:
    """The next case that has not yet done so moves each susceptible neighbour up one class."""
    node = nodes.history[u(tally[ATTACKING])]
    tally[ATTACKING] += 1
    tally[TOUCHED] |= nodes.sides[node]
    _move_neighbours(nodes, tally, np.int64(node), 1, counted)


@inlined
def remove_oldest(nodes: Nodes, tally: Pointer) -> None:
    """The oldest case is removed, which moves each susceptible neighbour down one class."""
    node = nodes.history[u(tally[REMOVED])]
    tally[REMOVED] += 1
    _move_neighbours(nodes, tally, np.int64(node), -1, 0)


@inlined
def _move_neighbours(nodes: Nodes, tally: Pointer, node: np.int64, by: int, counted: int) -> None:
    exposure, size, members, place = nodes.exposure, nodes.class_size, nodes.members, nodes.place
    # Branches are dear, so the susceptible neighbours are first gathered as bits.
    susceptible, parity = 0, u(node & 1)
    for j in range(len(nodes.directions)):
        susceptible |= int(exposure[u(node + nodes.steps[parity, j])] != OUT) << j
    while susceptible:
        target = u(node + nodes.steps[parity, u(_LOWEST_BIT[u(susceptible)])])
        susceptible &= susceptible - 1
        old, new = u(exposure[target]), u(exposure[target] + by)
        exposure[target] = new
        # It leaves one class and joins the next. Class 0 is a dummy that never grows.
        size[old] -= old > 0
        last = members[old, u(size[old])]
        members[old, place[target] * (old > 0)] = last
        place[last * (old > 0)] = place[target]
        members[new, u(size[new])], place[target] = target, size[new]
        size[new] += new > 0
        tally[ATTACKS] += counted
        tally[JOINED] += counted * int(old > 0)
        tally[OVERLAPPED] += counted * (int(old > 0) + nodes.alone[target])
        nodes.alone[target] = counted * (old == 0)


@inlined
def clear(nodes: Nodes, tally: Pointer) -> None:
    """Make every node susceptible again. The history stays, to be read."""
    for case in range(tally[CASES]):
        node = nodes.history[u(case)]
        nodes.exposure[node] = nodes.alone[node] = 0
    for k in range(1, len(nodes.directions) + 1):  # a run that was cut short leaves some exposed
        for place in range(nodes.class_size[k]):
            node = nodes.members[k, place]
            nodes.exposure[node] = nodes.alone[node] = 0
        nodes.class_size[k] = 0
