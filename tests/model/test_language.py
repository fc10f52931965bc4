import math
import pickle

import numpy as np
import pytest
import sympy
from cases import lines

from extinction_lib import Model, ModelError, limits

SIS = "N = 100\nlambda = 2\nS + I -> 2 I : lambda * S * I / N\nI -> S : I"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2*X^2", 18),
        ("20 + -X^2", 11),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("2^-1", 0.5),
        ("12 / 3 / 2 - 1 - 1 + X", 3),
        ("1E-3 + .5 + 2.", 2.501),
        ("5 * (X >= 3) + 7 * (X > 3) + (X <= 3) + 2 * (X < 3)", 6),
        ("X + 1 > 2 + 1", 1),
        ("min(X, 7, 2) + max(X, 1) + abs(-X)", 8),
        ("exp(log(X)) + sqrt(4) + sin(pi / 2) + cos(0) + tanh(0)", 7),
        ("X² + 10⁻¹", 9.1),
        ("2 × X · 2 − 1", 11),
    ],
)
def test_an_expression_has_its_usual_value(expression, value):
    model = Model(f"X -> 2X : {expression}")
    assert model.rates({"X": 3})[0] == pytest.approx(value)
    assert float(model.symbolic_rates()[0].subs("X", 3)) == pytest.approx(value)
    assert Model(str(model)).rates({"X": 3})[0] == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    ["0 -> 2X : 1", "∅ -> 2 X : 1", "-> X + X : 1", "0 → 2X:1", "0 ⟶ 2*X : 1", "0 => 2X : 1",
     "0 --> 2\u00a0X\t: 1  # two at once", "Ø –> 2X : 1"],
)  # fmt: skip
def test_ways_to_write_a_reaction_give_one_model(text):
    assert Model(text).reactions == ("0 -> 2 X : 1",)


@pytest.mark.parametrize("name", ["lambda", "gamma", "E", "in", "β", "Sa", "pi", "exp", "率", "x0"])
def test_any_identifier_is_a_name(name):
    model = Model(f"{name} = 3\nS -> 0 : {name} * S * exp(0)")
    assert model.rates({"S": 2})[0] == 6
    assert model.symbolic_rates()[0] == sympy.Symbol(name) * sympy.Symbol("S")


def test_the_micro_sign_is_mu():
    model = Model("µ = 2\nX -> 0 : μ * X").with_parameters({"µ": 5})
    assert model.rates({"X": 1})[0] == 5


def test_a_coefficient_before_e_is_not_an_exponent():
    assert Model("2E+3X -> 0 : E*(E-1)*X*(X-1)*(X-2)").species == ("E", "X")


def test_parameters_follow_those_they_are_defined_from():
    model = lines("beta = R0 * gamma; R0 = 2; gamma = 0.5; X -> 2X : beta * X")
    assert model.with_parameters(R0=3).parameters["beta"] == 1.5
    assert model.with_parameters(beta=7).with_parameters(R0=3).parameters["beta"] == 7
    assert model.parameters == {"beta": 1, "R0": 2, "gamma": 0.5}


def test_a_model_is_immutable_and_pickles():
    model = Model(SIS).with_parameters({"lambda": 1 / 3})
    assert pickle.loads(pickle.dumps(model)) == model != Model(SIS)
    with pytest.raises(AttributeError):
        model.species = ()
    with pytest.raises(TypeError):
        model.parameters["N"] = 3


def test_a_model_typesets_its_reactions():
    assert r"S + I & \to & 2I & \quad\displaystyle \frac{\lambda \, S \, I}{N}" in (
        Model(SIS)._repr_latex_()
    )


def test_markup_in_a_comment_reaches_no_display():
    model = Model("X -> 0 : X # <script>alert(1)</script>")
    assert "script" not in model._repr_latex_() + repr(model)


@pytest.mark.parametrize(
    ("text", "laws"),
    [
        (SIS, ({"S": 1, "I": 1},)),
        ("2P -> D : P*(P-1); D -> 2P : D", ({"P": 1, "D": 2},)),
        ("A + B -> 0 : A*B", ({"A": 1, "B": -1},)),
        ("X -> 2X : X; X -> 0 : X", ()),
    ],
)
def test_conservation_laws(text, laws):
    assert lines(text).conservation_laws == laws


def test_an_enzyme_scheme_has_two_independent_laws():
    model = lines("E + S -> C : E*S; C -> E + S : C; C -> E + P : C")
    laws = np.array([[law.get(name, 0) for name in "ESCP"] for law in model.conservation_laws])
    assert np.linalg.matrix_rank([*laws, [1, 0, 1, 0], [0, 1, 1, 1]]) == len(laws) == 2


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [
        ("gamma = 0.1; I -> S : gamma", 2, r'"gamma \* I"'),
        ("2X -> 0 : X*X", 1, r"X \* \(X - 1\)"),
        ("S + I -> 2I : 3 * I", 1, r"3 \* I \* S"),
        ("k = 0,5; X -> 0 : k*X", 1, "0.5"),
        ("X -> 0 : 2 X", 1, r"2 \* X"),
        ("A <-> B : A", 1, "each direction"),
        ("A ⇌ B : A", 1, "each direction"),
        ("My model; X -> 0 : X", 1, "#"),
        ("gamma = 1; X -> 0 : Gamma * X", 2, 'Did you mean "gamma"'),
        ("k = 1; k = 2; X -> 0 : k*X", 2, "already set on line 1"),
        ("a = b; b = a; X -> 0 : a*X", 1, "circle"),
        ("0 -> X : 10^400", 1, "overflow"),
        ("0 -> X : 1e400", 1, "largest float"),
        ("k = 1/0; X -> 0 : k*X", 1, "division by zero"),
        ('0 -> X : __import__("os")', 1, "no meaning"),
        ("X -> 0 : X.real", 1, "no meaning"),
        ("X = 5; X -> 0 : X", 1, "start"),
        ("t = 3; X -> 0 : X", 1, "time"),
        ("X -> 0", 1, "colon"),
        ("0.5 X -> 0 : X", 1, "whole number"),
        ("X -> 0 : (X", 1, "never closed"),
        ("X -> 0 : X * (1 < X < 3)", 1, "chained"),
        ("X -> 0 : X * ln(X)", 1, '"log"'),
        ("X -> 0 : max(X)", 1, "two arguments"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(text, line, hint):
    with pytest.raises(ModelError, match=f"(?s)^line {line}: .*{hint}"):
        lines(text)


@pytest.mark.parametrize("values", [{"Lambda": 1}, {"N": math.nan}, {"N": "5"}, {"I": 3}, {"t": 1}])
def test_a_bad_parameter_is_named(values):
    with pytest.raises(ModelError, match=next(iter(values))):
        Model(SIS).with_parameters(values)


def test_the_longest_allowed_expression_works():
    terms = limits.EXPRESSION_LENGTH // 2
    model = Model("X -> 0 : " + "+".join(["X"] * terms))
    assert model.rates({"X": 2})[0] == 2 * terms
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_rate_that_cancels_to_rounding_is_zero():
    model = Model("X -> 2X : r*X - r*X*X/K", {"r": 0.7, "K": 1})
    assert all(model.with_parameters(K=k).rates({"X": k})[0] == 0 for k in range(1, 200))


@pytest.mark.parametrize(
    ("reaction", "advice"),
    [
        ("S + I -> 2 I : b", '"b * S * I"'),
        ("S + I -> 2 I : b/(S + I + R)", '"b / (S + I + R) * S * I"'),
        ("S + I -> 2 I : b * I", '"b * I * S"'),
        ("S + 2 I -> 3 I : b", '"b * S * I * (I - 1)"'),
        ("2 S -> I : b * S^2", '"S * (S - 1)"'),
        ("S -> I : b + S", '"(b + S) * (S >= 1)"'),
        ("S -> I : S * time", '"t"'),
        ("S -> I : S * time()", '"t"'),
    ],
)
def test_a_remedy_keeps_the_model_that_was_meant(reaction, advice):
    with pytest.raises(ModelError) as refusal:
        Model(f"b = 1\nI -> R : I\n{reaction}")
    assert advice in str(refusal.value)
