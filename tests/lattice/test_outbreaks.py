import math

import numpy as np
import pytest
from cases import Z_LIMIT, mean_z_score
from scipy import stats

from extinction_lib import ModelError, NotApplicable, lattice
from extinction_lib.lattice import nodes
from extinction_lib.lattice.arena import Arena, spans
from extinction_lib.simulation.streams import new_streams

KINDS = ["hexagonal", "square", "triangular"]


def neighbours(kind, size):
    """Read off the drawing, so that it owes nothing to the simulator's own offsets."""
    points = np.reshape(lattice.positions(kind, size), (2, -1)).T
    return [np.flatnonzero(np.isclose(np.hypot(*(points - p).T), 1)).tolist() for p in points]


def slow_outbreak(links, first, alpha, beta, rng, synchronous):
    """Everything is counted afresh at every event. Returns the size and the attacks' histories."""
    infected_at, t, attacks = {first: 0.0}, 0.0, {}
    while active := {i for i, start in infected_at.items() if start + 1 > t}:
        facing = {j: active & set(links[j]) for j in range(len(links)) if j not in infected_at}
        for j, attackers in facing.items():
            for i in attackers - {first}:
                attacks.setdefault((i, j), []).append(len(attackers) > 1)
        rates = {j: len(a) * max(0, alpha + (len(a) - 1) * beta) for j, a in facing.items()}
        waits = {j: rng.exponential(1 / rate) for j, rate in rates.items() if rate > 0}
        removal = min(infected_at[i] for i in active) + 1
        if synchronous:
            infected_at |= {j: removal for j, wait in waits.items() if wait < 1}
            t = removal
        elif waits and t + min(waits.values()) < removal:
            t = infected_at[min(waits, key=waits.get)] = t + min(waits.values())
        else:
            t = removal
    return len(infected_at), list(attacks.values())


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 2.0), (1.2, -0.7)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_tiny_lattice_matches_a_slow_simulator(kind, alpha, beta, synchronous):
    rng, links = np.random.default_rng(1), neighbours(kind, 4)
    slow = [slow_outbreak(links, 10, alpha, beta, rng, synchronous) for _ in range(2500)]
    fast = lattice.ensemble(kind, 4, alpha, beta, runs=400_000, rng=2, synchronous=synchronous)
    sizes = np.array([size for size, _ in slow])
    edges = np.unique(np.quantile(fast.final_size, np.linspace(0.1, 0.9, 9)))
    observed, expected = (
        np.bincount(np.searchsorted(edges, s), minlength=10) for s in (sizes, fast.final_size)
    )
    used = expected > 0
    assert stats.chisquare(observed[used], expected[used] / 160).pvalue > 1e-4
    assert mean_z_score(sizes, fast.final_size.mean()) < Z_LIMIT
    if not synchronous:
        for tally, rule in [
            (fast.attacks, bool),
            (fast.joined, lambda a: a[0]),
            (fast.overlapped, any),
        ]:
            assert (
                mean_z_score([sum(map(rule, attacks)) for _, attacks in slow], tally.mean())
                < Z_LIMIT
            )


@pytest.mark.parametrize("kind", KINDS)
def test_a_history_is_consistent_with_the_rules(kind):
    outbreak = lattice.simulate(kind, 15, 2.5, 1, rng=3)
    times, helped = outbreak.infection_time.ravel(), outbreak.synergistic.ravel()
    assert outbreak.infection_time[7, 7] == 0
    assert outbreak.final_size > 100
    for node, links in enumerate(neighbours(kind, 15)):
        attackers = ((times[links] < times[node]) & (times[links] + 1 > times[node])).sum()
        assert attackers > 0 or times[node] in (0, math.inf)
        assert helped[node] == (attackers > 1)
    assert max(map(len, neighbours(kind, 15))) == lattice.coordination(kind)


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("beta", [0.4, -0.3])
def test_two_attackers_have_exactly_their_joint_rate(beta, synchronous):
    options = {"start": np.eye(2, dtype=bool), "synchronous": synchronous}
    runs = lattice.ensemble("square", 2, 0.5, beta, runs=200_000, rng=8, **options)
    assert mean_z_score(runs.final_size, 2 - 2 * math.expm1(-2 * (0.5 + beta))) < Z_LIMIT


def test_a_large_outbreak_has_its_known_size():
    sizes = lattice.ensemble("square", 200, 0.75, 0, runs=400, rng=4).final_size
    large = sizes[sizes > 20_000]
    assert abs(large.mean() - 31_720) < Z_LIMIT * math.hypot(50, stats.sem(large))


@pytest.mark.parametrize(
    ("kind", "s"), [("hexagonal", 0.074), ("square", 0.115), ("triangular", 0.141)]
)
def test_s_at_the_threshold_matches_independent_values(kind, s):
    alpha = -math.log(1 - lattice.bond_threshold(kind))
    runs = lattice.ensemble(kind, 100, alpha, 0, runs=500, rng=5)
    assert runs.s()[0] == pytest.approx(s, abs=0.002)
    assert runs.s("overlap")[0] == pytest.approx(2 * s, rel=0.08)


def test_without_alpha_only_a_group_can_spread():
    assert lattice.simulate("triangular", 30, 0, 9, rng=6).final_size == 1
    for start in ("patch", "edge"):
        assert lattice.simulate("triangular", 30, 0, 9, rng=6, start=start).final_size > 800
    with pytest.raises(NotApplicable, match="Nothing spread"):
        lattice.ensemble("triangular", 30, 0, 9).s()


@pytest.mark.parametrize("size", [1, 2, 9])
def test_an_outbreak_spans_what_its_history_spans(size):
    for seed in range(100):
        arguments = "square", size, 0.7, 0
        reached = np.isfinite(lattice.simulate(*arguments, rng=seed).infection_time)
        run = lattice.ensemble(*arguments, runs=1, rng=seed)
        assert run.spans_rows[0] == (reached[0].any() and reached[-1].any())
        assert run.spans_columns[0] == (reached[:, 0].any() and reached[:, -1].any())


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_that_is_cut_short_spans_the_same_and_leaves_no_trace(kind, synchronous):
    arena, alpha = Arena(kind, 20, "patch", synchronous), lattice.bond_threshold(kind) * 1.4
    streams = new_streams(np.random.default_rng(9), 500)
    whole, short, again = (
        arena.run(alpha, 0.2, streams, 1, goal=goal)
        for goal in (nodes.NEVER, nodes.ROWS | nodes.COLUMNS, nodes.NEVER)
    )
    unfinished = ~spans(whole, nodes.ROWS | nodes.COLUMNS)
    assert 0 < unfinished.mean() < 1
    assert short[:, nodes.CASES].sum() < whole[:, nodes.CASES].sum()
    assert (short[:, nodes.TOUCHED] == whole[:, nodes.TOUCHED]).all()
    assert (short[unfinished] == whole[unfinished]).all()
    assert (again == whole).all()


def test_threads_do_not_change_an_ensemble():
    one, three = (
        lattice.ensemble("square", 40, 0.7, 1, runs=3000, rng=7, n_jobs=n) for n in (1, 3)
    )
    assert (one.final_size == three.final_size).all()
    assert (one.overlapped == three.overlapped).all()
    assert one.final_size[0] == lattice.simulate("square", 40, 0.7, 1, rng=7).final_size


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [(("sqare", 9, 1, 0), 'mean "square"'), (("square", 0, 1, 0), "size"),
     (("square", 10**6, 1, 0), "3,000"), (("square", 9, -1, 0), "alpha"),
     (("square", 9, 1, math.nan), "beta")],
)  # fmt: skip
def test_bad_input_is_named(arguments, hint):
    with pytest.raises(ModelError, match=hint):
        lattice.simulate(*arguments)
