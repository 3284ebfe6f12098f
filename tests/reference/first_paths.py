"""The density on an exact map: every path by brute force, weighed by the first-arrival law."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from . import localizer

UNBLOCKED, UNMAPPED, FLOOR, MISSING = 0.95, 0.05, 0.025, 0.005
PERMITTIVITY, WAVELENGTH, WIDEST_BEND = 5.3, 0.01, 0.9
HALF_HEARD, ROUGHNESS, TILT_LENGTH = 0.063, 0.2, 30.0


def knife_edge(v):
    """The amplitude that it leaves, by ITU-R P.526."""
    return 10 ** (-(6.9 + 20 * np.log10(np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)) / 20)


class Path(NamedTuple):
    points: np.ndarray  # from the anchor to the receiver
    corner: int | None = None  # the point at which it rounds one

    @property
    def legs(self):
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1)

    @property
    def directions(self):
        return np.diff(self.points, axis=0) / self.legs[:, np.newaxis]

    def variance(self, map_error):
        return (len(self.points) - 2 - 0.75 * bool(self.corner)) * (
            1.4 * map_error + ROUGHNESS
        ) ** 2

    def chance(self, reach):
        """Of being heard: from Fresnel's coefficient at each wall, and a knife edge's loss."""
        gain, legs = 1.0, self.legs
        for k, chord in enumerate(np.linalg.norm(np.diff(self.directions, axis=0), axis=1), 1):
            if k == self.corner:
                v = chord * np.sqrt(2 * legs[:k].sum() * legs[k:].sum() / (WAVELENGTH * legs.sum()))
                gain *= knife_edge(v)
            else:
                cosine = chord / 2
                inside = np.sqrt(PERMITTIVITY - 1 + cosine**2)
                gain *= (inside - cosine) / (inside + cosine)
        return 1 / (1 + (HALF_HEARD * legs.sum() / (gain * reach)) ** 3)

    def bearing(self, angle, std, end, map_error):
        """The density of a measured angle, which a rough wall widens."""
        x, y = self.directions[0] if end == "anchor" else -self.directions[-1]
        is_before = self.corner and end == "anchor"
        arm = (self.legs[: self.corner] if is_before else self.legs[self.corner :]).sum()
        std = np.sqrt(std**2 + self.variance(map_error) * (TILT_LENGTH**-2 + arm**-2))
        return localizer.bearing(angle - np.arctan2(y, x), std)


def _cross(a, b):
    return a[0] * b[1] - a[1] * b[0]


def _round(tracer, anchor, receiver, bounces, walls):
    """Paths that graze the corner between two walls, and bend into its shadow."""
    (before, corner), (_, after) = np.array(walls, dtype=float)
    sides = [(end - corner) / np.linalg.norm(end - corner) for end in (before, after)]
    near = corner - 1e-7 * sum(sides)  # outdoors, if the corner is convex

    def lines(start, end, most):
        found = [Path(np.array(line)) for line in tracer.lines(start, end, most)]
        return [path for path in found if path.legs.min() > 1e-3]  # not off its own walls

    for first in lines(anchor, near, bounces - 1):
        ray = first.directions[-1]
        if (side := np.sign(_cross(ray, sides[0]))) != np.sign(_cross(ray, sides[1])):
            continue
        for second in lines(near, receiver, bounces + 1 - len(first.points)):
            onward = second.directions[0]
            if 0 < side * np.arctan2(_cross(ray, onward), ray @ onward) < WIDEST_BEND:
                yield Path(np.vstack([first.points, second.points[1:]]), len(first.points) - 1)


def paths(tracer, anchor, receiver, bounces):
    """With at most `bounces` reflections and corners, and of corners one; shortest first."""
    found = [Path(np.array(line)) for line in tracer.lines(anchor, receiver, bounces)]
    for outline in tracer.outlines if bounces else ():
        for walls in zip(outline, outline[1:] + outline[:1], strict=True):
            found += _round(tracer, anchor, receiver, bounces, walls)
    return sorted(found, key=lambda path: path.legs.sum())


def weights(found, reach):
    """Each path's chance of being the first that is heard, then the chance that none is."""
    chances = np.array([UNBLOCKED * path.chance(reach) for path in found])
    none = np.cumprod([1, *(1 - chances)])
    return (1 - FLOOR) * chances * none[:-1], none[-1]


def log_density(site, found, place, background, ranges=None, angles=None, los=None):
    """Of a localizer's first anchor. `background` is that of reflections at `ranges`."""
    anchor, noise, t = site.anchors[0], site.noise_std[0], site.penetration
    direct = Path(np.array([anchor[:2], place]))

    def errors(path):
        return ranges - site.offsets[0] - np.hypot(path.legs.sum(), anchor[2] - site.z)

    def angle(path):
        return (
            1
            if angles is None
            else path.bearing(angles, site.angle_std[0], site.angles_at, site.map_error)
        )

    def term(path):
        deviation = np.sqrt(noise**2 + path.variance(site.map_error))
        return angle(path) * (
            1 if ranges is None else stats.norm.pdf(errors(path) / deviation) / deviation
        )

    shares, none = weights(found, site.reach)
    clear = MISSING * none
    if ranges is not None:
        background = localizer.unexplained(background, errors(direct), noise, site.reach)
    indirect = (FLOOR + UNMAPPED * none) * background / (1 if angles is None else 2 * np.pi)
    for share, path in zip(shares, found, strict=True):
        if len(path.points) == 2:
            clear += share
        else:
            indirect += share * term(path)
    error = None if ranges is None else errors(direct)
    late = 1 if ranges is None else localizer.through_walls(error, noise, site.penetration_bias[0])
    blocked = t * (1 - clear) * late * angle(direct) + (1 - t) * indirect
    inliers = (los is not False) * clear * term(direct) + (los is not True) * blocked
    return localizer.with_outliers(inliers, error, angles is not None)
