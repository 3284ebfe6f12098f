"""The picture of a log's fixes: a plan to scale and, given the truth, the errors below it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluation.scores import ellipses
from ..plot._plan import draw_site, view_of
from ..plot._routes import explain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import Fix, Log
    from .._support.checks import Floats
    from ._site import Site

_OURS, _THEIRS, _TRUTH, _RAYS = "#1766c4", "#e4702b", "#1c1c1c", "#1f9e6e"
_WIDTH = 10.0  # inches
_ELLIPSES = 24
_PAUSE = 10  # usual steps
_MANY = 5000  # points, past which a vector file holds them as an image


def draw(
    figure: Figure,
    log: Log,
    site: Site,
    fixes: Fix,
    truth: Floats | None,
    rival: Floats | None,
    *,
    is_track: bool,
) -> None:
    anchors = site.localizer.anchors[:, :2]
    shown = [anchors[np.isfinite(site.ranges).any(axis=0)], _bulk(fixes.mean)]
    shown += [] if truth is None else [truth]
    view = view_of(np.concatenate(shown), anchors, margin=0.09)
    height = 0.5 + 0.93 * _WIDTH * np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.3, 0.9)
    heights = [height] if truth is None else [height, 1.5]
    figure.set_size_inches(_WIDTH, sum(heights) + 0.5 * len(heights))
    plan, *below = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]

    common: dict[str, Any] = {"rasterized": len(log.times) > _MANY}
    dots = common | {"ls": "", "marker": "o", "mew": 0, "ms": 4 if len(log.times) < 1000 else 2}
    ours = common | {"lw": 1.8 if len(log.times) < 1000 else 0.6} if is_track else dots
    plan.plot(*_parted(log, fixes.mean).T, color=_OURS, zorder=4, label="firstpath", **ours)
    _draw_ellipses(plan, fixes)
    if truth is not None and rival is not None:
        walk = _parted(log, truth)
        style = dots | {"marker": "+", "mew": 0.6}
        if is_track:  # with a mark where each stretch starts, for a receiver that stands still
            style |= {
                "ls": "--",
                "lw": 0.9,
                "ms": 6,
                "markevery": np.r_[True, np.isnan(walk[:-1, 0])],
            }
        plan.plot(*walk.T, color=_TRUTH, zorder=4.5, label="truth", **style)
        plan.plot(*rival.T, color=_THEIRS, alpha=0.6, zorder=3, label="least squares", **dots)
        _draw_errors(below[0], log, np.hypot(*(fixes.mean - truth).T), np.hypot(*(rival - truth).T))
    if site.localizer.scene is not None:
        _draw_paths(plan, site, fixes)
    draw_site(plan, site.localizer, site.names, view)
    legend = figure.legend(*plan.get_legend_handles_labels(), loc="outside upper center", ncols=6)
    for key in legend.get_lines():
        key.set_markersize(max(key.get_markersize(), 6))


def _parted(log: Log, rows: Floats) -> Floats:
    """With a row of NaN in each pause of the log, so that no line crosses it."""
    if not (steps := np.diff(log.times)).size:
        return rows
    pauses = np.flatnonzero(steps > _PAUSE * np.quantile(steps, 0.9)) + 1
    return np.insert(rows, pauses, np.nan, axis=0)


def _bulk(points: Floats) -> Floats:
    """The corners of a box around all but the farthest strays."""
    points = points[np.isfinite(points[:, 0])]
    return np.quantile(points, [0.005, 0.995], axis=0) if points.size else points


def _draw_ellipses(ax: Axes, fixes: Fix) -> None:
    """Of evenly spaced epochs, less those that would lie on one another."""
    from matplotlib.patches import Ellipse

    face, edge = f"{_OURS}18", f"{_OURS}99"
    fixed = np.flatnonzero(np.isfinite(fixes.mean[:, 0]))
    step = len(fixed) // _ELLIPSES + 1
    chosen = fixed[step // 2 :: step]
    drawn: list[Ellipse] = []
    for i, major, minor, angle in zip(chosen, *ellipses(fixes.covariance[chosen]), strict=True):
        if all(
            math.dist(fixes.mean[i], other.center) > minor + other.height / 2 for other in drawn
        ):
            drawn.append(Ellipse(fixes.mean[i], 2 * major, 2 * minor, angle=angle))
            ax.add_patch(drawn[-1]).set(fc=face, ec=edge, lw=0.6, zorder=3.5)
    ax.plot([], [], "o", mfc=face, mec=edge, mew=0.6, ms=11, label="90% ellipse")


def _draw_paths(ax: Axes, site: Site, fixes: Fix) -> None:
    """Those of the middle one of the epochs with the most ranges explained."""
    counts = np.isfinite(site.ranges).sum(axis=1) - fixes.unexplained
    fullest = np.flatnonzero(counts == counts.max())
    if counts[i := fullest[len(fullest) // 2]] < 1 or np.isnan(mode := fixes.mode[i]).any():
        return
    routes = explain(site.localizer, site.ranges[i], mode, np.asarray(fixes.clock)[i]).values()
    if lines := [np.vstack([r.points, (np.nan, np.nan)]) for r in routes if r.is_known]:
        ax.plot(*np.vstack(lines).T, color=_RAYS, lw=1, zorder=3.8, label="one epoch's paths")
        ax.plot(*mode, "o", color=_RAYS, mec="w", mew=1.2, ms=8, zorder=4.6)


def _draw_errors(ax: Axes, log: Log, ours: Floats, theirs: Floats) -> None:
    """On a logarithmic axis, since one may be a hundred times the other."""
    lowest = []
    for name, errors, color in (("least squares", theirs, _THEIRS), ("firstpath", ours, _OURS)):
        if (known := errors[errors > 0]).size:
            mean = np.nanmean(errors)
            label = f"{name}: mean {mean:.{1 if mean >= 10 else 2}f} m"
            style: dict[str, Any] = {"lw": 1 if len(errors) < 1000 else 0.5}
            style["rasterized"] = len(errors) > _MANY
            line = _parted(log, np.column_stack([log.times, errors]))
            ax.semilogy(*line.T, ".-", color=color, ms=1, label=label, **style)
            lowest.append(np.quantile(known, 0.02))
    if lowest:
        ax.set_ylim(bottom=0.8 * min(lowest))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    ax.margins(x=0)
    ax.set(xlabel="epoch" if log._start is None else "time (s)", ylabel="error (m)")
