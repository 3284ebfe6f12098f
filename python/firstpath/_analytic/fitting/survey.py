"""Random outdoor links on a map."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._scene.scene import Scene
from ..._support import checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ..._support.checks import Floats

MARGIN = 150.0  # between the default region and the edge of the map, in metres
MIN_BLOCKS, MIN_WIDTH = 10, 100.0

_BATCH = 50_000
_MAX_BATCHES = 200
_HULL_SIDES = 64


class Survey:
    """Places links with both ends outdoors, uniformly in a region and in direction.

    Without a region it takes the buildings' convex hull less a margin, so that most reflections
    come from buildings that are on the map.
    """

    def __init__(self, scene: Scene, region: ArrayLike | None, seed: object) -> None:
        if not isinstance(scene, Scene):
            raise checks.wrong_kind("scene", "a Scene", scene)
        self.scene = scene
        self._random = np.random.default_rng(checks.random_key(seed))
        if len(scene) < MIN_BLOCKS:
            raise ValueError(
                f"the map is too small: it must have at least {MIN_BLOCKS} separate buildings or "
                f"blocks, got {len(scene)}. Export a larger area"
            )
        self._normals, self._offsets = _hull(np.concatenate(scene.polygons))
        half = _HULL_SIDES // 2
        width = float(np.min(self._offsets[:half] + self._offsets[half:]))
        if width < MIN_WIDTH:
            raise ValueError(
                f"the map is too small: it must be at least {MIN_WIDTH:.0f} m across, "
                f"got {width:.3g} m. Export a larger area"
            )
        self._margin = min(MARGIN, width / 6)
        self._region = None if region is None else _region(region)
        self._bounds = np.reshape((self._region or scene).bounds, (2, 2))

    def _depth(self, points: Floats) -> Floats:
        """How far each point lies inside the buildings' convex hull."""
        depths = np.full(len(points), math.inf)
        for (x, y), offset in zip(self._normals, self._offsets, strict=True):
            np.minimum(depths, offset - x * points[:, 0] - y * points[:, 1], out=depths)
        return depths

    def links(self, distance: float, count: int) -> tuple[Floats, Floats]:
        """Bases and mobiles: `count` of each, or fewer if hardly any link fits."""
        found = np.empty((0, 2, 2))
        for batch in range(_MAX_BATCHES):
            bases = self._random.uniform(self._bounds[0], self._bounds[1], (_BATCH, 2))
            bases = bases[self._admits(bases)]
            angles = self._random.uniform(0, math.tau, len(bases))
            mobiles = bases + distance * np.column_stack([np.cos(angles), np.sin(angles)])
            pairs = np.stack([bases, mobiles], axis=1)[self._admits(mobiles)]
            found = np.concatenate([found, pairs])
            if len(found) >= count or (batch == 20 and not len(found)):
                break
        return found[:count, 0], found[:count, 1]

    def _admits(self, points: Floats) -> NDArray[np.bool_]:
        admitted = ~self.scene.contains(points)
        if self._region is not None:
            return admitted & self._region.contains(points)
        admitted[admitted] = self._depth(points[admitted]) >= self._margin
        return admitted


def _hull(points: Floats) -> tuple[Floats, Floats]:
    """The outward normals and the offsets of a many-sided polygon around the points."""
    angles = np.arange(_HULL_SIDES) * math.tau / _HULL_SIDES
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    return normals, np.array([(points @ normal).max() for normal in normals])


def _region(region: ArrayLike) -> Scene:
    outline = checks.floats("region", region)
    if outline.shape == (4,):
        if not np.all(outline[:2] < outline[2:]):
            raise ValueError(
                f"region must have xmin < xmax and ymin < ymax, got {outline.tolist()}"
            )
        outline = outline[[[0, 1], [2, 1], [2, 3], [0, 3]],]
    if outline.shape[1:] != (2,):
        raise ValueError(
            "region must be (xmin, ymin, xmax, ymax) or an outline of shape (n, 2), "
            f"got shape {outline.shape}"
        )
    try:
        return Scene([outline])
    except ValueError as error:
        raise ValueError(str(error).replace("polygons[0]", "region")) from None
