"""Lifetimes to 10% on one thread: splitting beside forward flux sampling and plain simulation."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from extinction_lib import (
    ExtinctionTime,
    NotApplicable,
    anderson,
    extinction_time,
    ffs,
    gillespie,
    splitting,
)

from .field import FIELD, from_field

# Larger sizes, with ln T by master or, for the spiral, by wkb.
LARGER = [("cycle", 1000, 17.192), ("spiral", 8000, 46.89), ("two patches", 100, 56.669)]


def _timed(ask: Callable[[], ExtinctionTime], known: float, error: float) -> str:
    began = time.perf_counter()
    try:
        found = ask()
    except NotApplicable:
        return f"declines in {time.perf_counter() - began:.1f} s"
    if abs(found.log_mean - known) > 4 * math.hypot(found.log_error, error):
        raise SystemExit(f"{found} is not e^{known}.")
    return f"{found.log_mean:.2f} in {time.perf_counter() - began:.1f} s ({found.method})"


def _waiting(question: tuple, weather: dict, log_mean: float) -> str:
    """A hundred runs, extrapolated from the time that a hundred of the first moments take."""
    model, start, _ = question
    simulate = anderson.simulate if weather or "(t)" in str(model) else gillespie.simulate
    span = min(2e5 / model.rates(start).sum(), math.exp(log_mean) / 10)
    simulate(model, start, [0], **weather)
    began = time.perf_counter()
    simulate(model, start, [span], runs=100, rng=1, n_jobs=1, **weather)
    return f"{(time.perf_counter() - began) * math.exp(log_mean) / span:.1g} s"


def row(name: str, size: float | None, known: float, error: float) -> None:
    question, weather = from_field(name, size)
    options = {"rng": 1, "n_jobs": 1}
    ways = {
        "splitting": partial(splitting.extinction_time, *question, **weather, **options),
        "dispatch": partial(extinction_time, *question, **weather, rng=1),
        "ffs": partial(ffs.extinction_time, *question, **options),
    }
    print(f"{name}, N = {size or FIELD[name][1]:g}, ln T = {known}")
    for way in list(ways)[: 1 if size else 2] + ["ffs"] * (not weather):
        print(f"  {way:11} {_timed(ways[way], known, error)}", flush=True)
    if np.isfinite(known):
        print(f"  waiting     {_waiting(question, weather, known)}, extrapolated")


def main() -> None:
    splitting.extinction_time(*from_field("predator", 80)[0])  # compiles what is kept on disk
    for name, (*_, known, error) in FIELD.items():
        row(name, None, known, error)
    for name, size, known in [*LARGER, ("measles", 4e6, math.nan)]:
        row(name, size, known, 0.01)
