"""A path from the side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._localization.localizer import Localizer
from .._support import checks
from ._links import require_axes
from ._routes import polyline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from .._support.checks import Floats

_SAMPLES = 2000  # of the roofs under the path


def profile(
    ax: Axes, localizer: Localizer, position: ArrayLike, anchor: int, *, path: int | None = None
) -> Floats:
    """Draws a path from the side, unfolded at its turns, over the buildings that it passes.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    localizer : Localizer
        One with a scene.
    position, anchor
        As in `Localizer.paths`.
    path : int, optional
        Which of those paths. By default, the likeliest that the map's own walls give.

    Returns
    -------
    ndarray, shape (n, 3)
        Its points, from the anchor on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> scene = fp.Scene([[(40, -50), (60, -50), (60, 50), (40, 50)]], heights=20)
    >>> site = fp.Localizer([(0, 0, 30)], 1, scene=scene, reach=100, frequency=3.5e9, margin_db=43)
    >>> fp.plot.profile(Figure().add_subplot(), site, (90, 0), 0).round() + 0
    array([[ 0.,  0., 30.],
           [60.,  0., 20.],
           [90.,  0.,  0.]])
    """
    require_axes(ax)
    if not isinstance(localizer, Localizer):
        raise checks.wrong_kind("localizer", "a Localizer", localizer)
    if localizer.scene is None:
        raise ValueError("localizer must have a scene to have paths, got one with a model alone")
    found = localizer.paths(position, anchor)
    place = np.r_[checks.floats("position", position), np.mean(localizer.z)][:3]
    order = np.argsort(-found.chance).tolist()
    if path is not None:
        order = [checks.integer("path", path, 0, len(found) - 1)]
    lines = (polyline(localizer, anchor, place, found, k) for k in order)
    if (points := next((line for line in lines if line is not None), None)) is None:
        raise ValueError(f"path must be one that the map's own walls give, got {path}")

    run = np.r_[0, np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1).cumsum()]
    along = np.linspace(0, run[-1], _SAMPLES)
    under = np.column_stack([np.interp(along, run, points[:, axis]) for axis in (0, 1)])
    roofs = localizer.scene.roof_height(under - localizer.map_shift)
    ceiling = 1.15 * max(points[:, 2].max(), roofs[np.isfinite(roofs)].max(initial=0), 1)
    ax.fill_between(along, np.minimum(roofs, ceiling), step="mid", color="0.8", lw=0)
    for turn in run[1:-1]:
        ax.axvline(turn, color="0.6", lw=0.8, ls=":")
    ax.plot(run, points[:, 2], color="#1766c4", lw=1.6, label="path")
    ax.plot(0, points[0, 2], "^", color="0.1", mec="w", ms=10, label="anchor")
    ax.plot(run[-1], place[2], "o", color="#d1342f", mec="w", label="receiver", clip_on=False)
    ax.set(ylim=(min(points[:, 2].min(), 0), ceiling), xlabel="along the path (m)", ylabel="z (m)")
    return points
