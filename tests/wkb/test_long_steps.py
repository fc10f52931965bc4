import math

import pytest
from cases import annihilation, lines, litters, simplicial

from extinction_lib import NotApplicable, master, wkb


def test_litters_match_an_independent_value():
    time = wkb.extinction_time(*litters(300))
    assert time.log_mean == pytest.approx(61.7991, abs=1e-4)
    assert not time.leading_order


def test_pair_annihilation_has_an_action_and_no_prefactor():
    time = wkb.extinction_time(*annihilation(100))
    assert time.action == pytest.approx(2 * (1 - math.log(2)), rel=1e-9)
    assert time.leading_order
    assert time.log_mean == pytest.approx(100 * time.action)


@pytest.mark.parametrize(
    ("text", "route"),
    [
        ("X -> 6X : X/2; X -> 0 : X; 2X -> 0 : X*(X-1)/N", "direct"),
        ("X -> 2X : 2*X; X -> 0 : X; 3X -> 0 : X*(X-1)*(X-2)/N^2", "direct"),
        ("2X -> 4X : 2*X*(X-1)/N; X -> 0 : X; 3X -> X : X*(X-1)*(X-2)/N^2", "saddle"),
    ],
)
def test_the_error_of_the_prefactor_falls_as_one_over_the_size(text, route):
    def miss(size):
        case = lines(f"N = {size}; {text}"), {"X": size}
        time = wkb.extinction_time(*case)
        assert time.route == route
        return size * (master.extinction_time(*case).log_mean - time.log_mean)

    assert miss(8000) == pytest.approx(miss(2000), rel=0.03)


@pytest.mark.parametrize(
    "text",
    ["X -> 2X : 2*X*(X > 3); X -> 0 : X + X^2/N", "X -> 2X : 2*X^2/(X + 3); X -> 0 : X + X^2/N",
     "X -> 2X : 2*X^3/(X^2 + 9); X -> 0 : X + X^2/N", "X -> 2X : 2*X + 1; X -> 0 : X + X^2/N"],
)  # fmt: skip
def test_no_prefactor_is_claimed_where_the_last_few_behave_differently(text):
    time = wkb.extinction_time(lines("N = 2000;" + text), {"X": 2000})
    assert time.leading_order
    assert time.action == pytest.approx(1 - math.log(2))


def test_a_last_individual_that_cannot_die_is_noticed():
    model = lines("N = 500; 2X -> 3X : 3*X*(X-1)/N; 2X -> 0 : X*(X-1)/N + X*(X-1)*(X-2)/N^2")
    with pytest.raises(NotApplicable, match="not certain"):
        wkb.extinction_time(model, {"X": 250})


@pytest.mark.parametrize(("beta", "route"), [(0.94, "saddle"), (1.3, "direct")])
def test_the_simplicial_model_has_a_prefactor_on_both_sides(beta, route):
    time = wkb.extinction_time(*simplicial(100_000, beta))
    assert time.route == route
    assert time.log_mean == pytest.approx(
        master.extinction_time(*simplicial(100_000, beta)).log_mean, abs=0.01
    )


@pytest.mark.parametrize("beta", [0.999, 1.0, 1.001])
def test_no_prefactor_is_claimed_between_the_two_routes(beta):
    assert wkb.extinction_time(*simplicial(1000, beta)).leading_order
