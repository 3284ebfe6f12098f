"""The cost of one range, −log density, as least squares.

The residual √(2 cost) gives the cost exactly, but is no model for a step: its slope vanishes in the
tails, so Gauss–Newton leaps. A step is taken on a quadratic with the cost's own gradient, and the
least curvature that keeps it above the cost. That is iteratively reweighted least squares: for a
Huber or a Cauchy loss this curvature is the usual weight. Its minimum lowers the cost too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from .._likelihood.range_likelihood import RangeLikelihood
    from .._localization.localizer import Localizer
    from .._support.checks import Floats

    Field: TypeAlias = Callable[[Floats], Floats]  # of points, of shape (N, 2) or (N, 3)

_LADDER = np.linspace(0, 1, 24)
_LEAST_WEIGHT = 1e-6  # of a direct path's. Below 2⁻²⁴, GTSAM's Cholesky takes a system for singular


def _trial_steps(noise: float, error: float) -> Floats:
    """Both ways, from within the noise to well past the range's circle."""
    shortest, longest = noise / 4, 4 * (abs(error) + 8 * noise)
    steps: Floats = shortest * (longest / shortest) ** _LADDER
    return np.concatenate([steps, -steps])


def _root_weight(steps: Floats, rises: Floats, slope: float, noise: float) -> float:
    """√w for the least w with slope t + w t²/2 ≥ the cost's rise, at each step t."""
    weight = np.max(2 * (rises - slope * steps) / steps**2)
    return math.sqrt(max(weight, _LEAST_WEIGHT / noise**2))


class RadialCost:
    """That of a `RangeLikelihood`, which depends on the distance alone and is 0 at its peak."""

    size = 1

    def __init__(
        self,
        likelihood: RangeLikelihood,
        anchor: Floats,
        measured: float,
        height: float,
        los: bool | None,
    ) -> None:
        self._logpdf = partial(likelihood.logpdf, measured, height=height, los=los)
        self._gradient = partial(likelihood.gradient, measured, height=height, los=los)
        self._anchor, self._noise = anchor, likelihood.noise_std
        straight = np.maximum(measured + self._noise * np.linspace(-8, 8, 65), abs(height))
        trials = np.sqrt(straight**2 - height**2)
        trials = np.unique(np.concatenate([trials, np.linspace(0, trials[-1], 128)]))
        for _ in range(6):  # each round narrows the bracket 32 times
            best = int(np.argmax(self._logpdf(trials)))
            self._mode = trials[best]
            trials = np.linspace(
                trials[max(best - 1, 0)], trials[min(best + 1, trials.size - 1)], 65
            )
        self._peak = self._logpdf(self._mode)

    def residual(self, point: Floats) -> Floats:
        """r with |r|²/2 = the cost. It changes sign at the peak."""
        distance = math.dist(point, self._anchor)
        drop = max(self._peak - self._logpdf(distance), 0)
        return np.array([math.copysign(math.sqrt(2 * drop), distance - self._mode)])

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """A and r, such that |A step + r|²/2 is the quadratic, but for a constant."""
        offset = point - self._anchor
        distance = math.hypot(*offset)
        steps = _trial_steps(self._noise, distance - self._mode)
        rises = self._logpdf(distance) - self._logpdf(np.abs(distance + steps))
        slope = -self._gradient(distance)
        root = _root_weight(steps, rises, slope, self._noise)
        outward = offset / distance if distance else offset
        return root * outward[np.newaxis], np.array([slope / root])


class FieldCost:
    """One that depends on every coordinate, of which there are two or three. It has a row across
    the nearest circle or sphere, which for a reflection is not about the anchor, and rows along it.
    """

    size = 3

    def __init__(
        self, logpdf: Field, gradient: Field, anchor: Floats, measured: float, noise: float
    ) -> None:
        self._logpdf, self._gradient = logpdf, gradient
        self._anchor, self._measured, self._noise = anchor, measured, noise
        # No density that holds the noise is above the noise's own peak; 1 is room for rounding.
        self._ceiling = 1 - math.log(noise * math.sqrt(2 * math.pi))
        logpdf(np.empty((0, 3)))  # which checks the values

    def residual(self, point: Floats) -> Floats:
        """r with |r|²/2 = the cost."""
        cost = self._ceiling - self._logpdf(point[np.newaxis])[0]
        return np.array([math.sqrt(2 * max(cost, 0)), 0, 0])

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """As `RadialCost.linearised`."""
        size = len(point)
        nearby = self._noise / 4 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        gradients = -self._gradient(point + nearby)[:, :size]
        # They point across the circle, on its flank and to either side of its crest alike.
        axes = np.linalg.eigh(gradients.T @ gradients)[1].T
        steps = _trial_steps(self._noise, self._measured - math.dist(point, self._anchor[:size]))
        trials = point + steps[:, np.newaxis] * axes[:, np.newaxis]
        logs = self._logpdf(np.vstack([point, *trials]))
        rises, slopes = (logs[0] - logs[1:]).reshape(size, -1), axes @ gradients[0]
        roots = [_root_weight(steps, rises[k], slopes[k], self._noise) for k in range(size)]
        rows = np.pad(np.diag(roots) @ axes, ((0, self.size - size), (0, 0)))
        return rows, np.pad(slopes / roots, (0, self.size - size))


def localizer_cost(
    localizer: Localizer, anchor: int, measured: float, los: bool | None
) -> FieldCost:
    def field(method: Callable[..., Floats], points: Floats) -> Floats:
        # Made for each call: a graph has many factors, and a site may have many anchors.
        ranges = np.full(len(localizer.anchors), np.nan)
        ranges[anchor] = measured
        return method(points, ranges, los=None if los is None else np.full(len(ranges), los))

    noise, logpdf = float(localizer.noise_std[anchor]), partial(field, localizer.log_weights)
    gradient = partial(field, localizer.gradient)
    return FieldCost(logpdf, gradient, localizer.anchors[anchor], measured, noise)


def spatial_cost(
    likelihood: RangeLikelihood, anchor: Floats, measured: float, los: bool | None
) -> FieldCost:
    """Walls are upright, so distance and height count differently. A point without z is at 0."""

    def logpdf(points: Floats) -> Floats:
        x, y, z = (np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) - anchor).T
        return np.asarray(likelihood.logpdf(measured, np.hypot(x, y), height=z, los=los))

    gradient = partial(_differences, logpdf, likelihood.noise_std / 1000)
    return FieldCost(logpdf, gradient, anchor, measured, likelihood.noise_std)


def _differences(function: Field, step: float, points: Floats) -> Floats:
    size = points.shape[1]
    ends = points[:, np.newaxis] + step * np.vstack([np.eye(size), -np.eye(size)])
    values = function(ends.reshape(-1, size)).reshape(-1, 2, size)
    slopes: Floats = (values[:, 0] - values[:, 1]) / (2 * step)
    return slopes
