"""One epoch's posterior in the plane, on a quadtree that is refined wherever mass could hide."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats

_START = 32  # cells along each side, at first
_SPLITS_PER_ROUND = 1500
_MAX_ROUNDS = 80
_MASS_TOLERANCE = 2e-5  # what a cell may hide, as a share of the whole
_CORNERS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Fix:
    """A position's posterior in the plane.

    Attributes
    ----------
    mean, mode : ndarray, shape (2,)
    covariance : ndarray, shape (2, 2)

    Examples
    --------
    >>> likelihood = fp.RangeLikelihood(fp.BooleanModel(60, widths=20), noise_std=1.0)
    >>> fix = likelihood.locate([[0, 0], [60, 0], [0, 80], [60, 80]], ranges=[50, 50, 50, 50])
    >>> fix.mode.round()
    array([30., 40.])
    """

    mean: Floats
    mode: Floats
    covariance: Floats


def locate(
    log_weights: Callable[..., Floats],
    logpdf: Callable[..., Floats],
    noise: float,
    anchors: Floats,
    heights: Floats,
    ranges: Floats,
    los: Floats | None,
    with_p_heard: bool,
) -> Fix:
    reach = np.clip(ranges, 0, 1e9)[:, np.newaxis] + 8 * noise
    low, high = (anchors - reach).min(axis=0), (anchors + reach).max(axis=0)
    origin = (low + high) / 2
    local = anchors - origin

    def log_density(points: Floats) -> Floats:
        spatial = np.column_stack([local, heights]) if heights.any() else local
        return log_weights(points, spatial, ranges, los=los, with_p_heard=with_p_heard)

    def cells_at(centres: Floats, half: Floats) -> Floats:
        """Rows of x, y, half width, log-density, and about the greatest one in the cell."""
        dx, dy = centres[:, :1] - local[:, 0], centres[:, 1:] - local[:, 1]
        distance = np.hypot(dx, dy)
        direction = np.arctan2(dy, dx)
        error = ranges - np.hypot(distance, heights)
        # Each range is likeliest where the cell comes closest to its circle.
        radius = math.sqrt(2) * half[:, np.newaxis]
        measured = np.stack(
            [np.broadcast_to(ranges, error.shape), ranges - np.clip(error, -radius, radius)]
        )
        own, best = logpdf(measured, distance, direction, height=heights, los=los)
        value = log_density(centres)
        return np.column_stack(
            [centres, half, value, value + np.maximum(best - own, 0).sum(axis=1)]
        )

    half = (high - low).max() / (2 * _START)
    ticks = half * np.arange(1 - _START, _START, 2)
    centres = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    cells = cells_at(centres, np.full(len(centres), half))
    for _ in range(_MAX_ROUNDS):
        chosen = _worth_splitting(cells, noise)
        if not chosen.size:
            break
        halves = cells[chosen, 2] / 2
        children = cells[chosen, np.newaxis, :2] + halves[:, np.newaxis, np.newaxis] * _CORNERS
        kept = np.delete(cells, chosen, axis=0)
        cells = np.concatenate([kept, cells_at(children.reshape(-1, 2), np.repeat(halves, 4))])

    log_mass = cells[:, 3] + 2 * np.log(cells[:, 2])
    mass = np.exp(log_mass - log_mass.max())
    mass /= mass.sum()
    mean = mass @ cells[:, :2]
    spread = cells[:, :2] - mean
    covariance = (spread.T * mass) @ spread
    peak = cells[np.argmax(cells[:, 3])]
    mode = _climb(log_density, peak[:2], peak[2])
    return Fix(origin + mean, origin + mode, (covariance + covariance.T) / 2)


def _worth_splitting(cells: Floats, noise: float) -> np.typing.NDArray[np.intp]:
    """The cells that could hold the mode or much more mass than they show, the worst first."""
    half, value, bound = cells[:, 2:].T
    log_area = 2 * np.log(half)
    log_total = np.logaddexp.reduce(value + log_area)
    share = bound + log_area - log_total
    hidden = share + np.log(0.02 - np.expm1(value - bound))
    urgency = np.maximum(hidden - math.log(_MASS_TOLERANCE), bound - value.max() - 0.1)
    candidates = np.flatnonzero((urgency > 0) & (half > noise / 8))
    return candidates[np.argsort(-urgency[candidates], kind="stable")[:_SPLITS_PER_ROUND]]


def _climb(log_density: Callable[[Floats], Floats], start: Floats, step: float) -> Floats:
    """The nearest maximum, on ever finer grids."""
    ticks = np.array([0.0, -1, 1, -2, 2, -3, 3])
    offsets = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    for _ in range(20):
        trials = start + step * offsets
        start, step = trials[np.argmax(log_density(trials))], step / 1.7
    return start
