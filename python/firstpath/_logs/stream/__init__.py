"""Ranges as they come: each receiver's epochs, from a table that has no end."""

from .stream import MAX_TAGS, Stream
from .values import Epoch

__all__ = ["MAX_TAGS", "Epoch", "Stream"]
