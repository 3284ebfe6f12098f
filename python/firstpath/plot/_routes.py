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
    from numpy.typing import NDArray

    from .._localization.localizer import Localizer
    from .._localization.paths import Paths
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


def explain(
    localizer: Localizer, ranges: Floats, mode: Floats, clock: float, z: float = math.nan
) -> dict[int, Route]:
    """By anchor, the likeliest path of each range that was heard."""
    # A mode is often on the very edge of a cell of the tables. This is just inside that cell.
    around = mode + 1e-3 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    around = np.c_[around, np.full(4, np.mean(localizer.z) if math.isnan(z) else z)]
    place = around[localizer.log_weights(around, ranges, clock=clock).argmax()]
    heard = np.flatnonzero(np.isfinite(ranges)).tolist()
    routes = {index: _route(localizer, index, ranges[index] - clock, place) for index in heard}
    for route in routes.values():
        route.points[-1] = mode
    return routes


def _route(localizer: Localizer, index: int, measured: float, place: Floats) -> Route:
    found, noise = localizer.paths(place, index), localizer.noise_std[index]
    excesses = (measured - localizer.offsets[index]) / localizer.range_scale - found.length
    weights, variances = found.chance / localizer.range_scale, noise**2 + found.std**2
    densities = weights * np.exp(-0.5 * excesses**2 / variances) / np.sqrt(math.tau * variances)
    straight, excess = np.array([localizer.anchors[index, :2], place[:2]]), excesses[0]

    # As for `Fix.unexplained`: the paths must hold most of the range's density.
    alone = np.where(np.arange(len(localizer.anchors)) == index, measured, np.nan)
    if 2 * densities.sum() > np.exp(localizer.log_weights([place], alone)[0]):
        if (best := densities.argmax()) == 0:
            return Route("direct", straight, excess)
        if (points := polyline(localizer, index, place, found, int(best))) is None:
            return Route("by walls slightly off", straight, excess, is_known=False)
        kind = "reflected"
        if (bend := found.last_stretch[best]) < found.length[best] - _SAME:
            # Round a corner it keeps its slope.
            rise = math.sin(found.elevation[best]) * found.length[best]
            is_level = abs(place[2] + rise - localizer.anchors[index, 2]) < _SAME * (1 + 10 / bend)
            kind = "round a corner" if is_level else "over a roof"
        return Route(kind, points[:, :2], excess)
    latest = 3 * noise + 5 * localizer.penetration_bias[index]
    if localizer.penetration and -3 * noise < excess < latest:
        return Route("through walls", straight, excess)
    return Route("unexplained", straight, excess, is_known=False)


def polyline(
    localizer: Localizer, index: int, place: Floats, found: Paths, k: int
) -> Floats | None:
    """Path k, of shape (n, 3), from the anchor to the place. None if the walls do not give it."""
    anchor, stretch = localizer.anchors[index], found.last_stretch[k]
    start, end = complex(*anchor[:2]), complex(*place[:2])
    top = place[2] + stretch * math.sin(found.elevation[k])  # where it last bends
    after = stretch * math.cos(found.elevation[k])
    is_bent = stretch < found.length[k] - _SAME
    before = math.sqrt(max((found.length[k] - stretch) ** 2 - (top - anchor[2]) ** 2, 0))
    unfolder, onward = _Unfolder(localizer), start + cmath.rect(before, found.aod[k])

    def only(point: complex) -> _Start:
        return lambda image: [point] if abs(image - point) < _SAME else []

    def from_bend(bend: complex) -> list[complex]:
        return unfolder.shoot(start, onward, only(bend))[::-1] if unfolder.is_on_wall(bend) else []

    source = end + cmath.rect(after, found.aoa[k])
    if not (points := unfolder.shoot(end, source, from_bend if is_bent else only(start))):
        return None
    run = np.r_[0, abs(np.diff(points)).cumsum()]
    knee = run[abs(run - before).argmin()] * is_bent
    heights = np.interp(run, [0, knee, run[-1]], [anchor[2], top, place[2]])
    return np.column_stack([np.real(points), np.imag(points), heights])


def _wound(ring: Floats, sign: int) -> NDArray[np.complex128]:
    """Counter-clockwise for a sign of 1."""
    points: NDArray[np.complex128] = ring[:, 0] + 1j * ring[:, 1]
    area = ((points - points[0]).conj() * (np.roll(points, -1) - points[0])).imag.sum()
    return points if sign * area > 0 else points[::-1]


class _Unfolder:
    """Of one path. Points are complex numbers."""

    def __init__(self, localizer: Localizer) -> None:
        self.bounces, self.rays_left = localizer.bounces, _MOST_RAYS
        # A table's cell also has the paths that would reach it if the walls were a little off.
        self.slack = 3 + 6 * localizer.map_error
        scene, rings = localizer.scene, []
        assert scene is not None
        for outer, *holes in (
            scene._buildings.outlines() if scene.has_heights else zip(scene.polygons)
        ):
            rings += [_wound(outer, 1), *(_wound(hole, -1) for hole in holes)]
        self.starts = np.concatenate([[], *rings]) + complex(*localizer.map_shift)
        sides = np.concatenate([[], *(np.roll(ring, -1) - ring for ring in rings)])
        self.lengths, self.directions = abs(sides), sides / abs(sides)

    def is_on_wall(self, point: complex) -> bool:
        """Or near one's line, as the walls may be a little off."""
        local = (point - self.starts) / self.directions
        beyond = abs(local.real - local.real.clip(0, self.lengths))
        return bool(((abs(local.imag) < _SAME) & (beyond < self.slack)).any())

    def shoot(self, end: complex, source: complex, start: _Start) -> list[complex]:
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
