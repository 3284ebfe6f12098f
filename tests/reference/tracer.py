"""A tracer that tries every wall, in exact rational arithmetic and by the method of images.

Buildings are closed sets. A leg may touch no wall that stands out in front of its mirror.
"""

import math
from fractions import Fraction
from typing import NamedTuple


class Path(NamedTuple):
    length: float
    aoa: float
    point: tuple[float, float]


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


class Tracer:
    def __init__(self, polygons):
        self.outlines = []
        for polygon in polygons:
            ring = [_exact(vertex) for vertex in polygon]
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

    def reflections(self, base, mobile):
        """Every path, shortest first."""
        if self.contains(base) or self.contains(mobile):
            return []
        base, mobile = _exact(base), _exact(mobile)
        paths = {}
        for a, b in self.walls:  # either face: the legs to an inner one are blocked
            wall = _minus(b, a)
            height = _cross(wall, _minus(base, a))
            if height * _cross(wall, _minus(mobile, a)) <= 0:
                continue
            shift = 2 * height / _dot(wall, wall)
            image = base[0] + shift * wall[1], base[1] - shift * wall[0]
            if (t := _first_contact(mobile, image, a, b)) is None:
                continue
            ray = _minus(image, mobile)
            point = mobile[0] + t * ray[0], mobile[1] + t * ray[1]
            ahead = [
                other
                for other in self.walls
                if any(height * _cross(wall, _minus(corner, a)) > 0 for corner in other)
            ]
            if _is_clear(base, point, ahead) and _is_clear(mobile, point, ahead):
                aoa = math.atan2(ray[1], ray[0]) % math.tau
                paths[point] = Path(math.hypot(*ray), aoa, (float(point[0]), float(point[1])))
        return sorted(paths.values())
