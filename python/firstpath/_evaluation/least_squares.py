"""Plain multilateration, which a localizer's errors are set beside."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._support.optional import progress_bar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# The anchors' centre, and a ring about it that no row of anchors is likely to be aligned with.
_STARTS = np.array([0, *np.exp(1j * (0.5 + np.arange(4) * np.pi / 2))])
_MOST_STEPS, _LEAST_STEP = 100, 1e-5
_RANGES_AT_ONCE = 20_000


def least_squares(
    anchors: Floats,
    ranges: Floats,
    *,
    z: float = 0.0,
    bounds: Sequence[float] | None = None,
    has_clock: bool = False,
    progress: bool = False,
) -> Floats:
    """The (x, y, clock) of each epoch with the least sum of squared residuals, from five starts.

    It is NaN where there are no more ranges than unknowns. With a clock, the cost may fall all the
    way to infinity, so the default bounds are then the anchors' box, grown by its diagonal.
    """
    counts = np.isfinite(ranges).sum(axis=1)
    if bounds is None:
        low, high = anchors[:, :2].min(axis=0), anchors[:, :2].max(axis=0)
        margin = np.hypot(*(high - low)) if has_clock else np.inf
        bounds = (*(low - margin), *(high + margin))
    solutions = np.full((len(ranges), 3), np.nan)
    enough = counts[counts > 2 + has_clock]
    with progress_bar(progress, len(enough), "least squares", "epoch") as bar:
        for count in np.unique(enough):
            epochs = np.flatnonzero(counts == count)
            for part in np.array_split(epochs, -(-len(epochs) * count // _RANGES_AT_ONCE)):
                block = ranges[part]
                heard = np.nonzero(np.isfinite(block))
                places = anchors[heard[1]].reshape(-1, count, 3) - (0, 0, z)
                solutions[part] = _solve(places, block[heard].reshape(-1, count), bounds, has_clock)
                bar.update(len(part))
    return solutions


def _solve(places: Floats, ranges: Floats, bounds: Sequence[float], has_clock: bool) -> Floats:
    """Levenberg-Marquardt on every epoch and start at once. Points are complex numbers."""
    epochs = np.arange(len(ranges)).repeat(len(_STARTS))
    anchors, heights = places[..., 0] + 1j * places[..., 1], places[..., 2]
    centres = anchors.mean(axis=1, keepdims=True)
    radii = abs(anchors - centres).max(axis=1, keepdims=True)

    def inside(points: Floats) -> Floats:
        xmin, ymin, xmax, ymax = bounds
        nearest: Floats = points.real.clip(xmin, xmax) + 1j * points.imag.clip(ymin, ymax)
        return nearest

    def misfit(points: Floats, of: NDArray[np.intp]) -> tuple[Floats, Floats, Floats]:
        """The residuals, the distances' gradients and the best clock, which is solved for."""
        legs = points[:, np.newaxis] - anchors[of]
        distances = np.sqrt(legs.real**2 + legs.imag**2 + heights[of] ** 2 + 1e-18)
        residuals, slopes = ranges[of] - distances, legs / distances
        clocks = residuals.mean(axis=1, keepdims=True) * has_clock
        return residuals - clocks, slopes - slopes.mean(axis=1, keepdims=True) * has_clock, clocks

    points = inside((centres + radii * _STARTS).ravel())
    damping, moving = np.full(len(points), 0.1), np.arange(len(points))
    residuals, slopes, clocks = misfit(points, epochs)
    for _ in range(_MOST_STEPS):
        # The normal equations a s + b conj(s) = g, for the step s.
        u = slopes[moving]
        a = (u * u.conj()).real.sum(axis=1) / 2 + damping[moving]
        b, g = (u * u).sum(axis=1) / 2, (u * residuals[moving]).sum(axis=1)
        trials = inside(points[moving] + (a * g - b * g.conj()) / (a * a - abs(b) ** 2))
        is_far = abs(trials - points[moving]) > _LEAST_STEP
        tried = misfit(trials, epochs[moving])
        is_better = (tried[0] ** 2).sum(axis=1) < (residuals[moving] ** 2).sum(axis=1)
        for kept, new in zip((points, residuals, slopes, clocks), (trials, *tried), strict=True):
            kept[moving[is_better]] = new[is_better]
        damping[moving] = np.maximum(damping[moving] * np.where(is_better, 0.4, 5), 1e-6)
        if not (moving := moving[is_far]).size:
            break
    costs = (residuals**2).sum(axis=1).reshape(len(ranges), -1)
    best = costs.argmin(axis=1) + len(_STARTS) * np.arange(len(ranges))
    return np.column_stack([points[best].real, points[best].imag, clocks[best]])
