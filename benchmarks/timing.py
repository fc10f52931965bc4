"""Timing several contestants in turn, so that a busy machine slows them all alike."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Samples = NDArray[np.float64]


def alternate(
    contestants: Mapping[str, Callable[[int], Samples]], rounds: int = 5
) -> tuple[dict[str, float], dict[str, Samples]]:
    """The median time of each, and all the samples that it returned. Each is given a seed."""
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    samples: dict[str, list[Samples]] = {name: [] for name in contestants}
    for seed in range(1, rounds + 1):
        for name, work in contestants.items():
            began = time.perf_counter()
            samples[name].append(work(seed))
            seconds[name].append(time.perf_counter() - began)
    medians = {name: float(np.median(values)) for name, values in seconds.items()}
    return medians, {name: np.concatenate(values) for name, values in samples.items()}


def require_same_law(ours: Samples, theirs: Samples, peer: str) -> None:
    """No ratio is reported unless both sides have computed the same thing."""
    p = min(stats.ks_2samp(ours, theirs).pvalue, stats.ttest_ind(ours, theirs).pvalue)
    if not p > 1e-4:
        raise SystemExit(
            f"Our samples (mean {ours.mean():.5g}) and those of {peer} (mean {theirs.mean():.5g}) "
            f"differ, with p = {p:.1g}. No ratio is reported."
        )
