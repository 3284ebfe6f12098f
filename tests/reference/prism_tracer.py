"""A tracer among prisms that tries every row of walls, in exact rational arithmetic.

It works in space, face by face, and unfolds nothing. Prisms are closed sets that go on below the
ground. A leg may touch no roof, and no wall that stands out in front of its mirror.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np


class Path(NamedTuple):
    length: float
    aoa: float
    elevation: float
    point: tuple[float, float]
    bounces: int


def _exact(point):
    return np.array([Fraction(float(value)) for value in point], dtype=object)


class _Wall:
    def __init__(self, a, b, top):
        self.ends, self.top = (a, b), top
        self.along = b - a
        self.normal = np.array([self.along[1], -self.along[0], 0], dtype=object)

    def ahead(self, point):
        return self.normal @ (point - self.ends[0])

    def image(self, point):
        return point - 2 * self.ahead(point) / (self.normal @ self.normal) * self.normal

    def margins(self, point):
        """None is negative if the point is on the wall. Each is linear in the point."""
        a, b = self.ends
        yield from (self.ahead(point), -self.ahead(point))
        yield from (self.along @ (point - a), self.along @ (b - point))
        if self.top < math.inf:
            yield Fraction(self.top) - point[2]

    def touches(self, start, end):
        first, last = 0, 1
        for at_start, at_end in zip(self.margins(start), self.margins(end), strict=True):
            if at_start < 0 and at_end < 0:
                return False
            if at_start < 0:
                first = max(first, at_start / (at_start - at_end))
            elif at_end < 0:
                last = min(last, at_start / (at_start - at_end))
        return first <= last


class _Prism:
    def __init__(self, rings, top):
        self.top, self.walls = float(top), []
        for k, given in enumerate(rings):
            ring = [_exact([*vertex, 0]) for vertex in given]
            pairs = list(zip(ring, ring[1:] + ring[:1], strict=True))
            is_counter_clockwise = sum(a[0] * b[1] - a[1] * b[0] for a, b in pairs) > 0
            step = 1 if is_counter_clockwise == (k == 0) else -1
            self.walls += [_Wall(*pair[::step], self.top) for pair in pairs]

    def contains(self, point):
        x, y, z = point
        crossings = sum(
            (a[1] > y) != (b[1] > y) and x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
            for a, b in (wall.ends for wall in self.walls)
        )
        is_on_wall = any(wall.touches(point, point) for wall in self.walls)
        return is_on_wall or (crossings % 2 == 1 and z <= self.top)

    def roof_is_crossed(self, start, end):
        if not min(start[2], end[2]) < self.top < max(start[2], end[2]):
            return False
        share = (Fraction(self.top) - start[2]) / (end[2] - start[2])
        return self.contains(start + share * (end - start))


class PrismTracer:
    def __init__(self, buildings, heights):
        """Each building is its outer ring, then its holes."""
        self.prisms = [_Prism(*each) for each in zip(buildings, heights, strict=True)]
        self.walls = [wall for prism in self.prisms for wall in prism.walls]

    def contains(self, point):
        return any(prism.contains(_exact(point)) for prism in self.prisms)

    def los(self, base, mobile):
        is_indoors = self.contains(base) or self.contains(mobile)
        return not is_indoors and self._is_clear(_exact(base), _exact(mobile), ())

    def reflections(self, base, mobile, bounces):
        """Every path, shortest first."""
        if self.contains(base) or self.contains(mobile):
            return []
        base, mobile, paths = _exact(base), _exact(mobile), {}
        for row in self._rows(base, bounces):
            if points := self._points(base, mobile, row):
                legs = np.diff(points, axis=0).astype(float)
                x, y, z = -legs[-1]
                paths[tuple(np.ravel(points))] = Path(
                    np.linalg.norm(legs, axis=1).sum(),
                    math.atan2(y, x) % math.tau,
                    math.atan2(z, math.hypot(x, y)),
                    tuple(points[-2][:2].astype(float)),
                    len(row),
                )
        return sorted(paths.values())

    def _rows(self, source, most):
        """Every row of walls that each face the image before, with their images."""
        for wall in self.walls:
            if wall.ahead(source) > 0:
                yield [step := (wall, wall.image(source))]
                if most > 1:
                    yield from ([step, *rest] for rest in self._rows(step[1], most - 1))

    def _points(self, base, mobile, row):
        points = [mobile]
        for wall, image in reversed(row):
            if (ahead := wall.ahead(points[0])) <= 0:
                return None
            point = points[0] + ahead / (ahead - wall.ahead(image)) * (image - points[0])
            if min(wall.margins(point)) < 0:
                return None
            points.insert(0, point)
        points.insert(0, base)
        for k, leg in enumerate(itertools.pairwise(points)):
            if not self._is_clear(*leg, [wall for wall, _ in row[max(k - 1, 0) : k + 1]]):
                return None
        return points

    def _is_clear(self, start, end, mirrors):
        return not any(prism.roof_is_crossed(start, end) for prism in self.prisms) and not any(
            wall.touches(start, end) and all(max(map(m.ahead, wall.ends)) > 0 for m in mirrors)
            for wall in self.walls
        )
