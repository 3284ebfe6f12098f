"""From a map's features to the outlines of its buildings, with a count of all that is left out."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from . import _blocks, _projection
from ._errors import MapError
from ._features import BROKEN, MISSING_NODES, Features
from ._projection import Placement
from ._tags import Tags
from ._walls import Walls
from ._workspace import Workspace

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

PART = "part of a building"

_WALL = 0.15  # metres: the thickness of a wall that a floor plan draws as a line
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


class Footprints(NamedTuple):
    """Polygons in local metres. Some are of features that were left out."""

    solid: NDArray[Any]  # repaired and filled
    drawn: NDArray[Any]  # the same, as the map has them
    owners: NDArray[np.intp]  # the feature of each
    reasons: NDArray[np.object_]  # why each feature was left out, or ""
    skipped: Counter[str]
    tags: Tags
    placement: Placement
    plan: NDArray[Any] | None  # the walls, if the map is a floor plan of lines

    @property
    def kept(self) -> NDArray[np.bool_]:
        return ~self.reasons.astype(bool)

    def blocks(self) -> list[Floats]:
        return _blocks.merged(self.solid[self.kept[self.owners]])


class _Selection:
    """The features that are still taken for buildings."""

    def __init__(self, features: Features) -> None:
        self.kept = np.ones(len(features.geometries), dtype=bool)
        self.reasons = np.full(len(self.kept), "", dtype=object)
        self.skipped = features.skipped.copy()

    def drop(self, reason: str, which: Any) -> None:
        """Leaves out the features that a mask or a list of indices selects."""
        before = self.kept.copy()
        self.kept[which] = False
        self.reasons[dropped := before & ~self.kept] = reason
        self.skipped[reason] += int(dropped.sum())
        if not self.kept.any():
            counts = ", ".join(f"{why}: {count}" for why, count in (+self.skipped).items())
            raise MapError(
                f"has no buildings ({counts or 'it has no features'}): export the buildings' "
                "outlines as polygons"
            )

    def drop_beyond(self, reason: str, limit: float, points: Floats, owners: Any) -> None:
        with np.errstate(over="ignore"):
            self.drop(reason, owners[~(np.hypot(*points.T) <= limit)])


def footprints_of(features: Features, crs: Any, workspace: Workspace) -> Footprints:
    warnings = workspace.warnings
    is_local = isinstance(crs, str) and crs.lower() == "local"
    geometries, lines = _with_areas(features.geometries, is_local, warnings)
    selection = _Selection(features)
    is_broken = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    selection.drop("point or line", ~is_broken & (shapely.get_dimensions(geometries) < 2))
    tags = Tags(features.columns, len(geometries), workspace.column)
    walls = Walls(tags, selection.kept & ~is_broken, warnings)
    selection.drop(BROKEN, is_broken)
    for reason, excluded in walls.exclusions():
        selection.drop(reason, excluded)

    vertices = shapely.get_coordinates(geometries, return_index=True)
    selection.drop_beyond(BROKEN, _blocks.MAX_COORDINATE, *vertices)
    polygons, owners = _blocks.polygons_in(np.where(selection.kept, geometries, np.array(None)))
    selection.drop(BROKEN, np.bincount(owners, minlength=len(geometries)) == 0)
    placement = _projection.PLAIN
    if is_local:
        _projection.check_metres(polygons)
    else:
        polygons, owners, placement = _placed(polygons, owners, crs, selection, warnings)

    solid, sources = _blocks.repaired(polygons)
    holed, owners = polygons[sources], owners[sources]
    selection.drop(_FLAT, np.bincount(owners, minlength=len(geometries)) == 0)
    selection.drop("encloses buildings", _areas(solid, holed, owners, walls.tagged, warnings))
    selection.drop(PART, _covered_parts(solid, owners, walls.parts, selection.kept))
    for reason, cause in _LOSSES.items():
        if count := selection.skipped[reason]:
            warnings.append(f"has {count:,} of its footprints left out {cause}")
    plan = None if walls.tagged.any() else lines
    return Footprints(
        solid, holed, owners, selection.reasons, +selection.skipped, tags, placement, plan
    )


def _with_areas(geometries: NDArray[Any], is_local: bool, warnings: list[str]) -> tuple[Any, Any]:
    """A drawing without any polygon may have its outlines as closed lines. In plain metres it
    may be a floor plan, so its lines are returned as thin walls too; or else None."""
    dimensions = shapely.get_dimensions(geometries)
    if (dimensions == 2).any():
        return geometries, None
    is_line = (dimensions == 1) & (
        np.abs(shapely.bounds(geometries)) <= _blocks.MAX_COORDINATE
    ).all(axis=1)
    is_line &= np.isfinite(shapely.length(geometries))
    walls = None
    if is_local and is_line.any():
        walls = shapely.buffer(
            geometries[is_line], _WALL / 2, cap_style="square", join_style="mitre"
        )
    rings = shapely.is_closed(geometries) & np.isfinite(shapely.length(geometries))
    geometries = geometries.copy()
    if rings.any():
        warnings.append("has no polygons, so its closed lines were taken for outlines")
        geometries[rings] = shapely.build_area(geometries[rings])
    elif walls is not None:
        warnings.append(f"has no polygons, so its lines were taken for walls of {_WALL} m")
        geometries[is_line] = walls
    return geometries, None if walls is None else _blocks.snapped(walls)[0]


def _placed(
    polygons: NDArray[Any], owners: Any, crs: Any, selection: _Selection, warnings: list[str]
) -> tuple[NDArray[Any], NDArray[np.intp], Placement]:
    """The polygons in local metres without the strays, and their owners."""
    points, index = shapely.get_coordinates(polygons, return_index=True)
    points, placement = _projection.project(points, polygons, crs, warnings)
    selection.drop_beyond(BROKEN, _blocks.MAX_COORDINATE, points, owners[index])
    placed = selection.kept.sum()
    selection.drop_beyond(_FAR, _projection.MAX_RADIUS, points, owners[index])
    if selection.kept.sum() < 0.9 * placed:
        raise MapError("has buildings more than 400 km from its middle: export one city")
    is_kept = selection.kept[owners]
    polygons = shapely.set_coordinates(polygons[is_kept], points[is_kept[index]])
    return polygons, owners[is_kept], placement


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
