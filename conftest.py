"""Settings for pytest that also reach the notebooks in ``_build``."""

import os

import pytest

os.environ.setdefault("EXTINCTION_PROGRESS", "0")


def pytest_collectstart(collector: pytest.Collector) -> None:
    # The site's widgets hold frames that nbval does not draw again.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
