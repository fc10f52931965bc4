"""The sliders of a live widget, and what Python works out ahead on a grid of their values."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._utils.arguments import finite_number, positive_number
from ..errors import ModelError, NotApplicable, TooLarge
from .explore import Slider

Span: TypeAlias = Slider | Iterable[float]


@dataclass(frozen=True)
class Control:
    """A slider from ``low`` to ``high``. It is continuous if ``step`` is 0."""

    name: str
    label: str
    low: float
    high: float
    value: float
    step: float
    log: bool

    @classmethod
    def of(cls, name: str, span: Span, value: float, label: str) -> Control:
        what, step = f"A value for the slider {name}", 0.0
        if isinstance(span, range) and span:
            span = (min(span[0], span[-1]), max(span[0], span[-1]), abs(span.step))
        if isinstance(span, tuple) and len(span) == 3:
            *span, last = span
            step = positive_number(last, f"The step of the slider {name}")
        if isinstance(span, Slider):
            label, value = span.label or label, value if span.start is None else span.start
            span = span.values
        listed = span if isinstance(span, Iterable) and not isinstance(span, str) else ()
        values = {finite_number(number, what) for number in listed}
        if len(values) < 2:
            raise ModelError(f"The slider {name} is {span!r}. Give (low, high), such as (0.5, 3).")
        low, high = min(values), max(values)
        value = min(max(finite_number(value, what), low), high)
        return cls(name, label, low, high, value, step, not step and 0 < 50 * low <= high)

    def nodes(self, count: int) -> list[float]:
        nodes = (np.geomspace if self.log else np.linspace)(self.low, self.high, count)
        if self.step:
            nodes = self.low + self.step * np.floor((nodes - self.low) / self.step + 1e-9)
        return sorted(set(map(float, nodes)))


def tabulate(
    function: Callable[..., ArrayLike],
    controls: Sequence[Control] = (),
    points: int = 1,
    most: int = 1,
) -> dict[str, Any]:
    """``function(**values)`` at up to ``points`` values of each slider, and ``most`` in all."""
    while np.prod([float(len(c.nodes(points))) for c in controls]) > most:
        if (points := points - 1) < 4:
            raise TooLarge(
                f"A prediction or a curve is worked out ahead, and cannot follow {len(controls)} "
                "sliders. Name fewer of them, as in live(model, start, N=(10, 100))."
            )
    axes = {control.name: control.nodes(points) for control in controls}
    rows, refusals = list[list[float] | None](), []
    for values in itertools.product(*axes.values()):
        try:
            row = np.ravel(function(**dict(zip(axes, values, strict=True))))
            rows.append([float(f"{x:.6g}") for x in row] if np.isfinite(row).all() else None)
        except NotApplicable as refusal:
            rows.append(None)
            refusals.append(refusal)
    if len(refusals) == len(rows):
        raise refusals[0]
    listed = [{"name": c.name, "nodes": axes[c.name], "log": c.log} for c in controls]
    return {"axes": listed, "rows": rows}
