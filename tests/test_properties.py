"""Random texts and models. ``EXAMPLES=100`` runs a hundred times as many."""

import contextlib
import math
import os
import pickle

import numpy as np
import pytest
from cases import dense_log_time
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from extinction_lib import Model, ModelError, NotApplicable, anderson, ffs, gillespie, master


def examples(count):
    return settings(
        max_examples=count * int(os.environ.get("EXAMPLES", "1")),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


PIECES = [
    *"XYkt0129+-*/^()<>=:#,. \n\te²λ∅→_",
    "->",
    "**",
    "<=",
    "exp",
    "max",
    "pi",
    "1e308",
    "k = 2\n",
]
fragments = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
leaves = st.sampled_from(["X", "Y", "k", "pi", "0", "1", "2", "3", "0.5", "1e-3"])
expressions = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^<>", "<=", ">="]), inner),
        st.builds(
            "{}({})".format,
            st.sampled_from(["-", "exp", "log", "sqrt", "sin", "cos", "tanh", "abs"]),
            inner,
        ),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=8,
)


@examples(400)
@given(
    st.one_of(
        st.text(), fragments, fragments.map("X -> Y : X * ".__add__), fragments.map("{} : X".format)
    )
)
def test_any_text_gives_a_model_or_a_model_error(text):
    with contextlib.suppress(ModelError):
        model = Model(text)
        assert Model(str(model)) == model
        assert model._repr_latex_().count("{") == model._repr_latex_().count("}")


@examples(100)
@given(data=st.one_of(st.binary(), fragments.map(lambda text: text.encode("utf-16")[:-1])))
def test_any_file_gives_a_model_or_a_model_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "random.txt"
    path.write_bytes(data)
    with contextlib.suppress(ModelError):
        assert Model.from_file(path).reactions


def with_rate(rate):
    """A model in which Z lives for an exponential time with this rate, or None."""
    with contextlib.suppress(ModelError):
        return Model(f"k = 1.7\nX + Y + Z -> X + Y : Z * ({rate})")


@examples(200)
@given(expressions)
def test_a_model_survives_being_printed_and_parsed(rate):
    if model := with_rate(rate):
        again = pickle.loads(pickle.dumps(model))
        assert again._network.reactions == model._network.reactions
        assert again.parameters == model.parameters


@examples(25)
@given(expressions, st.integers(1, 7), st.integers(1, 7))
def test_compiled_interpreted_and_symbolic_rates_agree(rate, x, y):
    model, start = with_rate(f"1 + abs({rate})"), {"X": x, "Y": y, "Z": 1}
    if model and (value := model.rates(start)[0]) < 1e6:
        waits = [
            gillespie.extinction_times(m, s, "Z", runs=1, rng=0)[0]
            for m, s in [(Model("Z -> 0 : Z"), {"Z": 1}), (model, start)]
        ]
        assert waits[0] / waits[1] == pytest.approx(value, rel=1e-9)
        # In exact arithmetic sin(pi) is 0 and 1/0 has no sign, so there sympy may rightly differ.
        if not any(edge in rate for edge in ("pi", "0", "/", "log", "^")):
            symbolic = model.symbolic_rates()[0].subs({**start, "k": 1.7})
            assert float(symbolic) == pytest.approx(value, rel=1e-9)


@st.composite
def small_models(draw):
    """Bounded models of up to three species, in which A can always die."""
    names = "ABC"[: draw(st.integers(1, 3))]
    side = st.lists(st.sampled_from(names), max_size=2)
    constant = st.sampled_from([0.2, 0.5, 1, 2])
    rows = [f"A -> {draw(st.sampled_from(['0', *names[1:]]))} : {draw(constant)} * A"]
    rows += [f"{name} -> {name} : 0" for name in names[1:]]
    for left, right in draw(st.lists(st.tuples(side, side), min_size=1, max_size=4)):
        ways = [f"({name} - {left[:i].count(name)})" for i, name in enumerate(left)]
        room = [f"({' + '.join(names)} < 5)"] * (len(right) > len(left))
        rate = " * ".join([str(draw(constant)), *ways, *room])
        rows.append(f"{' + '.join(left)} -> {' + '.join(right)} : {rate}")
    start = {name: draw(st.integers(name == "A", 3)) for name in names}
    return Model("\n".join(rows)), start


@examples(8)
@given(small_models())
def test_runs_keep_the_conservation_laws_and_never_go_negative(case):
    model, start = case
    for simulator in (gillespie, anderson):
        paths = simulator.simulate(model, start, np.linspace(0, 5, 20), runs=20, rng=1)
        assert paths.to_array().min() >= 0
        for law in model.conservation_laws:
            total = sum(weight * paths[name] for name, weight in law.items())
            assert (total == sum(weight * start[name] for name, weight in law.items())).all()


@examples(6)
@given(small_models(), st.integers(0, 2**32))
def test_the_methods_agree_on_small_models(case, seed):
    """At five standard errors, a hundred times the usual examples fail by chance once in 1,000."""
    question = *case, "A"
    try:
        exact = master.extinction_time(*question).log_mean
    except NotApplicable:
        pytest.fail("A can always die, and the states are few")
    assert exact == pytest.approx(dense_log_time(*question), abs=1e-6)
    for method in (gillespie, anderson, ffs):
        with contextlib.suppress(NotApplicable) if exact > 7 else contextlib.nullcontext():
            time = method.extinction_time(*question, rng=seed, max_events=1e8)
            assert abs(time.log_mean - exact) < 5 * time.log_error < math.inf
