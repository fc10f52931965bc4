"""The invasion threshold, by finite-size scaling.

The fraction of outbreaks that span the lattice in exactly one direction is a bump near the
threshold, which obeys ``N1 = L^theta F((alpha - alpha_c) L^(1/nu))``. So the bump's distance from
the threshold is proportional to its width. A Gaussian fit at each size gives a centre and a width,
and the threshold is the centre at zero width, allowing for a relative correction of 1/L from the
edges and the start. The work is done in ``u = 1 - exp(-alpha)``, where the bump is nearly even.

The centre of a skewed bump is not its peak. They differ by a fraction of the width, so both have
the same limit, and the centre is the less noisy. The peak of each curve has a fit of its own.

Where strong synergy makes outbreaks compact, hardly any spans one direction only. Then they are
started from an edge, in pairs, and the bump is the fraction of pairs of which just one crosses.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from .._utils import arguments
from .._utils.arrays import FloatArray, IntArray, Seed
from .._utils.progress import progress
from ..errors import ModelError, NotApplicable
from ..simulation.streams import new_streams
from . import geometry
from .arena import Arena, spans
from .nodes import COLUMNS, ROWS
from .outbreaks import checked_rates

# In widths from the peak. A wider grid finds a misplaced peak, and a narrower one fits it better.
_GRID = np.linspace(-1.8, 1.8, 7)
_RESAMPLES = 400  # for the error of a peak; more make it steadier, and each is a fit


class DriftWarning(UserWarning):
    """A threshold has not settled at the sizes that were simulated."""


@dataclass(frozen=True, eq=False)
class Curve:
    """For one size, the bump: its height at each rate and where it peaks, with standard errors."""

    size: int
    rate: FloatArray
    fraction: FloatArray
    error: FloatArray
    peak: float
    peak_error: float = math.nan


@dataclass(frozen=True, eq=False)
class Threshold:
    """A point on the boundary of invasion.

    Attributes:
        alpha: The rate of a lone attack.
        beta: The synergy.
        error: The standard error of whichever of those two was found, by the bootstrap.
        drifting: True if the peaks still move with the size by more than scaling allows. The
            value is then only an extrapolation, and ``error`` includes the distance to go.
        nu: The exponent with which the curves narrow as the size grows.
        theta: The exponent of their height.
        start: ``"patch"`` if the curves count outbreaks that span one direction only, and
            ``"edge"`` if they count pairs of outbreaks of which just one crosses.
        curves: One for each size. Empty if outbreaks invade even at a rate of 0.
    """

    alpha: float
    beta: float
    error: float
    drifting: bool
    nu: float
    theta: float
    start: str
    curves: tuple[Curve, ...]

    def __repr__(self) -> str:
        peaks = ", ".join(f"{curve.peak:.3g} at L = {curve.size}" for curve in self.curves)
        note = f"; still drifting: {peaks}" if self.drifting else ""
        return (
            f"Threshold(alpha={self.alpha:.4g}, beta={self.beta:.4g}, error={self.error:.2g}{note})"
        )


def _rate(u: FloatArray | float) -> FloatArray:
    return np.asarray(-np.log1p(-np.minimum(u, 1 - 1e-9)))


def _fit_logarithm(z: FloatArray, counts: IntArray, degree: int) -> FloatArray:
    """A polynomial in z through the logarithm of each row of counts, highest power first."""
    powers, weights = np.vander(z, degree + 1), counts + 0.5
    normal = np.einsum("...n,ni,nj->...ij", weights, powers, powers)
    return np.linalg.solve(normal, ((weights * np.log(weights)) @ powers)[..., None])[..., 0].T


def _fit_peak(u: FloatArray, counts: IntArray) -> FloatArray:
    """Where each row of counts is highest, by a quartic, which can lean to one side."""
    z = (u - u.mean()) / u.std()
    fine = np.linspace(z[0], z[-1], 601)
    heights = np.vander(fine, 5) @ _fit_logarithm(z, counts, 4)
    return np.asarray(u.mean() + u.std() * fine[heights.argmax(axis=0)])


def _fit_bump(u: FloatArray, counts: IntArray) -> FloatArray:
    """Centre, width and logarithm of the height of a Gaussian through each row of counts."""
    a, b, c = _fit_logarithm((u - u.mean()) / u.std(), counts, 2)
    a = np.minimum(a, -1e-3)
    return np.array(
        [u.mean() - u.std() * b / (2 * a), u.std() / np.sqrt(-2 * a), c - b**2 / (4 * a)]
    )


@dataclass
class _Scan:
    """Outbreaks along a line in the plane of alpha and beta."""

    rates: Callable[[float], tuple[float, float]]
    rng: np.random.Generator
    workers: int
    start: str

    def count(self, arena: Arena, u: float, runs: int) -> tuple[int, bool]:
        """How many trials are in the bump, and whether u is past it."""
        streams = new_streams(self.rng, runs * (2 if self.start == "edge" else 1))
        # What an outbreak does after it has spanned the lattice cannot change the count.
        goal = COLUMNS if self.start == "edge" else ROWS | COLUMNS
        tallies = arena.run(*self.rates(float(_rate(u))), streams, self.workers, goal=goal)
        first, second = spans(tallies, COLUMNS), spans(tallies, ROWS)
        if self.start == "edge":
            first, second = first[:runs], first[runs:]
        _, one, both = np.bincount(first.astype(int) + second, minlength=3)
        return int(one), bool(both > max(one, 5))

    def invades(self, arena: Arena, u: float) -> bool:
        return self.count(arena, u, 200)[1]

    def bracket(self, arena: Arena) -> float:
        low, high = 0.0, 1.0
        for _ in range(9):
            middle = (low + high) / 2
            low, high = (low, middle) if self.invades(arena, middle) else (middle, high)
        return (low + high) / 2

    def locate(self, arena: Arena, peak: float, width: float, runs: int) -> tuple[float, float]:
        """Move and stretch a coarse grid until it frames the bump."""
        misses = 0
        for _ in range(15):
            u = peak + width * np.linspace(-3, 3, 7)
            counts = np.array([self.count(arena, point, runs)[0] for point in u])
            if counts.max() < 0.04 * runs:
                if (misses := misses + 1) > 2:
                    break
                peak, width = self.bracket(arena), width / 2
                continue
            centre = float(np.average(u, weights=counts))
            spread = max(math.sqrt(np.average((u - centre) ** 2, weights=counts)), width / 3)
            if abs(centre - peak) < 0.7 * width and 0.65 < spread / width < 1.35:
                return centre, spread
            peak, width = centre, spread
        raise NotApplicable(
            f"At size {arena.size} no peak could be found in the spanning outbreaks. Look at "
            "lattice.ensemble over a range of rates, or try other sizes."
        )


def _extrapolate(
    lengths: list[int], centres: FloatArray, widths: FloatArray
) -> tuple[FloatArray, bool]:
    """Fit ``centre = limit + (c + d / L) * width``, and judge whether scaling holds.

    The arrays have a row for each size, and a column for the data and for each resample.
    """
    terms = np.array([np.ones_like(widths), widths, widths / np.array(lengths)[:, None]]).T
    scale = centres.std(axis=1)
    fitted = np.linalg.pinv(terms / scale[:, None]) @ (centres.T / scale)[..., None]
    misfit = centres.T - (terms @ fitted)[..., 0]
    limit = fitted[:, 0, 0]
    # In percolation the centre of the largest size is within a fraction of its width of the limit.
    far = abs(centres[-1, 0] - limit[0]) > widths[-1, 0] + 3 * limit.std()
    return limit, bool(far or (np.abs(misfit[0]) > 4 * misfit.std(axis=0)).any())


def _search(
    kind: str,
    rates: Callable[[float], tuple[float, float]],
    sizes: Sequence[int],
    runs: int,
    rng: Seed,
    n_jobs: int,
    synchronous: bool,
) -> Threshold:
    lengths = sorted({geometry.checked_size(size) for size in np.atleast_1d(sizes).tolist()})
    if len(lengths) < 4 or lengths[0] < 8 or lengths[-1] < 4 * lengths[0]:
        raise ModelError(f"sizes is {sizes}. Give four or more, from 8 up, over a factor of 4.")
    runs = arguments.whole_number(runs, "runs", 100, limits.RUNS // 10)
    generator, workers = arguments.generator(rng), arguments.worker_count(n_jobs)

    def attempt(start: str, runs: int) -> Threshold:
        arenas = [Arena(kind, length, start, synchronous) for length in lengths]
        return _measure(_Scan(rates, generator, workers, start), arenas, runs)

    try:  # a patch, since with no alpha a single case could not spread whatever the synergy
        result = attempt("patch", runs)
    except NotApplicable:
        result = attempt("edge", max(100, runs // 4))
    if result.drifting:
        warnings.warn(f"{result}. Try larger sizes.", DriftWarning, stacklevel=3)
    return result


def _measure(scan: _Scan, arenas: list[Arena], runs: int) -> Threshold:
    lengths, rates = [arena.size for arena in arenas], scan.rates
    if scan.invades(arenas[-1], 0.0):
        return Threshold(*rates(0.0), 0.0, False, math.nan, math.nan, scan.start, ())

    curves, fits = [], []
    centre, width = scan.bracket(arenas[0]), 0.5 * lengths[0] ** -0.75
    with progress("threshold") as show:
        for i, arena in enumerate(arenas):
            width *= (lengths[max(i - 1, 0)] / arena.size) ** 0.75
            centre, width = scan.locate(arena, centre, width, max(100, runs // 15))
            u = centre + width * _GRID
            # Small lattices are cheap, so they get more runs.
            tries = round(runs * min(6.0, lengths[-1] / arena.size))
            fraction = np.array([scan.count(arena, point, tries)[0] for point in u]) / tries
            resampled = scan.rng.binomial(tries, fraction, (_RESAMPLES, u.size))
            counts = np.vstack([np.rint(fraction * tries), resampled])
            fit, tops = _fit_bump(u, counts), _rate(_fit_peak(u, counts))
            fits.append(fit - np.array([[0], [0], [math.log(tries)]]))
            centre, width = fit[:2, 0]
            error = np.sqrt(fraction * (1 - fraction) / tries)
            top = float(tops[0]), float(tops[1:].std())
            curves.append(Curve(arena.size, _rate(u), fraction, error, *top))
            show(sum(lengths[: i + 1]) / sum(lengths))

    centres, widths, log_heights = np.swapaxes(fits, 0, 1)
    limit, drifting = _extrapolate(lengths, centres, widths)
    found = _rate(limit)
    value, error = max(0.0, float(found[0])), float(found[1:].std())
    if drifting:
        error = math.hypot(error, curves[-1].peak - value)
    shrinking, theta = np.polyfit(
        np.log(lengths), np.array([np.log(widths), log_heights])[..., 0].T, 1
    )[0]
    exponents = float(-1 / shrinking), float(theta)
    return Threshold(*rates(value), error, drifting, *exponents, scan.start, tuple(curves))


def threshold(
    kind: str,
    beta: float,
    *,
    rng: Seed = None,
    sizes: Sequence[int] = (16, 32, 64, 128),
    runs: int = 2000,
    n_jobs: int = -1,
    synchronous: bool = False,
) -> Threshold:
    """The alpha above which an outbreak can invade an infinite lattice, at this beta.

    Args:
        sizes: Four or more sides of lattices, over a factor of 4 at least.
        runs: Outbreaks at each of seven values of alpha on the largest lattice.
    """
    _, beta = checked_rates(0, beta)
    return _search(kind, lambda alpha: (alpha, beta), sizes, runs, rng, n_jobs, synchronous)


def synergy_threshold(
    kind: str,
    alpha: float = 0.0,
    *,
    rng: Seed = None,
    sizes: Sequence[int] = (16, 32, 64, 128),
    runs: int = 2000,
    n_jobs: int = -1,
    synchronous: bool = False,
) -> Threshold:
    """The least beta of 0 or more at which an outbreak can invade, at this alpha."""
    alpha, _ = checked_rates(alpha, 0)
    return _search(kind, lambda beta: (alpha, beta), sizes, runs, rng, n_jobs, synchronous)
