"""Scenes, and the biases and angles of arrival of links."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analytic.beam_sweep import BeamSweep
from .._analytic.distribution import AngleDistribution
from .._scene.scene import Scene
from .._support import checks
from .._support.optional import extra
from ._buildings import draw_buildings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from numpy.typing import ArrayLike

    from .._support.checks import Floats

_MARKED_BEAMS = 3
_LABELLED_ATOMS = 8


def scene(
    ax: Axes, scene: Scene, base: ArrayLike | None = None, mobile: ArrayLike | None = None
) -> None:
    """Draws the buildings and, given a link's two ends, its direct path and every reflection.

    Where the buildings' heights differ, the taller ones are darker.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    scene : Scene
    base, mobile : array_like, shape (2,) or (3,), optional
        The rays between them are labelled, for ``ax.legend()``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> scene = fp.Scene([[(-50, 30), (50, 30), (50, 40), (-50, 40)]])
    >>> figure = Figure()
    >>> _ = fp.plot.scene(figure.add_subplot(), scene, base=(-40, 0), mobile=(40, 0))
    >>> figure.savefig("scene.png")
    """
    require_axes(ax)
    if not isinstance(scene, Scene):
        raise checks.wrong_kind("scene", "a Scene", scene)
    if (base is None) != (mobile is None):
        raise TypeError("give both base and mobile or neither, got only one")
    if base is not None and mobile is not None:
        _rays(ax, scene, checks.floats("base", base), checks.floats("mobile", mobile))
    draw_buildings(ax, scene)
    if len(scene):
        ax.update_datalim(np.reshape(scene.bounds, (2, 2)))
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def bias(
    ax: Axes, bias: Any, *, cumulative: bool = False, upto: float | None = None, **style: Any
) -> Line2D:
    """Draws the density of a bias, or its cdf. Call it again to compare with another.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    bias : distribution or array_like
        Ours or SciPy's; or samples, of which those that are not finite are left out.
    cumulative : bool
        Draw the cdf.
    upto : float, optional
        The largest bias drawn, in metres. By default the 99th percentile.
    **style
        Passed to ``ax.plot``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> link, figure = fp.Link(fp.BooleanModel(60, widths=20), 200), Figure()
    >>> _ = fp.plot.bias(figure.add_subplot(), link.bias, cumulative=True)
    >>> figure.savefig("bias.png")
    """
    require_axes(ax)
    samples = None if hasattr(bias, "ppf") else _samples("bias", bias)
    if upto is None:
        upto = bias.ppf(0.99) if samples is None else np.quantile(samples, 0.99)
    if not 0 < (end := checks.number("upto", upto)) < math.inf:
        raise ValueError(f"upto must be positive and finite, got {upto}")
    x = np.linspace(0, end, 501)
    if cumulative:
        y = bias.cdf(x) if samples is None else np.searchsorted(samples, x, "right") / samples.size
    elif samples is None:
        x[0] = x[1] / 2  # the density may be infinite at zero
        y = bias.pdf(x)
    else:
        x, y = _histogram(samples, end, 60)
        style.setdefault("drawstyle", "steps-mid")
    (line,) = ax.plot(x, y, **style)
    line.sticky_edges.x[:], line.sticky_edges.y[:] = [0, end], [0]
    ax.update_datalim([(0, 0), (end, float(cumulative))])
    ax.set(xlabel="bias (m)", ylabel="probability" if cumulative else "density (per m)")
    return line


def aoa(ax: Axes, aoa: Any, *, sweep: BeamSweep | None = None, **style: Any) -> Line2D:
    """Draws the density of an angle of arrival, per radian. Atoms are stems in proportion.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Polar, or else the x axis is in degrees.
    aoa : AngleDistribution or array_like
        A distribution; or samples in radians, of which those that are NaN are left out.
    sweep : BeamSweep, optional
        Shades its three likeliest beams, and labels them with their probabilities.
    **style
        Passed to ``ax.plot``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> link, figure = fp.Link(fp.BooleanModel(60, widths=20), 200), Figure()
    >>> _ = fp.plot.aoa(figure.add_subplot(projection="polar"), link.aoa)
    >>> figure.savefig("aoa.png")
    """
    require_axes(ax)
    if sweep is not None and not isinstance(sweep, BeamSweep):
        raise checks.wrong_kind("sweep", "the result of beam_sweep", sweep)
    if isinstance(aoa, AngleDistribution):
        angles = (np.arange(2880) + 0.5) * math.tau / 2880  # off the poles at round angles
        density, atoms = aoa.pdf(angles), aoa.atoms
    else:
        angles, density = _histogram(_samples("aoa", aoa) % math.tau, math.tau, 120)
        atoms = np.empty(0), np.empty(0)
        style.setdefault("drawstyle", "steps-mid")

    polar = ax.name == "polar"
    unit = 1 if polar else 180 / math.pi
    if polar:
        angles, density = np.append(angles, angles[0] + math.tau), np.append(density, density[0])
    else:
        ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
        ax.set(xlabel="angle of arrival (°)", ylabel="density (per rad)")
    (line,) = ax.plot(unit * angles, density, **style)
    line.sticky_edges.y[:] = [0]
    ax.update_datalim([(0, 0)])
    if atoms[0].size:
        _stems(ax, unit * atoms[0], atoms[1], density.max() or atoms[1].max(), line.get_color())
    if sweep is not None:
        _beams(ax, sweep, unit)
    return line


def require_axes(ax: object) -> None:
    with extra("plot"):
        from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise checks.wrong_kind("ax", "Matplotlib axes", ax)


def _samples(name: str, values: object) -> Floats:
    array = checks.floats(name, values)
    finite: Floats = np.sort(array[np.isfinite(array)])
    if not finite.size:
        raise ValueError(f"{name} must have a finite sample, got none among {array.size}")
    return finite


def _histogram(samples: Floats, end: float, bins: int) -> tuple[Floats, Floats]:
    """Bin centres and densities. Samples past `end` count towards the total."""
    counts, edges = np.histogram(samples, bins, (0, end))
    return (edges[:-1] + edges[1:]) / 2, counts * bins / (samples.size * end)


def _rays(ax: Axes, scene: Scene, base: Floats, mobile: Floats) -> None:
    points, clear = scene.reflections(base, mobile).point, scene.trace(base, mobile).los
    base, mobile = base[:2], mobile[:2]
    for order, point in enumerate(points):
        path = np.transpose([base, point, mobile])
        if order == 0:
            ax.plot(*path, color="C1", linewidth=2.2, zorder=3, label="first reflection")
        else:
            ax.plot(*path, color="C0", linewidth=1, label="later ones" if order == 1 else None)
    label = f"direct path, {'clear' if clear else 'blocked'}"
    ax.plot(*np.transpose([base, mobile]), "-" if clear else ":", color="0.2", lw=1.2, label=label)
    for name, end, marker in (("base", base, "^"), ("mobile", mobile, "o")):
        ax.plot(*end, marker, color="0.1", markeredgecolor="w", ms=9, zorder=4, label=name)


def _stems(ax: Axes, x: Floats, masses: Floats, tallest: float, color: Any) -> None:
    heights = masses / masses.max() * tallest
    ax.vlines(x, 0, heights, color=color, linewidth=1.2)
    ax.plot(x, heights, "o", color=color, markersize=5, clip_on=False)
    if x.size <= _LABELLED_ATOMS:
        for angle, height, mass in zip(x, heights, masses, strict=True):
            ax.annotate(
                f"{mass:.0%}", (angle, height), (0, 6), textcoords="offset points", ha="center"
            )


def _beams(ax: Axes, sweep: BeamSweep, unit: float) -> None:
    for rank, (start, end) in enumerate(sweep.sectors[:_MARKED_BEAMS]):
        arc = unit * np.linspace(start, end, 64)
        shade: dict[str, Any] = {"color": "C1", "alpha": 0.42 / 1.8**rank, "linewidth": 0}
        shade["transform"] = ax.get_xaxis_transform()  # so that it spans any radius
        ax.fill_between(
            arc, 0, 1, label=f"beam {rank + 1}: {sweep.probabilities[rank]:.0%}", **shade
        )
        if end > math.tau and ax.name != "polar":
            ax.fill_between(arc - 360, 0, 1, **shade)
