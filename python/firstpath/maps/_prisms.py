"""The buildings within the blocks: footprints with their courtyards open, each with one height."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from . import _blocks, _heights
from ._buildings import PART, Footprints
from ._features import Features
from ._projection import Placement
from ._walls import RAISED
from ._workspace import Workspace

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# A guess is the median of eight neighbours. Fewer in all, on a map a hundred times their number,
# are landmarks, and tell nothing of the rest.
_FEWEST_KNOWN, _LEAST_SHARE = 8, 0.01


class Prisms(NamedTuple):
    """Valid polygons. Where they overlap, the highest counts."""

    polygons: NDArray[Any]
    heights: Floats  # NaN where it is unknown

    def rings(self) -> list[list[Floats]]:
        """Each one's outline, and then its holes."""
        rings = _blocks.vertices(shapely.get_rings(self.polygons))
        return _blocks.split(rings, 1 + shapely.get_num_interior_rings(self.polygons))

    def chosen(self, which: Any) -> Prisms:
        return Prisms(self.polygons[which], self.heights[which])


def prisms_of(
    footprints: Footprints, features: Features, request: _heights.Request, workspace: Workspace
) -> tuple[Prisms, dict[str, int]]:
    """With how many footprints have their height from each kind of source, or have it "unused"."""
    kept, unused = footprints.kept, 0
    polygons, owners = _opened(footprints, _converted(features.holes, footprints.placement))
    if request.number is None:
        z = _heights.Z(features.feet, features.tops, footprints.placement.z_unit)
        heights, sources = _heights.heights_of(footprints.tags, z, kept, request, workspace)
        known, drawn = heights > 0, Prisms(polygons, heights[owners])
        outlines = drawn.chosen(kept[owners])
        parts = drawn.chosen((known & (footprints.reasons == PART))[owners])
        # Beside a foot, a height counts from the ground. A hut on a roof has only its own.
        is_raised = (footprints.reasons == RAISED) & footprints.tags.has("min_height", "min_level")
        above = np.where(known & is_raised, features.geometries, np.array(None))
        above, index = _blocks.snapped(_converted(above, footprints.placement))
        prisms, with_parts = _stepped(outlines, parts, Prisms(above, heights[index]))
        sources[owners[kept[owners]][with_parts & np.isnan(outlines.heights)]] = "parts"
        counts = Counter(filter(None, sources[kept]))
        fewest = 1 if request.column else min(_FEWEST_KNOWN, _LEAST_SHARE * kept.sum())
        if counts.total() >= fewest:
            return prisms, dict(counts)
        unused = counts.total()
    elif request.number < math.inf:
        return _uniform(polygons[kept[owners]], request.number), {"given": int(kept.sum())}
    walls = polygons[kept[owners]] if footprints.plan is None else footprints.plan
    return _uniform(walls, math.inf), {"unused": unused} if unused else {}


def _uniform(polygons: NDArray[Any], height: float) -> Prisms:
    """Footprints of one height have no walls between them."""
    solids = _blocks.merged_with_holes(polygons)
    return Prisms(solids, np.full(len(solids), height))


def _converted(geometries: NDArray[Any], placement: Placement) -> NDArray[Any]:
    """In local metres, and None for any that is off the Earth."""
    points, index = shapely.get_coordinates(geometries, return_index=True)
    points = placement.convert(points)
    lost = np.isin(index, index[~(np.abs(points) <= _blocks.MAX_COORDINATE).all(axis=1)])
    geometries = geometries.copy()
    geometries[index[lost]] = None
    shapely.set_coordinates(geometries, points[~lost])
    return geometries


def _opened(footprints: Footprints, holes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The polygons with their holes, and with those of their features; and the feature of each."""
    shapes, drawn, owners = footprints.solid.copy(), footprints.drawn, footprints.owners
    holed = (shapely.get_num_interior_rings(drawn) > 0) | ~shapely.is_valid(drawn)
    shapes[holed] = _blocks.overlay(shapely.intersection, shapes[holed], drawn[holed])
    cut = ~shapely.is_missing(holes)[owners]
    shapes[cut] = _blocks.overlay(shapely.difference, shapes[cut], holes[owners[cut]])
    # A feature's pieces may be the faces of one body.
    changed = holed | cut | (np.bincount(owners)[owners] > 1)
    features, united = _blocks.unions(shapes[changed], owners[changed])
    polygons, index = _blocks.snapped(united)
    owners = np.concatenate([owners[~changed], features[index]])
    order = np.argsort(owners, kind="stable")
    return np.concatenate([shapes[~changed], polygons])[order], owners[order]


def _stepped(outlines: Prisms, parts: Prisms, raised: Prisms) -> tuple[Prisms, NDArray[np.bool_]]:
    """All as one list, and which of the outlines hold the middle of a part.

    Parts take the place of what they cover. A raised one, such as a tower on a podium, reaches down
    to the ground. What overhangs the outlines is left out, so that all is within the blocks.
    """
    rest, met = _cut(outlines, shapely.difference, parts.polygons)
    parts, raised = (
        _cut(each, shapely.intersection, outlines.polygons)[0] for each in (parts, raised)
    )
    pieces = outlines.chosen(~met), rest, parts, raised
    middles = shapely.point_on_surface(np.concatenate([parts.polygons, raised.polygons]))
    holders = shapely.STRtree(middles).query(outlines.polygons, "contains")[0]
    whole = Prisms(*(np.concatenate(each) for each in zip(*pieces, strict=True)))
    return whole, np.isin(np.arange(len(met)), holders)


def _cut(prisms: Prisms, operation: Any, others: NDArray[Any]) -> tuple[Prisms, NDArray[np.bool_]]:
    """Its result, without slivers, for each prism that meets any of the others; and which do."""
    own, other = shapely.STRtree(others).query(prisms.polygons, "intersects")
    met, cutters = _blocks.unions(others[other], own)
    polygons, index = _blocks.snapped(operation(prisms.polygons[met], cutters))
    pieces = Prisms(polygons, prisms.heights[met[index]]).chosen(~_blocks.is_sliver(polygons))
    return pieces, np.isin(np.arange(len(prisms.polygons)), met)
