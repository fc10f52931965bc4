"""The browser reads a model as Python does, down to the words of each error."""

import ast
import json
import random
import re
import runpy

import jupytext
import numpy as np
import pytest
from pages import ROOT

from extinction_lib import Model, ModelError, limits
from extinction_lib.model.problem import Problem


def strings_in(value):
    if isinstance(value, str | Model):
        yield str(value)
    elif isinstance(value, list | tuple | dict):
        for part in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from strings_in(part)
    for mark in getattr(value, "__dict__", {}).get("pytestmark", []):
        yield from strings_in(mark.args)


def strings_in_code(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.JoinedStr):
            yield "".join(
                getattr(part, "value", "") if isinstance(part, ast.Constant) else "2"
                for part in node.values
            )


@pytest.fixture(scope="module")
def texts():
    """Every string in the tests and the book: most are no model, and must be refused alike."""
    found = set()
    for file in [*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/*.py")]:
        found.update(strings_in_code(file.read_text(encoding="utf-8")))
        if file.parent.name in ("tests", "model") and file.name != "conftest.py":
            found.update(strings_in(list(runpy.run_path(str(file)).values())))  # those it computes
    for file in ROOT.glob("book/**/*.md"):
        found.update(re.findall("(?s)```text\n(.*?)```", file.read_text(encoding="utf-8")))
        for cell in jupytext.read(file, fmt="myst").cells:
            found.update(strings_in_code(cell.source) if cell.cell_type == "code" else [])
    return sorted(found)


def disagreements(probe, texts):
    """Also how many were models."""
    wrong, models = [], 0
    for text, theirs in zip(texts, probe("read", json.dumps(texts)), strict=True):
        try:
            model = Model(text)
        except ModelError as error:
            # A circle of parameters has no first member.
            if str(error) != theirs and not (
                "in a circle" in theirs and "in a circle" in str(error)
            ):
                wrong.append((text[:200], str(error), theirs))
            continue
        models += 1
        printed, species, numbers = json.loads(theirs[1:]) if theirs[0] == "=" else (theirs, 0, 0)
        rates = model.rates({name: 3 + 7 * i for i, name in enumerate(model.species)}, t=0.7)
        ours = np.array([*model.parameters.values(), *rates])
        if (printed, species) != (str(model), list(model.species)) or not np.allclose(
            np.nan_to_num(np.array(numbers, dtype=float)), np.nan_to_num(ours), rtol=1e-11, atol=0
        ):
            wrong.append((text[:200], ours, theirs[:400]))
    return wrong, models


def test_every_text_in_the_tests_and_the_book_is_read_alike(probe, texts):
    wrong, models = disagreements(probe, texts)
    assert wrong == []
    assert 100 < models < len(texts) - 1000


def test_mistyped_models_are_read_alike(probe, texts):
    rng, typed = random.Random(1), []
    signs = [*"+-*/^()<>=,:;.#0123456789etXSIN_ \n\t'\\²⁻−→≥µπ∅\x00\u200b😀", "->", "max(", "1e999"]
    models = [text for text in texts if "->" in text and len(text) < 400]
    models += [text.replace(";", "\n") for text in models if ";" in text]  # as cases.lines reads
    for text in rng.choices(models, k=6000):
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *signs]) + text[at + rng.randint(0, 2) :] + " "
        typed.append(text)
    wrong, models = disagreements(probe, typed)
    assert wrong == []
    assert models > 200


def test_the_limits_are_the_librarys(probe):
    assert all(getattr(limits, name) == value for name, value in probe("limits").items())


def test_conditions_hold_in_the_same_states_or_are_refused_alike(probe, texts):
    text = "N = 100\n S + I -> 2 I : S * I / N\n I -> S : I\n X -> A + B : X"
    model = Model(text)
    conditions = [t for t in texts if re.search("[<>≤≥]", t) and "\n" not in t and "#" not in t]
    states = (
        np.random.default_rng(1).integers(0, [[[3]], [[30]], [[200]]], (3, 2000, 5)).reshape(-1, 5)
    )
    accepted = 0
    for condition, theirs in zip(conditions, probe("ends", text, conditions), strict=True):
        try:
            end = Problem.of_extinction(model, {}, None, condition).end
        except ModelError:
            assert isinstance(theirs, str), condition
            continue
        accepted += 1
        assert not isinstance(theirs, str), theirs
        ours = states @ end.row(model.species) <= end.bound
        assert (ours == (states @ theirs["weights"] <= theirs["bound"])).all(), condition
    assert accepted > 10
