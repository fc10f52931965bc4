"""The chance of the end by a date: the weight that a weighted ensemble has lost by then.

That is unbiased from the first slice on, so it needs no burn-in, attractor or period. A pilot run
finds how deep the bins must be, and how long the slices. The error comes from independent replicas.
"""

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
from ..simulation.precision import relative_error, sample_until, student_factor
from ..simulation.simulator import Simulator, require_room
from ..simulation.walker import EVENTS
from ..simulation.weighted_ensemble import geometric_bins, mixing, weighted_ensemble_slice
from .importance import Importance
from .rare_events import look_for_rare_events

# More replicas give a steadier error bar, and cost time. So their first number is as many as can
# be had for the work of so many events, which take a few seconds, but it stays within these bounds.
_WORK, _FEWEST, _PLENTY = 1.6e8, 8, 40
_MOVE = 12  # the work of moving, sorting and resampling a walker once, apart from its events
# Walkers that move together. Fewer would spend more of the time in Python, and more would not fit
# in the processor's cache.
_AT_ONCE = 8_000
# Walkers in a trial of the pilot, if up to four replicas have so many. More would find the depth
# better, but to within a factor of e is enough.
_IN_A_TRIAL = 1_000
# The scatter of the log of a replica's chance. With a wider one the mean would rest on replicas too
# rare to have been drawn, and come out low. A narrower one would cost walkers.
_WIDEST = 0.6
# Walkers in the first replicas, relative to the usual number for their depth. With fewer, one is
# cheaper, but now and then comes out many times too high, which a few replicas would not show.
_DENSITY = 1.5
# The mixing in a slice. With more, a heavy walker can leap far ahead before it is split. Less costs
# more slices. Bins that are less than _DEEP are cheap, and get less mixing in proportion.
_MIXING, _DEEP = 1.0, 45
# The fewest events of a walker in a slice, and again fewer where the bins are shallow. Fewer would
# follow a rush to the end more closely, but spend more of the time on resampling.
_FEWEST_EVENTS = 0.3
# The growth of the log of the chance in a slice. With more, much of the chance would come from
# walkers that make several unlikely steps in one slice, which few replicas would ever show.
_GROWTH = 0.125
# The smallest bin weighs e to this power less than a slice's loss. Deeper ones would be wasted.
_SPARE = 2.5


class _Slice(NamedTuple):
    """When it ends, what is forced in it, and the weight that the pilot had lost by then."""

    end: float
    forced: RareEvents | None
    lost: float


def chances(
    simulator: Simulator, importance: Importance, dates: FloatArray, error: float
) -> tuple[FloatArray, FloatArray]:
    """For dates that rise from above 0: the chances, and their standard errors."""
    slices, depths = _pilot(simulator, importance, dates)
    bins, of_the_pilot = _bins(depths, density := _DENSITY), simulator.events

    def draw(count: int) -> FloatArray:
        return _replicas(simulator, importance, dates, slices, bins, count)

    def first_number() -> int:
        work_of_a_replica = bins[0].size * (events_of_a_walker + _MOVE * len(slices))
        return int(np.clip(_WORK / work_of_a_replica, _FEWEST, _PLENTY))

    def error_of(replicas: FloatArray) -> float:
        if (scatter := _scatter(replicas)) > _WIDEST:
            return 0  # it is no use going on with these
        # The more they scatter, the more it takes to trust their error: 8 at 0.2, and 20 at 0.5.
        if len(replicas) < min(_PLENTY * scatter, _PLENTY / 2):
            return math.inf
        achieved = max(map(relative_error, replicas.T)) * student_factor(len(replicas))
        simulator.require_within_reach(error, achieved, simulator.events - of_the_pilot)
        return achieved

    # The first few show how many walkers a replica needs.
    replicas = draw(_FEWEST)
    events_of_a_walker = (simulator.events - of_the_pilot) / (_FEWEST * bins[0].size)
    if _more_walkers(replicas) > 1 or first_number() > _FEWEST:
        bins = _bins(depths, density := density * _more_walkers(replicas))
        replicas = draw(first_number())

    # One high replica makes many more seem needed than are, so they are added a few at a time.
    while _scatter(replicas := sample_until(error, replicas, draw, error_of, 1.25)) > _WIDEST:
        # The pilot may have overrated a chance. The bins must at least reach below it.
        depths = np.maximum(depths, np.minimum(_SPARE - log(replicas.mean(axis=0)), depths + 10))
        bins = _bins(depths, density := density * _more_walkers(replicas))
        # Rare high replicas are now known to occur, so a few that agree would prove nothing.
        replicas = draw(max(first_number(), _PLENTY // 2))
    errors = np.array([relative_error(each) for each in replicas.T]) * student_factor(len(replicas))
    return replicas.mean(axis=0), errors * replicas.mean(axis=0)


def _more_walkers(replicas: FloatArray) -> float:
    """The factor for their number, since the variance of a replica falls as one over it.

    A few replicas give the scatter only roughly. So aim well below the widest, and do not leap.
    """
    return float(np.clip((_scatter(replicas) / (0.625 * _WIDEST)) ** 2, 1, 4))


def _scatter(replicas: FloatArray) -> float:
    """The standard deviation of the log of a replica's chance, at the date where it is widest."""
    if not (means := replicas.mean(axis=0)).all():
        return math.inf
    not_too_low = np.maximum(replicas / means, 0.05)  # or one that found nothing would decide
    return float(np.log(not_too_low).std(axis=0, ddof=1).max())


def _pilot(
    simulator: Simulator, importance: Importance, dates: FloatArray
) -> tuple[list[_Slice], FloatArray]:
    """The slices and, for each date, how deep its bins must be.

    The smallest bin should weigh less than a slice's loss.
    """
    depths = np.full(dates.size, _first_depth(simulator, importance, dates[0]))
    while True:
        slices = _trial(simulator, importance, dates, depths)
        counts = np.searchsorted([each.end for each in slices], dates, side="right")
        found = np.array([slices[count - 1].lost for count in counts])
        needed = _SPARE - log(found / counts)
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


def _shorter_in_a_rush(slices: list[_Slice], chances: FloatArray) -> list[_Slice]:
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


def _longer_at_first(slices: list[_Slice], chance: float, memory: float) -> list[_Slice]:
    """Join the slices in fours, in the first fifth of the time before much of the chance is lost.

    The walkers set out from one point, so at first every event changes their order, and the pilot
    makes hundreds of short slices. But a lead that is soon forgotten says little about who ends.
    """
    loss_begins = next(each.end for each in slices if each.lost > chance / 20)
    until = min(loss_begins / 5, loss_begins - memory)
    early = list(takewhile(lambda each: each.end < until and not each.forced, slices))
    return early[::-4][::-1] + slices[len(early) :]


def _bins(depths: FloatArray, density: float) -> list[FloatArray]:
    """Until each date, the bins must be deep enough for it and for all the later ones."""
    depths = np.maximum.accumulate(depths[::-1])[::-1]
    return [geometric_bins(d, math.ceil(density * d * (5 + d / 10)) + 1) for d in depths]


def _at_the_start(simulator: Simulator, replicas: int, bins: FloatArray) -> ForcedParticles:
    require_room(replicas * bins.size * simulator.kernel.width)
    walkers = ForcedParticles(simulator, simulator.walkers_at_start(replicas, 1), may_stick=True)
    walkers.resample(bins)
    return walkers


def _trial(
    simulator: Simulator, importance: Importance, dates: FloatArray, depths: FloatArray
) -> list[_Slice]:
    """Rough chances, and slices in which the order of the walkers changes little.

    A slice in which far more happens, as when it meets a pulse, is taken back and halved. That
    biases these chances, so the replicas only follow the slices that were found here.
    """
    all_bins = _bins(depths, _DENSITY / 2)
    old_bins = all_bins[0]
    walkers = _at_the_start(simulator, min(4, math.ceil(_IN_A_TRIAL / old_bins.size)), old_bins)
    lost, going_on = np.zeros(len(walkers.rows)), np.ones(len(walkers.rows))
    problem = simulator.problem
    with np.errstate(all="ignore"):  # the first slice holds a few events, however late the date
        duration = np.fmin(1e-4 * dates[0], 10 / abs(problem.network.rates(problem.start).sum()))
    slices, pace = list[_Slice](), math.inf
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
            in_a_pulse = events > max(2 * pace * (end - start), 1) and not problem.shocks
            if (factor < 0.25 or in_a_pulse) and going_on.any() and end - start > 1e-12 * date:
                (walkers.rows, walkers.weights), walkers.now = before, start
                duration = (end - start) / 2
                continue
            if end < date:
                duration = min(duration * np.clip(factor, 0.5, 2), date / 20)
                duration = max(duration, 1e-13 * date)
            lost += going_on * loss.sum(axis=1)
            going_on, old_bins, walkers.now = going_on * survival, bins, end
            pace = events / (end - start)
            slices.append(_Slice(end, walkers.rare, float(lost.mean())))
            if len(slices) % 10_000 == 0:
                _require_within_reach(simulator, slices, date, float(going_on.mean()))
    return slices


def _require_within_reach(
    simulator: Simulator, slices: list[_Slice], date: float, surviving: float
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


def _replicas(
    simulator: Simulator,
    importance: Importance,
    dates: FloatArray,
    slices: list[_Slice],
    all_bins: list[FloatArray],
    count: int,
) -> FloatArray:
    """The weight that each replica (row) has lost by each date."""
    found = np.zeros((count, dates.size))
    together = 2 * math.ceil(_AT_ONCE / 2 / all_bins[0].size)
    for first in range(0, count, together):
        lost, events = found[first : first + together], simulator.events
        walkers, going_on = _at_the_start(simulator, len(lost), all_bins[0]), np.ones(len(lost))
        for end, forced, _ in slices:
            walkers.rare, k = forced, np.searchsorted(dates, end)
            loss, survival, _ = weighted_ensemble_slice(
                walkers, end - walkers.now, importance.nearest_first, all_bins[k]
            )
            lost[:, k] += going_on * loss.sum(axis=1)
            going_on, walkers.now = going_on * survival, end
        simulator.plan((simulator.events - events) / len(lost) * (count - first - len(lost)))
    return found.cumsum(axis=1)
