"""Well-known binary, with the solids that Shapely lacks: each becomes its shadow on the ground."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ._blocks import MAX_COORDINATE, polygons_in

if TYPE_CHECKING:
    from numpy.typing import NDArray

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7
_PLAIN_KIND = {15: _COLLECTION, 16: _COLLECTION, 17: _POLYGON}  # polyhedral surface, TIN, triangle
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29  # PostGIS; ISO adds thousands instead
_MAX_DEPTH = 8

ON_INVALID: Any = "ignore" if shapely.__version__.startswith("2.0.") else "fix"  # closes rings


def geometries(records: Any) -> NDArray[Any]:
    """None for a record that cannot be read."""
    records = np.array(records, dtype=object)
    with np.errstate(invalid="ignore"):
        try:
            result: NDArray[Any] = shapely.from_wkb(records, on_invalid=ON_INVALID)
        except NotImplementedError:  # a curve
            if len(records) == 1:
                return np.array([None])
            return np.concatenate([geometries(half) for half in np.array_split(records, 2)])
        for i in np.flatnonzero(shapely.is_missing(result)):
            result[i] = _solid(records[i]) if records[i] else None
    return result


def shadow(faces: Any) -> Any:
    """All that the faces' edges enclose in plan, so that walls suffice without a floor."""
    edges = shapely.get_exterior_ring(polygons_in(shapely.force_2d(faces))[0])
    if not (np.abs(shapely.get_coordinates(edges)) <= MAX_COORDINATE).all():
        return None
    try:
        enclosed = shapely.polygonize(shapely.get_parts(shapely.union_all(edges)))
        return shapely.union_all(shapely.get_parts(enclosed))
    except shapely.errors.GEOSException:
        return None


def _solid(record: bytes) -> Any:
    plain = bytearray(record)
    try:
        _rename(plain, 0, 0)
        faces = shapely.from_wkb(bytes(plain), on_invalid=ON_INVALID)
    except (struct.error, ValueError):
        return None
    return None if faces is None else shadow(faces)


def _rename(record: bytearray, at: int, depth: int) -> int:
    """Gives the geometry at `at` the plain kind of the same layout, and returns where it ends."""
    (is_little,) = struct.unpack_from("B", record, at)
    word = struct.Struct("<I" if is_little else ">I")
    (code,) = word.unpack_from(record, at + 1)
    thousands, kind = divmod(code & 0xFFFF, 1000)
    plain = _PLAIN_KIND.get(kind, kind)
    if not _POINT <= plain <= _COLLECTION or depth > _MAX_DEPTH:
        raise ValueError("not a solid")
    word.pack_into(record, at + 1, code - kind + plain)
    point = 8 * (2 + bool(code & _HAS_Z) + bool(code & _HAS_M) + (thousands + 1) // 2)
    at += 9 if code & _HAS_SRID else 5
    if plain == _POINT:
        return int(at + point)
    (count,) = word.unpack_from(record, at)
    at += 4
    if plain == _LINE:
        return int(at + count * point)
    for _ in range(count):  # each step reads further on, so a false count soon fails
        if plain == _POLYGON:
            at += 4 + point * word.unpack_from(record, at)[0]
        else:
            at = _rename(record, at, depth + 1)
    return at
