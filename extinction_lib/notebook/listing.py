"""The library's own source, shown beside the box that describes it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import ModelError


@dataclass(frozen=True, repr=False)
class Listing:
    code: str

    def __repr__(self) -> str:
        return self.code

    def _repr_markdown_(self) -> str:
        return f"````python\n{self.code}````"


def show_source(*functions: Callable[..., Any]) -> Listing:
    """The source of some functions as they are installed, for a page or a notebook to show.

    >>> from extinction_lib.simulation.direct_method import direct_method
    >>> print(repr(notebook.show_source(direct_method)).splitlines()[0])
    # extinction_lib/simulation/direct_method.py
    """
    try:
        plain = [inspect.unwrap(function) for function in functions]
        sources = [inspect.getsource(function) for function in plain]
    except (OSError, TypeError) as error:
        raise ModelError(f"There is no source to show: {error}. Pass Python functions.") from None
    files = dict.fromkeys(f"# {each.__module__.replace('.', '/')}.py\n" for each in plain)
    return Listing("".join(files) + "\n" + "\n\n".join(sources))
