"""The book's own configuration, on a book of one tiny page."""

import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest
from pages import ROOT

HEADER = (ROOT / "book/index.md").read_text("utf-8").partition("# Chance")[0]


HOSTING = runpy.run_path(str(ROOT / "book/_ext/hosting.py"))


@pytest.fixture(autouse=True)
def no_address_from_outside(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("GITHUB_", "BOOK_"))]:
        monkeypatch.delenv(name)


def add_remote(folder, remote):
    if remote:
        subprocess.run(["git", "init", "-q"], cwd=folder, check=True)
        subprocess.run(["git", "remote", "add", "origin", remote], cwd=folder, check=True)


def build(folder, code, remote=None, around=("", "")):
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book/page.md").write_text(
        f"{HEADER}# A page\n\n{around[0]}```{{code-cell}} ipython3\n{code}\n```\n{around[1]}",
        "utf-8",
    )
    add_remote(folder, remote)
    program = shutil.which("jupyter-book", path=os.path.dirname(sys.executable))
    command = [program, "build", ".", "-W", "--keep-going"]
    return subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )


@pytest.mark.parametrize(
    ("settings", "remote", "is_known"),
    [
        ({"BOOK_REPOSITORY": "https://github.com/owner/name"}, "git@github.com:not/this.git", True),
        ({"GITHUB_REPOSITORY": "owner/name"}, None, True),
        ({}, "git@github.com:owner/name.git", True),
        ({}, "git@notgithub.com:owner/name.git", False),
    ],
    ids=["setting", "actions", "remote", "another host"],
)
def test_where_the_address_comes_from(tmp_path, monkeypatch, settings, remote, is_known):
    add_remote(tmp_path, remote)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    address = ("https://github.com/owner/name", "main") if is_known else None
    assert HOSTING["repository"](tmp_path) == address


def test_the_buttons_lead_to_the_repository(tmp_path):
    done = build(tmp_path, "1 + 1", "https://user:secret@github.com/owner/name.git")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "_build/html/book/page.html").read_text("utf-8")
    assert (
        "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/notebooks/page.ipynb" in page
    )
    assert "https://github.com/owner/name/blob/main/book/page.md" in page
    assert "secret" not in page


@pytest.mark.parametrize(
    ("address", "provider"),
    [
        ("https://gitlab.com/owner/name", "gl/owner%2Fname"),
        ("https://git.example.org/owner/name", "git/https%3A%2F%2Fgit.example.org%2Fowner%2Fname"),
    ],
)
def test_binder_gets_the_address_of_another_host_escaped(address, provider):
    link = HOSTING["binder_link"](address, "term/2", "book/primer")
    assert f"/v2/{provider}/term%2F2?" in link


@pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="It needs make and sh.")
def test_make_names_the_pythons_that_serve_and_replaces_an_environment_that_does_not(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    (old := tmp_path / ".venv/bin/python").parent.mkdir(parents=True)
    old.write_text('#!/bin/sh\n[ "$1" = -V ] && echo Python 3.9.6\n')
    old.chmod(0o755)

    def make(python):
        command = ["make", f"PYTHON={python}", ".venv/bin/python"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = make(old)
    assert refused.returncode != 0
    assert re.search("needs Python 3.11 to 3.1[34], and .* is Python 3.9.6", refused.stdout)
    assert make(sys.executable).returncode == 0
    assert subprocess.check_output([old, "-c", "print(1 + 1)"]) == b"2\n"


def test_with_no_known_address_there_are_no_buttons(tmp_path):
    done = build(tmp_path, "1 + 1")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "_build/html/book/page.html").read_text("utf-8")
    assert "mybinder" not in page
    assert "github.com" not in page
    assert "page.ipynb" in page


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("check_claims(Claim('A wrong formula', 1, 1.2, 0.1))", "do not hold"),
        ("explore(lambda n: plt.plot([1 / n]), n=[1, 0])", "ZeroDivisionError"),
    ],
    ids=["claim", "widget"],
)
def test_a_fault_in_a_page_fails_the_build(tmp_path, code, message):
    imports = "import matplotlib.pyplot as plt\nfrom extinction_lib.notebook import *\n"
    done = build(tmp_path, imports + code)
    assert done.returncode != 0
    assert message in done.stdout + done.stderr


def test_a_row_with_no_teeth_no_source_or_an_unlisted_difference_fails_the_build(tmp_path):
    code = """from extinction_lib.notebook import Claim, check_claims
check_claims(
    Claim("Sound", 1, 1, 0.1, paper="2", differs="The factor", wrong={"doubled": 2}),
    Claim("Toothless", 1, 1, 0.1, paper=""),
    Claim("Unsourced", 1, 1, 0.1, wrong={"doubled": 2}),
    Claim("Unlisted", 1, 1, 0.1, paper="2", differs="The sign", wrong={"doubled": 2}),
)"""
    around = "## What was checked\n\n", "\nThe factor\n: It is 1.\n"
    done = build(tmp_path, code, around=around)
    assert done.returncode != 0
    assert re.findall(r'WARNING: "(\w+)"', done.stderr) == ["Toothless", "Unsourced", "Unlisted"]
