"""What is known of a problem before any method runs, and the reasons to decline that they share.

- Is the end certain? ``certainty``
- Where does the population settle, and where else could it? ``mean_field``
- Which states matter? ``extent`` for single steps, and ``caps`` for the rest
- Could runs too rare to be sampled decide the mean? ``rare_runs``
- How much work is a run? The exact chain tells or, if that is too large, ``scouting``
- Is plain simulation worth the wait? ``waiting``
- If a method declines, which other would answer? ``advice``
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from .. import limits
from .._utils.arrays import FloatArray
from ..chains.chain import Chain
from ..errors import NotApplicable, NotCertain
from ..model.line import StateLine, state_line
from ..model.problem import Problem
from ..result import overspent
from . import certainty, rare_runs
from .extent import one_step_chain
from .mean_field import MeanField

_FEW_STATES = 20_000
_FEW_STATES_IN_A_ROW = 2_000_000  # a one-step chain is far cheaper to solve


class Survey:
    """The facts about one problem, each worked out when it is first wanted and then kept.

    Whatever shows that the end is not certain raises ``NotCertain``.

    Attributes:
        asked: The problem as it was given. Kernels are compiled for this, so that a new value of a
            parameter needs no new kernel.
        problem: The same without the reactions that can never happen.
        advises: Whether a refusal is to name the methods that would answer.
    """

    def __init__(self, asked: Problem, advises: bool = True) -> None:
        self.asked, self.problem, self.advises = asked, asked.simplified(), advises
        self.mean_field = MeanField(self.problem)

    @cached_property
    def line(self) -> StateLine | None:
        return certainty.checked_line(self.problem)

    def solve(
        self,
        most_states: int = limits.STATES,
        most_in_a_row: int = limits.CHAIN_STATES,
        room: float = 1,
    ) -> Chain:
        """The exact chain. ``room`` widens the first caps, if it has more than single steps."""
        if self.line and self.line.is_one_step:
            return one_step_chain(self.line, most_in_a_row)
        from .truncation import truncated_chain  # with scipy, which single steps do not wait for

        return truncated_chain(self.mean_field, self.line, most_states, room)

    @cached_property
    def small_chain(self) -> Chain | None:
        """The exact chain, if there is one and it is cheap."""
        if self.problem.rates_vary:
            return None
        try:
            return self.solve(_FEW_STATES, _FEW_STATES_IN_A_ROW)
        except NotCertain:
            raise
        except NotApplicable:
            self.require_way_down()
            return None

    @cached_property
    def log_events(self) -> float | None:
        """The log of the mean number of events in a run, if the exact chain can tell."""
        if (chain := self.small_chain) is None:
            return None
        return float(chain.log_accumulated(chain.log_total_rate)[chain.start])

    @cached_property
    def is_closed(self) -> bool:
        """Whether the states are known to be finite in number, so that no run can escape."""
        if (self.problem.network.changes.sum(axis=1) <= 0).all():
            return True
        return bool((line := state_line(self.problem)) and line.top < limits.COUNT)

    def require_way_down(self) -> None:
        """What can be said of certainty without listing all the states."""
        if self.line:
            certainty.require_way_down(self.line)

    def require_within_reach(self, max_events: float, error: float) -> None:
        """Refuse at once an escape that is far too rare even for the samplers of rare events."""
        if (events := self.mean_field.sampling_events(error)) > 10 * max_events:
            raise NotApplicable(f"Sampling {overspent('about', math.log(events), max_events)}")

    def require_typical_runs(self, runs: int) -> None:
        rare_runs.require_typical_runs(self.mean_field, self.small_chain, runs)

    def require_one_attractor(self, settled: FloatArray, tolerance: float) -> None:
        """``settled`` holds the counts of some settled runs, of the species that were asked."""
        columns = [self.asked.network.species.index(name) for name in self.problem.network.species]
        counts = settled[:, columns]
        rare_runs.require_one_attractor(self.mean_field, self.small_chain, counts, tolerance)

    @contextmanager
    def advising(self, method: str) -> Iterator[None]:
        """Add to this method's refusal the others that should answer, or say that none is known."""
        advises, self.advises = self.advises, False  # once, however many of these are nested
        try:
            yield
        except NotApplicable as refusal:
            if advises and not isinstance(refusal, NotCertain):
                refusal.args = (f"{refusal} {self._advice(method)}",)
            raise
        finally:
            self.advises = advises

    def _advice(self, declining: str) -> str:
        from .advice import promising  # with scipy

        try:
            methods = promising(self.mean_field, self.line, self.small_chain)
        except NotCertain:
            raise
        except NotApplicable:
            methods = []
        if others := [f"{method}.extinction_time" for method in methods if method != declining]:
            return f"Use {' or '.join(others)}."
        return "No other method is likely to answer. Use a smaller population, if that would do."
