"""The pilot run of a chance by a date: how deep the bins must be, and how long the slices."""

from __future__ import annotations

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from .. import limits
from .._utils.arrays import FloatArray
from .._utils.logspace import log
from ..errors import TooLarge, TooRare
from ..simulation.forced_firing import ForcedParticles, RareEvents
from ..simulation.simulator import Simulator, require_room
from ..simulation.walker import EVENTS
from ..simulation.weighted_ensemble import geometric_bins, mixing, weighted_ensemble_slice
from .importance import Importance
from .rare_events import look_for_rare_events

# Walkers in a trial of the pilot, if up to four replicas have so many. More would find the depth
# better, but to within a factor of e is enough.
_IN_A_TRIAL = 1_000
# Walkers in the first replicas, relative to the usual number for their depth. With fewer, one is
# cheaper, but now and then comes out many times too high, which a few replicas would not show.
DENSITY = 1.5
# The mixing in a slice. With more, a heavy walker can leap far ahead before it is split. Less costs
# more slices. Bins that are less than _DEEP are cheap, and get less mixing in proportion.
_MIXING, _DEEP = 1.0, 45
# The fewest events of a walker in a slice, and again fewer where the bins are shallow. Fewer would
# keep the mixing nearer to its aim, but spend more of the time on resampling.
_FEWEST_EVENTS = 0.3
# The growth of the log of the chance in a slice. With more, much of the chance would come from
# walkers that make several unlikely steps in one slice, which few replicas would ever show.
# Less costs more slices.
_GROWTH = 0.125
# The smallest bin weighs e to this power less than a slice's loss. Deeper ones would be wasted.
SPARE = 2.5


class Slice(NamedTuple):
    """When it ends, what is forced in it, and the weight that the pilot had lost by then."""

    end: float
    forced: RareEvents | None
    lost: float


def pilot_run(
    simulator: Simulator, importance: Importance, dates: FloatArray
) -> tuple[list[Slice], FloatArray]:
    """The slices and, for each date, how deep its bins must be.

    The smallest bin should weigh less than a slice's loss.
    """
    depths = np.full(dates.size, _first_depth(simulator, importance, dates[0]))
    while True:
        slices = _trial(simulator, importance, dates, depths)
        counts = np.searchsorted([each.end for each in slices], dates, side="right")
        found = np.array([slices[count - 1].lost for count in counts])
        needed = SPARE - log(found / counts)
        # A chance that is found far below the bins, or not at all, is not yet known even roughly.
        if not (unknown := needed > depths + 5).any():
            slices = _shorter_in_a_rush(slices, found)
            return _longer_at_first(slices, found[0], importance.memory), np.asarray(needed)
        if (depths[unknown] == limits.DEPTH).any():
            raise TooRare(
                f"No walker came to the end by t = {dates[unknown][-1]:g}, down to a weight of "
                f"e^-{limits.DEPTH}. By then it is impossible, rarer than that, or reached by a "
                "way that the counts do not show. Ask for later dates only."
            )
        deeper = np.minimum(needed, np.maximum(2.5 * depths, importance.barrier + 5))
        depths = np.where(unknown, deeper, needed).clip(max=limits.DEPTH)


def _first_depth(simulator: Simulator, importance: Importance, date: float) -> float:
    """Shallow bins are cheap, so they are tried first, unless a short trial shows them useless.

    With constant rates, what they do not find in some relaxation times they will hardly find later.
    """
    shallow, short = 10.0, 8 * importance.memory
    if simulator.problem.rates_vary or short > date / 2:
        return shallow
    slices = _trial(simulator, importance, np.array([short]), np.array([shallow]))
    return shallow if slices[-1].lost else max(shallow, importance.barrier + 5)


def _shorter_in_a_rush(slices: list[Slice], chances: FloatArray) -> list[Slice]:
    """Divide the slices in which a chance grows steeply, and those that lead up to them.

    In a rush to the end all the walkers advance together, so their order hardly changes, and the
    pilot makes its slices too long.
    """
    lost, parts = [each.lost for each in slices], np.ones(len(slices), dtype=int)
    for chance in chances:
        first, last = np.searchsorted(lost, [0.01 * chance, 0.9 * chance])
        growth = math.log(0.9 / 0.01) / (last + 1 - first)
        # The rush began when, at that pace, the walkers that end were still among the usual ones.
        rush = slice(max(last - int(-math.log(chance) / growth), 0), last + 1)
        parts[rush] = np.maximum(parts[rush], round(growth / _GROWTH))
    starts = [0.0, *(each.end for each in slices[:-1])]
    return [
        each._replace(end=end)
        for start, each, count in zip(starts, slices, parts, strict=True)
        for end in np.unique(np.linspace(start, each.end, count + 1))[1:].tolist()
    ]


def _longer_at_first(slices: list[Slice], chance: float, memory: float) -> list[Slice]:
    """Join the slices in fours, in the first fifth of the time before much of the chance is lost.

    The walkers set out from one point, so at first every event changes their order, and the pilot
    makes hundreds of short slices. But a lead that is soon forgotten says little about who ends.
    """
    loss_begins = next(each.end for each in slices if each.lost > chance / 20)
    until = min(loss_begins / 5, loss_begins - memory)
    early = list(takewhile(lambda each: each.end < until and not each.forced, slices))
    return early[::-4][::-1] + slices[len(early) :]


def bins_by_date(depths: FloatArray, density: float) -> list[FloatArray]:
    """Until each date, the bins must be deep enough for it and for all the later ones."""
    depths = np.maximum.accumulate(depths[::-1])[::-1]
    return [geometric_bins(d, math.ceil(density * d * (5 + d / 10)) + 1) for d in depths]


def at_the_start(simulator: Simulator, replicas: int, bins: FloatArray) -> ForcedParticles:
    require_room(replicas * bins.size * simulator.kernel.width)
    walkers = ForcedParticles(simulator, simulator.walkers_at_start(replicas, 1), may_stick=True)
    walkers.resample(bins)
    return walkers


def _trial(
    simulator: Simulator, importance: Importance, dates: FloatArray, depths: FloatArray
) -> list[Slice]:
    """Rough chances, and slices in which the order of the walkers changes little.

    A slice in which far more happens, as when it meets a pulse, is taken back and halved. That
    biases these chances, so the replicas only follow the slices that were found here.
    """
    all_bins = bins_by_date(depths, DENSITY / 2)
    old_bins = all_bins[0]
    walkers = at_the_start(simulator, min(4, math.ceil(_IN_A_TRIAL / old_bins.size)), old_bins)
    lost, going_on = np.zeros(len(walkers.rows)), np.ones(len(walkers.rows))
    problem = simulator.problem
    with np.errstate(all="ignore"):  # the first slice holds a few events, however late the date
        duration = np.fmin(1e-4 * dates[0], 10 / abs(problem.network.rates(problem.start).sum()))
    slices, event_rate = list[Slice](), math.inf
    for date, bins in zip(dates, all_bins, strict=True):
        memory = min(importance.memory, date / 10)
        while (start := walkers.now) < date:
            look_for_rare_events(walkers, memory, duration)
            duration = min(duration, memory / 2) if walkers.rare else duration
            end = min(start + duration, date) if going_on.any() else date
            end = max(end, math.nextafter(start, math.inf))
            before = walkers.rows.copy(), walkers.weights
            loss, survival, parents = weighted_ensemble_slice(
                walkers, end - start, importance.nearest_first, bins
            )
            events = max(float(walkers.rows[..., EVENTS].mean()), 1e-3)
            mixed = max(mixing(old_bins, bins, parents), 1e-3)
            factor = max(_MIXING / mixed, _FEWEST_EVENTS / events)
            factor *= min(1, -math.log(bins[0]) / _DEEP)
            # A pulse that thins every walker alike leaves their order, but shows in their events.
            expected = event_rate * (end - start)
            in_a_pulse = events > max(2 * expected, 1) and not problem.shocks
            if (factor < 0.25 or in_a_pulse) and going_on.any() and end - start > 1e-12 * date:
                (walkers.rows, walkers.weights), walkers.now = before, start
                duration = (end - start) / 2
                continue
            if end < date:
                duration = min(duration * np.clip(factor, 0.5, 2), date / 20)
                duration = max(duration, 1e-13 * date)
            lost += going_on * loss.sum(axis=1)
            going_on, old_bins, walkers.now = going_on * survival, bins, end
            event_rate = events / (end - start)
            slices.append(Slice(end, walkers.rare, float(lost.mean())))
            if len(slices) % 10_000 == 0:
                _require_within_reach(simulator, slices, date, float(going_on.mean()))
    return slices


def _require_within_reach(
    simulator: Simulator, slices: list[Slice], date: float, surviving: float
) -> None:
    """Refuse if, at the recent pace, the slices up to the date would be too many."""
    now, half = slices[-1].end, len(slices) // 2
    all_gone = now * limits.DEPTH / max(-math.log(surviving + 1e-300), 1e-30)
    ahead = half * (min(date, all_gone) - now) / (now - slices[half].end)
    if 30_000 * ahead > simulator.max_events:  # a slice takes at least as long as so many events
        raise TooLarge(
            f"Splitting would need about {ahead:.0e} slices of time to reach t = {date:g}. Ask for "
            "an earlier date, or raise max_events. For a long-lived population in steady "
            "conditions the chance is near 1 - exp(-t/T), with T from extinction_time."
        )
