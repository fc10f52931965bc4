import re
import subprocess
import sys

import jupytext
import nbformat
import pytest
from nbclient import NotebookClient
from pages import HANDOUTS, ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    subprocess.run([sys.executable, ROOT / "book/_ext/notebooks.py", folder], check=True)
    return folder


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


@pytest.mark.parametrize("chapter", HANDOUTS)
def test_a_handout_is_the_chapter_up_to_its_solutions(folder, chapter):
    """So it runs by itself, as the chapter does."""
    text = (ROOT / f"book/{chapter}.md").read_text()
    handout = nbformat.read(folder / f"{chapter}.ipynb", 4)
    nbformat.validate(handout)
    before = jupytext.reads(text.partition("## Exercises")[0], "myst")
    blanks = ["# Your answer"] * text.count("{exercise}")
    assert sources(handout, "code") == sources(before, "code") + blanks

    prose = "\n".join(sources(handout, "markdown"))
    assert f"**Exercise {HANDOUTS.index(chapter) + 1}.{len(blanks)}: " in prose
    assert not re.search(r"`\{|\}`[\w-]+`|Solution", prose)
    for opening in re.findall(r":class: dropdown\n```\n\n(.*)", text):
        assert opening not in prose


def test_the_guide_for_teachers_lists_every_exercise_by_its_title():
    guide = (ROOT / "book/teaching.md").read_text()
    chapters = "".join((ROOT / f"book/{chapter}.md").read_text() for chapter in HANDOUTS)
    exercises = re.findall(r"\{exercise\} (?:Open-ended: )?(.*)\n:label: (\S+)", chapters)
    listed = re.findall(r"(?m)^\| \{numref\}`(.*?)` \| (.*?) \|", guide)
    assert listed == [(label, title[0].upper() + title[1:]) for title, label in exercises]


def test_a_handout_runs_away_from_the_book(folder, monkeypatch):
    monkeypatch.setenv("EXTINCTION_FRAMES", "0")
    notebook = nbformat.read(folder / "primer.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    assert "42.5194 (master, exact)" in nbformat.writes(notebook)
