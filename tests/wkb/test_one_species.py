import math

import numpy as np
import pytest
from cases import lines, sis

from extinction_lib import Model, NotApplicable, master, wkb


def log_ratio(case):
    return master.extinction_time(*case).log_mean - wkb.extinction_time(*case).log_mean


@pytest.mark.parametrize("infection", [1.001, 1.5, 2, 50])
def test_the_sis_action_has_its_closed_form(infection):
    path = wkb.optimal_path(*sis(100, infection))
    assert path.action == pytest.approx(math.log(infection) + 1 / infection - 1, rel=1e-8)
    assert (path.route, path.species) == ("direct", ("I",))


@pytest.mark.parametrize("infection", [4.0001, 5, 40])
def test_the_action_over_a_repelling_point_has_its_closed_form(infection):
    def primitive(x):
        return (math.log(infection) - 2) * x + x * math.log(x) - (1 - x) * math.log(1 - x)

    half_width = math.sqrt(1 - 4 / infection) / 2
    path = wkb.optimal_path(*sis(100, infection, 2))
    assert path.action == pytest.approx(
        primitive(0.5 + half_width) - primitive(0.5 - half_width), rel=1e-6
    )
    assert path.route == "saddle"
    points = wkb.fixed_points(*sis(100, infection, 2))
    assert [point.x for point in points] == pytest.approx([0, 0.5 - half_width, 0.5 + half_width])
    assert [point.stable for point in points] == [True, False, True]


def test_the_sis_path_is_the_epidemic_run_backwards():
    path = wkb.optimal_path(*sis(100))
    x = path.x[:, 0]
    assert path.p[:, 0] == pytest.approx(-np.log(2 * (1 - x)), abs=1e-10)
    assert x == pytest.approx(0.5 / (1 + np.exp(path.t)), abs=1e-6)


@pytest.mark.parametrize(("size", "ratio"), [(100, 1.04507), (1000, 1.00412)])
def test_exact_over_wkb_matches_independent_values(size, ratio):
    assert math.exp(log_ratio(sis(size))) == pytest.approx(ratio, abs=1e-5)


@pytest.mark.parametrize(("m", "infection"), [(1, 2), (2, 6), (3, 10)])
def test_the_error_falls_as_one_over_the_size(m, infection):
    scaled = [n * log_ratio(sis(n, infection, m, 3 * n // 4)) for n in (1000, 10_000, 100_000)]
    assert scaled == pytest.approx([scaled[-1]] * 3, rel=0.03)


def test_the_terms_of_order_one_in_a_rate_change_the_prefactor():
    squared = lines("N = 5000; S + 2I -> 3I : 5 * S * I^2 / N^2; I -> S : I")
    case = squared, {"S": 1000, "I": 4000}, "I"
    gain = (
        wkb.extinction_time(*case).log_mean - wkb.extinction_time(*sis(5000, 5, 2, 4000)).log_mean
    )
    assert math.exp(gain) == pytest.approx((3 + math.sqrt(5)) / 2)
    assert abs(log_ratio(case)) < 0.01


@pytest.mark.parametrize(
    "text",
    [
        "K = N / 2; b = 2 / K; X -> 2X : 3 * X; X -> 0 : X + b * X^2",
        "X -> 2X : 3 * X * exp(-X / N); X -> 0 : X",
        "X -> 2X : 2 * X * max(0, 1 - X / N); X -> 0 : X",
        "X -> 2X : 2 * X * (1 - X / N); X -> 0 : X",
        "h = 2; X -> 2X : 3 * X / (1 + (X / N)^h); X -> 0 : X",
        "X -> 2X : 3 * X^2 / (X + N / 5); X -> 0 : X + X^2 / N",
        "X -> 2X : 2 * X; X -> 0 : X^2 - X * (X - 1) + X^2 / (N - 1)",
        "X -> 2X : 2 * X; X -> 0 : X + X * tanh(X / N) + X^2 / N",
        "2X -> 0 : X * (X >= 2) * 0; X -> 2X : 2 * X; X -> 0 : X + X^2 / N",
    ],
)
def test_other_forms_of_rate_agree_with_the_exact_time(text):
    case = lines("N = 4000;" + text), {"X": 2000}, "X"
    assert not wkb.extinction_time(*case).leading_order
    assert abs(log_ratio(case)) < 0.01


@pytest.mark.parametrize(
    "case", [sis(2000, 2, 1, 1), sis(2000, 2, 1, 3), sis(40_000, 5, 2, 11_150)]
)
def test_a_start_from_which_the_population_may_not_settle_is_allowed_for(case):
    assert abs(log_ratio(case)) < 0.02


def test_the_size_may_have_another_name():
    model = Model("K = 500\nX -> 2X : 2*X\nX -> 0 : X + X^2/K")
    assert wkb.optimal_path(model, {"X": 9}, size="K").action == pytest.approx(1 - math.log(2))
    with pytest.raises(NotApplicable, match="size="):
        wkb.extinction_time(model, {"X": 9})


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (sis(100, 1.0), "no metastable state"),
        (sis(100, 0.5), "no metastable state"),
        (sis(100, 4.0, 2), "no metastable state"),
        (sis(10), "too small"),
        (sis(500, 5, 2, 20), "beyond the repelling point"),
        ((lines("N = 99; X -> 2X : 2*X; X -> 0 : X + X^2/100"), {"X": 9}), "in proportion to N"),
        ((lines("N = 99; 0 -> X : N; X -> 0 : X"), {"X": 9}), "comes back"),
        (
            (lines("N = 99; X -> 2X : 2*X + 80; X -> 0 : X + X^2/N"), {"X": 9}),
            "far from their limit",
        ),
        (
            (lines("N = 99; X -> 2X : X*(1.2 + sin(9*X/N)); X -> 0 : X*(0.5 + X/N)"), {"X": 9}),
            "several attractors",
        ),
    ],
)
def test_wkb_says_when_it_does_not_apply(case, reason):
    with pytest.raises(NotApplicable, match=reason):
        wkb.extinction_time(*case)


LOGISTIC = "N = 100; X -> 0 : X + X^2/N; "


@pytest.mark.parametrize(
    "more",
    [
        "X -> 2X : 2*X; X -> 0 : 200*X/N^2",
        "X -> 2X : 2*X; X -> 0 : min(2*X, 10)",
        "X -> 2X : 2*X; 10X -> 0 : 0.5*(X >= 10)",
        "X -> 2X : 2*X*X/(X + 5)",
    ],
)
def test_a_term_that_the_expansion_drops_is_not_allowed_to_matter(more):
    case = lines(LOGISTIC + more), {"X": 90}
    assert master.extinction_time(*case).log_mean < 28.5  # without that term, 29.3
    with pytest.raises(NotApplicable, match="far from their limit"):
        wkb.extinction_time(*case)


def test_a_fixed_quota_is_not_mistaken_for_immigration():
    case = lines(LOGISTIC + "X -> 2X : 2*X; X -> 0 : 0.1*N*(X > 0)"), {"X": 90}
    time = wkb.extinction_time(*case)
    assert time.route == "saddle"
    assert time.log_mean == pytest.approx(master.extinction_time(*case).log_mean, abs=2)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("K = N^2; X -> 2X : 2*X; X -> 0 : X + X^2/K", "Name its scale with size="),
        ("X -> 2X : 2*X/N; X -> 0 : X/N + X^2/N^2", "more slowly than the size"),
        ("X -> 2X : 1.1*X*(N - X)/N; X -> 0 : X*(N - X)/N + X/N^3", "vanishes at the attractor"),
    ],
)
def test_rates_that_scale_in_another_way_are_named_as_the_cause(text, reason):
    with pytest.raises(NotApplicable, match=reason):
        wkb.extinction_time(lines(f"N = 100; {text}"), {"X": 50})


@pytest.mark.parametrize("unit", [1e-14, 1e14])
def test_the_unit_of_time_only_scales_the_answer(unit):
    model = lines("N = 100; k = 1; X -> 2X : 2*k*X; X -> 0 : k*(X + X^2/N)")
    other = lines(f"N = 100; k = {unit}; X -> 2X : 2*k*X; X -> 0 : k*(X + X^2/N)")
    usual, scaled = (wkb.extinction_time(m, {"X": 50}) for m in (model, other))
    assert scaled.log_mean + math.log(unit) == pytest.approx(usual.log_mean, abs=1e-6)
    usual, scaled = (wkb.optimal_path(m, {"X": 50}) for m in (model, other))
    assert scaled.t * unit == pytest.approx(usual.t, rel=1e-6, abs=1e-9)


def test_a_cut_off_that_is_written_with_min_gets_a_remedy_that_works():
    def epidemic(cut_off):
        model = lines(f"N = 100; S + I -> 2I : 2*S*I/N*{cut_off}; I -> S : I")
        return model, {"S": 50, "I": 50}, "I"

    with pytest.raises(NotApplicable, match="write a cut-off as a comparison"):
        wkb.optimal_path(*epidemic("max(0, min(1, S - 19))"))
    assert wkb.optimal_path(*epidemic("(S > 19)")).action == pytest.approx(math.log(2) - 0.5)
