"""From a map's features to the outlines of its buildings, with a count of all that is left out."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from . import _blocks, _projection
from ._errors import MapError
from ._features import BROKEN, MISSING_NODES, Features
from ._tags import Tags
from ._walls import Walls

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

_FAR, _FLAT = "far from the rest", "no area"
_LOSSES = {
    BROKEN: "as broken, with a geometry that is absent or malformed",
    MISSING_NODES: "for missing nodes or ways (ask for complete ways, or Overpass's `out geom`)",
    _FLAT: "as broken, with no area",
    _FAR: "as far from the rest, by over 400 km",
}
# A polygon is an area and no building if it holds at least so many others, which are either this
# share of the map or very many, and if they leave it mostly open: a building's parts would fill it.
_MIN_ENCLOSED, _ENCLOSED_SHARE, _MANY_ENCLOSED, _MAX_COVER = 4, 0.1, 50, 0.6


class Outlines(NamedTuple):
    blocks: list[Floats]  # in local metres
    origin: tuple[float, float] | None  # longitude and latitude, unless the map is in plain metres
    read: int
    skipped: Counter[str]


class _Selection:
    """The features that are still taken for buildings."""

    def __init__(self, features: Features) -> None:
        self.kept = np.ones(len(features.geometries), dtype=bool)
        self.skipped = features.skipped.copy()

    def drop(self, reason: str, which: Any) -> None:
        """Leaves out the features that a mask or a list of indices selects."""
        before = self.kept.sum()
        self.kept[which] = False
        self.skipped[reason] += int(before - self.kept.sum())
        if not self.kept.any():
            counts = ", ".join(f"{why}: {count}" for why, count in (+self.skipped).items())
            raise MapError(
                f"has no buildings ({counts or 'it has no features'}): export the buildings' "
                "outlines as polygons"
            )

    def drop_beyond(self, reason: str, limit: float, points: Floats, owners: Any) -> None:
        with np.errstate(over="ignore"):
            self.drop(reason, owners[~(np.hypot(*points.T) <= limit)])


def outlines_of(features: Features, crs: Any, warnings: list[str]) -> Outlines:
    geometries = _with_rings_filled(features.geometries, warnings)
    selection = _Selection(features)
    is_broken = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    selection.drop("point or line", ~is_broken & (shapely.get_dimensions(geometries) < 2))
    walls = Walls(Tags(features.columns, len(geometries)), selection.kept & ~is_broken, warnings)
    selection.drop(BROKEN, is_broken)
    for reason, excluded in walls.exclusions():
        selection.drop(reason, excluded)

    vertices = shapely.get_coordinates(geometries, return_index=True)
    selection.drop_beyond(BROKEN, _blocks.MAX_COORDINATE, *vertices)
    polygons, owners = _blocks.polygons_in(np.where(selection.kept, geometries, np.array(None)))
    selection.drop(BROKEN, np.bincount(owners, minlength=len(geometries)) == 0)
    origin = None
    if isinstance(crs, str) and crs.lower() == "local":
        _projection.check_metres(polygons)
    else:
        polygons, owners, origin = _placed(polygons, owners, crs, selection, warnings)

    solid, sources = _blocks.repaired(polygons)
    holed, owners = polygons[sources], owners[sources]
    selection.drop(_FLAT, np.bincount(owners, minlength=len(geometries)) == 0)
    selection.drop("encloses buildings", _areas(solid, holed, owners, walls.tagged, warnings))
    selection.drop("part of a building", _covered_parts(solid, owners, walls.parts, selection.kept))

    for reason, cause in _LOSSES.items():
        if count := selection.skipped[reason]:
            warnings.append(f"has {count:,} of its footprints left out {cause}")
    blocks = _blocks.merged(solid[selection.kept[owners]])
    return Outlines(blocks, origin, int(selection.kept.sum()), +selection.skipped)


def _with_rings_filled(geometries: NDArray[Any], warnings: list[str]) -> NDArray[Any]:
    """A drawing without any polygon may have its outlines as closed lines."""
    if (shapely.get_dimensions(geometries) == 2).any():
        return geometries
    rings = shapely.is_closed(geometries) & np.isfinite(shapely.length(geometries))
    if rings.any():
        warnings.append("has no polygons, so its closed lines were taken for outlines")
        geometries = geometries.copy()
        geometries[rings] = shapely.build_area(geometries[rings])
    return geometries


def _placed(
    polygons: NDArray[Any], owners: Any, crs: Any, selection: _Selection, warnings: list[str]
) -> tuple[NDArray[Any], NDArray[np.intp], tuple[float, float]]:
    """The polygons in local metres without the strays, their owners, and the origin."""
    points, index = shapely.get_coordinates(polygons, return_index=True)
    points, origin = _projection.project(points, polygons, crs, warnings)
    selection.drop_beyond(BROKEN, _blocks.MAX_COORDINATE, points, owners[index])
    placed = selection.kept.sum()
    selection.drop_beyond(_FAR, _projection.MAX_RADIUS, points, owners[index])
    if selection.kept.sum() < 0.9 * placed:
        raise MapError("has buildings more than 400 km from its middle: export one city")
    is_kept = selection.kept[owners]
    polygons = shapely.set_coordinates(polygons[is_kept], points[is_kept[index]])
    return polygons, owners[is_kept], origin


def _areas(
    solid: NDArray[Any], holed: NDArray[Any], owners: Any, tagged: Any, warnings: list[str]
) -> NDArray[Any]:
    """The features that are a study area or a district. `holed` keeps the polygons' courtyards."""
    outer, inner = _blocks.nested(solid, shapely.contains)
    sizes, count = shapely.area(solid), len(solid)
    least = max(_MIN_ENCLOSED, min(_ENCLOSED_SHARE * count, _MANY_ENCLOSED))
    is_crowded = np.bincount(outer, minlength=count) >= least
    counts = (owners[outer] != owners[inner]) & ~is_crowded[inner]  # areas may lie within areas
    outer, inner = outer[counts], inner[counts]
    is_open = np.bincount(outer, sizes[inner], count) <= _MAX_COVER * sizes
    outer, inner = outer[is_open[outer]], inner[is_open[outer]]

    suspects = is_crowded[outer] & ~tagged[owners[outer]]
    middles = shapely.get_coordinates(shapely.centroid(solid[inner[suspects]]))
    outside_courtyards = shapely.intersects_xy(holed[outer[suspects]], middles)
    is_area = np.bincount(outer[suspects], outside_courtyards, count) >= least
    areas = np.unique(owners[is_area])
    if areas.size:
        warnings.append(
            f"has {areas.size:,} of its polygons left out for enclosing many buildings, as a study "
            "area does: if one is a building, remove those within it"
        )
    swallowed = np.unique(inner[~np.isin(owners[outer], areas)]).size
    if swallowed >= max(_MIN_ENCLOSED, count / 4):
        warnings.append(
            f"has {swallowed:,} footprints that are enclosed by others, and become one block with "
            "them: if those are plots or areas, remove them"
        )
    return areas


def _covered_parts(polygons: NDArray[Any], owners: Any, parts: Any, kept: Any) -> Any:
    """The features tagged building:part that lie within a building's outline, and add nothing."""
    is_part = parts[owners]
    if not is_part.any():
        return parts
    outlines = polygons[~is_part & kept[owners]]
    pieces, piece_owners = polygons[is_part], owners[is_part]
    piece, outline = shapely.STRtree(outlines).query(pieces, "intersects")
    shared = shapely.area(shapely.intersection(pieces[piece], outlines[outline]))
    inside = np.bincount(piece_owners[piece], shared, minlength=len(parts))
    whole = np.bincount(piece_owners, shapely.area(pieces), minlength=len(parts))
    return parts & (inside > 0.95 * whole)  # outlines are drawn by hand
