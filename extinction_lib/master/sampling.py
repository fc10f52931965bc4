"""Exact extinction times of a one-step chain, drawn without walking it.

The construction is Ray and Knight's. Suppose that the chain steps down from n exactly D times. The
time that it spends at n is then the sum of D exponential waits for a death, and the births in that
time are a Poisson number. Each birth is later undone by a step down from n + 1, and one more such
step is needed if the start is above n. So D passes upward level by level, from D = 1 at n = 1.
"""

from __future__ import annotations

import numpy as np

from .._utils.arrays import FloatArray
from .._utils.progress import progress
from ..chains.one_step import OneStepChain
from ..errors import NotApplicable

# A Poisson number of such a mean is normal to a part in a million. At a larger one numpy's own
# sampler would lose digits.
_NORMAL_ABOVE = 1e12


def sample(chain: OneStepChain, runs: int, rng: np.random.Generator) -> FloatArray:
    rewards = np.maximum(chain.log_total_rate, 0.0)
    if chain.log_accumulated(rewards)[chain.start] > 690:
        raise NotApplicable(
            "The times are past the range of a float. So long a time is exponentially distributed: "
            "master.extinction_time gives the logarithm of its mean."
        )
    births, deaths = np.exp(chain.log_birth), np.exp(chain.log_death)
    times, alive, descents = np.zeros(runs), np.arange(runs), np.ones(runs)
    with progress("master") as show:
        for level, (birth, death) in enumerate(zip(births, deaths, strict=True)):
            stay = rng.standard_gamma(descents) / death
            times[alive] += stay
            mean = birth * stay
            if (huge := mean > _NORMAL_ABOVE).any():
                descents = mean + np.sqrt(mean) * rng.standard_normal(mean.size)
                descents[~huge] = rng.poisson(mean[~huge])
            else:
                descents = rng.poisson(mean).astype(float)
            if level < chain.start:
                descents += 1
            elif not descents.all():
                alive, descents = alive[descents > 0], descents[descents > 0]
                if not alive.size:
                    break
            show(level / chain.size)
    return times
