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


def snapped(geometries: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The valid polygons in them, each with the index of its source. Flat ones vanish."""
    valid, sources = polygons_in(shapely.make_valid(geometries))
    polygons, index = polygons_in(shapely.set_precision(valid, _RESOLUTION))
    return shapely.set_precision(polygons, 0), sources[index]


def repaired(polygons: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The same, without holes."""
    valid, sources = snapped(_filled(polygons))
    return _filled(valid), sources


def merged(polygons: NDArray[Any]) -> list[Floats]:
    """The outlines of the blocks that touching polygons form, with their courtyards filled."""
    blocks = _merged(polygons, fill=True)
    in_courtyards = nested(blocks, shapely.contains_properly)[1]
    return vertices(shapely.get_exterior_ring(np.delete(blocks, in_courtyards)))


def merged_with_holes(polygons: NDArray[Any]) -> NDArray[Any]:
    return _merged(polygons, fill=False)


def unions(polygons: NDArray[Any], labels: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The labels that occur, and the union of the polygons of each."""
    names, sizes = np.unique(labels, return_counts=True)
    groups = split(polygons[np.argsort(labels, kind="stable")], sizes)
    return names, np.array([shapely.union_all(group) for group in groups], dtype=object)


def overlay(operation: Any, first: NDArray[Any], second: NDArray[Any]) -> Any:
    """Shapely's difference or intersection of the areas of any geometries."""

    def areas(geometries: NDArray[Any]) -> NDArray[Any]:
        result = np.full(len(geometries), shapely.Polygon())
        index, united = unions(*snapped(geometries))
        result[index] = united
        return result

    return operation(areas(first), areas(second))


def is_sliver(polygons: NDArray[Any]) -> Any:
    """Whether each is on average narrower than the slits that rounding opens."""
    return 2 * shapely.area(polygons) < _WIDEST_SLIT * shapely.length(polygons)


def vertices(rings: NDArray[Any]) -> list[Floats]:
    return split(shapely.get_coordinates(rings), shapely.get_num_points(rings))


def split(values: Any, sizes: NDArray[Any]) -> list[Any]:
    return [values[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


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


def _merged(polygons: NDArray[Any], fill: bool) -> NDArray[Any]:
    """Joins the polygons that touch. A sliver may vanish.

    Growing and then shrinking closes the slits, and mitres leave the corners where they were.
    """
    pairs = shapely.STRtree(polygons).query(polygons, "dwithin", _WIDEST_SLIT)
    graph = coo_matrix((np.ones(pairs.shape[1]), pairs), shape=(len(polygons),) * 2)
    labels = connected_components(graph, directed=False)[1]
    is_joined = np.bincount(labels)[labels] > 1
    grown = shapely.buffer(polygons[is_joined], _WIDEST_SLIT / 2, join_style="mitre")
    names, united = unions(grown, labels[is_joined])
    united, groups = polygons_in(united)
    united = _filled(united) if fill else united
    pieces, of_union = polygons_in(shapely.buffer(united, -_WIDEST_SLIT / 2, join_style="mitre"))
    joined, of_piece = repaired(pieces) if fill else snapped(pieces)
    joined_labels = names[groups[of_union[of_piece]]]
    alone = ~np.isin(labels, joined_labels)
    order = np.argsort(np.concatenate([labels[alone], joined_labels]), kind="stable")
    return np.concatenate([polygons[alone], joined])[order]
