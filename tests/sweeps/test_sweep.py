import pytest
from cases import sis

from extinction_lib import ModelError, master, sweep
from extinction_lib.sweeps import SweepError


def noisy(a, b, rng):
    return a * b + rng.random()


def test_there_is_a_row_for_each_point_of_the_product():
    table = sweep(noisy, {"a": [1, 2], "b": [10, 20, 30]}, rng=1, n_jobs=1)
    assert list(table) == ["a", "b", "value"]
    assert table.value.astype(int).tolist() == [10, 20, 30, 20, 40, 60]
    assert (table.value % 1).nunique() == 6


def test_neither_workers_nor_a_wider_grid_change_a_point():
    def draw(a, rng):
        return rng.random()

    narrow = sweep(draw, {"a": [2, 3]}, rng=1, n_jobs=1)
    wide = sweep(draw, {"a": [1, 2, 3]}, rng=1, n_jobs=2)
    assert narrow.value.tolist() == wide.value.tolist()[1:]
    assert narrow.value.tolist() != sweep(draw, {"a": [2, 3]}, rng=2, n_jobs=1).value.tolist()


def test_repeats_of_a_point_are_independent():
    assert sweep(noisy, {"a": [1, 1], "b": [1]}, rng=1, n_jobs=1).value.nunique() == 2


def test_times_and_mappings_become_columns():
    times = sweep(lambda N, rng: master.extinction_time(*sis(N)), {"N": [1000]}, n_jobs=1)
    assert times.log_mean.item() == pytest.approx(191.30950033)
    pairs = sweep(lambda a, rng: {"up": a + 1, "down": a - 1}, {"a": [5]}, n_jobs=1)
    assert pairs.to_dict("records") == [{"a": 5, "up": 6, "down": 4}]


def test_a_failing_point_is_named_and_the_others_are_kept():
    with pytest.raises(SweepError, match="(?s)a=0.*ZeroDivisionError") as caught:
        sweep(lambda a, rng: 6 // a, {"a": [1, 0, 2]}, n_jobs=1)
    assert caught.value.finished.value.tolist() == [6, 3]


@pytest.mark.parametrize("grid", [{}, {"a": []}, {"a": 3}, {"a": "abc"}, {"rng": [1]}, [1, 2]])
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(ModelError, match="grid|axis"):
        sweep(noisy, grid)
