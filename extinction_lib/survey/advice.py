"""Which methods a refusal can recommend, from what is quickly known of the problem."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .. import limits
from ..chains.chain import Chain
from ..chains.one_step import OneStepChain
from ..errors import NotApplicable
from ..model.line import StateLine
from .certainty import last_rise
from .mean_field import MeanField
from .truncation import Caps

_EVENTS_A_RUN = 1e7  # a thousand such runs take a minute or two
_DEEPEST = 200  # a Gaussian guess at ln T, beyond which the true one may be past sampling


def promising(mean_field: MeanField, line: StateLine | None, chain: Chain | None) -> list[str]:
    """The methods that should answer, with the best first."""
    if chain:
        log_time = chain.log_accumulated(np.zeros(chain.size))[chain.start]
        return ["master", *["ffs"] * bool(isinstance(chain, OneStepChain) and log_time < 1_000)]
    found = []
    problem, trajectory = mean_field.problem, mean_field.trajectory
    if problem.rates_vary:
        if mean_field.seasons.steady_after == math.inf:
            return []
    elif line and line.is_one_step:
        found += ["master"] * (max(line.start, last_rise(line)) < limits.CHAIN_STATES / 2)
    else:
        with suppress(NotApplicable):
            Caps(mean_field, line, limits.STATES // 3).states()
            found.append("master")

    if not mean_field.metastable or problem.distance(trajectory.visited).min() < 1e-9:
        is_short = not (len(mean_field.fixed_points[0]) or trajectory.escapes)
        is_short &= trajectory.events < _EVENTS_A_RUN
        return found + ["anderson" if problem.rates_vary else "gillespie"] * is_short
    (state, jacobian), barrier = mean_field.metastable, mean_field.barrier
    if len(mean_field.other_attractors(state, np.sqrt(state.clip(min=0)))):
        return found
    modes = np.linalg.eigvals(jacobian)
    if not (mean_field.sampling_events(0.1) > limits.EVENTS / 100 or barrier > _DEEPEST):
        found.append("splitting")
        if not problem.rates_vary and (np.abs(modes.imag) < -modes.real).all():
            found.append("ffs")
    if problem.end.is_extinction and "N" in problem.network.values and not problem.rates_vary:
        found += ["wkb"] * (barrier > 20)
    return found
