"""The picture of a plan: each place's median error, before and after the new anchors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..plot._plan import draw_site, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import Accuracy, Localizer
    from .._support.checks import Floats

# Blues up to the error that will do, and warm colours past it.
_STEPS = 0.25, 0.5, 1, 2, 4, 8
_COLORS = "#1f5fa8", "#5b9bd1", "#b3d3ea", "#fde4a8", "#f8b267", "#e4702b", "#a8321f"
_NO_FIX, _NEW = "#3a3340", "#0b7d55"
_WIDTH = 11.0  # inches
_MANY = 5000  # points, past which a vector file has an image


class Network(NamedTuple):
    localizer: Localizer
    names: Sequence[str]  # of the anchors that stand, which come first
    accuracy: Accuracy


def draw(
    figure: Figure,
    networks: Sequence[Network],
    places: Floats,
    within: float,
    spacing: float | None,
) -> None:
    """A panel for each network. Places are a grid of this `spacing`, or else scattered."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import BoundaryNorm, ListedColormap
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    anchors = networks[-1].localizer.anchors[:, :2]
    view = view_of(np.vstack([places, anchors]), anchors, margin=0.03)
    shape = (view[3] - view[1]) / (view[2] - view[0])
    columns = len(networks) if shape > 0.55 else 1
    rows, width = len(networks) // columns, min(_WIDTH / columns, 8.5, 8 / shape)
    height = (width - 0.4) * shape + 1.0  # with the title, and the scale of heights below that
    figure.set_size_inches(max(columns * width, 6.5), rows * height + 1.1)
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()

    levels = within * np.array(_STEPS)
    colors = ListedColormap(_COLORS).with_extremes(bad=_NO_FIX)
    scale = ScalarMappable(BoundaryNorm(levels, len(_COLORS), extend="both"), colors)
    for ax, (localizer, names, accuracy) in zip(panels, networks, strict=True):
        medians = np.ma.masked_invalid(accuracy.percentile(50))
        _draw_places(ax, places, scale.to_rgba(medians), spacing)
        new = localizer.anchors[len(names) :, :2]
        draw_site(ax, localizer, [*names, *[""] * len(new)], view)
        _draw_numbered(ax, new)
        count = len(localizer.anchors)
        which = f"{len(new)} more" if len(new) and names else f"{count} anchor{'s' * (count != 1)}"
        share = accuracy.within(within).mean()
        ax.set_title(f"With {which}: {share:.0%} within {within:g} m", loc="left")
        ax.grid(visible=False)
        ax.label_outer()

    bar = figure.colorbar(scale, ax=panels, location="bottom", aspect=35, shrink=0.55, pad=0.02)
    bar.set_ticks(list(levels), labels=[f"{level:.3g}" for level in levels])
    bar.set_label("predicted median error (m)")
    mark: dict[str, Any] = {"ls": "", "mec": "w", "ms": 11}
    keys = [
        Line2D([], [], marker="^", color="0.1", label="anchor", **mark),
        Line2D([], [], marker="o", color=_NEW, label="new anchor", **mark),
        Patch(color=_NO_FIX, label="no fix"),
    ]
    is_shown = bool(networks[-1].names), len(anchors) > len(networks[-1].names), True
    shown = [key for key, shows in zip(keys, is_shown, strict=True) if shows]
    figure.legend(handles=shown, loc="lower right", labelspacing=0.3)


def _draw_places(ax: Axes, places: Floats, colors: Floats, spacing: float | None) -> None:
    if spacing is None:
        size = np.clip(40_000 / len(places), 4, 60)
        x, y = places.T
        ax.scatter(x, y, size, colors, lw=0, zorder=2, rasterized=len(places) > _MANY)
        return
    from scipy.ndimage import distance_transform_edt

    # A square whose centre is indoors takes its neighbour's colour, so that streets meet the walls.
    low = places.min(axis=0) - spacing
    column, row = ((places - low) / spacing).round().astype(int).T
    image = np.zeros((row.max() + 2, column.max() + 2, 4))
    image[row, column] = colors
    gaps, nearest = distance_transform_edt(image[..., 3] == 0, return_indices=True)
    image = np.where(gaps[..., np.newaxis] < 1.5, image[tuple(nearest)], 0)
    (left, bottom), (right, top) = low - spacing / 2, places.max(axis=0) + 1.5 * spacing
    ax.imshow(image, origin="lower", extent=(left, right, bottom, top), interpolation="nearest")


def _draw_numbered(ax: Axes, anchors: Floats) -> None:
    ax.plot(*anchors.T, "o", color=_NEW, mec="w", mew=1.3, ms=16, zorder=5)
    for number, (x, y) in enumerate(anchors, 1):
        ax.text(
            x,
            y,
            str(number),
            c="w",
            size=9,
            weight="bold",
            ha="center",
            va="center_baseline",
            zorder=5.1,
        )
