"""First paths among a few prisms: every row of walls and of one edge, by Fermat's principle.

The point on the edge is found by a search for the least length, and each leg is tested against each
prism by clipping. Nothing here knows Keller's formula, fans or cells.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .first_paths import FLOOR, PERMITTIVITY, UNBLOCKED, knife_edge

DYNAMIC_RANGE_DB, ROOF_DB, AS_MAPPED, ASTRAY, ASTRAY_BY_LEVER = 25, 3, 0.85, 0.04, 0.25
UP = np.array([0, 0, 1.0])


class Face(NamedTuple):
    start: np.ndarray  # on the ground
    end: np.ndarray
    top: float

    @property
    def normal(self):
        along = (self.end - self.start) / np.linalg.norm(self.end - self.start)
        return np.cross(along, UP)

    def ahead(self, point):
        return self.normal @ (point - self.start)

    def image(self, point):
        return point - 2 * self.ahead(point) * self.normal


class Path(NamedTuple):
    points: np.ndarray  # from the anchor to the receiver
    kinds: str  # of the points between: Wall, Corner or Edge

    @property
    def legs(self):
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1)

    @property
    def directions(self):
        return np.diff(self.points, axis=0) / self.legs[:, np.newaxis]

    def amplitude(self, wavelength):
        gain, legs = 1 / self.legs.sum(), self.legs
        chords = np.linalg.norm(np.diff(self.directions, axis=0), axis=1)
        for k, (kind, chord) in enumerate(zip(self.kinds, chords, strict=True), 1):
            if kind == "W":
                inside = math.sqrt(PERMITTIVITY - 1 + chord**2 / 4)
                gain *= (inside - chord / 2) / (inside + chord / 2)
            else:
                reduced = legs[:k].sum() * legs[k:].sum() / legs.sum()
                gain *= knife_edge(chord * math.sqrt(2 * reduced / wavelength))
        return gain * 10 ** (-ROOF_DB / 20 * ("E" in self.kinds))

    @property
    def astray(self):
        """The chance that it is not as long as the map has it. Raising an edge by a metre
        lengthens the path by the change in its climb there."""
        if not self.kinds.strip("W"):
            return 0
        levers = abs(np.diff(self.directions[:, 2]))[[kind == "E" for kind in self.kinds]]
        return ASTRAY * len(self.kinds) + ASTRAY_BY_LEVER * levers.sum()


class Town:
    """Of convex prisms, whose outlines run counter-clockwise."""

    def __init__(self, outlines, heights):
        rings = [np.pad(np.array(ring, dtype=float), ((0, 0), (0, 1))) for ring in outlines]
        self.prisms = [
            [Face(a, b, top) for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True)]
            for ring, top in zip(rings, heights, strict=True)
        ]
        self.faces = [face for prism in self.prisms for face in prism]

    def is_clear(self, a, b):
        for prism in self.prisms:
            depths = [(-face.ahead(a), -face.ahead(b)) for face in prism]
            first, last = 0, 1
            for at_a, at_b in np.array([*depths, prism[0].top - np.array([a[2], b[2]])]) - 1e-4:
                if at_a < 0:
                    first = max(first, at_a / (at_a - at_b) if at_b > 0 else 1)
                elif at_b < 0:
                    last = min(last, at_a / (at_a - at_b))
            if first < last:
                return False
        return True

    def reflected(self, start, end, row):
        """The points from `start` to `end` by way of these faces, or None if there is no way."""
        images = list(itertools.accumulate(row, lambda p, face: face.image(p), initial=start))
        points = [end]
        for face, image in zip(row[::-1], images[:0:-1], strict=True):
            near, far = face.ahead(points[0]), face.ahead(image)
            if not far < -1e-3 < 1e-3 < near:
                return None
            hit = points[0] + near / (near - far) * (image - points[0])
            along = face.end - face.start
            if not (0 < along @ (hit - face.start) < along @ along and hit[2] < face.top):
                return None
            points.insert(0, hit)
        points.insert(0, start)
        return points if all(map(self.is_clear, points, points[1:])) else None

    def rows(self, most):
        return [row for n in range(most + 1) for row in itertools.product(self.faces, repeat=n)]

    def paths(self, anchor, receiver, bounces):
        """With at most `bounces` events, and of those one diffraction; shortest first."""
        anchor, receiver = np.array(anchor, dtype=float), np.array(receiver, dtype=float)
        lines = ((row, self.reflected(anchor, receiver, row)) for row in self.rows(bounces))
        found = [Path(np.array(points), "W" * len(row)) for row, points in lines if points]
        for prism, row in itertools.product(self.prisms, self.rows(bounces - 1)):
            for before, face in zip(prism[-1:] + prism, prism, strict=False):
                edge = "E", face.start + face.top * UP, face.end + face.top * UP, (face.normal, UP)
                corner = "C", face.start, face.start + face.top * UP, (before.normal, face.normal)
                for line, k in itertools.product((edge, corner), range(len(row) + 1)):
                    found += self._diffracted(anchor, receiver, row[:k], row[k:], *line)
        return sorted(found, key=lambda path: path.legs.sum())

    def _diffracted(self, anchor, receiver, before, after, kind, start, end, normals):
        source, sink = anchor, receiver
        for face in before:
            source = face.image(source)
        for face in after[::-1]:
            sink = face.image(sink)
        # In the shadow, the straight line would pass through the wedge.
        (a, b), (c, d) = (np.array(normals) @ (p - start) for p in (source, sink))
        if not (
            (a > 0 > b and d > 0 > c and a * d < b * c)
            or (b > 0 > a and c > 0 > d and b * c < a * d)
        ):
            return

        def length(t):
            return sum(math.dist(start + t * (end - start), p) for p in (source, sink))

        t = optimize.minimize_scalar(length, bounds=(0, 1), options={"xatol": 1e-9}).x
        point = start + t * (end - start)
        first, second = (
            self.reflected(anchor, point, before),
            self.reflected(point, receiver, after),
        )
        if 1e-5 < t < 1 - 1e-5 and first and second:
            yield Path(np.array(first + second[1:]), "W" * len(before) + kind + "W" * len(after))


def chances(found, site):
    """Of each path, that it is the first to be heard."""
    amplitudes = np.array([path.amplitude(299_792_458 / site.frequency) for path in found])
    threshold = max(
        10 ** (-site.margin_db / 20) / site.reach, 10 ** (-DYNAMIC_RANGE_DB / 20) * amplitudes.max()
    )
    is_bent = np.array([bool(path.kinds.strip("W")) for path in found])
    heard = UNBLOCKED * AS_MAPPED**is_bent / (1 + (threshold / amplitudes) ** 3)
    kept = 1 - np.array([path.astray for path in found])
    return (1 - FLOOR) * kept * heard * np.cumprod([1, *(1 - heard)])[:-1]
