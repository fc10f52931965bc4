"""The chance by a date: exactly, beside scipy, and by splitting."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

from extinction_lib import master, splitting

from .risks import RISKS, risk
from .timing import Samples, alternate

ACCURACY = 1e-5


def _sis(size: int, factor: Callable[[float], float] | None = None) -> tuple:
    infection, recovery = (lambda i: 2 * i * (size - i) / size), (lambda i: i)
    return [size], (size // 2,), {(1,): infection, (-1,): recovery}, factor


# What scipy is given for free: the largest counts, the start, the rate of each change, and the
# factor in time on the first of those rates. The end is where the first count is 0.
BY_HAND = {
    "steady": _sis(400),
    "voles": (
        [700], (160,),
        {(3,): lambda v: 0.8 * v, (-1,): lambda v: v + v**2 / 160 + 32 * v / (v + 80)}, None,
    ),
    "isomers": ([39], (39,), {(-1,): lambda n: 0.12 * (61 + n), (1,): lambda n: 39 - n}, None),
    "seasons": _sis(200, lambda t: 1 + 0.5 * np.cos(t)),
    "lockdown": _sis(300, lambda t: 0.4 if 5 <= t < 10 else 1),
    "fading": ([400], (1,), {(1,): lambda i: 2 * i, (-1,): lambda i: i}, lambda t: np.exp(-t / 5)),
    "small outbreak": (
        [100, 400], (5, 0),
        {(1, 1): lambda i, new: 0.8 * i * (999_995 - new) / 1e6, (-1, 0): lambda i, new: i}, None,
    ),
}  # fmt: skip


def _generators(largest: list[int], rates: dict) -> tuple[dict, list[sparse.csr_array]]:
    """The number of each state, and the generator of each change alone."""
    index = {state: k for k, state in enumerate(product(*(range(n + 1) for n in largest)))}
    found = []
    for change, rate in rates.items():
        matrix = sparse.dok_array((len(index), len(index)))
        for state, k in index.items():
            if state[0] and (after := tuple(np.add(state, change))) in index:
                matrix[index[after], k], matrix[k, k] = rate(*state), -rate(*state)
        found.append(matrix.tocsr())
    return index, found


def _peers(name: str, date: float, size_of_answer: float) -> dict[str, Callable[[int], Samples]]:
    largest, start, rates, factor = BY_HAND[name]
    index, (varied, fixed) = _generators(largest, rates)
    first = np.array([float(state == start) for state in index])
    ended = np.array([state[0] == 0 for state in index])
    pieces = list(pairwise([0, 5, 10, date] if name == "lockdown" else [0, date]))

    def generator(t: float) -> sparse.csr_array:
        return (factor(t) if factor else 1) * varied + fixed

    def integrated(method: str, _: int) -> Samples:
        def change(t: float, p: Samples) -> Samples:
            return (factor(t) if factor else 1) * (varied @ p) + fixed @ p

        options = {"rtol": ACCURACY / 10, "atol": ACCURACY * size_of_answer / 100}
        if method == "BDF":
            options["jac"] = lambda t, p: generator(t)
        p = first
        for piece in pieces:
            p = solve_ivp(change, piece, p, method, t_eval=piece[1:], **options).y[:, -1]
        return p[ended].sum(keepdims=True)

    def exponential(_: int) -> Samples:
        p = first
        for begin, end in pieces:
            p = expm_multiply((end - begin) * generator(begin), p)
        return p[ended].sum(keepdims=True)

    methods = ["RK45"] if len(largest) > 1 else ["RK45", "BDF"]
    peers = {f"solve_ivp, {method}": partial(integrated, method) for method in methods}
    return peers if name in ("seasons", "fading") else {**peers, "expm_multiply": exponential}


def exactly(name: str) -> None:
    question, keywords, known = risk(name)
    date = max(known)

    def ours(_: int) -> Samples:
        return master.extinction_probability(*question, **keywords, by=[date])

    answer = ours(0)[0]
    seconds, found = alternate({"master": ours, **_peers(name, date, answer)}, rounds=3)
    print(f"{name}, by {date}: {answer:.6g}")
    for who, taken in seconds.items():
        off = abs(found[who][0] / answer - 1)
        verdict = f"{taken / seconds['master']:.2g} times ours" if off < ACCURACY else "inaccurate"
        print(f"  {who:16} {taken:6.3f} s, differs by {off:.0e}, {verdict}", flush=True)


def by_splitting(name: str) -> None:
    question, keywords, known = risk(name)
    splitting.extinction_probability(*question, **keywords, by=0, n_jobs=1)

    def ours(date: float, seed: int) -> Samples:
        found = splitting.extinction_probability(*question, **keywords, by=date, rng=seed, n_jobs=1)
        return np.array([(found.value - known[date]) / found.error])

    for date in known:
        seconds, misses = alternate({"ours": partial(ours, date)}, rounds=3)
        off = f"off by {misses['ours'].round(1)} errors"
        print(f"{name}, by {date}: {seconds['ours']:.1f} s, {off}", flush=True)


def main() -> None:
    for name in BY_HAND:
        exactly(name)
    for name in RISKS:
        by_splitting(name)
