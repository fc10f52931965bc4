"""Compiled code is kept on disk, and is never stale. Each script runs in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import extinction_lib

SCRIPT = """
import json, sys
from numba.core import event
from extinction_lib import Model, gillespie, lattice

found = {}
with event.install_recorder("numba:run_pass") as compiling:
    for rate in sys.argv[1:]:
        if rate == "lattice":
            found[rate] = lattice.simulate("square", 9, 5, 0, rng=1).infection_time.min(axis=1)[0]
        else:
            found[rate] = gillespie.extinction_times(Model(f"X -> 0 : {rate}"), {"X": 9}, rng=1)[0]
print(json.dumps([found, bool(compiling.buffer)]))
"""


def begin(library, cache, *rates):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", SCRIPT, *rates]
    return subprocess.Popen(command, cwd=library, env=environment, stdout=subprocess.PIPE)


def outcome(process):
    """What each model gave, and whether anything was compiled."""
    output, _ = process.communicate(timeout=600)
    assert process.returncode == 0
    return tuple(json.loads(output))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A copy of the library, and a cache that two processes have filled at the same time."""
    folder = tmp_path_factory.mktemp("code")
    source = Path(extinction_lib.__file__).parent
    shutil.copytree(source, folder / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    both = [begin(folder, folder / "cache", *rates) for rates in (["X", "lattice"], ["X * X"])]
    (first, compiled), (second, compiled_too) = map(outcome, both)
    assert compiled
    assert compiled_too
    assert first["X"] > second["X * X"]
    return folder, first | second


@pytest.fixture
def copied(filled, tmp_path):
    return shutil.copytree(filled[0], tmp_path / "copy"), filled[1]


def test_a_later_process_compiles_nothing_and_tells_the_models_apart(filled):
    folder, first = filled
    assert outcome(begin(folder, folder / "cache", *first)) == (first, False)


def test_an_edit_to_a_file_that_a_kernel_only_imports_is_seen(copied):
    folder, first = copied
    streams = folder / "extinction_lib/simulation/streams.py"
    text = streams.read_text("utf-8")
    streams.write_text(text.replace("float(offset + x)", "float(offset + x) / 2"), "utf-8")
    found, _ = outcome(begin(folder, folder / "cache", "X", "lattice"))
    assert found["X"] == pytest.approx(first["X"] / 2)
    assert found["lattice"] != first["lattice"]


def test_a_damaged_file_is_compiled_again(copied):
    folder, first = copied
    for k, file in enumerate(sorted(folder.glob("cache/*/walk_*"))):
        code = bytearray(file.read_bytes())
        code[len(code) // 2] ^= 1
        file.write_bytes(code[:100] if k else code)
    found, compiled = outcome(begin(folder, folder / "cache", "X", "X * X"))
    assert compiled
    assert found.items() <= first.items()


def test_a_folder_that_cannot_be_written_does_no_harm(filled, tmp_path):
    folder, first = filled
    (tmp_path / "file").touch()  # permissions do not stop root, but a file in the way does
    assert outcome(begin(folder, tmp_path / "file", "X")) == ({"X": first["X"]}, True)
