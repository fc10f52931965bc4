import os
import re
import shutil
import subprocess
import sys

import jupytext
import nbformat
import pytest
from nbclient import NotebookClient
from pages import HANDOUTS, ROOT

from extinction_lib import Model, master

ADDRESS = {"BOOK_REPOSITORY": "https://example.org/owner/name", "BOOK_BRANCH": "next"}


def write(*arguments):
    command = [sys.executable, ROOT / "book/_ext/notebooks.py", *arguments]
    return subprocess.check_output(command, text=True, env=os.environ | ADDRESS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write(folder := tmp_path_factory.mktemp("handouts"))
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    write("--with-solutions", folder := tmp_path_factory.mktemp("notebooks"))
    return folder


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


@pytest.mark.parametrize("chapter", HANDOUTS)
def test_a_handout_is_the_chapter_up_to_its_solutions(folder, chapter):
    """So it runs by itself, as the chapter does."""
    text = (ROOT / f"book/{chapter}.md").read_text("utf-8")
    handout = nbformat.read(folder / f"{chapter}.ipynb", 4)
    nbformat.validate(handout)
    before = jupytext.reads(text.partition("## Exercises")[0], "myst")
    blanks = ["# Your answer"] * text.count("{exercise}")
    assert sources(handout, "code")[1:] == sources(before, "code") + blanks

    prose = "\n".join(sources(handout, "markdown"))
    assert f"### Exercise {HANDOUTS.index(chapter) + 1}.{len(blanks)}: " in prose
    assert "Solution" not in prose
    for opening in re.findall(r":class: dropdown\n```\n\n(.*)", text):
        assert opening not in prose


@pytest.mark.parametrize("chapter", ["index", *HANDOUTS])
def test_a_notebook_has_no_raw_label_and_folds_what_the_site_folds(whole, chapter):
    text = (ROOT / f"book/{chapter}.md").read_text("utf-8")
    notebook = nbformat.read(whole / f"{chapter}.ipynb", 4)
    prose = "\n".join(sources(notebook, "markdown"))
    assert re.findall(r"(?m)`\{|\}`[\w-]+`|^:|\[\]\(|\.md\)|\+\+\+", prose) == []
    assert all((whole / name).exists() for name in re.findall(r"\(([\w-]+\.ipynb)\)", prose))
    assert len(re.findall(r"(?m)^\*Fig[^*]*\* ", prose)) == text.count("    caption: ")
    folded = [cell for cell in notebook.cells[1:] if "jupyter" in cell.metadata]
    assert len(folded) == len(re.findall("hide-input|hide-cell|remove-input", text))
    closed = [
        cell.source for cell in notebook.cells if "jp-MarkdownHeadingCollapsed" in cell.metadata
    ]
    assert closed == ["#### Solution"] * text.count("{exercise}")


def test_a_readers_changes_are_kept_and_an_untouched_old_notebook_is_replaced(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    changed = nbformat.read(tmp_path / "primer.ipynb", 4)
    changed.cells[-1].source, changed.metadata.written_as = "my answer", "an older version"
    nbformat.write(changed, tmp_path / "primer.ipynb")
    shutil.copy(folder / "primer.ipynb", tmp_path / "measles.ipynb")
    assert "primer.ipynb has changes of yours" in write(tmp_path)
    assert nbformat.read(tmp_path / "primer.ipynb", 4) == changed
    assert "Why measles" in nbformat.read(tmp_path / "measles.ipynb", 4).cells[1].source


@pytest.mark.parametrize("missing", [True, False])
def test_the_first_cell_installs_the_library_only_if_it_is_missing(folder, monkeypatch, missing):
    first, commands = nbformat.read(folder / "primer.ipynb", 4).cells[0].source, []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command[-1]))
    if missing:
        monkeypatch.setitem(sys.modules, "extinction_lib", None)
    exec(first, {})
    wanted = "extinction-lib[notebook] @ git+https://example.org/owner/name@next"
    assert commands == [wanted] * missing


def test_the_guide_for_teachers_lists_every_exercise_by_its_title():
    guide = (ROOT / "book/teaching.md").read_text("utf-8")
    chapters = "".join((ROOT / f"book/{chapter}.md").read_text("utf-8") for chapter in HANDOUTS)
    exercises = re.findall(r"\{exercise\} (?:Open-ended: )?(.*)\n:label: (\S+)", chapters)
    listed = re.findall(r"(?m)^\| \{numref\}`(.*?)` \| (.*?) \|", guide)
    assert listed == [(label, title[0].upper() + title[1:]) for title, label in exercises]


def executed(notebook, folder):
    """Its outputs. An error in any cell is raised, even where JupyterLab would go on."""
    place = {"metadata": {"path": folder}}
    NotebookClient(notebook, resources=place, force_raise_errors=True).execute()
    return str([cell.get("outputs") for cell in notebook.cells])


def test_a_handout_runs_away_from_the_book(folder, monkeypatch):
    monkeypatch.setenv("EXTINCTION_FRAMES", "0")
    notebook = nbformat.read(folder / "primer.ipynb", 4)
    assert "42.5194 (master, exact)" in executed(notebook, folder)


def test_a_reader_who_changes_a_number_gets_new_results_and_a_note(whole, monkeypatch):
    monkeypatch.setenv("EXTINCTION_FRAMES", "0")
    notebook = nbformat.read(whole / "primer.ipynb", 4)
    island = next(cell for cell in notebook.cells if "island = Model" in cell.source)
    island.source = island.source.replace("N = 12", "N = 15")
    monkeypatch.delenv("EXTINCTION_CHECKS")
    outputs = executed(notebook, whole)
    assert "expect some of them not to hold" in outputs
    larger = Model("X -> 2 X : 2 * X \n X -> 0 : X + X^2 / 15")
    sampled = float(re.search(r"library: mean ([\d.]+)", outputs)[1])
    assert sampled == pytest.approx(master.extinction_time(larger, {"X": 12}).mean, rel=0.05)
