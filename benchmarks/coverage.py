"""How often the error bar of splitting covers an answer that is known by other means."""

from __future__ import annotations

import math

import numpy as np

from extinction_lib import splitting

from .field import FIELD, from_field
from .risks import risk

SEEDS = 40
CHANCES = [
    ("fading", 10), ("storms", 100), ("isomers", 10), ("cull", 3.2),
    ("lockdown", 5), ("lockdown", 10), ("seasons", 50), ("voles", 50), ("rush", 0.5),
]  # fmt: skip


def _report(name: str, z: list[float]) -> None:
    print(
        f"{name}: {(np.abs(z) <= 2).sum()} of {len(z)} within two errors; "
        f"the miss is {np.mean(z):+.2f} errors on average, and {np.abs(z).max():.1f} at most",
        flush=True,
    )


def lifetimes() -> None:
    for name in ("weather", "seasons", "two patches", "spiral", "predator", "persisters"):
        (question, weather), (*_, known, error) = from_field(name), FIELD[name]
        found = [
            splitting.extinction_time(*question, **weather, rng=seed, n_jobs=1)
            for seed in range(SEEDS)
        ]
        _report(name, [(t.log_mean - known) / math.hypot(t.log_error, error) for t in found])


def chances() -> None:
    for name, date in CHANCES:
        question, keywords, known = risk(name)
        found = [
            splitting.extinction_probability(*question, **keywords, by=date, rng=seed, n_jobs=1)
            for seed in range(SEEDS)
        ]
        _report(f"{name}, by {date}", [(p.value - known[date]) / p.error for p in found])


def main() -> None:
    lifetimes()
    chances()
