"""Writes what users may have stored, and the interface that they program against.

Run it with a release on the path, and a new folder here: ``python write.py 10f6f83``.
"""

import importlib
import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np

import extinction_lib as lib

MODULES = "", ".anderson", ".ffs", ".gillespie", ".lattice", ".master", ".model", ".notebook"
MODULES += ".splitting", ".sweeps", ".ucna", ".wkb"
SIS = "N = 40\nλ = 2  # a comment\nS + I → 2 I : λ × S × I / N\nI -> S : I\n"
START = {"S": 20, "I": 20}
WORK = """
def work(N, rng):
    print("computing")
    return ffs.extinction_time(sis.with_parameters(N=N), {"S": N // 2, "I": N // 2}, "I", rng=rng)

def chosen(N, rng):  # its key holds the name of the module that extinction_time is in
    print("computing")
    return extinction_time(sis.with_parameters(N=N), {"S": N // 2, "I": N // 2}, "I", rng=rng)
"""


def swept(cache, function="work"):
    scope = {"__name__": "__main__", "ffs": lib.ffs, "sis": lib.Model(SIS)}
    if function == "chosen":
        scope["extinction_time"] = lib.extinction_time
    exec(WORK, scope)
    return lib.sweep(scope[function], {"N": [20, 30]}, rng=1, n_jobs=1, cache=cache)


def interface():
    """Every public name and member, with the name, kind and default of each of its arguments."""
    found = {}
    for module in (importlib.import_module("extinction_lib" + name) for name in MODULES):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = value = getattr(module, name)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and not hasattr(tuple, member):
                    found[f"{module.__name__}.{name}.{member}"] = getattr(value, member)

    def arguments(value):
        try:
            parameters = inspect.signature(value).parameters.values()
        except (TypeError, ValueError):
            return ""
        return "; ".join(f"{p.name} {p.kind.name} {p.default!r}" for p in parameters)

    return {
        name: arguments(v).replace(repr(inspect.Parameter.empty), "required")
        for name, v in found.items()
    }


def make_targets():
    makefile = Path(lib.__file__).parents[1] / "Makefile"
    return re.findall(r"(?m)^([a-z-]+):", makefile.read_text(encoding="utf-8"))


def results():
    question = lib.Model(SIS), START, "I"
    process = lib.ucna.Process(np.negative, tau=3, sigma=2, domain=(-20, 20))
    process.density(0)
    seasons = lib.Model("eps = 0\n 0 -> X : 9 * exp(eps) * (1 + cos(t))\n X -> 0 : X")
    weather = {"environment": {"eps": lib.OrnsteinUhlenbeck(tau=2)}, "runs": 5, "rng": 1}
    stages = lib.Model("\n".join(f"X{i} -> X{i + 1} : X{i}" for i in range(50)))
    return {
        "model": question[0],
        "environment": lib.OrnsteinUhlenbeck(tau=5),
        "process": process,
        "master": lib.master.extinction_time(*question),
        "survivors": lib.master.quasi_stationary(*question),
        "wkb": lib.wkb.extinction_time(*question),
        "path": lib.wkb.optimal_path(*question),
        "fixed points": lib.wkb.fixed_points(*question),
        "ffs": lib.ffs.extinction_time(*question, rng=1),
        "gillespie": lib.gillespie.extinction_times(*question, runs=5, rng=1),
        "anderson": lib.anderson.extinction_times(*question, runs=5, rng=1),
        "outbreak": lib.lattice.simulate("square", 5, 1, 0, rng=1),
        "ensemble": lib.lattice.ensemble("square", 5, 1, 0, runs=5, rng=1),
        "generations": lib.lattice.ensemble("square", 9, 1, 1, runs=5, rng=1, synchronous=True),
        "thinning": lib.anderson.simulate(seasons, {}, [3, 30], **weather).X.values,
        "many": lib.gillespie.extinction_times(stages, {"X0": 9}, until="X50 > 4", runs=5, rng=1),
        "chance": lib.gillespie.extinction_probability(*question, before="I > 30", rng=1),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    (folder / "sis.txt").write_text(SIS, encoding="utf-8")
    (folder / "interface.json").write_text(json.dumps([interface(), make_targets()], indent=0))
    threshold = lib.lattice.threshold("square", 0, sizes=(8, 12, 16, 32), runs=500, rng=1)
    stored = results() | {"threshold": threshold, "sweep": swept(folder / "cache").to_dict()}
    stored["chosen"] = swept(folder / "cache", "chosen").to_dict()
    stored["splitting"] = lib.splitting.extinction_time(lib.Model(SIS), START, "I", rng=1)
    (folder / "results.pickle").write_bytes(pickle.dumps(stored))
