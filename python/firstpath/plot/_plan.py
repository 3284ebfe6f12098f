"""A localizer's site, to scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._buildings import draw_buildings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._localization.localizer import Localizer
    from .._support.checks import Floats

_SITE = "firstpath site"  # marks the axes that have it, so that a second plot adds only its own
_MOST_NAMES = 60  # in view; more would hide the plan


def view_of(points: Floats, otherwise: Floats, margin: float) -> tuple[float, ...]:
    """(xmin, ymin, xmax, ymax) around the finite points, at most three times as long as wide."""
    if not (points := points[np.isfinite(points).all(axis=1)]).size:
        points = otherwise
    low, high = points.min(axis=0), points.max(axis=0)
    size = max((high - low).max(), 1.0)
    half = np.maximum((high - low) / 2, size / 6) + margin * size
    return (*((low + high) / 2 - half), *((low + high) / 2 + half))


def draw_site(
    ax: Axes, localizer: Localizer, names: Sequence[str] | None, view: Sequence[float]
) -> None:
    """The buildings and the anchors, unless these axes have them already."""
    from matplotlib.patheffects import withStroke

    if any(line.get_gid() == _SITE for line in ax.lines):
        return
    if localizer.scene is not None:
        draw_buildings(ax, localizer.scene, localizer.map_shift)
        ax.grid(visible=False)
    anchors = localizer.anchors[:, :2]
    ax.plot(*anchors.T, "^", color="0.1", mec="w", ms=10, zorder=4.7, label="anchor", gid=_SITE)
    in_view = np.flatnonzero(((anchors >= view[:2]) & (anchors <= view[2:])).all(axis=1))
    masts: dict[tuple[float, ...], list[int]] = {}  # whose sectors' names would cover each other
    for i in in_view.tolist():
        masts.setdefault(tuple(anchors[i].round(1)), []).append(i)
    for i, *others in masts.values() if len(masts) <= _MOST_NAMES else ():
        ax.annotate(
            str(i if names is None else names[i]) + f" (+{len(others)})" * bool(others),
            anchors[i],
            (0, 7),
            textcoords="offset points",
            ha="center",
            fontsize=9,
            zorder=4.8,
            parse_math=False,
            path_effects=[withStroke(linewidth=2.5, foreground="w")],
        )
    ax.set(xlim=view[::2], ylim=view[1::2], aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(style="plain", useOffset=False)  # a national grid's metres, in full
    ax.spines[:].set_visible(True)
