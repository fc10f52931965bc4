"""The slopes of a mean time under constant rates.

A life spends some mean time in each state. One more unit of the rate of a move from a to b adds
the time in a, multiplied by T[b] - T[a], the change in the life that is left. When T is 1e30, those
differences are far below its rounding error, so they are found without forming T.
"""

from __future__ import annotations

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..chains.chain import Chain, log_start
from ..chains.one_step import OneStepChain
from ..chains.regenerative import RegenerativeChain
from ..chains.states import ENDED, NOWHERE
from ..errors import NotApplicable
from .rate_slopes import Opens, RateSlopes, Slopes


def of_mean(rates: RateSlopes, chain: Chain) -> Slopes:
    """The slopes of the logarithm of the mean time."""
    space, now = chain.space, np.zeros(1)
    if not rates.traced and rates.opening(space.states, now, space.targets == NOWHERE):
        raise Opens
    log_lives = chain.log_accumulated(np.zeros(chain.size))
    log_shares = chain.log_occupation(log_start(chain)) - log_lives[chain.start]
    if isinstance(chain, OneStepChain):
        worth = _worth_on_a_line(chain, log_shares)
    else:
        assert isinstance(chain, RegenerativeChain)
        worth = _worth_between_hubs(chain, log_shares, log_lives)
        _check_traces(rates, chain, log_shares)
    # Making every rate quicker by the same factor shortens the life by that factor.
    if not abs((worth * space.rates).sum() + 1) < 1e-5:
        raise NotApplicable(
            "The population lingers in several states for so long that the slopes are lost in "
            "rounding. Compare extinction_time at two nearby values of the parameter."
        )
    return {name: rates.weighed(name, space.states, now, worth.T[None]) for name in rates.trees}


def _worth_on_a_line(chain: OneStepChain, log_shares: FloatArray) -> FloatArray:
    """With single steps, the differences are the times to get one step down."""
    log_down = chain.log_steps_down(np.zeros(chain.size))
    down = -np.exp(log_shares + log_down)
    up = np.exp(log_shares + np.append(log_down[1:], -np.inf))
    return np.outer(up, chain.line.steps > 0) + np.outer(down, chain.line.steps < 0)


def _worth_between_hubs(
    chain: RegenerativeChain, log_shares: FloatArray, log_lives: FloatArray
) -> FloatArray:
    """T is the length of a trip, plus the life that is left at the hub where it ends, if any.

    The chances of the trip's ends add up to 1. So we may measure those lives from that of the
    likeliest end, whose chance, the only one near 1, then drops out.
    """
    space, hubs = chain.space, chain.hubs
    # For each state, and in a last column for the end: the trip, and the chances of its ends.
    log_trips = np.append(chain.factor.log_accumulated(np.zeros(chain.size)), -np.inf)
    log_ends = np.pad([*chain.log_arrives, chain.log_dies], [(0, 0), (0, 1)])
    log_trips[hubs], log_ends[:, [*hubs, -1]] = -np.inf, log(np.eye(len(hubs) + 1))
    targets = np.where(space.targets >= 0, space.targets, np.arange(chain.size)[:, None])
    targets[space.targets == ENDED] = -1

    def change(log_values: FloatArray, log_factor: FloatArray | float = 0.0) -> FloatArray:
        scale = (log_shares + log_factor)[:, None]
        return np.asarray(
            np.exp(scale + log_values[targets]) - np.exp(scale + log_values[:-1, None])
        )

    worth, log_left = change(log_trips), np.append(log_lives[hubs], -np.inf)
    likeliest = log_ends[:, :-1].argmax(axis=0)
    for end, log_chances in enumerate(log_ends):
        longer, shorter = np.maximum(log_left[end], log_left), np.minimum(log_left[end], log_left)
        with np.errstate(invalid="ignore"):
            log_gap = np.where(longer > shorter, longer + log(-np.expm1(shorter - longer)), -np.inf)
        sign = np.where(log_left[end] > log_left, 1, -1)
        worth += sign[likeliest, None] * change(log_chances, log_gap[likeliest])
    return worth


def _check_traces(rates: RateSlopes, chain: RegenerativeChain, log_shares: FloatArray) -> None:
    """The cutoffs were not chosen for the states that only a trace leads to."""
    if not rates.traced:
        return
    space, now = chain.space, np.zeros(1)
    crossings = np.exp(chain.factor.log_accumulated(log(space.leaving.sum(axis=1))))
    after = np.where(space.targets >= 0, crossings[space.targets.clip(min=0)], 0.0)
    shares = np.broadcast_to(np.exp(log_shares)[:, None], after.shape)
    for name in rates.trees:
        lost, moved = (
            abs(rates.weighed(name, space.states, now, each.T[None])[0])
            for each in (shares * after, shares)
        )
        if lost > 1e-6 * moved:
            rates.give_up_on_trace(name)
