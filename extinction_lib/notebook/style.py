"""The look of every figure in the book."""

from __future__ import annotations

import string
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from ..errors import ModelError
from ..result import ExtinctionTime

COLORS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "black": "#1A1A1A",
    "gray": "#767676",
}
"""Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness."""

_POINTS = {"linestyle": "none", "markersize": 4.5, "zorder": 3}
_METHODS: dict[str, dict[str, Any]] = {
    "master": {"color": COLORS["blue"], "linestyle": "-"},
    "wkb": {"color": COLORS["black"], "linestyle": "--"},
    "theory": {"color": COLORS["black"], "linestyle": "--"},
    "guide": {"color": COLORS["gray"], "linestyle": ":"},
    "ffs": {"color": COLORS["red"], "marker": "o", **_POINTS},
    "splitting": {"color": COLORS["red"], "marker": "v", **_POINTS},
    "gillespie": {"color": COLORS["green"], "marker": "s", **_POINTS},
    "anderson": {"color": COLORS["purple"], "marker": "D", **_POINTS},
    "lattice": {"color": COLORS["orange"], "marker": "^", **_POINTS},
}


def use_style() -> None:
    """Make the book's style matplotlib's default.

    Figures are narrow so that their text can be read on a phone, and are drawn on white so that
    it can be read in a dark theme.
    """
    mpl.rcParams.update(
        {
            "figure.figsize": (6.2, 3.6),
            "figure.dpi": 120,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11.5,
            "axes.titlesize": 11.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=list(COLORS.values())),
            "lines.linewidth": 1.7,
            "legend.frameon": False,
            "legend.fontsize": 10.5,
            "legend.handlelength": 1.7,
            "legend.columnspacing": 1.2,
            "legend.labelspacing": 0.3,
            "image.cmap": "cividis",
        }
    )


def method_style(method: str, **changes: Any) -> dict[str, Any]:
    """Keyword arguments for ``plot`` or ``errorbar`` that mark a method as the whole book does.

    Besides the methods' names there are ``"theory"``, for any other formula, and ``"guide"``.
    """
    if method not in _METHODS:
        raise ModelError(f'There is no style for "{method}". Choose from {", ".join(_METHODS)}.')
    return _METHODS[method] | changes


def shades(method: str, count: int) -> list[str]:
    """A method's colour from light to dark, for a family of curves."""
    base = np.array(to_rgb(method_style(method)["color"]))
    steps = np.linspace(0.2, -0.65, count) if count > 1 else [0.0]
    return [to_hex(tuple(base + s * (1 - base if s > 0 else base))) for s in steps]


def plot_times(
    axes: Axes,
    x: ArrayLike,
    times: Sequence[ExtinctionTime],
    per: ArrayLike = 1.0,
    **changes: Any,
) -> None:
    """Plot ``ln T / per`` against x in the method's style, with error bars if it was sampled."""
    style = method_style(times[0].method, **changes)
    scale = np.asarray(per, dtype=float)
    y = np.array([time.log_mean for time in times]) / scale
    errors = np.array([time.log_error for time in times]) / scale
    if (errors > 0).any():
        axes.errorbar(x, y, errors, **style)
    else:
        axes.plot(x, y, **style)


def plain_log_ticks(axis: Axis) -> None:
    """Label a short logarithmic axis 0.1, 0.3, 1, 3, where powers of ten would be too few."""
    axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def label_panels(panels: Iterable[Axes], titles: Iterable[str]) -> None:
    """Title the panels "(a) ...", "(b) ...", in order."""
    for letter, axes, title in zip(string.ascii_lowercase, panels, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")
