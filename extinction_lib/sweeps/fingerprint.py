"""A digest of everything that a function's answer can depend on.

That is its code, its defaults, the values that it closes over, and the globals that it reads,
followed through the user's other functions, classes and modules. An installed package counts by
its name and version, and this library by its source.
"""

from __future__ import annotations

import functools
import hashlib
import numbers
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelError

_LIBRARY = __name__.partition(".")[0]
_INSTALLED = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})
# A stored point's key holds the module of each function that it uses, by its released name.
_RELEASED_AS = {
    f"{_LIBRARY}.dispatch": f"{_LIBRARY}.choosing",
    f"{_LIBRARY}.notebook.widgets": f"{_LIBRARY}.notebook.living",
}


@functools.cache
def library_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def fingerprint(value: object) -> str:
    """The same in every process for equal values, and different for any that could matter."""
    digest = hashlib.sha256()
    for part in _parts(value, {}):
        data = part if isinstance(part, bytes) else part.encode(errors="backslashreplace")
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()


def _is_installed(module_name: str | None) -> bool:
    root = (module_name or "__main__").partition(".")[0]
    if root == "__main__" or root not in sys.modules:
        return False
    if root == _LIBRARY or root in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules[root], "__file__", None) or ""
    return file.startswith(_INSTALLED) or "site-packages" in file


def _release(module_name: str) -> str:
    return str(getattr(sys.modules[module_name.partition(".")[0]], "__version__", ""))


def _names_read(code: types.CodeType) -> list[str]:
    inner = (c for c in code.co_consts if isinstance(c, types.CodeType))
    return sorted({*code.co_names, *(name for c in inner for name in _names_read(c))})


def _parts(value: Any, active: dict[int, None]) -> Iterator[str | bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | numbers.Number):
        yield repr(value)
    elif id(value) in active:
        yield f"the one {list(active).index(id(value))} levels in"
    else:
        yield type(value).__qualname__
        for piece in _pieces(value):
            yield from _parts(piece, active | {id(value): None})
        yield "end"


def _pieces(value: Any) -> Iterator[Any]:
    """What a compound value is made of."""
    if type(value) in (list, tuple):
        yield from value
    elif isinstance(value, set | frozenset):
        yield from sorted(map(fingerprint, value))
    elif type(value) in (dict, types.MappingProxyType):
        yield from value.items()
    elif isinstance(value, np.ndarray):
        yield from (str(value.dtype), value.shape)
        yield value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, types.CodeType):
        yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        yield value.co_exceptiontable
    elif isinstance(value, types.ModuleType):
        yield value.__name__, _release(value.__name__) if _is_installed(value.__name__) else ""
    elif isinstance(value, types.FunctionType | type):
        yield from _definition_pieces(value)
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, types.MethodType):
        yield value.__func__, value.__self__
    elif callable(value) and hasattr(value, "__wrapped__"):  # cached, compiled or static
        yield value.__wrapped__
    else:
        yield from _object_pieces(value)


def _definition_pieces(value: types.FunctionType | type) -> Iterator[Any]:
    if _is_installed(value.__module__):
        module = _RELEASED_AS.get(value.__module__, value.__module__)
        yield module, value.__qualname__, _release(module)
        if "<locals>" in value.__qualname__ and isinstance(value, types.FunctionType):
            yield _closed_over(value)
    elif isinstance(value, type):
        yield value.__qualname__, value.__bases__
        for name, member in sorted(vars(value).items()):
            hidden = name.startswith(("__", "_abc_")) and not isinstance(member, types.FunctionType)
            if not hidden and not isinstance(member, types.MemberDescriptorType):
                yield name, member
    else:
        yield value.__code__, value.__defaults__, value.__kwdefaults__, vars(value)
        names = _names_read(value.__code__)
        reachable = _closed_over(value) + [
            value.__globals__.get(name, sys.modules.get(name) if not _is_installed(name) else None)
            for name in names
        ]
        yield reachable
        yield from _module_members(reachable, names, set())


def _closed_over(function: types.FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            values.append(None)
    return values


def _module_members(values: list[Any], names: list[str], seen: set[str]) -> Iterator[Any]:
    """What ``module.name`` may reach in the user's own modules."""
    for module in values:
        if not isinstance(module, types.ModuleType) or module.__name__ in seen:
            continue
        if not _is_installed(module.__name__):
            members = [vars(module)[name] for name in names if name in vars(module)]
            yield members
            yield from _module_members(members, names, seen | {module.__name__})


def _object_pieces(value: Any) -> Iterator[Any]:
    """Any other object is what pickle would make it from."""
    if isinstance(value, np.ufunc):
        yield value.__name__
        return
    try:
        recipe = value.__reduce_ex__(4)
    except (TypeError, pickle.PicklingError) as error:
        raise ModelError(
            f"The function uses a {type(value).__name__}, and a cache cannot tell when that has "
            f"changed ({error}). Make it inside the function, or leave out cache=."
        ) from None
    if isinstance(recipe, str):
        yield recipe
    else:
        yield type(value)
        yield from (list(part) if isinstance(part, Iterator) else part for part in recipe)
