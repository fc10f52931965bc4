"""A progress bar that appears only once the work has proved to be long."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_DELAY = 2.0  # seconds; less would flash a bar at quick calls, and more would seem like a hang
_silent: ContextVar[bool] = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the bars of work that is a part of something larger."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. ``EXTINCTION_PROGRESS=0`` hides the bar."""
    if _silent.get() or os.environ.get("EXTINCTION_PROGRESS") == "0":
        yield lambda fraction: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    bar = tqdm(
        total=1.0,
        desc=label,
        delay=_DELAY,
        leave=False,
        miniters=0,
        mininterval=0.3,
        bar_format=layout,
    )

    def show(fraction: float) -> None:
        bar.n = min(fraction, 0.99)  # it may go back, when the work turns out larger
        bar.update(0)

    with bar, silenced():
        yield show
