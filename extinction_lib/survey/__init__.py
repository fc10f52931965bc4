"""What is known of a problem before any method runs, and the reasons to decline that they share.

- Is the end certain? ``certainty``
- Where does the population settle, and where else could it? ``mean_field``
- Which states matter? ``extent`` for single steps, and ``caps`` for the rest
- Could runs too rare to be sampled decide the mean? ``rare_runs``
- How much work is a run? The exact chain tells or, if that is too large, ``scouting``
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from .. import limits
from ..chains.chain import Chain
from ..errors import NotApplicable, NotCertain
from ..ground.arrays import FloatArray
from ..model.line import StateLine
from ..model.problem import Problem
from . import certainty, rare_runs
from .extent import one_step_chain
from .mean_field import MeanField

if TYPE_CHECKING:
    from ..simulation.ensemble import Request

_FEW_STATES = 20_000
_FEW_STATES_IN_A_ROW = 2_000_000  # a one-step chain is far cheaper to solve


class Survey:
    """The facts about one problem, each worked out when it is first wanted and then kept.

    Whatever shows that extinction is not certain raises ``NotCertain``.

    Attributes:
        asked: The problem as it was given. Kernels are compiled for this, so that a new value of a
            parameter needs no new kernel.
        problem: The same without the reactions that can never happen.
        environments: The parameters that follow a random process.
    """

    def __init__(self, asked: Problem, environments: Sequence[str] = ()) -> None:
        self.asked, self.environments = asked, environments
        self.problem = asked if environments else asked.simplified()
        self.rates_vary = bool(environments or asked.network.timed)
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
        from .caps import truncated_chain  # with scipy, which single steps do not wait for

        return truncated_chain(self.mean_field, self.line, most_states, room)

    @cached_property
    def small_chain(self) -> Chain | None:
        """The exact chain, if it is cheap."""
        try:
            return self.solve(_FEW_STATES, _FEW_STATES_IN_A_ROW)
        except NotCertain:
            raise
        except NotApplicable:
            self.require_way_down()
            return None

    def require_way_down(self) -> None:
        """What can be said of certainty without listing all the states."""
        if self.line:
            certainty.require_way_down(self.line)

    def require_typical_runs(self, runs: int) -> None:
        rare_runs.require_typical_runs(self.mean_field, self.small_chain, runs)

    def require_one_attractor(self, settled: FloatArray, tolerance: float) -> None:
        """``settled`` holds the counts of some settled runs, of the species that were asked."""
        columns = [self.asked.network.species.index(name) for name in self.problem.network.species]
        counts = settled[:, columns]
        rare_runs.require_one_attractor(self.mean_field, self.small_chain, counts, tolerance)

    def require_worth_waiting(self, request: Request, for_mean: bool) -> None:
        """Refuse plain simulation, before it starts, if it cannot end or would mislead."""
        # Either of these raises if it shows that the end is not certain.
        known = self.line if self.rates_vary else self.small_chain
        if for_mean and not self.rates_vary:
            self.require_typical_runs(request.runs)
            if known:
                self.judge_long_run(request, self.asked.start.astype(float), 0.0)

    def judge_long_run(self, request: Request, state: FloatArray, now: float) -> None:
        """Refuse if a run that has got here shows that the request is hopeless."""
        from .scouting import rough_log_events  # with numba, which exact answers do not wait for

        if not self.rates_vary and (chain := self.small_chain):
            return request.require_budget(chain.log_accumulated(chain.log_total_rate)[chain.start])
        certainty.require_end_in_sight(self.asked, self.environments, state, now, bool(self.line))
        if not self.rates_vary:
            request.require_budget(rough_log_events(self.asked, request))
