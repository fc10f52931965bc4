import numpy as np
import pytest
from cases import open_sis, sis

from extinction_lib import Model, ModelError, NotApplicable, master, wkb


@pytest.mark.parametrize(
    ("frequency", "doses", "exact", "first_order"),
    [(0.4, 2, 1.24, 1.21), (0.08, 10, 1.94, 1.94), (0.04, 20, 3.51, 4.09)],
)
def test_vaccination_pulses_match_independent_values(frequency, doses, exact, first_order):
    model, start, of = open_sis(300)
    path = wkb.optimal_path(model, start, of)
    chi = wkb.susceptibility(path, {"S": 1})
    factors = wkb.pulse_factors(path, chi, frequency=frequency, amount=doses)
    removal = wkb.pulse_factors(path, path.p[:, 0], frequency=frequency, amount=doses)
    assert removal.log_average == pytest.approx(1.156, abs=5e-4)
    assert factors.log_total == pytest.approx(first_order, abs=0.005)

    pulsed = Model(f"{model}\n{doses} S -> 0 : {frequency} * (S >= {doses})")
    before, after = (master.extinction_time(m, start, of).log_mean for m in (model, pulsed))
    assert before - after == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(("sigma", "expected"), [(1, 0.0892003), (3, 0.927726), (10, 18.9186)])
def test_the_fluctuation_factor_near_threshold(sigma, expected):
    eta, mu = 1e-4, 0.5
    path = wkb.optimal_path(*open_sis(100, 1 + eta, mu))
    chi = wkb.susceptibility(path, {"S": 1})
    factors = wkb.pulse_factors(path, chi, frequency=eta, amount=sigma * mu / eta**2)
    assert factors.log_fluctuation == pytest.approx(expected, rel=0.005)


def test_the_susceptibility_gives_the_derivative_of_the_action():
    path = wkb.optimal_path(*sis(100))
    x = path.x[:, 0]
    chi = wkb.susceptibility(path, {"I": 1}) * x * (1 - x)
    slope = wkb.pulse_factors(path, chi, frequency=1, amount=1).log_average
    assert slope == pytest.approx(1 / 2 - 1 / 4, abs=1e-4)  # of ln(lambda) + 1/lambda at 2


def test_a_susceptibility_that_does_not_decay_is_refused():
    path = wkb.optimal_path(*sis(100))
    with pytest.raises(NotApplicable, match="diverges"):
        wkb.pulse_factors(path, wkb.susceptibility(path, {"I": 1}), frequency=1, amount=1)
    with pytest.raises(ModelError, match="independent species"):
        wkb.susceptibility(path, {"S": 1})
    with pytest.raises(ModelError, match="each time"):
        wkb.pulse_factors(path, np.zeros(3), frequency=1, amount=1)
