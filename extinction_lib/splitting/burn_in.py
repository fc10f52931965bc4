"""Following a swarm until its rate of loss has settled and is known well enough.

The slice, the depth of the bins and their number are tuned after every epoch. Any choice leaves the
weights unbiased, so what was measured under an earlier one still counts.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import TooRare
from ..simulation.trials import Trials
from .time_scales import Pace
from .weighted_ensemble import Swarm

_REPLICAS = 12
_BLOCKS = 4  # of epochs in each replica, for a second opinion on the error
_CHEAP = 3e8  # events, within which a short record is not trusted to show its own scatter
_DEAR = 1e5  # events of one walker in an epoch
_STUDENT = 1.1  # with so few replicas, 95% of the means lie within 2.2 standard errors
_MIXING = 1.0  # a slice may change a walker's chance of ending by about a factor of e
_DEEPEST = 650.0  # a float holds no weight much below e^-700
_WIDEST = 1.0  # the scatter of ln(loss) in an epoch, beyond which a mean rests on rare epochs


def settled_rate(trials: Trials, pace: Pace, error: float) -> tuple[float, float, float]:
    """The time by which the rate of loss has settled, the log of that rate, and its error."""
    swarm, events_an_epoch = Swarm(trials, _REPLICAS, pace), pace.event_rate * pace.epoch
    depth, slices = 3 + min(pace.barrier, 60), 10 + min(pace.barrier, 60)
    # Where walkers are dear, settling is most of the cost. More are added if the loss scatters.
    crowding = 0.5 if events_an_epoch > _DEAR else 1.0
    epochs: list[FloatArray] = []
    tuned, remembered, walked = 0, 0, 0.0
    while True:
        found = bool(epochs and epochs[-1].any())
        swarm.respace(depth, crowding * (5 + found * min(depth, 2 * pace.barrier + 30) / 4))
        before, count = trials.events, math.ceil(min(slices, 4 + events_an_epoch / 10, 100_000))
        trials.require_budget(swarm.rows[..., 0].size * events_an_epoch)
        walked += swarm.rows[..., 0].size * events_an_epoch
        losses, mixing = swarm.advance(pace.epoch, count)
        epochs.append(-np.log1p(-losses.clip(max=0.99)).sum(axis=1))

        slices = count * np.clip(mixing / _MIXING, 0.3, 3)
        wanted = 2.5 - float(log(np.mean(epochs[-2:]) / slices))
        if (depth := min(max(wanted, 4), 1.2 * depth + 4)) > _DEEPEST:
            raise TooRare(
                f"No walker came to the end, down to a weight of e^-{_DEEPEST:.0f}. It is "
                "impossible, rarer than that, or reached by a way that the counts do not show."
            )

        # The loss has settled once there has been time for nearly every kind of journey.
        # Nor must the loss still come from walkers that have been near the end since the start.
        table, (times, weights) = np.array(epochs), swarm.journeys[-1]
        if weights[times > 0.7 * swarm.now].sum() > error / 2 * weights.sum():
            remembered = len(table)
        times, weights = np.hstack(swarm.journeys[len(table) // 2 :])
        if not weights.any():
            continue
        usual, longest = np.quantile(times, [0.95, 0.99], weights=weights, method="inverted_cdf")
        since = max(pace.settling, pace.steady_after + usual, swarm.now / 5)
        first = max(math.ceil(since / pace.epoch), remembered)
        if len(kept := table[first:]) < _BLOCKS or swarm.now < pace.steady_after + 1.8 * longest:
            continue
        low, high = np.quantile(log(table[max(first, tuned) :] + 1e-300), [0.16, 0.84])
        if len(table) - tuned >= 3 and high - low > 2 * _WIDEST:
            crowding, tuned = 1.6 * crowding, len(table)
        achieved, drifts = _error(kept / kept.mean())
        enough = len(kept) >= 4 * _BLOCKS or walked > _CHEAP
        if achieved <= error and enough and not drifts:
            return first * pace.epoch, math.log(table[first:].mean() / pace.epoch), achieved
        ahead = len(kept) * max((achieved / error) ** 2 - 1, 0.2)
        trials.plan((trials.events - before) * ahead, refuse=len(kept) > 3 * _BLOCKS)


def _error(kept: FloatArray) -> tuple[float, bool]:
    """The standard error of the mean of epochs (rows) and replicas, and whether they drift."""
    blocks = np.array([block.mean(axis=0) for block in np.array_split(kept, _BLOCKS)])
    errors = [part.std(ddof=1) / math.sqrt(part.size) for part in (kept.mean(axis=0), blocks)]
    change = blocks[_BLOCKS // 2 :].mean() - blocks[: _BLOCKS // 2].mean()
    return _STUDENT * max(errors), bool(abs(change) > 2.5 * 2 * max(errors))
