import functools
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

from extinction_lib import Model, ModelError, master, sweep
from extinction_lib.sweeps import SweepError

GRID = {"n": [1, 2, 3, 4]}


def test_an_interrupted_sweep_resumes_where_it_stopped(tmp_path, monkeypatch, capsys):
    def work(n, rng):
        if str(n) == os.getenv("STOP_AT"):
            raise KeyboardInterrupt
        print(n, end="")
        return rng.random()

    monkeypatch.setenv("STOP_AT", "3")
    with pytest.raises(KeyboardInterrupt):
        sweep(work, GRID, rng=1, n_jobs=1, cache=tmp_path)
    assert capsys.readouterr().out == "12"
    monkeypatch.delenv("STOP_AT")
    resumed = sweep(work, GRID, rng=1, n_jobs=1, cache=tmp_path)
    assert capsys.readouterr().out == "34"
    assert resumed.equals(sweep(work, GRID, rng=1, n_jobs=1))


def test_a_failure_loses_none_of_the_finished_points(tmp_path):
    with pytest.raises(SweepError, match="n=2"):
        sweep(lambda n, rng: 1 / (n - 2), GRID, rng=1, n_jobs=2, cache=tmp_path)
    assert len(list(tmp_path.iterdir())) == 3


def notebook(source):
    """The function ``work``, as a notebook cell would define it."""
    scope = {"__name__": "__main__", "Model": Model, "master": master, "np": np, "ft": functools}
    exec(source, scope)
    return scope["work"]


@pytest.mark.parametrize(
    "source",
    [
        "def work(n, rng): return n * @",
        "K = @\ndef work(n, rng): return n * K",
        "def work(n, rng, k=@): return n * k",
        "def helper(n): return n * @\ndef work(n, rng): return [helper(m) for m in [n]][0]",
        "def make(k): return lambda n, rng: n * k\nwork = make(@)",
        "work = ft.partial(lambda k, n, rng: n * k, @)",
        "@ft.cache\ndef helper(n): return n * @\ndef work(n, rng): return helper(n)",
        "A = np.zeros(5000); A[2500] = @\ndef work(n, rng): return n * A.sum()",
        "class C:\n def f(self, n, rng): return n * self.g()\n def g(self): return @\nwork = C().f",
        "class C: pass\nc = C(); c.k = {'a': [@]}\ndef work(n, rng): return n * c.k['a'][0]",
        "M = Model('X -> 0 : X / @')\nwork = lambda n,rng:master.extinction_time(M, {'X': n}).mean",
        "M = Model('0 -> X : k', {'k': @})\ndef work(n, rng): return n * M.parameters['k']",
    ],
)
def test_a_change_in_anything_that_the_function_uses_is_noticed(tmp_path, source):
    def run(number):
        work = notebook(source.replace("@ft", "#").replace("@", number).replace("#", "@ft"))
        return sweep(work, GRID, rng=1, n_jobs=1, cache=tmp_path).value

    first = run("2")
    assert run("2").equals(first)
    assert len(list(tmp_path.iterdir())) == 4
    assert run("3").tolist() == pytest.approx((1.5 * first).tolist())


def test_a_changed_seed_gets_new_numbers(tmp_path):
    one, two = (
        sweep(lambda n, rng: rng.random(), GRID, rng=k, n_jobs=1, cache=tmp_path) for k in (1, 2)
    )
    assert not set(one.value) & set(two.value)


def test_another_process_reuses_the_cache_until_a_module_or_a_model_file_changes(tmp_path):
    (tmp_path / "run.py").write_text(
        "import helpers\nfrom extinction_lib import Model, sweep\n"
        "def work(n, rng):\n"
        "    print('ran', end=' ')\n"
        "    k = Model.from_file('model.txt').parameters['k']\n"
        "    return helpers.scale(n) * k + len({'a', 'b'})\n"
        "print(sweep(work, {'n': [1]}, rng=1, n_jobs=1, cache='cache').value.item())"
    )

    def run(scale, k):
        (tmp_path / "helpers.py").write_text(f"def scale(n): return {scale} * n")
        (tmp_path / "model.txt").write_text(f"k = {k}\nX -> 0 : k * X")
        shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
        return subprocess.check_output([sys.executable, "run.py"], cwd=tmp_path, text=True).strip()

    assert [run(1, 1), run(1, 1), run(2, 1), run(2, 5)] == ["ran 3.0", "3.0", "ran 4.0", "ran 12.0"]


def test_a_damaged_entry_is_computed_again(tmp_path):
    def run():
        return sweep(lambda n, rng: rng.random(), GRID, rng=1, n_jobs=1, cache=tmp_path)

    first = run()
    next(tmp_path.iterdir()).write_bytes(b"\x80\x04 cut sh")
    assert run().equals(first)


def test_a_function_whose_state_cannot_be_seen_is_not_cached(tmp_path):
    lock = threading.Lock()
    with pytest.raises(ModelError, match="cache"):
        sweep(lambda n, rng: lock.locked(), GRID, n_jobs=1, cache=tmp_path)
