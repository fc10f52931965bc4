"""A real cluster of two worker processes, on the loopback address."""

import os

import joblib
import pytest
from cases import sis
from distributed import Client, LocalCluster

from extinction_lib import gillespie, sweep

GRID = {"N": [10, 14, 18], "infection": [1.0, 1.5]}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def lifetimes(fuse=None):
    """A function to sweep. The first worker to meet N = 14 while ``fuse`` exists is lost."""
    model = sis(10)[0]

    def work(N, infection, rng):
        if fuse and N == 14:
            try:
                fuse.unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        changed = model.with_parameters({"N": N, "lambda": infection})
        time = gillespie.extinction_time(changed, {"S": N - 5, "I": 5}, "I", rng=rng)
        return {"log_mean": time.log_mean, "process": os.getpid()}

    return work


def test_a_cluster_returns_the_same_numbers(client):
    with joblib.parallel_config(backend="dask"):
        remote = sweep(lifetimes(), GRID, rng=1)
    assert remote.log_mean.equals(sweep(lifetimes(), GRID, rng=1, n_jobs=1).log_mean)
    assert set(remote.process) <= set(client.run(os.getpid).values())


def test_a_worker_that_is_lost_midway_costs_nothing(client, tmp_path):
    before = set(client.run(os.getpid).values())
    fuse = tmp_path / "fuse"
    fuse.touch()
    with joblib.parallel_config(backend="dask"):
        remote = sweep(lifetimes(fuse), GRID, rng=1, cache=tmp_path / "cache")
    assert not fuse.exists()
    assert before - set(client.run(os.getpid).values())
    assert remote.log_mean.equals(sweep(lifetimes(), GRID, rng=1, n_jobs=1).log_mean)
    assert len(list((tmp_path / "cache").iterdir())) == 6
