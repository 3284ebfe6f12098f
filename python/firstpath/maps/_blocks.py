"""From footprints to blocks: simple outlines of what a ray outdoors can meet."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# Maps round coordinates to about a centimetre, which opens slits between walls that touch.
_WIDEST_SLIT = 0.05
# Vertices are snapped to this grid, so that rounding cannot make a ring touch itself.
_RESOLUTION = 1e-6


def polygons_in(geometries: Any) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Every polygon, however deep in a collection, with the index of the geometry that it is of."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while np.any(shapely.get_type_id(parts) > shapely.GeometryType.POLYGON):
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[keep], owners[keep]


def repaired(polygons: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Valid polygons without holes, each with the index of its source. Flat ones vanish."""
    valid, sources = polygons_in(shapely.make_valid(_filled(polygons)))
    snapped, index = polygons_in(shapely.set_precision(valid, _RESOLUTION))
    return _filled(shapely.set_precision(snapped, 0)), sources[index]


def merged(polygons: NDArray[Any]) -> list[Floats]:
    """The outlines of the blocks that touching polygons form, with their courtyards filled."""
    pairs = shapely.STRtree(polygons).query(polygons, "dwithin", _WIDEST_SLIT)
    graph = coo_matrix((np.ones(pairs.shape[1]), pairs), shape=(len(polygons),) * 2)
    labels = connected_components(graph, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    groups = np.split(polygons[order], np.cumsum(np.bincount(labels))[:-1])
    blocks = np.concatenate([group if len(group) == 1 else _joined(group) for group in groups])

    in_courtyards = shapely.STRtree(blocks).query(blocks, "contains_properly")[1]
    rings = shapely.get_exterior_ring(np.delete(blocks, in_courtyards))
    return np.split(shapely.get_coordinates(rings), np.cumsum(shapely.get_num_points(rings))[:-1])


def _filled(polygons: NDArray[Any]) -> Any:
    return shapely.polygons(shapely.get_exterior_ring(polygons))


def _joined(group: NDArray[Any]) -> NDArray[Any]:
    """Growing and then shrinking closes the slits, and mitres leave the corners where they were."""
    grown = shapely.union_all(shapely.buffer(group, _WIDEST_SLIT / 2, join_style="mitre"))
    shrunk = shapely.buffer(_filled(polygons_in(grown)[0]), -_WIDEST_SLIT / 2, join_style="mitre")
    blocks = repaired(polygons_in(shrunk)[0])[0]
    return blocks if len(blocks) else group
