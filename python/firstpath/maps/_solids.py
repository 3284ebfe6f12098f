"""Geometry with a third coordinate: its outline from above, and its foot and top."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ._blocks import MAX_COORDINATE, polygons_in
from ._features import Features

if TYPE_CHECKING:
    from numpy.typing import NDArray

_UPRIGHT = 1e-6  # a wall's area in plan is below this share of its perimeter squared
_STACKED = 1.5  # a floor and a roof have twice the area that they cover


def flattened(
    shapes: NDArray[Any], is_solid: NDArray[np.bool_], columns: dict[str, list[Any]], crs: Any
) -> Features:
    """`is_solid` marks the shapes that stand for polyhedral surfaces and TINs.

    Other shapes have a foot only if they have walls, or a roof over a floor. The z of a mere
    outline may be the ground's or the roof's, and rises with the slope of either.
    """
    features = Features(shapely.force_2d(shapes), columns, crs)
    has_z = shapely.has_z(shapes)
    points, owners = shapely.get_coordinates(shapes[has_z], include_z=True, return_index=True)
    owners, lowest = np.flatnonzero(has_z)[owners], np.full(len(shapes), np.nan)
    np.fmin.at(lowest, owners, points[:, 2])
    np.fmax.at(features.tops, owners, points[:, 2])
    has_faces = (features.tops > lowest) & (shapely.get_num_geometries(shapes) > 1)
    for i in np.flatnonzero((is_solid | has_faces) & ~shapely.is_missing(shapes)):
        faces = polygons_in(features.geometries[i])[0]
        shadow, holes, is_body = _from_above(faces, is_solid[i])
        if is_solid[i]:
            features.geometries[i], features.holes[i] = shadow, holes
        if is_body:
            features.feet[i] = lowest[i]
    return features


def _from_above(faces: NDArray[Any], is_solid: bool) -> tuple[Any, Any, bool]:
    """A solid's shadow and the courtyards in it, and whether the faces make a body.

    The shadow is all that the edges enclose in plan, so that walls suffice without a floor.
    """
    if not (np.abs(shapely.get_coordinates(faces)) <= MAX_COORDINATE).all():
        return None, None, False
    areas = shapely.area(faces)
    upright = areas <= _UPRIGHT * shapely.length(faces) ** 2
    if upright.any() and not is_solid:
        return None, None, True
    try:
        cover = polygons_in(shapely.union_all(shapely.make_valid(faces[~upright])))[0]
        is_body = bool(upright.any() or areas.sum() > _STACKED * shapely.area(cover).sum())
        if not is_solid:
            return None, None, is_body
        edges = shapely.get_parts(shapely.union_all(shapely.get_exterior_ring(faces)))
        shadow = shapely.union_all(shapely.get_parts(shapely.polygonize(edges)))
    except shapely.errors.GEOSException:
        return None, None, False
    holes = [shapely.Polygon(ring) for each in cover for ring in each.interiors]
    return shadow, shapely.MultiPolygon(holes) if holes else None, is_body
