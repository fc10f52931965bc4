"""The book's own configuration, on a book of one tiny page."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from pages import ROOT

HEADER = (ROOT / "book/index.md").read_text().partition("# Chance")[0]


def build(folder, code, remote=None, around=("", ""), **environment):
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book/page.md").write_text(
        f"{HEADER}# A page\n\n{around[0]}```{{code-cell}} ipython3\n{code}\n```\n{around[1]}"
    )
    if remote:
        subprocess.run(["git", "init", "-q"], cwd=folder, check=True)
        subprocess.run(["git", "remote", "add", "origin", remote], cwd=folder, check=True)
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("GITHUB_", "BOOK_"))}
    command = [
        shutil.which("jupyter-book", path=os.path.dirname(sys.executable)),
        "build",
        ".",
        "-W",
        "--keep-going",
    ]
    return subprocess.run(
        command, cwd=folder, env=clean | environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    "source",
    [
        {
            "BOOK_REPOSITORY": "https://github.com/owner/name",
            "remote": "git@github.com:not/this.git",
        },
        {"GITHUB_REPOSITORY": "owner/name"},
        {"remote": "https://user:secret@github.com/owner/name.git"},
    ],
    ids=["setting", "actions", "remote"],
)
def test_the_buttons_lead_to_the_repository(tmp_path, source):
    done = build(tmp_path, "1 + 1", **source)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "_build/html/book/page.html").read_text()
    assert "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/book/page.md" in page
    assert "https://github.com/owner/name/blob/main/book/page.md" in page
    assert "secret" not in page
    assert "not/this" not in page


@pytest.mark.parametrize("remote", [None, "git@notgithub.com:owner/name.git"])
def test_with_no_known_address_there_are_no_buttons(tmp_path, remote):
    done = build(tmp_path, "1 + 1", remote)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "_build/html/book/page.html").read_text()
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
