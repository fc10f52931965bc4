"""Times that have no peer: rare events, threads, the first answer, and live widgets."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jupytext
import matplotlib
import numpy as np

from extinction_lib import ffs, gillespie, master
from extinction_lib.notebook.explore import Explorer

from .models import sis
from .timing import alternate, require_same_law

_FIRST_TRAJECTORY = """
import time
from extinction_lib import Model, gillespie
model = Model("k = 2 \\n X -> 2 X : k * X \\n X -> 0 : X + X^{power} / 100")
gillespie.simulate(model, dict(X=50), [0, 1, 2])
began = time.perf_counter()
gillespie.simulate(model.with_parameters(k=3), dict(X=50), [0, 1, 2])
print(time.perf_counter() - began)
"""


def rare_event() -> None:
    system = sis(1000)
    question = system.ours(), system.start, "I"
    exact = master.extinction_time(*question).log_mean

    def miss(seed: int) -> np.ndarray:
        sampled = ffs.extinction_time(*question, rng=seed, n_jobs=1)
        return np.array([(sampled.log_mean - exact) / sampled.log_error])

    seconds, misses = alternate({"ffs": miss}, rounds=3)
    if np.abs(misses["ffs"]).max() > 4:
        raise SystemExit("Forward flux sampling has missed the exact time.")
    print(f"Forward flux sampling of T = 1e83 to 10%, one thread: {seconds['ffs']:.1f} s")


def threads() -> None:
    system = sis(50, 1.8)
    question = system.ours(), system.start, "I"
    seconds, samples = alternate(
        {
            name: lambda seed, n=n: gillespie.extinction_times(*question, rng=seed, n_jobs=n)
            for name, n in (("one", 1), ("two", 2))
        }
    )
    require_same_law(samples["one"], samples["two"], "two threads")
    print(f"An ensemble on two threads: {seconds['one'] / seconds['two']:.2f} times one thread")


def first_trajectory() -> None:
    """An exponent is compiled into the rates, so each new one makes a new model."""

    def fresh(power: float, cache: Path) -> np.ndarray:
        command = [sys.executable, "-c", _FIRST_TRAJECTORY.format(power=power)]
        printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
        return np.array([float(printed)])

    with tempfile.TemporaryDirectory() as folder:
        cases = {
            "just after installing": lambda k: fresh(2, Path(folder, str(k))),
            "of a new model": lambda k: fresh(2 + k / 100, Path(folder, str(k))),
            "of a model that was run before": lambda k: fresh(2, Path(folder, str(k))),
        }
        seconds, later = alternate(cases)
    for case, taken in seconds.items():
        print(f"From starting Python to a first trajectory {case}: {taken:.1f} s")
    changed = np.median(later["of a new model"])
    print(f"The same after a change of a parameter: {1000 * changed:.0f} ms")


def widgets() -> None:
    """Run each chapter as far as its last widget, and move every live slider through its range."""
    matplotlib.use("agg")
    os.environ["EXTINCTION_FRAMES"] = "0"
    print("Redrawing a live widget, median and slowest:")
    for page in sorted(Path(__file__).parents[1].glob("book/*.md")):
        cells = [cell.source for cell in jupytext.read(page).cells if cell.cell_type == "code"]
        last = max((i for i, cell in enumerate(cells) if "\nexplore(" in cell), default=-1)
        scope: dict[str, object] = {}
        for cell in cells[: last + 1]:
            with contextlib.redirect_stdout(io.StringIO()):
                exec(
                    cell.replace("plt.show()", "plt.close()").replace(
                        "\nexplore(", "\nshown = explore("
                    ),
                    scope,
                )
            if isinstance(widget := scope.pop("shown", None), Explorer):
                seconds = _redraws(widget)
                print(f"  {page.stem}, {widget}: {np.median(seconds):.2f} s, {max(seconds):.2f} s")


def _redraws(widget: Explorer) -> list[float]:
    seconds = []
    for control in widget.controls.values():
        start = control.value
        for position in [*(i for i in range(len(control.options)) if i != start), start]:
            began = time.perf_counter()
            control.value = position
            seconds.append(time.perf_counter() - began)
    return seconds


def main() -> None:
    rare_event()
    threads()
    first_trajectory()
    widgets()
