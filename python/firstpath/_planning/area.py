"""The ground that a network should serve: places on it, and walls that anchors could hang on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from .._scene.scene import Scene
    from .._support.checks import Floats

_MOST_NODES = 10**7  # of a grid, indoors too
_PROBES = 40_000  # that measure the open ground
_MARGIN = 0.1  # of the anchors' extent, around them where there is no map
_BRACKET = 0.5  # metres, from an anchor to its wall
_MOUNTS = 20  # along the walls, for each that is proposed
_CORNER_WORTH = 1.5  # a corner sees along two streets, so it counts as this much farther off
_SHARP = np.sin(np.radians(30))  # a turn that makes a corner


@dataclass(frozen=True)
class Area:
    """The open ground at height `z` within a convex outline, which runs counter-clockwise."""

    outline: Floats
    scene: Scene | None
    z: float
    is_floor_plan: bool  # so that what walls enclose is open too
    map_shift: tuple[float, float]

    def is_open(self, points: Floats) -> NDArray[np.bool_]:
        """Wherever they are, as the localizer judges it."""
        if self.scene is None:
            return np.ones(len(points), bool)
        on_map = points[:, :2] - self.map_shift
        if self.is_floor_plan or self.scene.has_heights:
            heights = points[:, 2] if points.shape[1] == 3 else np.full(len(points), self.z)
            on_map = np.column_stack([on_map, heights])
        return ~self.scene.contains(on_map)

    def contains(self, points: Floats) -> NDArray[np.bool_]:
        is_inside = np.ones(len(points), bool)
        for start, (dx, dy) in zip(self.outline, _edges(self.outline), strict=True):
            is_inside &= (points - start) @ (-dy, dx) >= 0
        is_inside[is_inside] = self.is_open(points[is_inside])
        return is_inside

    def grid(self, spacing: float) -> Floats:
        """The centres of squares this wide, of shape (N, 2)."""
        low, high = self.outline.min(axis=0), self.outline.max(axis=0)
        if (counts := np.maximum(((high - low) / spacing).round(), 1)).prod() > _MOST_NODES:
            raise ValueError(
                f"a grid must have at most {_MOST_NODES:,} nodes, got {counts.prod():,.0f} at "
                f"{spacing:g} m: take a wider spacing or smaller bounds"
            )
        axes = (np.arange(count) - (count - 1) / 2 for count in counts)
        nodes = (low + high) / 2 + spacing * np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        return np.compress(self.contains(nodes), nodes, axis=0)

    def spacing(self, count: int) -> float:
        """Of a grid of about this many places, to two digits."""
        fine = np.sqrt(np.ptp(self.outline, axis=0).prod() / _PROBES)
        return float(f"{fine * np.sqrt(max(len(self.grid(fine)) / count, 0.01)):.2g}")

    def mounts(self, count: int) -> Floats:
        """Up to this many places just off the walls, or else the outline, spread far apart."""
        rings = [self.outline[::-1]]  # open ground is on the right of every ring
        if self.scene is not None and len(self.scene):
            rings = [r + self.map_shift for own in self.scene._buildings.outlines() for r in own]
        starts, edges = np.vstack(rings), np.vstack([_edges(ring) for ring in rings])
        lengths = np.hypot(*edges.T)
        ways = edges / lengths[:, np.newaxis]
        ends = np.cumsum([len(ring) for ring in rings])
        before = np.vstack([np.roll(own, 1, axis=0) for own in np.split(ways, ends[:-1])])
        turns = before[:, 0] * ways[:, 1] - before[:, 1] * ways[:, 0]
        is_corner = turns > _SHARP if self.scene is not None else turns != 0
        corners = (starts + _BRACKET * _right_of(before + ways))[is_corner]
        corners = corners[self.contains(corners)]

        low, high = self.outline.min(axis=0), self.outline.max(axis=0)
        is_near = (np.maximum(starts, starts + edges) >= low).all(axis=1)
        is_near &= (np.minimum(starts, starts + edges) <= high).all(axis=1)
        along = np.append(0, (lengths * is_near).cumsum())
        marks = (np.arange(_MOUNTS * count) + 0.5) * along[-1] / (_MOUNTS * count)
        wall = np.searchsorted(along, marks).clip(1) - 1
        flats = starts[wall] + (marks - along[wall])[:, np.newaxis] * ways[wall]
        flats += _BRACKET * _right_of(ways[wall])
        points = np.vstack([corners, flats[self.contains(flats)]])
        return _spread(
            points, np.where(np.arange(len(points)) < len(corners), _CORNER_WORTH, 1), count
        )


def outline_of(
    anchors: Floats, scene: Scene | None, reach: float, bounds: Sequence[float] | None
) -> Floats:
    """The bounds; or the hull of the anchors and the buildings about them; or the anchors' box."""
    from scipy.spatial import ConvexHull

    if bounds is not None:
        low, high = np.reshape(bounds, (2, 2))
    elif scene is not None and len(scene):
        points = np.vstack(scene.polygons)
        if len(anchors):
            points = points.clip(anchors.min(axis=0) - reach, anchors.max(axis=0) + reach)
        points = np.vstack([points, anchors])
        hull: Floats = points[ConvexHull(points - points[0]).vertices]
        return hull
    else:
        margin = _MARGIN * np.ptp(anchors, axis=0).max() or reach
        low, high = anchors.min(axis=0) - margin, anchors.max(axis=0) + margin
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])], float)


def _edges(ring: Floats) -> Floats:
    return np.roll(ring, -1, axis=0) - ring


def _right_of(ways: Floats) -> Floats:
    return ways[:, ::-1] * (1, -1)


def _spread(points: Floats, worths: Floats, count: int) -> Floats:
    """Each in turn is the farthest from those before it."""
    gaps = np.full(len(points), np.inf)
    chosen: list[np.intp] = []
    while len(chosen) < count and gaps.max(initial=0) > 0:
        chosen.append((worths * gaps).argmax())
        gaps = np.minimum(gaps, np.hypot(*(points - points[chosen[-1]]).T))
    return points[np.array(chosen, np.intp)]
