"""One epoch on the map: where the receiver may be, and by which paths its ranges came."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._likelihood.fix import Fix
from .._localization import arguments
from .._localization.localizer import Localizer
from .._support import checks
from ._links import require_axes
from ._plan import draw_site, view_of
from ._routes import explain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage
    from numpy.typing import ArrayLike

    from .._support.checks import Floats

_PIXELS = 600  # along the longer side
_HEIGHTS = 16  # that an open one is summed over
_DECADES = 6  # of density below the peak, where the colour fades out
_SHADES = ["#ffd86b00", "#ffc247a0", "#f58a2ee0", "#d1342f", "#5c0b3c"]
_STYLES: dict[str, dict[str, Any]] = {
    "direct": {"color": "#1f9e6e"},
    "reflected": {"color": "#1766c4"},
    "round a corner": {"color": "#9a4fb5"},
    "over a roof": {"color": "#d98a00"},
    "through walls": {"color": "#1f9e6e", "linestyle": "--"},
    "by walls slightly off": {"color": "0.4", "linestyle": ":"},
    "unexplained": {"color": "#d1342f", "linestyle": ":"},
}


def posterior(
    ax: Axes,
    localizer: Localizer,
    ranges: ArrayLike | None,
    *,
    angles: ArrayLike | None = None,
    los: ArrayLike | None = None,
    clock: float = 0.0,
    bounds: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> AxesImage:
    """Draws one epoch's posterior over the buildings and the anchors, and marks its mode.

    An open height is integrated out.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    localizer : Localizer
    ranges, angles, los, clock
        As in `Localizer.log_weights`. Where the clock is unknown, give a fix's `clock`.
    bounds : (xmin, ymin, xmax, ymax), optional
        What to show. By default, most of the posterior and the anchors that were heard.
    names : sequence of str, optional
        The anchors', such as a log's. By default, their numbers.

    Returns
    -------
    matplotlib.image.AxesImage
        The density over its peak, on a logarithmic scale down to 10⁻⁶, for ``figure.colorbar``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> site = fp.Localizer([(0, 0), (60, 0)], 0.5, model=fp.BooleanModel(60, [20]))
    >>> figure = Figure()
    >>> _ = figure.colorbar(fp.plot.posterior(figure.add_subplot(), site, [50, 50]))
    >>> figure.savefig("posterior.png")
    """
    _check(ax, localizer, names)
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    anchors = localizer.anchors[:, :2]
    lengths, bearings, _ = arguments.measurements(len(anchors), ranges, angles, los)
    if isinstance(clock, str):
        raise checks.wrong_kind(
            "clock", "in metres, such as a fix's clock where it is unknown", clock
        )
    given: dict[str, Any] = {"angles": angles, "los": los, "clock": checks.number("clock", clock)}
    fix = localizer.locate(lengths, **given)
    if np.isnan(mode := fix.mode).any():
        raise ValueError("ranges or angles must have a measurement, got none")
    is_heard = np.isfinite(lengths) | (np.isfinite(bearings) if bearings.size else False)
    spread = 2 * np.sqrt(np.diag(fix.covariance))
    shown = np.vstack([anchors[is_heard], mode, fix.mean - spread, fix.mean + spread])
    view = arguments.box(bounds) or view_of(shown, anchors, 0.2)
    low, high = np.reshape(view, (2, 2))
    if not (np.isfinite(view).all() and (low < high).all()):
        raise ValueError(f"bounds must be finite, with xmin < xmax and ymin < ymax, got {view}")

    counts = np.ceil(_PIXELS * (high - low) / (high - low).max())
    x, y = (low[k] + (np.arange(counts[k]) + 0.5) * (high - low)[k] / counts[k] for k in (0, 1))
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    places, logs = np.vstack([grid, mode]), np.full(len(grid) + 1, -np.inf)
    for z in _heights(localizer, fix):
        at = np.column_stack([places, np.full(len(places), z)])
        logs = np.logaddexp(logs, localizer.log_weights(at, lengths, **given))
    if (fence := localizer.bounds) is not None:
        logs[:-1][((grid < fence[:2]) | (grid > fence[2:])).any(axis=1)] = -np.inf
    image = ax.imshow(
        np.exp(logs[:-1] - logs.max()).clip(min=1e-300).reshape(len(y), len(x)),
        LinearSegmentedColormap.from_list("posterior", _SHADES),
        LogNorm(10.0**-_DECADES, 1),
        extent=(low[0], high[0], low[1], high[1]),
        origin="lower",
        zorder=1.5,
    )
    _mark(ax, mode)
    draw_site(ax, localizer, names, view)
    return image


def paths(
    ax: Axes,
    localizer: Localizer,
    ranges: ArrayLike,
    fix: Fix | None = None,
    *,
    names: Sequence[str] | None = None,
) -> dict[int, Floats]:
    """Draws the path that best explains each range at a fix's mode, and marks those with none.

    The lines are labelled by their kind, for ``ax.legend()``. A range that no path explains is a
    dotted straight line, with how much longer than that line it is. So, in grey, is one whose path
    exists only if the walls are a little off.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    localizer : Localizer
        One with a scene.
    ranges : array_like, shape (M,)
    fix : Fix, optional
        Of this epoch, from `locate` or a `Tracker`. By default, ``localizer.locate(ranges)``.
    names : sequence of str, optional
        The anchors', such as a log's. By default, their numbers.

    Returns
    -------
    dict
        By anchor, each path that was drawn: its points from the anchor on, of shape (n, 2).

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> block = [(-30, 0), (-20, 0), (-20, 20), (-30, 20)]
    >>> wall = [(-80, 40), (40, 40), (40, 50), (-80, 50)]
    >>> site = fp.Localizer([(-80, 10), (30, -30), (40, 10)], 0.5, scene=fp.Scene([block, wall]))
    >>> fp.plot.paths(Figure().add_subplot(), site, [100, 50, 40])[0].round() + 0
    array([[-80.,  10.],
           [-40.,  40.],
           [  0.,  10.]])
    """
    _check(ax, localizer, names)
    if localizer.scene is None:
        raise ValueError("localizer must have a scene to have paths, got one with a model alone")
    anchors = localizer.anchors[:, :2]
    lengths = arguments.measurements(len(anchors), ranges, None, None)[0]
    fix = localizer.locate(lengths) if fix is None else fix
    if not isinstance(fix, Fix):
        raise checks.wrong_kind("fix", "a Fix", fix)
    if np.shape(fix.mode) != (2,) or not np.isfinite(fix.mode).all():
        raise ValueError(f"fix must be of one epoch in which something was heard, got {fix.mode}")

    routes, labelled = explain(localizer, lengths, fix.mode, float(fix.clock), float(fix.z)), set()
    for route in routes.values():
        style, label = _STYLES[route.kind], None if route.kind in labelled else route.kind
        ax.plot(*route.points.T, lw=1.6, label=label, **style)
        labelled.add(route.kind)
        if not route.is_known:
            box = {"boxstyle": "round,pad=0.15", "fc": "w", "ec": "none", "alpha": 0.85}
            note: dict[str, Any] = {"ha": "center", "va": "center", "size": 9, "bbox": box}
            middle = route.points.mean(axis=0)
            ax.annotate(f"{route.excess:+.1f} m", middle, c=style["color"], **note)
    _mark(ax, fix.mode)
    shown = np.vstack([fix.mode, *(route.points for route in routes.values())])
    draw_site(ax, localizer, names, view_of(shown, anchors, 0.12))
    return {index: route.points for index, route in routes.items() if route.is_known}


def _check(ax: Axes, localizer: Localizer, names: Sequence[str] | None) -> None:
    require_axes(ax)
    if not isinstance(localizer, Localizer):
        raise checks.wrong_kind("localizer", "a Localizer", localizer)
    if names is not None and len(names) != len(localizer.anchors):
        count = len(localizer.anchors)
        raise ValueError(f"names must be one for each of the {count} anchors, got {len(names)}")


def _heights(localizer: Localizer, fix: Fix) -> list[float]:
    """The receiver's, or the nodes of a midpoint rule over the bulk of its posterior."""
    if not isinstance(localizer.z, tuple):
        return [localizer.z]
    low, high = np.clip(fix.z + fix.z_std * np.array([-4, 4]), *localizer.z)
    return [low + (high - low) * (k + 0.5) / _HEIGHTS for k in range(_HEIGHTS)]


def _mark(ax: Axes, mode: Floats) -> None:
    label = None if any(line.get_label() == "fix" for line in ax.lines) else "fix"
    ax.plot(*mode, "o", mfc="none", mec="0.1", mew=1.3, ms=15, zorder=4.6, label=label)
