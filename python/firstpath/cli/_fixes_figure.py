"""The picture of a log's fixes: a plan to scale and, given the truth, the errors below it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._evaluation.scores import PERCENTILES, ellipses, paired
from .._pipeline.receivers import Receiver, all_errors
from ..plot._plan import draw_site, view_of
from ..plot._routes import explain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import Fix
    from .._pipeline.site import Site
    from .._support.checks import Floats

_OURS, _THEIRS, _TRUTH, _RAYS, _CROWD = "#1766c4", "#e4702b", "#1c1c1c", "#1f9e6e", "#c9d6e6"
_TAGS = _OURS, "#c0266d", "#0e9aa7", "#8a5a2b", "#7a4fd0", "#7f9c13", "#e58ad0", "#d9ae00"
_WORST = 5  # tags that stand out, when there are more than colours
_LONGEST_NAME = 24
_WIDTH = 10.0  # inches
_ELLIPSES = 24
_PAUSE = 10  # usual steps
_DENSE, _MANY = 1000, 5000  # points, past which marks are finer, and a vector file has an image
_LEVELS = np.linspace(0, 100, 501)  # of a distribution


class _Group(NamedTuple):
    """Receivers that are drawn alike."""

    label: str
    color: str
    receivers: Sequence[Receiver]


def draw(figure: Figure, receivers: Sequence[Receiver], site: Site, *, is_track: bool) -> None:
    anchors, groups = site.localizer.anchors[:, :2], _groups(receivers)
    truths = [r.truth[:, :2] for r in receivers if r.truth is not None]
    is_heard = np.any([np.isfinite(r.measured.ranges).any(axis=0) for r in receivers], axis=0)
    shown = [anchors[is_heard], _bulk(np.vstack([r.fixes.mean for r in receivers])), *truths]
    view = view_of(np.concatenate(shown), anchors, margin=0.09)
    height = 0.5 + 0.93 * _WIDTH * np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.3, 0.9)
    heights = [height, 2.0] if truths else [height]
    figure.set_size_inches(_WIDTH, sum(heights) + 0.5 * len(heights))
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=[3, 2])
    plan = figure.add_subplot(grid[0, :])

    named = [r for group in groups if group.color != _CROWD for r in group.receivers]
    points = sum(len(r.seconds) for r in named)
    for group in groups:
        _draw_fixes(plan, group, points, _ELLIPSES // len(named), is_track=is_track)
    face, edge = (f"{_OURS if len(groups) == 1 else _TRUTH}{alpha}" for alpha in ("18", "99"))
    plan.plot([], [], "o", mfc=face, mec=edge, mew=0.6, ms=11, label="90% ellipse")
    if truths:
        _draw_truth_and_rival(plan, named, points, is_track=is_track)
        _draw_errors(figure.add_subplot(grid[1, 0]), groups, points)
        _draw_distributions(figure.add_subplot(grid[1, 1]), receivers, groups)
    if site.localizer.scene is not None:
        _draw_paths(plan, site, named[0])
    draw_site(plan, site.localizer, site.names, view)

    # By their lines, since a label that starts with an underscore would be left out.
    keys = [line for line in plan.lines if not str(line.get_label()).startswith("_child")]
    labels = [f" {line.get_label()}" for line in keys]
    rows = math.ceil(len(keys) / min(6, 72 // max(map(len, labels)) + 1))
    columns = math.ceil(len(keys) / rows)
    legend = figure.legend(keys, labels, loc="outside upper center", ncols=columns)
    for key, text in zip(legend.get_lines(), legend.get_texts(), strict=True):
        key.set(markersize=max(key.get_markersize(), 6), linewidth=max(key.get_linewidth(), 1.2))
        text.set_parse_math(False)


def _groups(receivers: Sequence[Receiver]) -> list[_Group]:
    """A colour for each tag. Of too many, the worst have one, and the rest are a pale crowd."""
    if len(receivers) == 1:
        return [_Group("firstpath", _OURS, receivers)]
    crowd = []
    if len(receivers) > len(_TAGS):
        ranked = sorted(receivers, key=Receiver.doubt, reverse=True)
        receivers, rest = ranked[:_WORST], ranked[_WORST:]
        crowd = [_Group(f"{len(rest):,} better tags", _CROWD, rest)]
    names = [
        r.tag if len(r.tag) <= _LONGEST_NAME else f"…{r.tag[1 - _LONGEST_NAME :]}"
        for r in receivers
    ]
    return [_Group(n, c, [r]) for n, c, r in zip(names, _TAGS, receivers, strict=False)] + crowd


def _parted(receivers: Sequence[Receiver], rows_of: Callable[[Receiver], Any]) -> Floats:
    """With a row of NaN in each pause and between receivers, so that no line crosses there."""
    parts = []
    for receiver in receivers:
        steps = np.diff(receiver.seconds)
        usual = np.quantile(steps, 0.9) if steps.size else 0.0
        pauses = np.flatnonzero(steps > _PAUSE * usual) + 1
        parts.append(np.insert(rows_of(receiver), [0, *pauses], np.nan, axis=0))
    return np.vstack(parts)[1:]


def _bulk(points: Floats) -> Floats:
    """The corners of a box around all but the farthest strays."""
    points = points[np.isfinite(points[:, 0])]
    return np.quantile(points, [0.005, 0.995], axis=0) if points.size else points


def _dots(points: int) -> dict[str, Any]:
    size = 4 if points < _DENSE else 2
    return {"ls": "", "marker": "o", "mew": 0, "ms": size, "rasterized": points > _MANY}


def _draw_fixes(ax: Axes, group: _Group, points: int, count: int, *, is_track: bool) -> None:
    """`points` is how many stand out in all, and `count` how many ellipses this group may have."""
    rows, is_crowd = _parted(group.receivers, lambda r: r.fixes.mean), group.color == _CROWD
    points = max(len(rows), _DENSE) if is_crowd else points
    line: dict[str, Any] = {
        "lw": 1.8 if points < _DENSE else 1.0 if points < _MANY else 0.6,
        "rasterized": points > _MANY,
    }
    style: dict[str, Any] = (line if is_track else _dots(points)) | {
        "zorder": 2.5 if is_crowd else 4
    }
    ax.plot(*rows.T, color=group.color, label=group.label, **style)
    if not is_crowd:
        _draw_ellipses(ax, group.receivers[0].fixes, group.color, count)


def _draw_truth_and_rival(
    ax: Axes, receivers: Sequence[Receiver], points: int, *, is_track: bool
) -> None:
    walk, dots = _parted(receivers, lambda r: r.truth)[:, :2], _dots(points)
    style: dict[str, Any] = dots | {"marker": "+", "mew": 0.6}
    if is_track:  # with a mark where each stretch starts, for a receiver that stands still
        style |= {"ls": "--", "lw": 0.9, "ms": 6, "markevery": np.r_[True, np.isnan(walk[:-1, 0])]}
    layer = 4.5 if len(receivers) == 1 else 3.9  # or it would hide the tags' colours
    ax.plot(*walk.T, color=_TRUTH, zorder=layer, label="truth", **style)
    rival = _parted(receivers, lambda r: r.rival)[:, :2]
    ax.plot(*rival.T, color=_THEIRS, alpha=0.6, zorder=3, label="least squares", **dots)


def _draw_ellipses(ax: Axes, fixes: Fix, color: str, count: int) -> None:
    """Of evenly spaced epochs, less those that would lie on one another."""
    from matplotlib.patches import Ellipse

    fixed = np.flatnonzero(np.isfinite(fixes.mean[:, 0]))
    step = len(fixed) // count + 1
    chosen = fixed[step // 2 :: step]
    drawn: list[Ellipse] = []
    for i, major, minor, angle in zip(chosen, *ellipses(fixes.covariance[chosen]), strict=True):
        if all(
            math.dist(fixes.mean[i], other.center) > minor + other.height / 2 for other in drawn
        ):
            drawn.append(Ellipse(fixes.mean[i], 2 * major, 2 * minor, angle=angle))
            ax.add_patch(drawn[-1]).set(fc=f"{color}18", ec=f"{color}99", lw=0.6, zorder=3.5)


def _draw_paths(ax: Axes, site: Site, receiver: Receiver) -> None:
    """Those of the middle one of the epochs with the most ranges explained."""
    ranges, fixes = receiver.measured.ranges, receiver.fixes
    counts = np.isfinite(ranges).sum(axis=1) - fixes.unexplained
    fullest = np.flatnonzero(counts == counts.max())
    if counts[i := fullest[len(fullest) // 2]] < 1 or np.isnan(mode := fixes.mode[i]).any():
        return
    routes = explain(site.localizer, ranges[i], mode, fixes.clock[i], fixes.z[i]).values()
    if lines := [np.vstack([r.points, (np.nan, np.nan)]) for r in routes if r.is_known]:
        ax.plot(*np.vstack(lines).T, color=_RAYS, lw=1, zorder=3.8, label="one epoch's paths")
        ax.plot(*mode, "o", color=_RAYS, mec="w", mew=1.2, ms=8, zorder=4.6)


def _draw_errors(ax: Axes, groups: Sequence[_Group], points: int) -> None:
    """Over time, on a logarithmic axis, since one may be a hundred times another."""
    lines = [(group, 1) for group in groups if group.color != _CROWD]
    if len(groups) == 1:
        lines.insert(0, (groups[0]._replace(color=_THEIRS), 2))
    style: dict[str, Any] = {"lw": 1 if points < _DENSE else 0.5, "rasterized": points > _MANY}
    lowest = []
    for group, column in lines:
        rows = _parted(group.receivers, lambda r: np.column_stack([r.seconds, *r.errors()]))
        if (known := rows[rows[:, column] > 0, column]).size:
            ax.semilogy(rows[:, 0], rows[:, column], ".-", color=group.color, ms=1, **style)
            lowest.append(np.quantile(known, 0.02))
    if lowest:
        ax.set_ylim(bottom=0.8 * min(lowest))
        _label_decades(ax.yaxis)
    ax.margins(x=0)
    has_times = groups[0].receivers[0].log.start_time is not None
    ax.set(xlabel="time (s)" if has_times else "epoch", ylabel="error (m)")


def _draw_distributions(ax: Axes, receivers: Sequence[Receiver], groups: Sequence[_Group]) -> None:
    """Ours and least squares' over the same epochs; and finely, ours over all, and each tag's."""
    ends: list[float] = []

    def draw_one(name: str, errors: Floats, color: str, style: dict[str, Any]) -> None:
        if (errors := errors[errors > 0]).size:
            label = name and f"{name}: mean {errors.mean():.{1 if errors.mean() >= 10 else 2}f} m"
            ax.semilogx(np.percentile(errors, _LEVELS), _LEVELS, c=color, label=label, **style)
            ends.extend(np.percentile(errors, [2, 99]) * (0.8, 1.25))

    name, color = ("firstpath", _OURS) if len(groups) == 1 else ("all tags", _TRUTH)
    every, rival = all_errors(receivers)
    (ours, theirs), count = paired(every, rival), np.isfinite(every).sum()
    draw_one(name, ours, color, {"lw": 1.8, "zorder": 3})
    draw_one("least squares", theirs, _THEIRS, {"lw": 1.8, "zorder": 3})
    if len(ours) < count:
        draw_one(f"{name}, all {count:,} epochs", every, color, {"lw": 1, "ls": "--"})
    for group in groups if len(groups) > 1 else ():
        if group.color != _CROWD:
            draw_one("", group.receivers[0].errors()[0], group.color, {"lw": 0.8})
    if ends:
        ax.set_xlim(min(ends), max(ends))
        _label_decades(ax.xaxis)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, labelspacing=0.2)
    which = f", in the {len(ours):,} epochs that both fix" * bool(0 < len(ours) < count)
    ax.set(xlabel=f"error (m){which}", ylabel="percentile", ylim=(0, 100))
    levels = [0, *sorted(PERCENTILES.values())]
    ax.set_yticks(levels, [str(level) * (level != 95) for level in levels], fontsize=8)


def _label_decades(axis: Any) -> None:
    """In plain numbers, with 2 and 5 between the decades if there are few."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
