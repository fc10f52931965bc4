"""How long until a population dies out? Write a model once, and ask every method.

>>> from extinction_lib import Model, extinction_time
>>> sis = Model('''
...     N = 50
...     S + I -> 2 I : 2 * S * I / N
...     I -> S       : I
... ''')
>>> extinction_time(sis, {"S": 25, "I": 25}, of="I")
12221.5 (master, exact)
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .comparison import compare
from .dispatch import extinction_probability, extinction_time
from .environment import OrnsteinUhlenbeck, Shocks, Table
from .errors import ModelError, NotApplicable, NotCertain, TooLarge, TooRare
from .model import Model
from .result import ExtinctionTime, Probability
from .sweeps import sweep

if TYPE_CHECKING:
    from . import anderson, ffs, gillespie, lattice, master, splitting, ucna, wkb

__version__ = "0.1.0"
__all__ = [
    "ExtinctionTime",
    "Model",
    "ModelError",
    "NotApplicable",
    "NotCertain",
    "OrnsteinUhlenbeck",
    "Probability",
    "Shocks",
    "Table",
    "TooLarge",
    "TooRare",
    "anderson",
    "compare",
    "extinction_probability",
    "extinction_time",
    "ffs",
    "gillespie",
    "lattice",
    "master",
    "splitting",
    "sweep",
    "ucna",
    "wkb",
]


def __getattr__(name: str) -> ModuleType:
    # A method is imported on first use: numba, sympy and matplotlib each take up to a second.
    if name in __all__ or name == "notebook":
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
