"""One question put to every method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from . import limits
from ._utils.arguments import generator
from ._utils.arrays import Seed
from .errors import NotApplicable
from .model import Model
from .model.problem import Start, Targets
from .result import ExtinctionTime

if TYPE_CHECKING:
    import pandas


def compare(
    model: Model,
    start: Start,
    of: Targets = None,
    *,
    until: str | None = None,
    rng: Seed = None,
    size: str = "N",
    max_events: float = limits.COMPARISON_EVENTS,
    splitting: bool = False,
) -> pandas.DataFrame:
    """The mean extinction time by ``master``, ``wkb``, ``ffs`` and ``gillespie``, a row each.

    The columns are ``mean``, ``log_mean``, ``log_error``, ``leading_order`` and ``reason``. A
    method that does not apply has ``nan`` for its numbers, and says why in ``reason``.

    Args:
        size: The size parameter, for ``wkb``.
        max_events: The budget of each sampling method; the default is about half a minute.
        splitting: Add a fifth row, for that method.

    >>> table = compare(Model("X -> 0 : X"), {"X": 3}, rng=1)
    >>> table["log_mean"].notna().to_dict()
    {'master': True, 'wkb': False, 'ffs': True, 'gillespie': True}
    """
    import pandas

    from . import ffs, gillespie, master, wkb

    if isinstance(of, Iterator):
        of = tuple(of)
    first, second = generator(rng).integers(2**63, size=2).tolist()
    question = model, start, of
    methods: dict[str, Callable[[], ExtinctionTime]] = {
        "master": lambda: master.extinction_time(*question, until=until),
        "wkb": lambda: wkb.extinction_time(*question, until=until, size=size),
        "ffs": lambda: ffs.extinction_time(
            *question, until=until, rng=first, max_events=max_events
        ),
        "gillespie": lambda: gillespie.extinction_time(
            *question, until=until, rng=second, max_events=max_events
        ),
    }
    if splitting:
        from .splitting import extinction_time as split

        options = {"until": until, "rng": [first, second], "max_events": max_events}
        methods["splitting"] = lambda: split(*question, **options)  # type: ignore[arg-type]
    rows = []
    for method, ask in methods.items():
        try:
            time, reason = ask(), ""
        except NotApplicable as refusal:
            time, reason = ExtinctionTime(math.nan, math.nan, method), str(refusal)
        mean = math.nan if reason else time.mean
        rows.append((mean, time.log_mean, time.log_error, time.leading_order, reason))
    columns = ["mean", "log_mean", "log_error", "leading_order", "reason"]
    return pandas.DataFrame(rows, pandas.Index(list(methods), name="method"), columns)
