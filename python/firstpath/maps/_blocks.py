"""From footprints to blocks: simple outlines of what a ray outdoors can meet."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

MAX_COORDINATE = 1e9  # no place on Earth lies beyond it, in any unit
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
    is_joined = np.bincount(labels)[labels] > 1
    joined, joined_labels = _joined(polygons[is_joined], labels[is_joined])
    alone = ~np.isin(labels, joined_labels)
    order = np.argsort(np.concatenate([labels[alone], joined_labels]), kind="stable")
    blocks = np.concatenate([polygons[alone], joined])[order]

    in_courtyards = nested(blocks, shapely.contains_properly)[1]
    rings = shapely.get_exterior_ring(np.delete(blocks, in_courtyards))
    return _split(shapely.get_coordinates(rings), shapely.get_num_points(rings))


def nested(polygons: NDArray[Any], holds: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of each pair in which the first holds the second, by a Shapely predicate."""
    outer, inner = shapely.STRtree(polygons).query(polygons)
    boxes = shapely.bounds(polygons) * (-1, -1, 1, 1)
    fits = (outer != inner) & (boxes[inner] <= boxes[outer]).all(axis=1)
    outer, inner = outer[fits], inner[fits]
    shapely.prepare(polygons[outer])
    held = holds(polygons[outer], polygons[inner])
    return outer[held], inner[held]


def _filled(polygons: NDArray[Any]) -> Any:
    return shapely.polygons(shapely.get_exterior_ring(polygons))


def _split(values: NDArray[Any], sizes: NDArray[Any]) -> list[NDArray[Any]]:
    return [values[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


def _joined(polygons: NDArray[Any], labels: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The blocks of the polygons that share a label, each with that label. A sliver may vanish.

    Growing and then shrinking closes the slits, and mitres leave the corners where they were.
    """
    if not len(polygons):
        return polygons, labels
    names, sizes = np.unique(labels, return_counts=True)
    polygons = polygons[np.argsort(labels, kind="stable")]
    grown = shapely.buffer(polygons, _WIDEST_SLIT / 2, join_style="mitre")
    unions, groups = polygons_in([shapely.union_all(group) for group in _split(grown, sizes)])
    shrunk = shapely.buffer(_filled(unions), -_WIDEST_SLIT / 2, join_style="mitre")
    pieces, of_union = polygons_in(shrunk)
    blocks, of_piece = repaired(pieces)
    return blocks, names[groups[of_union[of_piece]]]
