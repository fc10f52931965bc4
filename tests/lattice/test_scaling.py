import math

import pytest

from extinction_lib import ModelError, lattice


@pytest.mark.parametrize("kind", ["hexagonal", "square", "triangular"])
def test_without_synergy_the_threshold_is_that_of_bond_percolation(kind):
    found = lattice.threshold(kind, 0, rng=1)
    miss = abs(found.alpha + math.log(1 - lattice.bond_threshold(kind)))
    assert miss < min(0.01, 3 * found.error)
    assert found.nu == pytest.approx(4 / 3, abs=0.15)
    assert not found.drifting
    assert [curve.size for curve in found.curves] == [16, 32, 64, 128]


@pytest.mark.parametrize(
    ("kind", "beta", "alpha", "uncertainty"),
    [("hexagonal", 1000, 1.005, 0.015), ("square", -2, 0.857, 0.005), ("square", 1, 0.562, 0.005)],
)
def test_thresholds_match_an_independent_simulation(kind, beta, alpha, uncertainty):
    found = lattice.threshold(kind, beta, rng=2, runs=600)
    assert abs(found.alpha - alpha) < uncertainty + 3 * found.error


def test_synergy_alone_can_carry_an_invasion_of_the_triangular_lattice():
    found = lattice.synergy_threshold("triangular", rng=3, runs=600)
    assert abs(found.beta - 0.68) < 0.005 + 3 * found.error
    assert lattice.threshold("triangular", 1, rng=3).alpha == 0


def test_a_threshold_that_keeps_falling_with_the_size_says_so():
    with pytest.warns(lattice.DriftWarning):
        found = lattice.threshold("square", 1e4, rng=4, sizes=(24, 48, 96, 192), runs=400)
    assert found.drifting
    assert "drifting" in repr(found)
    assert [curve.peak for curve in found.curves[1:]] == pytest.approx(
        [0.088, 0.051, 0.029], rel=0.1
    )


@pytest.mark.filterwarnings("ignore::extinction_lib.lattice.DriftWarning")
def test_the_peak_of_a_lopsided_bump_is_found_without_bias():
    found = lattice.threshold("square", 1e9, rng=5, sizes=(12, 24, 48, 96), runs=1600)
    assert found.start == "edge"
    for curve in found.curves:
        # A front advances unless every lone attack on the next column fails.
        exact = -math.log(1 - 2 ** (-1 / (curve.size - 1))) / curve.size
        assert abs(curve.peak - exact) < 4 * curve.peak_error
        assert curve.peak_error < 0.02 * exact


def test_too_few_sizes_are_refused():
    with pytest.raises(ModelError, match="four or more"):
        lattice.threshold("square", 0, sizes=(32, 64))
