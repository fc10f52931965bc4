"""Whether a method applies. Each asks here before it sets out, and the advice in a refusal too.

These conditions are the ones that can be checked quickly. A method may find further reasons to
decline as it goes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .. import limits
from ..chains.one_step import OneStepChain
from ..errors import NotApplicable, NotCertain, TooRare
from ..result import too_many_events
from . import Survey, rare_runs

# The barrier times the radians that a spiral turns in a relaxation time. The work of forward flux
# sampling grows exponentially with this. A larger bound would try more models, and fail slowly.
_MOST_WINDING = 60
# Between two interfaces of a chain with single steps, the odds against the trip change by about e
# to this power. Closer ones make shorter trials, and more stages whose errors add.
SPACING = 1.5


def require_for_direct_simulation(survey: Survey, runs: int, max_events: float) -> None:
    """For a mean: the runs must be typical of those that decide it, and must fit in the budget."""
    survey.require_finite_mean()
    if not survey.problem.rates_vary:
        rare_runs.require_typical_runs(survey.mean_field, survey.small_chain, runs)
        require_short_runs(survey.log_events, runs, max_events)
    elif survey.mean_field.seasons.steady_after < math.inf:
        rare_runs.require_no_higher_state(survey.mean_field)


def require_short_runs(log_events_a_run: float | None, runs: int, max_events: float) -> None:
    if log_events_a_run is not None and log_events_a_run > math.log(max_events / runs):
        raise too_many_events(runs, "about", log_events_a_run + math.log(runs), max_events)


def _require_within_reach(survey: Survey, max_events: float, error: float) -> None:
    """Refuse at once an escape that is far too rare even for the samplers of rare events."""
    if (events := survey.mean_field.sampling_events(error)) > 10 * max_events:
        raise too_many_events(None, "about", math.log(events), max_events)


def require_for_splitting(survey: Survey, max_events: float, error: float) -> None:
    """The same, and the weights must fit in a float."""
    if survey.log_events is not None and survey.log_events > limits.DEPTH:
        raise TooRare(
            f"A life has about e^{survey.log_events:.0f} events, and the weights of splitting "
            f"cannot go below e^-{limits.DEPTH}."
        )
    _require_within_reach(survey, max_events, error)


def require_for_ffs(survey: Survey, max_events: float, error: float) -> None:
    """It must be within reach and, unless the budget is raised, the way out must not wind."""
    survey.problem.require_constant_rates("ffs")
    if not survey.problem.end.is_simple:
        raise NotApplicable(
            "ffs places its interfaces along one sum of the counts, with whole weights, and "
            f'"{survey.problem.end.text}" is not one comparison of such a sum.'
        )
    if isinstance(chain := survey.small_chain, OneStepChain):
        # The errors of the uphill stages add, so each needs trials in proportion to their number.
        climb = (chain.log_birth - chain.log_death)[1:].clip(0, 2 * SPACING).sum() / SPACING
        if (events := 2 * (climb / error) ** 2) > max_events:
            remedy = " Accept a larger error, or raise max_events."
            raise too_many_events(None, "at least", math.log(events), max_events, remedy)
        return
    _require_within_reach(survey, max_events, error)
    mode, barrier = survey.mean_field.slowest_mode, survey.mean_field.barrier
    turning = abs(mode.imag) / max(-mode.real, 1e-300)
    if turning > 2 and turning * barrier > _MOST_WINDING and max_events <= limits.SAMPLER_EVENTS:
        raise oscillates(survey)


def oscillates(survey: Survey) -> NotApplicable:
    return NotApplicable(
        f"The population oscillates and lasts long, so interfaces that count "
        f"{survey.problem.end.names} would measure its way to the end poorly."
    )


def require_for_wkb(survey: Survey, size: str) -> None:
    problem = survey.problem
    problem.require_constant_rates("wkb")
    if not problem.end.is_extinction:
        raise NotApplicable(
            "wkb follows a path to a fixed point, at which extinction follows, and "
            f'"{problem.end.text}" may be met anywhere along a boundary.'
        )
    if problem.network.values.get(size, 0) <= 0:
        raise NotApplicable(
            f"wkb expands in the size of the population, and the model has no positive "
            f'parameter "{size}". Name the right one with size=.'
        )


@contextmanager
def advising(survey: Survey, method: str) -> Iterator[None]:
    """Add to this method's refusal the others that should answer, or say that none is known."""
    advises, survey.advises = survey.advises, False  # once, however many of these are nested
    try:
        yield
    except NotApplicable as refusal:
        if advises and not isinstance(refusal, NotCertain):
            others = [f"{name}.extinction_time" for name in _applicable(survey) if name != method]
            if others:
                refusal.args = (f"{refusal} Use {' or '.join(others)}.",)
            elif "by=" not in str(refusal):
                refusal.args = (f"{refusal} {_NO_OTHER}",)
        raise
    finally:
        survey.advises = advises


_NO_OTHER = (
    "No other method is likely to give the mean. Ask extinction_probability for the chance by a "
    "date, given as by=, or use a smaller population if that would do."
)


def _applicable(survey: Survey) -> list[str]:
    """The methods that suit the problem, and meet their conditions with room to spare."""
    budget = limits.EVENTS / 1000
    conditions: dict[str, Callable[[], object]] = {
        "master": survey.require_listable,
        "gillespie": lambda: require_for_direct_simulation(survey, 1000, 100 * budget),
        "anderson": lambda: require_for_direct_simulation(survey, 1000, 100 * budget),
        "splitting": lambda: require_for_splitting(survey, budget, 0.1),
        "ffs": lambda: require_for_ffs(survey, budget, 0.1),
        "wkb": lambda: require_for_wkb(survey, "N"),
    }
    found = []
    for method in _suited(survey, 100 * budget / 1000):
        with suppress(NotApplicable):
            conditions[method]()
            found.append(method)
    return found


def _suited(survey: Survey, events_a_run: float) -> list[str]:
    """The methods that are made for this kind of life, with the best first."""
    problem, mean_field = survey.problem, survey.mean_field
    if survey.small_chain:
        return ["master", "ffs"] if isinstance(survey.small_chain, OneStepChain) else ["master"]
    if mean_field.seasons.steady_after == math.inf:
        return []  # whether the life is short enough to follow, only following it can tell
    path = mean_field.trajectory
    if not mean_field.metastable or problem.distance(path.visited).min() < 1e-9:
        if len(mean_field.fixed_points[0]) or path.escapes or path.events > events_a_run:
            return ["master"]
        return ["master", "anderson" if problem.rates_vary else "gillespie"]
    state = mean_field.metastable[0]
    if len(mean_field.other_attractors(state, np.sqrt(state.clip(min=0)))):
        return ["master"]
    suited = ["master", "splitting"]
    if mean_field.barrier > 0:  # the fixed point attracts
        suited.append("ffs")
    if mean_field.barrier > 20:
        suited.append("wkb")
    return suited
