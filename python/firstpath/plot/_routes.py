"""The paths that explain an epoch's ranges, as polylines.

`Paths` gives the way that a path leaves and arrives, and how far back it was last diffracted.
Shooting a ray from each end, and mirroring it in each wall that it meets, unfolds the rest.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .._localization.localizer import Localizer
    from .._localization.paths import Paths
    from .._scene.scene import Scene
    from .._support.checks import Floats

_SAME = 0.02  # metres between points that are one; the tables are in single precision
_MOST_RAYS = 2000  # that are tried for one path
# The points from the anchor to a source; none if that is not where the ray comes from.
_Start = Callable[[complex], list[complex]]


class Route(NamedTuple):
    kind: str
    points: Floats  # (n, 2), from the anchor on: the straight line if the path is not known
    excess: float  # of the range over that line
    is_known: bool = True


def explain(localizer: Localizer, ranges: Floats, mode: Floats, clock: float) -> dict[int, Route]:
    """By anchor, the likeliest path of each range that was heard."""
    # A mode is often on the very edge of a cell of the tables. This is just inside that cell.
    around = mode + 1e-3 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    place = around[localizer.log_weights(around, ranges, clock=clock).argmax()]
    heard = np.flatnonzero(np.isfinite(ranges)).tolist()
    routes = {index: _route(localizer, index, ranges[index] - clock, place) for index in heard}
    for route in routes.values():
        route.points[-1] = mode
    return routes


def _route(localizer: Localizer, index: int, measured: float, place: Floats) -> Route:
    assert localizer.scene is not None
    found, noise = localizer.paths(place, index), localizer.noise_std[index]
    excesses = (measured - localizer.offsets[index]) / localizer.range_scale - found.length
    weights, variances = found.chance / localizer.range_scale, noise**2 + found.std**2
    densities = weights * np.exp(-0.5 * excesses**2 / variances) / np.sqrt(math.tau * variances)
    straight, excess = np.array([localizer.anchors[index, :2], place]), excesses[0]

    # As for `Fix.unexplained`: the paths must hold most of the range's density.
    alone = np.where(np.arange(len(localizer.anchors)) == index, measured, np.nan)
    if 2 * densities.sum() > np.exp(localizer.log_weights([place], alone)[0]):
        if (best := densities.argmax()) == 0:
            return Route("direct", straight, excess)
        unfolder = _Unfolder(localizer, localizer.scene, index)
        if (points := unfolder.polyline(place, found, int(best))) is None:
            return Route("by walls slightly off", straight, excess, is_known=False)
        is_bent = found.last_stretch[best] < found.length[best] - _SAME
        return Route("round a corner" if is_bent else "reflected", points, excess)
    latest = 3 * noise + 5 * localizer.penetration_bias[index]
    if localizer.penetration and -3 * noise < excess < latest:
        return Route("through walls", straight, excess)
    return Route("unexplained", straight, excess, is_known=False)


class _Unfolder:
    """Of one path. Points are complex numbers."""

    def __init__(self, localizer: Localizer, scene: Scene, index: int) -> None:
        self.bounces, shift = localizer.bounces, complex(*localizer.map_shift)
        self.anchor, self.rays_left = complex(*localizer.anchors[index, :2]), _MOST_RAYS
        # A table's cell also has the paths that would reach it if the walls were a little off.
        self.slack = 3 + 6 * localizer.map_error
        rings = [ring[:, 0] + 1j * ring[:, 1] + shift for ring in scene.polygons]
        self.starts = np.concatenate([[], *rings])
        sides = np.concatenate([[], *(np.roll(ring, -1) - ring for ring in rings)])
        self.lengths, self.directions = abs(sides), sides / abs(sides)

    def polyline(self, position: Floats, found: Paths, k: int) -> Floats | None:
        """Of shape (n, 2), from the anchor to the position. None if the walls do not give it."""
        end, level = complex(*position), math.cos(found.elevation[k])
        source = end + cmath.rect(level * found.last_stretch[k], found.aoa[k])
        before = level * (found.length[k] - found.last_stretch[k])
        onward = self.anchor + cmath.rect(before, found.aod[k])

        def to_anchor(image: complex) -> list[complex]:
            if before < _SAME:
                return [self.anchor] if abs(image - self.anchor) < _SAME else []
            if abs(self.starts - image).min() > _SAME:
                return []
            return self._shoot(self.anchor, onward, lambda p: [p] * (abs(p - image) < _SAME))[::-1]

        points = self._shoot(end, source, to_anchor)
        return np.column_stack([np.real(points), np.imag(points)]) if points else None

    def _shoot(self, end: complex, source: complex, start: _Start) -> list[complex]:
        """By the fewest bounces, the ray from `end` towards an image, backwards."""
        tries = (self._unfold(end, source, start, count) for count in range(self.bounces + 1))
        return next(filter(None, tries), [])

    def _unfold(self, end: complex, source: complex, start: _Start, bounces: int) -> list[complex]:
        if bounces == 0:
            return (points := start(source)) and [*points, end]
        self.rays_left -= 1
        if self.rays_left < 0:
            return []
        # In each wall's frame the wall runs along +x from 0, and the outdoors are below it.
        near, far = ((point - self.starts) / self.directions for point in (end, source))
        facing = np.flatnonzero((near.imag < self.slack) & (far.imag > np.maximum(near.imag, 0)))
        near, far, lengths = near[facing], far[facing], self.lengths[facing]
        share = near.imag / (near.imag - far.imag)
        along = near.real + share * (far.real - near.real)
        beyond = abs(along - along.clip(0, lengths))
        across = beyond * (far.imag - near.imag) / abs(far - near)  # how far the ray misses it
        starts, directions = self.starts[facing], self.directions[facing]
        hits, images = starts + directions * along, starts + directions * far.conj()
        order = np.argsort(abs(hits - end) + 20 * across)  # the nearest walls, and squarely hit
        for k in order[across[order] < self.slack]:
            if points := self._unfold(hits[k], images[k], start, bounces - 1):
                points[-1] = starts[k] + directions[k] * along[k].clip(0, lengths[k])
                return [*points, end]
        return []
