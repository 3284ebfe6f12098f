"""A tracer that tries every wall, in exact rational arithmetic and by the method of images.

Buildings are closed sets. A leg may touch no wall that stands out in front of its mirror.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple


class Path(NamedTuple):
    length: float
    aoa: float
    point: tuple[float, float]
    bounces: int


def _exact(point):
    return Fraction(float(point[0])), Fraction(float(point[1]))


def _minus(a, b):
    return a[0] - b[0], a[1] - b[1]


def _dot(a, b):
    return a[0] * b[0] + a[1] * b[1]


def _cross(a, b):
    return a[0] * b[1] - a[1] * b[0]


def _first_contact(start, end, a, b):
    """The least t in [0, 1] with start + t (end - start) on the wall ab, or None."""
    ray, wall, offset = _minus(end, start), _minus(b, a), _minus(a, start)
    if determinant := _cross(ray, wall):
        t, u = _cross(offset, wall) / determinant, _cross(offset, ray) / determinant
        return t if 0 <= t <= 1 and 0 <= u <= 1 else None
    if _cross(offset, wall):
        return None
    if _dot(offset, _minus(b, start)) <= 0:
        return 0
    if not any(ray):
        return None
    t = min(_dot(offset, ray), _dot(_minus(b, start), ray)) / _dot(ray, ray)
    return t if 0 <= t <= 1 else None


def _is_clear(start, end, walls):
    return all(_first_contact(start, end, *wall) is None for wall in walls)


class _Mirror(NamedTuple):
    a: tuple
    b: tuple
    image: tuple

    def faces(self, point):
        return _cross(_minus(self.b, self.a), _minus(point, self.a)) < 0


class Tracer:
    def __init__(self, polygons):
        self.outlines = []
        for polygon in polygons:
            ring = [_exact(vertex) for vertex in polygon]
            if sum(map(_cross, ring, ring[1:] + ring[:1])) < 0:
                ring.reverse()  # so that outdoors is on each wall's right
            walls = zip(ring, ring[1:] + ring[:1], strict=True)
            self.outlines.append([(a, b) for a, b in walls if a != b])
        self.walls = [wall for outline in self.outlines for wall in outline]

    def contains(self, point):
        x, y = point = _exact(point)
        if any(_first_contact(point, point, *wall) == 0 for wall in self.walls):
            return True
        return any(
            sum(
                (a[1] > y) != (b[1] > y) and x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
                for a, b in outline
            )
            % 2
            for outline in self.outlines
        )

    def los(self, base, mobile):
        return _is_clear(_exact(base), _exact(mobile), self.walls) and not self.contains(base)

    def reflections(self, base, mobile, bounces=1):
        """Every path, shortest first."""
        if self.contains(base) or self.contains(mobile):
            return []
        base, mobile = _exact(base), _exact(mobile)
        paths = {}
        for mirrors in self._sequences(base, bounces):
            if points := self._path(base, mobile, mirrors):
                ray = _minus(mirrors[-1].image, mobile)
                aoa = math.atan2(ray[1], ray[0]) % math.tau
                last = float(points[-1][0]), float(points[-1][1])
                paths[points] = Path(math.hypot(*ray), aoa, last, len(mirrors))
        return sorted(paths.values())

    def lines(self, base, mobile, bounces):
        """The points of every path from end to end, the direct one included."""
        ends = _exact(base), _exact(mobile)
        rows = self._sequences(ends[0], bounces) if bounces else ()
        turns = [points for mirrors in rows if (points := self._path(*ends, mirrors))]
        turns += [()] * self.los(base, mobile)
        return [[(float(x), float(y)) for x, y in (ends[0], *row, ends[1])] for row in turns]

    def _sequences(self, source, most):
        """Every row of up to `most` walls that each face the image before."""
        for a, b in self.walls:
            wall = _minus(b, a)
            if (height := _cross(wall, _minus(source, a))) < 0:
                shift = 2 * height / _dot(wall, wall)
                mirror = _Mirror(a, b, (source[0] + shift * wall[1], source[1] - shift * wall[0]))
                yield (mirror,)
                if most > 1:
                    yield from ((mirror, *rest) for rest in self._sequences(mirror.image, most - 1))

    def _path(self, base, mobile, mirrors):
        """The reflection points, or None."""
        points = [mobile]
        for mirror in reversed(mirrors):
            target = points[0]
            if not mirror.faces(target):
                return None
            if (t := _first_contact(target, mirror.image, mirror.a, mirror.b)) is None:
                return None
            points.insert(
                0, tuple(p + t * (q - p) for p, q in zip(target, mirror.image, strict=True))
            )
        for k, leg in enumerate(itertools.pairwise([base, *points])):
            ends = mirrors[max(k - 1, 0) : k + 1]
            ahead = [wall for wall in self.walls if all(any(map(m.faces, wall)) for m in ends)]
            if not _is_clear(*leg, ahead):
                return None
        return tuple(points[:-1])
