"""The loop of the next reaction method for rates that vary between events.

A rate that varies is not integrated by quadrature. Over a stretch of time its clock runs at an
upper bound on the rate, and a firing counts with the probability rate / bound. That is exactly the
same process, so there is no error of integration at all. A stretch is halved while its bounds are
loose, and the next one is tried twice as long. Output times play no part in any of this.
"""

from __future__ import annotations

from dataclasses import replace

from ..environment import Update
from ..model.expression import TIME, Expression
from .clocks import Clocks
from .generating import Pieces, block
from .intervals import RangeWriter
from .sparse import SparsePieces

ONE_CLOCK = ["wait, stream = exponential(stream)", "share, stream = uniform(stream)"]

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
            u, drawn = uniform(stream)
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
            stream = drawn
            if counts:
                {fire}
            {tick}
            t, offset = seen, step
"""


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


def varying_loop(pieces: Pieces, clocks: Clocks, environments: list[str]) -> str:
    ranges = {TIME: "times", **{name: f"ranges{k}" for k, name in enumerate(environments)}}
    tables = [pieces.table().size + (1 + len(Update._fields)) * k for k in range(len(environments))]
    lines = [_environment_lines(k, table) for k, table in enumerate(tables)]
    renew, spans, values = ([line for part in lines for line in part[i]] for i in range(3))
    if isinstance(pieces, SparsePieces):
        parts = _one_clock_for_all(pieces, ranges)
    else:
        parts = _a_clock_for_each(pieces, clocks, ranges)
    parts |= {
        "renew": renew,
        "fire": pieces.fire("winner"),
        "stop_at_knots": [f"end = min(end, knot{k} * table[{i}])" for k, i in enumerate(tables)],
        "each_stretch": [*spans, *parts["each_stretch"]],
        "at_a_bound": [pieces.at_a_bound()],
        "evaluate": [*values, *parts["evaluate"]],
    }
    depths = {"each_stretch": 2, "run_down": 4, "fire": 4}
    return _VARYING.format(**{k: block(part, depths.get(k, 3)) for k, part in parts.items()})


def _a_clock_for_each(
    pieces: Pieces, clocks: Clocks, ranges: dict[str, str]
) -> dict[str, list[str]]:
    reactions, writer = range(len(pieces.trees)), RangeWriter(pieces.counts, ranges)
    varying = {j: writer.write(tree) for j, tree in enumerate(pieces.trees) if writer.varies(tree)}
    clocks = replace(clocks, speeds=[f"b{j}" if j in varying else f"a{j}" for j in reactions])
    bounds = [line for j in reactions if j not in varying for line in pieces.rate(j)]
    bounds += [*writer.each_event, "slack = ceiling = 0.0"]
    evaluate = ["counts = True"]
    for j, name in varying.items():
        bounds.append(f"b{j} = pick({name}[1] < 0, 0.0, {name}[1])")
        bounds.append(f"slack += b{j} - pick({name}[0] > 0, {name}[0], 0.0)")
        # A rate that its bounds show to be sound is needed only when its own clock fires.
        doubt = f"winner == {j} or not (bounded and {name}[0] > 0)"
        actual = [*pieces.rate(j), f"counts &= (winner != {j}) | (u * b{j} < a{j})"]
        evaluate += [f"a{j} = b{j}", f"if {doubt}:", *(f"    {line}" for line in actual)]
    valid = [pieces.rates_valid("ceiling"), *(f"(a{j} < np.inf)" for j in varying)]
    return {
        "each_stretch": writer.each_stretch,
        "bounds": [*bounds, *(f"ceiling += {speed}" for speed in clocks.speeds)],
        "race": clocks.race(),
        "evaluate": evaluate,
        "rates_valid": [" & ".join(valid)],
        "run_down": clocks.run_down(),
        "tick": clocks.tick(),
    }


def _one_clock_for_all(pieces: SparsePieces, ranges: dict[str, str]) -> dict[str, list[str]]:
    """Many clocks make one that runs at the sum of their speeds, whose firings are shared out."""

    def bound(form: Expression) -> list[str]:
        name = (writer := RangeWriter({}, ranges)).write(form)
        return [*writer.each_stretch, f"floor, rate = {name}"]

    judge = f"counts = u * sums[{pieces.leaves} + winner] < actual"
    return {
        "each_stretch": [f"number = {len(pieces.trees)}"],
        "bounds": [*pieces.update(bound), "ceiling, slack = total, slacks[0]"],
        "race": ["dt = wait / abs(total)", *pieces.choose("share")],
        "evaluate": ["j = winner", *pieces.by_form("actual"), judge],
        "rates_valid": ["(min(least, actual) >= -1e-14 * total) & (actual < np.inf)"],
        "run_down": ["wait -= total * dt"],
        "tick": ONE_CLOCK,
    }
