"""The library as a stranger gets it: a wheel, in a new environment, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from pages import ROOT


def run(*command, **options):
    clean = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | options.pop("env", {})
    done = subprocess.run(command, capture_output=True, text=True, env=clean, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    home = tmp_path_factory.mktemp("stranger")
    ignored = shutil.ignore_patterns(
        ".*", "_build", "build", "node_modules", "notebooks", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, home / "source", ignore=ignored)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", home, home / "source")
    shutil.rmtree(home / "source")
    run(sys.executable, "-m", "venv", home / "env")
    python = shutil.which("python", path=home / "env" / ("Scripts" if os.name == "nt" else "bin"))
    run(python, "-m", "pip", "install", "--no-compile", *home.glob("*.whl"))
    return python, next(home.glob("env/**/site-packages/extinction_lib"))


def test_the_wheel_has_types_and_none_of_the_books_toolchain(installed):
    python, package = installed
    assert (package / "py.typed").exists()
    for script in (ROOT / "extinction_lib").rglob("browser/**/*.*"):
        assert (package / script.relative_to(ROOT / "extinction_lib")).exists()
    assert not (package.parent / "tests").exists()
    assert not re.search("(?i)sphinx|jupyter|matplotlib|dask", run(python, "-m", "pip", "freeze"))


def test_the_readme_example_runs_where_nothing_can_be_written(installed, tmp_path):
    python, package = installed
    # Permissions do not stop root, so a file is put wherever a cache folder would go.
    for folder in [package, *(path for path in package.iterdir() if path.is_dir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    nowhere = {name: str(tmp_path / "home") for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA")}
    example = re.search("(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))[1]
    output = run(python, "-c", example, cwd=tmp_path, env=nowhere)
    assert output.startswith("9.05115e32 (master, exact)")
    assert "gillespie" in output
    assert not list(package.rglob("*.pickle"))
