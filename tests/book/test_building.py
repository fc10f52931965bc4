"""The book's own configuration, on a book of one tiny page."""

import os
import shutil
import subprocess
import sys

import pytest
from pages import ROOT

HEADER = (ROOT / "book/index.md").read_text().partition("# Chance")[0]


def build(folder, code, remote=None, **environment):
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.md"))
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book/page.md").write_text(
        f"{HEADER}# A page\n\n```{{code-cell}} ipython3\n{code}\n```\n"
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
