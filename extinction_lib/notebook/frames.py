"""A widget for a page with no kernel: pictures drawn ahead, and a script that swaps them."""

from __future__ import annotations

import base64
import html
import io
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..errors import ModelError

_SCRIPT = """
(() => {
  const root = document.currentScript.parentElement;
  const {frames, labels} = JSON.parse(root.querySelector("script[type='application/json']").text);
  const sliders = [...root.querySelectorAll("input")];
  root.addEventListener("input", () => {
    let index = 0;
    sliders.forEach((slider, k) => {
      const label = labels[k][slider.value];
      slider.setAttribute("aria-valuetext", label);
      slider.nextElementSibling.textContent = label;
      index = index * labels[k].length + Number(slider.value);
    });
    root.querySelector("img").src = frames[index];
  });
})();
"""


def picture(draw: Callable[..., Any], values: Mapping[str, Any]) -> Image.Image:
    """What ``draw`` returns, or else the figure that it opened. No figure is left open."""
    before = set(plt.get_fignums())
    try:
        figure = draw(**values)
        if not isinstance(figure, Figure):
            if not set(plt.get_fignums()) - before:
                raise ModelError(
                    "The widget's function drew nothing. Make a figure in it, and return that "
                    "figure without calling plt.show()."
                )
            figure = plt.gcf()
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        return Image.fromarray(pixels).convert("RGB")
    except Exception as error:
        error.add_note("While drawing " + ", ".join(f"{k}={v}" for k, v in values.items()))
        raise
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)


def as_png_url(image: Image.Image) -> str:
    """Large but quick, for a live reader."""
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=1)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def as_data_url(image: Image.Image) -> str:
    """A small lossless WebP. A plot needs few colours."""
    buffer = io.BytesIO()
    few = image.quantize(96, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette = np.array(few.getpalette(), dtype=np.uint8).reshape(-1, 3)
    palette[palette.min(axis=1) >= 250] = 255  # or the background would flicker
    few.putpalette(palette.tobytes())
    few.save(buffer, "WEBP", lossless=True, method=2)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def image_tag(url: str, alt: str) -> str:
    return f'<img src="{url}" alt="{html.escape(alt)}" style="max-width:100%">'


def static_widget(
    names: Sequence[str],
    labels: Sequence[Sequence[str]],
    positions: Sequence[int],
    frames: Sequence[str],
    alt: str,
) -> str:
    """HTML for sliders over ``frames``, in which the last slider varies fastest."""
    sliders = "".join(
        f"<label><span>{html.escape(name)}</span> "
        f'<input type="range" min="0" max="{len(texts) - 1}" value="{at}" autocomplete="off" '
        f'aria-label="{html.escape(name)}" aria-valuetext="{html.escape(texts[at])}"> '
        f"<span>{html.escape(texts[at])}</span></label> "
        for name, texts, at in zip(names, labels, positions, strict=True)
    )
    first = frames[int(np.ravel_multi_index(tuple(positions), [len(texts) for texts in labels]))]
    data = json.dumps({"frames": list(frames), "labels": labels}).replace("<", "\\u003c")
    return (
        f'<div class="explore">{sliders}{image_tag(first, alt)}'
        f'<script type="application/json">{data}</script><script>{_SCRIPT}</script></div>'
    )
