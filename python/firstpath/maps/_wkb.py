"""Well-known binary, with the solids that Shapely lacks."""

from __future__ import annotations

import struct
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

if TYPE_CHECKING:
    from numpy.typing import NDArray

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7
_PLAIN_KIND = {15: _COLLECTION, 16: _COLLECTION, 17: _POLYGON}  # polyhedral surface, TIN, triangle
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29  # PostGIS; ISO adds thousands instead
_MAX_DEPTH = 8

ON_INVALID: Any = "ignore" if shapely.__version__.startswith("2.0.") else "fix"  # closes rings


def geometries(records: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """None for a record that cannot be read; and which are solids, given as their faces."""
    shapes = _plain(records := np.array(records, dtype=object))
    unread = shapely.is_missing(shapes)
    for i in np.flatnonzero(unread):
        with suppress(struct.error, ValueError):
            _rename(renamed := bytearray(records[i] or b""), 0, 0)
            shapes[i] = _plain(np.array([bytes(renamed)], dtype=object))[0]
    return shapes, unread & ~shapely.is_missing(shapes)


def _plain(records: NDArray[Any]) -> NDArray[Any]:
    try:
        with np.errstate(invalid="ignore"):
            shapes: NDArray[Any] = shapely.from_wkb(records, on_invalid=ON_INVALID)
    except NotImplementedError:  # a curve
        if len(records) == 1:
            return np.array([None])
        return np.concatenate([_plain(half) for half in np.array_split(records, 2)])
    return shapes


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
