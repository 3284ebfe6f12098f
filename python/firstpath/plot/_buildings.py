"""Buildings from above, shaded by height."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.path import Path

    from .._scene.scene import Scene
    from .._support.checks import Floats

_PLAIN, _OUTLINE = "#e3e0da", "#a9a59c"
_SHADES, _ABOVE = ["#edebe6", "#aca69a"], "#948d80"  # pale enough for lines to show on them
_SPIRES = 0.02  # the share of buildings that may be above the scale, lest they flatten the rest


def draw_buildings(ax: Axes, scene: Scene, shift: tuple[float, float] = (0, 0)) -> None:
    """The tallest on top, with courtyards left open. It does not change the view."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PathCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    buildings = scene._buildings
    buildings = buildings._replace(vertices=buildings.vertices + shift)
    order, outlines = np.argsort(buildings.heights, kind="stable"), buildings.outlines()
    shapes = PathCollection([_path(outlines[i]) for i in order], fc=_PLAIN, ec=_OUTLINE, lw=0.6)
    ax.add_collection(shapes, autolim=False)
    heights = buildings.heights[order]
    if not scene.has_heights or heights[0] == heights[-1]:
        return
    top = np.quantile(heights[np.isfinite(heights)], 1 - _SPIRES, method="higher")
    colors = LinearSegmentedColormap.from_list("heights", _SHADES).with_extremes(over=_ABOVE)
    scale = ScalarMappable(Normalize(heights[0] if heights[0] < top else 0, top), colors)
    shapes.set(facecolor=scale.to_rgba(np.minimum(heights, 2 * top)))
    _draw_key(ax, scale, has_taller=heights[-1] > top)


def _path(rings: list[Floats]) -> Path:
    from matplotlib.path import Path

    return Path.make_compound_path(*(Path(np.vstack([r, r[:1]]), closed=True) for r in rings))


def _draw_key(ax: Axes, scale: ScalarMappable, *, has_taller: bool) -> None:
    """Above the axes on the right, so that the side stays free for a colour bar of the caller's."""
    key = ax.inset_axes((0.8, 1.015, 0.2, 0.018))
    extend = "max" if has_taller else "neither"
    bar = ax.figure.colorbar(scale, cax=key, orientation="horizontal", extend=extend)
    bar.ax.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False)
    bar.ax.tick_params(labelsize=8, length=2, pad=1)
    key.set_ylabel("height (m)", rotation=0, ha="right", va="center", size=8)
