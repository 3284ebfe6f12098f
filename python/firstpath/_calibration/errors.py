"""The law of a measurement's error, and how it is learnt.

Each is judged at its *cavity*: the normal law of its error under all the other measurements.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from .._core import OPAQUE_DEPTH, OUTLIER_SCALE

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Indices
    from .links import Links

# Logarithms. The first three are each anchor's own: its noise, its mean delay through walls at no
# distance, and its sight distance. Then how the delay grows over a usual distance, the delay and
# the opacity of a metre of solid, and the odds of an outlier.
NOISE, DELAY, SIGHT, GROWTH, WALL_BIAS, OPACITY, OUTLIERS = range(7)
_OWN = 3
_OWN_SPREAD = np.array([0.3, 0.7, 1.0])  # among anchors, until the log tells it
_COMMON_SPREAD = np.array([5.0, 1.5, 1.5, 1.5, 2.0, 2.0, 2.0])
_LONGEST_STEP = 0.5
_LEAST_DELAY = 2.5  # in noises: a shorter one is only a skew, and trades against the offset
_LEAST_NOISE = 2e-3  # metres


class Tilt(NamedTuple):
    """The log-density of each measurement at its cavity, and what it makes of the error."""

    log_density: Floats
    slope: Floats  # by the cavity's mean
    precision: Floats  # of the normal factor that would do as much


def _normal(mean: Floats, variance: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * mean**2 / variance) / np.sqrt(math.tau * variance)
    return density


def _precision(curvature: Floats, cavity: Floats, least: Floats, most: Floats) -> Floats:
    """A density that is not log-concave would give a negative one, which no fit survives."""
    return np.clip(curvature / np.maximum(1 - curvature * cavity, 1e-9), least, most)


class RangeErrors:
    """A normal error, late by an exponential if its link is blocked; or else an outlier."""

    def __init__(self, anchors: int, noise: float, distance: float) -> None:
        self.distance = distance  # a usual one
        self.common = np.log([noise, 2 * noise, 10 * distance, 1, 0.5, 0.5, 0.01])
        self.own = np.zeros((anchors, _OWN))
        self.is_free = np.ones(len(self.common), bool)
        self._own_variance = _OWN_SPREAD**2
        self.noise_doubt = 0.0  # the deviation of the common noise's logarithm
        self._centre = self.common.copy()

    def blame_walls(self, depth: float) -> None:
        """Starts from the other end of a flat valley: all delay is that of this much solid."""
        self.own[:, DELAY:] *= ~self.is_free[DELAY:_OWN]
        if self.is_free[[DELAY, WALL_BIAS]].all() and depth > 0:
            delay = self.value(DELAY) * (1 + self.value(GROWTH))
            self.common[WALL_BIAS] = math.log(min(delay / depth, 10))
            self.common[DELAY] -= math.log(4)

    def reset(self, noise: float, delay: float) -> None:
        """For a map's paths, beside which only the noise and a background are learnt."""
        if self.is_free[NOISE]:
            self.common[NOISE] = math.log(noise)
        self.common[DELAY], self.is_free[[SIGHT, WALL_BIAS, OPACITY]] = math.log(delay), False

    @property
    def noise(self) -> float:
        return math.exp(self.common[NOISE])

    def each(self, which: int) -> Floats:
        values: Floats = np.exp(self.common[which] + self.own[:, which])
        return values

    def value(self, which: int) -> float:
        return math.exp(self.common[which])

    def hold(self, which: int, values: Floats) -> None:
        """Sets a parameter, which is then not learnt."""
        logs = np.log(np.maximum(values, 1e-12))
        self.common[which], self.is_free[which] = np.median(logs), False
        if which < _OWN:
            self.own[:, which] = logs - self.common[which]

    def tilt(self, links: Links, anchor: Indices, mean: Floats, cavity: Floats) -> Tilt:
        """It keeps each range's scores for `learn`, and its chances of being late or an outlier."""
        noise_squared = self.each(NOISE)[anchor] ** 2
        own = noise_squared + links.variance
        variance = own + cavity
        near = self.each(DELAY)[anchor]
        far = near * self.value(GROWTH) * links.straight / self.distance
        in_walls = self.value(WALL_BIAS) * links.solid
        delay = near + far + in_walls
        by_distance = links.straight / self.each(SIGHT)[anchor]
        by_walls = self.value(OPACITY) * np.minimum(links.solid, OPAQUE_DEPTH)
        clear, blocked = links.shares(np.exp(-by_distance - by_walls))
        odds = self.value(OUTLIERS)

        # The normal law, the same convolved with the exponential, and their derivatives.
        normal, rate = _normal(mean, variance), np.sqrt(variance) / delay
        excess = mean + (links.length - links.straight)
        late = rate**2 / 2 - excess / delay + special.log_ndtr(excess / np.sqrt(variance) - rate)
        late = np.exp(np.minimum(late, 0)) / delay
        edge = _normal(excess, variance)
        normal_1, late_1 = -mean / variance * normal, (edge - late) / delay
        normal_2 = (mean**2 / variance - 1) / variance * normal
        late_2 = (-excess / variance * edge - late_1) / delay
        outlier = odds / (math.pi * OUTLIER_SCALE * (1 + (mean / OUTLIER_SCALE) ** 2))
        density = clear * normal + blocked * late + links.others + outlier + 1e-300
        slope = (clear * normal_1 + blocked * late_1) / density
        second = (clear * normal_2 + blocked * late_2) / density

        by_delay = late * (excess / delay - 1 - rate**2) + edge * rate**2
        by_delay *= blocked / (density * delay)
        by_hazard = clear * (late - normal) / density
        self.clear, self.late = clear * normal / density, blocked * late / density
        self.outliers, self.widening = outlier / density, clear * normal_2 / density
        self._scores = np.column_stack(
            [
                second * noise_squared,
                by_delay * (near + far),
                -by_hazard * by_distance,
                by_delay * far,
                by_delay * in_walls,
                by_hazard * by_walls,
                self.outliers - odds / (1 + odds),
            ]
        )
        # A residual that several ranges share must not count once for each.
        self._sharing = np.minimum(variance / own, 30)
        least = 0.5 * self.late / (noise_squared + delay**2)
        precision = _precision(slope**2 - second, cavity, least, 1 / own)
        return Tilt(np.log(density / (1 + odds)), slope, precision)

    def learn(self, anchor: Indices, weight: float, may_differ: bool) -> None:
        """A step of Fisher scoring. The ranges count for `weight` each."""
        scores, count = self._scores * self.is_free, len(self.own)
        size = len(self.common)
        gradient, information = np.zeros((count, size)), np.zeros((count, size, size))
        for i in range(size):
            gradient[:, i] = np.bincount(anchor, weight * scores[:, i], count)
            weighted = weight * self._sharing * scores[:, i]
            for k in range(i + 1):
                total = np.bincount(anchor, weighted * scores[:, k], count)
                information[:, i, k] = information[:, k, i] = total

        self._centre[DELAY] = self.common[NOISE] + math.log(3)
        prior = _COMMON_SPREAD**-2.0
        pull = gradient.sum(axis=0) + prior * (self._centre - self.common) * self.is_free
        curvature = information.sum(axis=0) + np.diag(prior + 0.5)
        own_prior = 1 / self._own_variance
        own_pull = gradient[:, :_OWN] - own_prior * self.own * self.is_free[:_OWN]
        inverse = np.linalg.inv(information[:, :_OWN, :_OWN] + np.diag(own_prior)) * may_differ
        gain = inverse @ information[:, :_OWN]  # each anchor's own part is solved for
        pull -= np.einsum("aij,ai->j", gain, own_pull)
        curvature -= np.einsum("aij,aik->jk", gain, information[:, :_OWN])
        step = np.linalg.solve(curvature, pull).clip(-_LONGEST_STEP, _LONGEST_STEP)
        own_step = (inverse @ own_pull[..., np.newaxis])[..., 0] - gain @ step
        self.common += 0.8 * step
        self.own += 0.8 * own_step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        self.noise_doubt = math.sqrt(np.linalg.inv(curvature)[NOISE, NOISE])
        if may_differ:  # MacKay's fixed point, so that anchors differ only as far as they prove to
            determined = count - own_prior * np.diagonal(inverse, axis1=1, axis2=2).sum(axis=0)
            self._own_variance = ((self.own**2).sum(axis=0) + _OWN_SPREAD**2 / 4) / (determined + 1)
        self._keep_within_limits()

    def _keep_within_limits(self) -> None:
        if self.is_free[NOISE]:
            self.common[NOISE] = np.clip(self.common[NOISE], math.log(_LEAST_NOISE), 7)
        if self.is_free[DELAY]:
            least = math.log(_LEAST_DELAY / (1 + self.value(GROWTH))) + self.common[NOISE]
            self.common[DELAY] = max(self.common[DELAY], least)


class AngleErrors:
    """A normal error, or else any angle at all."""

    def __init__(self, anchors: int) -> None:
        self.noise, self.is_free = np.full(anchors, 0.15), True
        self.stray = 0.1  # the share of the second kind

    def hold(self, noise: Floats) -> None:
        self.noise, self.is_free = np.broadcast_to(noise, self.noise.shape), False

    def tilt(self, links: Links, anchor: Indices, mean: Floats, cavity: Floats) -> Tilt:
        own = self.noise[anchor] ** 2
        variance = own + cavity
        normal = (1 - self.stray) * _normal(mean, variance)
        density = normal + self.stray / math.tau
        self._fits = fits = normal / density
        slope = -fits * mean / variance
        second = fits * (mean**2 / variance - 1) / variance
        self._sums = (fits * own / variance**2 * mean**2).sum(), (fits * own / variance).sum()
        return Tilt(np.log(density), slope, _precision(slope**2 - second, cavity, 0 * own, 1 / own))

    def learn(self) -> None:
        self.stray = max(1 - (self._fits.sum() + 9) / (len(self._fits) + 10), 1e-3)
        if self.is_free:
            ratio = np.clip((self._sums[0] + 1) / (self._sums[1] + 1), 0.4, 2.5)
            self.noise = np.clip(self.noise * math.sqrt(ratio), 1e-3, 1)
