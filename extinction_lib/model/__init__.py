"""From text to a checked model, and from a model to what the methods compute with."""

from .model import Model

__all__ = ["Model"]
