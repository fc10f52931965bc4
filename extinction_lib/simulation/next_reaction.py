"""Anderson's modified next reaction method, written out for one model and compiled.

Each reaction has an internal clock that runs at its rate, and fires when an exponential amount
``left{j}`` of internal time is used up.

A rate that varies is not integrated by quadrature. Over a stretch of time its clock runs at an
upper bound on the rate, and a firing counts with the probability rate / bound. That is exactly the
same process, so there is no error of integration at all. A stretch is halved while its bounds are
loose, and the next one is tried twice as long. Output times play no part in any of this.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..environment import OrnsteinUhlenbeck, Update
from ..errors import ModelError
from ..model.expression import TIME
from ..model.problem import Problem
from .generating import Pieces, block, compile_walk
from .intervals import RangeWriter
from .kernel import COUNTS, Kernel

_FRAME = """
def walk(row, words, table, until, budget):
    {load}
    stream = (words[0], words[1], words[2], words[3])
    t, level, lowest = row[CLOCK], row[LEVEL], row[LOWEST]
    low, high, until = row[LOW], row[HIGH], min(until, 1.7e308)
    if row[FRESH]:
        {wind_up}
    events = 0
{loop}
    {store}
    words[0], words[1], words[2], words[3] = stream
    row[CLOCK], row[LEVEL], row[LOWEST], row[FRESH] = t, level, lowest, 0.0
    row[EVENTS] += events
    return outcome
"""

_CONSTANT = """
    while True:
        if {at_a_bound} | (events >= budget):
            outcome = FELL if level <= low else ROSE if level >= high else RUNNING
            break
        {rates}
        if not ({rates_valid}):
            outcome = FAULT
            break
        {race}
        if not t + dt <= until:
            outcome = STUCK if t + dt == np.inf else TIME_UP
            break
        {fire}
        {tick}
        t += dt
        events += 1
"""

# Time is base + offset, so that events far closer than the rounding of t keep their spacing. The
# bounds hold from since until just before end. The rates were last evaluated at ``seen``.
_VARYING = """
    outcome = RUNNING
    while outcome == RUNNING and events < budget:
        if since == end:
            {renew}
            end = max(base + span, base * (1 + 3e-16))
            {stop_at_knots}
        times = (since, end)
        {each_stretch}
        while events < budget:
            if {at_a_bound}:
                outcome = FELL if level <= low else ROSE
                break
            {bounds}
            bounded = ceiling < np.inf
            if not bounded or (slack * (end - t) > 2 and slack > 0.3 * ceiling):
                middle = t + (end - t) / 2
                if t < middle < end and middle - base > offset:
                    since, end, span = t, middle, middle - t
                    events += 1
                    break

            {race}
            reached = offset + dt < end - base
            step = offset + dt if reached else end - base
            seen = t if not bounded else min(until, min(base + step, max(t, end * (1 - 1.2e-16))))
            {evaluate}
            if not (bounded & {rates_valid}):
                outcome = FAULT
                break
            if step > until - base:
                outcome = TIME_UP
                break

            events += 1
            if not reached:
                dt = step - offset
                {run_down}
                t = base = since = end
                offset, span = 0.0, min(2 * span, 1e300)
                outcome = STUCK if end > 1e300 else RUNNING
                break
            u, stream = uniform(stream)
            {judge}
            if u * bound < actual:
                {fire}
            {tick}
            t, offset = seen, step
"""


@dataclass(frozen=True)
class _Clocks:
    """Source for the internal clocks, which run at ``speeds`` and are kept from ``column`` on.

    A few clocks live in registers. Many stay in the row, with their speeds after them, and are
    handled by loops: written out one by one they would take a minute to compile.
    """

    speeds: list[str]
    column: int

    @property
    def looped(self) -> bool:
        return len(self.speeds) > 12

    def _for_each(self, line: str) -> list[str]:
        count = len(self.speeds)
        if self.looped:
            left, speed = f"row[{self.column} + j]", f"row[{self.column + count} + j]"
            return [
                f"for j in range({count}):",
                "    " + line.format(j="j", left=left, speed=speed),
            ]
        return [line.format(j=j, left=f"left{j}", speed=v) for j, v in enumerate(self.speeds)]

    def load(self) -> list[str]:
        return [] if self.looped else self._for_each(f"{{left}} = row[{self.column} + {{j}}]")

    def store(self) -> list[str]:
        return [] if self.looped else self._for_each(f"row[{self.column} + {{j}}] = {{left}}")

    def wind_up(self) -> list[str]:
        return self._for_each("{left}, stream = exponential(stream)")

    def race(self) -> list[str]:
        """Sets ``dt``, the time until the first clock runs out, and ``winner``, whose it is."""
        first = self.column + len(self.speeds)
        kept = [f"row[{first + j}] = {v}" for j, v in enumerate(self.speeds) if self.looped]
        compete = "wait = abs({left} / {speed}); leads{j} = wait < dt; "
        compete += "dt, winner = pick(leads{j}, wait, dt), pick(leads{j}, {j}, winner)"
        return [*kept, "dt, winner = np.inf, 0", *self._for_each(compete)]

    def fire(self, pieces: Pieces) -> list[str]:
        if self.looped:
            return pieces.fire_number("winner")
        return pieces.fire([f"leads{j}" for j in range(1, len(self.speeds))])

    def run_down(self) -> list[str]:
        return self._for_each("{left} -= {speed} * dt")

    def tick(self) -> list[str]:
        renew = self._for_each("{left} = pick(winner == {j}, fresh, {left} - {speed} * dt)")
        return ["fresh, stream = exponential(stream)", *renew]


def _valid(pieces: Pieces, total: str) -> str:
    doubtful = [j for j, tree in enumerate(pieces.trees) if pieces.may_be_negative(tree)]
    return " & ".join([f"({total} < np.inf)", *(f"(a{j} >= -1e-14 * {total})" for j in doubtful)])


def _constant_loop(pieces: Pieces, clocks: _Clocks) -> str:
    reactions, speeds = range(len(pieces.trees)), clocks.speeds
    rates = [line for j in reactions for line in pieces.rate(j)]
    return _CONSTANT.format(
        at_a_bound=pieces.at_a_bound(),
        rates=block([*rates, "total = 0.0", *(f"total += {v}" for v in speeds)], 2),
        rates_valid=_valid(pieces, "total"),
        race=block(clocks.race(), 2),
        fire=block(clocks.fire(pieces), 2),
        tick=block(clocks.tick(), 2),
    )


def _environment_lines(k: int, table: int) -> tuple[list[str], list[str], list[str]]:
    """For environment k: the draw of its next piece, its range, and its value at ``seen``."""
    step, decay, spread, carried, shared, own = (f"table[{table + i}]" for i in range(6))
    renew = [
        f"while base >= knot{k} * {step}:",
        "    n1, n2, stream = two_normals(stream)",
        f"    first{k}, last{k}, knot{k} = last{k}, {decay} * last{k} + {spread} * n1, knot{k} + 1",
        f"    mean = ({carried} * first{k} + {shared} * n1 + {own} * n2) / {step}",
        f"    control{k} = 3 * mean - first{k} - last{k}",
    ]
    curve, shift = f"first{k}, control{k}, last{k}", f"* pace{k} - (knot{k} - 1)"
    ranges = [
        f"pace{k} = 1 / {step}",
        f"ranges{k} = parabola_range({curve}, since {shift}, end {shift})",
    ]
    return renew, ranges, [f"e{k} = parabola({curve}, seen {shift})"]


def _varying_loop(pieces: Pieces, clocks: _Clocks, environments: list[str]) -> str:
    reactions = range(len(pieces.trees))
    ranges = {TIME: "times", **{name: f"ranges{k}" for k, name in enumerate(environments)}}
    writer = RangeWriter(pieces.counts, ranges)
    varying = {j: writer.write(tree) for j, tree in enumerate(pieces.trees) if writer.varies(tree)}
    speeds = [f"b{j}" if j in varying else f"a{j}" for j in reactions]
    clocks = replace(clocks, speeds=speeds)
    tables = [pieces.table().size + (1 + len(Update._fields)) * k for k in range(len(environments))]
    parts = [_environment_lines(k, table) for k, table in enumerate(tables)]
    renew, spans, values = ([line for part in parts for line in part[i]] for i in range(3))

    bounds = [line for j in reactions if j not in varying for line in pieces.rate(j)]
    bounds += [*writer.each_event, "slack = ceiling = 0.0"]
    for j, name in varying.items():
        bounds.append(f"b{j} = pick({name}[1] < 0, 0.0, {name}[1])")
        bounds.append(f"slack += b{j} - pick({name}[0] > 0, {name}[0], 0.0)")
    bounds += [f"ceiling += {speed}" for speed in speeds]
    judge = ["actual = bound = 1.0"]
    for j in varying:
        judge.append(
            f"actual, bound = pick(winner == {j}, a{j}, actual), pick(winner == {j}, b{j}, bound)"
        )
    evaluate = [*values, *(line for j in varying for line in pieces.rate(j))]
    return _VARYING.format(
        renew=block(renew, 3),
        stop_at_knots=block(
            [f"end = min(end, knot{k} * table[{i}])" for k, i in enumerate(tables)], 3
        ),
        each_stretch=block([*spans, *writer.each_stretch], 2),
        at_a_bound=pieces.at_a_bound(),
        bounds=block(bounds, 3),
        race=block(clocks.race(), 3),
        evaluate=block(evaluate, 3),
        rates_valid=" & ".join([_valid(pieces, "ceiling"), *(f"(a{j} < np.inf)" for j in varying)]),
        run_down=block(clocks.run_down(), 4),
        judge=block(judge, 3),
        fire=block(clocks.fire(pieces), 4),
        tick=block(clocks.tick(), 3),
    )


def environment_columns(problem: Problem, environment: Mapping[str, object]) -> dict[str, int]:
    """Where a walker holds the value of each environment, as of the last look at it."""
    return {name: COUNTS + len(problem.network.species) + k for k, name in enumerate(environment)}


def next_reaction_kernel(problem: Problem, environment: Mapping[str, OrnsteinUhlenbeck]) -> Kernel:
    network = problem.network
    values = {name: f"e{k}" for k, name in enumerate(environment)}
    pieces = Pieces(problem, {TIME: "seen", **values})
    kept = [*values.values(), "seen", "base", "offset", "since", "end", "span"]
    kept += [
        f"{part}{k}" for k in range(len(values)) for part in ("first", "control", "last", "knot")
    ]
    column = {name: COUNTS + len(network.species) + i for i, name in enumerate(kept)}
    clocks = _Clocks([f"a{j}" for j in range(len(pieces.trees))], max(column.values()) + 1)

    varies = bool(environment or network.timed)
    source = _FRAME.format(
        load=block(
            [*pieces.load(), *clocks.load(), *(f"{name} = row[{i}]" for name, i in column.items())],
            1,
        ),
        wind_up=block(clocks.wind_up(), 2),
        loop=_varying_loop(pieces, clocks, list(environment))
        if varies
        else _constant_loop(pieces, clocks),
        store=block(
            [
                *pieces.store(),
                *clocks.store(),
                *(f"row[{i}] = {name}" for name, i in column.items()),
            ],
            1,
        ),
    )

    def explain(row: FloatArray) -> ModelError:
        now = {name: float(row[column[value]]) for name, value in values.items()}
        state = row[COUNTS : COUNTS + len(network.species)]
        error = replace(network, values={**network.values, **now}).fault(state, row[column["seen"]])
        return ModelError(str(error) + "".join(f" There {k} = {v:.3g}." for k, v in now.items()))

    steps = [(process, process.tau / process.steps) for process in environment.values()]
    return Kernel(
        walk=compile_walk(source),
        table=np.concatenate(
            [pieces.table(), *([dt, *process.update(dt)] for process, dt in steps)]
        ),
        first_row=pieces.first_row(
            [float(name == "span") for name in kept] + [0.0] * 2 * len(clocks.speeds)
        ),
        cost=(3 if varies else 1.5) * (1 + (len(clocks.speeds) + len(network.species)) / 10),
        explain=explain,
    )
