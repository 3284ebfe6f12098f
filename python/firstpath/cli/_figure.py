"""Figures that go to a file, with no window and no global state."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._support.files import replacing
from .._support.optional import extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = "png", "pdf", "svg"

_STYLE: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": "0.4",
    "axes.grid": True,
    "axes.prop_cycle": "cycler(color=['#1f5fa8', '#e4702b', '#2a9d78', '#a04a9c', '#6b6b6b'])",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.titlesize": 12,
    "grid.color": "0.91",
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "savefig.dpi": 160,
}


@contextmanager
def figure_file(path: str, width: float = 7.2, height: float = 4.4) -> Iterator[Figure]:
    """An empty figure of this size in inches, which is saved whole when the block ends."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in FORMATS:
        raise ValueError(f"a figure's name must end in .png, .pdf or .svg, got {path!r}")
    with extra("plot"):
        from matplotlib import rc_context
        from matplotlib.figure import Figure

    with replacing(path) as stream, rc_context(_STYLE):
        figure = Figure((width, height), layout="constrained")
        yield figure
        figure.savefig(stream, format=kind)
