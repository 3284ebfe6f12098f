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
_RING = 0.5 + np.arange(4) * np.pi / 2
_STARTS = np.array([(0, 0), *zip(np.cos(_RING), np.sin(_RING), strict=True)])
_START_HEIGHTS = np.array([0.5, 0.1, 0.9, 0.1, 0.9])  # of their range: either side of a mirror
_MOST_STEPS, _LEAST_STEP = 100, 1e-5
_RANGES_AT_ONCE = 20_000


def least_squares(
    anchors: Floats,
    ranges: Floats,
    *,
    z: float | tuple[float, float] = 0.0,
    bounds: Sequence[float] | None = None,
    has_clock: bool = False,
    progress: bool = False,
) -> Floats:
    """The (x, y, z, clock) of each epoch with the least sum of squared residuals, from five starts.

    It is NaN where there are no more ranges than unknowns. With a clock, the cost may fall all the
    way to infinity, so the default bounds are then the anchors' box, grown by its diagonal.
    """
    counts = np.isfinite(ranges).sum(axis=1)
    if bounds is None:
        low, high = anchors[:, :2].min(axis=0), anchors[:, :2].max(axis=0)
        margin = np.hypot(*(high - low)) if has_clock else np.inf
        bounds = (*(low - margin), *(high + margin))
    box = np.column_stack([np.reshape(bounds, (2, 2)), np.broadcast_to(z, 2)])
    solutions = np.full((len(ranges), 4), np.nan)
    enough = counts[counts > 2 + has_clock + (box[0, 2] < box[1, 2])]
    with progress_bar(progress, len(enough), "least squares", "epoch") as bar:
        for count in np.unique(enough):
            epochs = np.flatnonzero(counts == count)
            for part in np.array_split(epochs, -(-len(epochs) * count // _RANGES_AT_ONCE)):
                block = ranges[part]
                heard = np.nonzero(np.isfinite(block))
                places = anchors[heard[1]].reshape(-1, count, 3).transpose(0, 2, 1).copy()
                solutions[part] = _solve(places, block[heard].reshape(-1, count), box, has_clock)
                bar.update(len(part))
    return solutions


def _solve(places: Floats, ranges: Floats, box: Floats, has_clock: bool) -> Floats:
    """Levenberg-Marquardt within a box, on every epoch and start at once. `places` is (E, 3, M)."""
    epochs = np.arange(len(ranges)).repeat(len(_STARTS))
    low, high = box

    def misfit(points: Floats, of: NDArray[np.intp]) -> tuple[Floats, Floats, Floats]:
        """The residuals, the distances' gradients and the best clock, which is solved for."""
        legs = points[..., np.newaxis] - places[of]
        distances = np.sqrt(np.einsum("eim,eim->em", legs, legs) + 1e-18)
        residuals, slopes = ranges[of] - distances, legs / distances[:, np.newaxis]
        if not has_clock:
            return residuals, slopes, np.zeros((len(of), 1))
        clocks = residuals.mean(axis=1, keepdims=True)
        return residuals - clocks, slopes - slopes.mean(axis=2, keepdims=True), clocks

    points = _starts(places, box)
    damping, moving = np.full(len(points), 0.1), np.arange(len(points))
    residuals, slopes, clocks = misfit(points, epochs)
    for _ in range(_MOST_STEPS):
        at, jacobian = points[moving], slopes[moving]
        descent = np.einsum("eim,em->ei", jacobian, residuals[moving])
        # A coordinate that presses on the box is held there, as a given height always is.
        is_free = np.where(descent > 0, at < high, at > low)[..., np.newaxis]
        jacobian *= is_free
        normal = jacobian @ jacobian.transpose(0, 2, 1) + damping[moving, None, None] * np.eye(3)
        steps = np.linalg.solve(normal, descent[..., np.newaxis] * is_free)[..., 0]
        trials = (at + steps).clip(low, high)
        tried = misfit(trials, epochs[moving])
        fall = (residuals[moving] ** 2 - tried[0] ** 2).sum(axis=1)
        is_better = fall > 0
        for kept, new in zip((points, residuals, slopes, clocks), (trials, *tried), strict=True):
            kept[moving[is_better]] = new[is_better]
        # Marquardt's rule, by how much of the linear model's promise the step has kept.
        promise = (steps * (descent + damping[moving, None] * steps)).sum(axis=1)
        factors = np.select([fall < 0.25 * promise, fall > 0.75 * promise], [5, 0.4], 1)
        damping[moving] = np.maximum(damping[moving] * factors, 1e-6)
        if not (moving := moving[abs(steps).max(axis=1) > _LEAST_STEP]).size:
            break
    costs = (residuals**2).sum(axis=1).reshape(len(ranges), -1)
    best = costs.argmin(axis=1) + len(_STARTS) * np.arange(len(ranges))
    return np.column_stack([points[best], clocks[best]])


def _starts(places: Floats, box: Floats) -> Floats:
    centres = places[:, :2].mean(axis=2)
    radii = np.linalg.norm(places[:, :2] - centres[..., np.newaxis], axis=1).max(axis=1)
    across = centres[:, np.newaxis] + radii[:, np.newaxis, np.newaxis] * _STARTS
    heights = np.tile(box[0, 2] + np.ptp(box[:, 2]) * _START_HEIGHTS, len(places))
    points: Floats = np.column_stack([across.reshape(-1, 2), heights]).clip(*box)
    return points
