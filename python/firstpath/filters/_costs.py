"""The cost of one range, −log density, as least squares.

The residual √(2 cost) gives the cost exactly, but is no model for a step: its slope vanishes in the
tails, so Gauss–Newton leaps. A step is taken on a quadratic with the cost's own gradient, and the
least curvature that keeps it above the cost. That is iteratively reweighted least squares: for a
Huber or a Cauchy loss this curvature is the usual weight. Its minimum lowers the cost too.
"""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._likelihood.range_likelihood import RangeLikelihood
    from .._localization.localizer import Localizer
    from .._support.checks import Floats

_LADDER = np.linspace(0, 1, 24)
_RING = np.exp(2j * np.pi * np.arange(16) / 16).view(np.float64).reshape(-1, 2)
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


class PlanarCost:
    """That of one anchor of a `Localizer`. A reflection's circle is not about the anchor, so this
    depends on both coordinates, and has a row across the nearest circle and a row along it."""

    size = 2

    def __init__(self, localizer: Localizer, anchor: int, measured: float, los: bool | None):
        self._localizer, self._index, self._measured, self._los = localizer, anchor, measured, los
        self._noise = float(localizer.noise_std[anchor])
        # No density that holds the noise is above the noise's own peak; 1 is room for rounding.
        self._ceiling = 1 - math.log(self._noise * math.sqrt(2 * math.pi))
        self._costs(np.empty((0, 2)))  # which checks the values

    def _costs(self, points: Floats) -> Floats:
        # Made for each call: a graph has many factors, and a site may have many anchors.
        ranges = np.full(len(self._localizer.anchors), np.nan)
        ranges[self._index] = self._measured
        los = None if self._los is None else np.full(len(ranges), self._los)
        return self._ceiling - self._localizer.log_weights(points, ranges, los=los)

    def residual(self, point: Floats) -> Floats:
        """r with |r|²/2 = the cost."""
        return np.array([math.sqrt(2 * max(self._costs(point[np.newaxis])[0], 0)), 0])

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """As `RadialCost.linearised`. The gradient is from differences on a ring, which is small
        beside the noise, and large beside the rounding of single precision."""
        radius = self._noise / 4
        costs = self._costs(np.vstack([point, point + radius * _RING]))
        rises = costs[1:] - costs[0]
        gradient = rises @ _RING * (2 / (len(_RING) * radius))
        # The cost changes most across a circle, on its flank and on its crest alike.
        axes = np.linalg.eigh((_RING.T * rises**2) @ _RING)[1].T
        distance = math.dist(point, self._localizer.anchors[self._index, :2])
        steps = _trial_steps(self._noise, self._measured - distance)
        trials = point + steps[:, np.newaxis] * axes[:, np.newaxis]
        along = self._costs(trials.reshape(-1, 2)).reshape(2, -1) - costs[0]
        slopes = axes @ gradient
        roots = np.array([_root_weight(steps, along[k], slopes[k], self._noise) for k in (0, 1)])
        return roots[:, np.newaxis] * axes, slopes / roots
