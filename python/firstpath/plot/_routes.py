"""The paths that explain an epoch's ranges, as polylines.

A localizer's tables keep only a path's source: an image of the anchor, or of a corner that is
`offset` metres along the path. Shooting the ray back, and mirroring the source in each wall that it
meets, unfolds the rest.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .._localization.localizer import Localizer
    from .._scene.scene import Scene
    from .._support.checks import Floats

_SAME = 0.02  # metres between points that are one; the tables are in single precision
_MOST_RAYS = 2000  # that are tried for one path
_ASIDE = 1e-3  # metres from a corner, where a ray can end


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
    table = np.array(localizer._native.paths_at(index, *place))  # the straight line comes first
    weights, planar, sources, offsets = table[:, 0], table[:, 1], table[:, 2:4], table[:, 4]
    noise, rise = localizer.noise_std[index], localizer.anchors[index, 2] - localizer.z
    excesses = measured - localizer.offsets[index] - np.hypot(planar, rise)
    variances = noise**2 + table[:, 5]
    densities = weights * np.exp(-0.5 * excesses**2 / variances) / np.sqrt(math.tau * variances)
    straight, excess = np.array([localizer.anchors[index, :2], place]), excesses[0]

    # As for `Fix.unexplained`: the paths must hold most of the range's density.
    alone = np.where(np.arange(len(localizer.anchors)) == index, measured, np.nan)
    if 2 * densities.sum() > np.exp(localizer.log_weights([place], alone)[0]):
        if (best := densities.argmax()) == 0:
            return Route("direct", straight, excess)
        unfolder = _Unfolder(localizer, localizer.scene, index)
        if (points := unfolder.polyline(place, sources[best], offsets[best])) is None:
            return Route("by walls slightly off", straight, excess, is_known=False)
        return Route("round a corner" if offsets[best] else "reflected", points, excess)
    latest = 3 * noise + 5 * localizer.penetration_bias[index]
    if localizer.penetration and -3 * noise < excess < latest:
        return Route("through walls", straight, excess)
    return Route("unexplained", straight, excess, is_known=False)


class _Unfolder:
    """Of one path. Points are complex numbers."""

    def __init__(self, localizer: Localizer, scene: Scene, index: int) -> None:
        self.scene, self.bounces = scene, localizer.bounces
        self.anchor, self.rays_left = complex(*localizer.anchors[index, :2]), _MOST_RAYS
        # A table's cell also has the paths that would reach it if the walls were a little off.
        self.slack = 3 + 6 * localizer.map_error
        rings = [ring[:, 0] + 1j * ring[:, 1] for ring in scene.polygons]
        self.starts = np.concatenate([[], *rings])
        sides = np.concatenate([[], *(np.roll(ring, -1) - ring for ring in rings)])
        self.lengths, self.directions = abs(sides), sides / abs(sides)

    def polyline(self, position: Floats, source: Floats, offset: float) -> Floats | None:
        """Of shape (n, 2), from the anchor to the position. None if the walls do not give it."""
        for bounces in range(self.bounces + 1):
            if points := self._unfold(complex(*position), complex(*source), offset, bounces):
                return np.column_stack([np.real(points), np.imag(points)])
        return None

    def _unfold(self, end: complex, source: complex, offset: float, bounces: int) -> list[complex]:
        if bounces == 0:
            start = self._to_corner(source, offset) if offset else self._at_anchor(source)
            return start and [*start, end]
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
            if points := self._unfold(hits[k], images[k], offset, bounces - 1):
                points[-1] = starts[k] + directions[k] * along[k].clip(0, lengths[k])
                return [*points, end]
        return []

    def _at_anchor(self, source: complex) -> list[complex]:
        return [self.anchor] if abs(source - self.anchor) < _SAME else []

    def _to_corner(self, corner: complex, length: float) -> list[complex]:
        if abs(corner - self.anchor) > length + _SAME or abs(self.starts - corner).min() > _SAME:
            return []
        if abs(abs(corner - self.anchor) - length) < _SAME:
            return [self.anchor, corner]
        corner = self.starts[abs(self.starts - corner).argmin()]
        beside = corner + _ASIDE * np.exp(2j * np.pi * np.arange(8) / 8)
        for end in beside[~self.scene.contains(np.column_stack([beside.real, beside.imag]))][::3]:
            ends = (self.anchor.real, self.anchor.imag), (end.real, end.imag)
            arrivals = self.scene.reflections(*ends, bounces=max(self.bounces - 1, 1))
            for k in np.flatnonzero(abs(arrivals.path_length - length) < _SAME):
                source = end + arrivals.path_length[k] * np.exp(1j * arrivals.aoa[k])
                if points := self._unfold(end, source, 0, int(arrivals.bounces[k])):
                    return [*points[:-1], corner]
        return []
