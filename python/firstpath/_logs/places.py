"""Positions from a table, in metres or in degrees: the anchors', and the true ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..maps import MapScene
from .columns import candidates, find, heading_of
from .header import PERFECT, Kind
from .headings import roles
from .numbers import looks_numeric, numbers, scaled
from .plane import MAX_RADIUS, Plane
from .table import Column, Table, in_all, warn

if TYPE_CHECKING:
    from typing import TypeAlias

    from .._scene.scene import Scene
    from .._support.checks import Floats

    Frame: TypeAlias = MapScene | Plane  # what converts between degrees and a log's metres

MAX_REACH = 5000.0  # a localizer's
_USUAL_REACH = 300.0
_MAX_COORDINATE = 1e9  # a scene's
_HIGHEST_MAST = 150.0
_HIGH_CEILING = 20.0
_NEEDED = "columns 'x' and 'y', or 'lon' and 'lat'"


class Places(NamedTuple):
    pairs: Floats  # (n, 2), NaN where a cell is empty
    in_degrees: bool
    unit: float | None  # if one is stated
    columns: tuple[Column, Column]


def _has_places(found: set[str]) -> bool:
    return {"x", "y"} <= found or {"lon", "lat"} <= found


def _surveyed(rows: list[list[str]]) -> list[str] | None:
    """A name and two or three coordinates, and perhaps a code, as a total station lists them."""
    names, *others = zip(*rows, strict=True)
    count = len(list(takewhile(lambda cells: all(map(looks_numeric, cells)), others)))
    is_named = len(set(names)) == len(names) and not any(
        re.fullmatch(r"-?\d*[.,]\d+|-\d+", n) for n in names
    )
    if not is_named or count not in (2, 3):
        return None
    return ["anchor", *"xyz"[:count], *["note"] * (len(others) - count)]


ANCHORS = Kind(lambda headings: PERFECT * _has_places(roles(headings)), "anchor,x,y,z", _surveyed)
TRUTH = Kind(ANCHORS.fit, "time,x,y")


def read_places(table: Table, prefer_degrees: bool) -> Places:
    if not _has_places(found := {r for r in ("x", "y", "lon", "lat") if candidates(table, r)}):
        raise table.lacks(_NEEDED)
    in_degrees = {"lon", "lat"} <= found and (prefer_degrees or not {"x", "y"} <= found)
    limits = {"lon": 360.0, "lat": 90.0} if in_degrees else dict.fromkeys("xy", _MAX_COORDINATE)
    first, second = (quantity for role in limits if (quantity := find(table, role)))
    x, y = numbers(first), numbers(second)
    if not in_degrees and x.has_unit != y.has_unit and (x.unit or y.unit or 1) != 1:
        raise table.lacks("a unit for both of x and y, or for neither")
    for quantity, values, limit in zip((first, second), (x, y), limits.values(), strict=True):
        quantity.column.refuse(
            np.abs(values.values) > limit, f"must be within ±{limit:g}{'°' if in_degrees else ' m'}"
        )
    pairs = np.column_stack([x.values, y.values])
    return Places(pairs, in_degrees, x.unit, (first.column, second.column))


def frame_of(scene: Scene | None) -> MapScene | None:
    return scene if isinstance(scene, MapScene) and scene._origin is not None else None


def place_anchors(table: Table, places: Places, scene: Scene | None) -> tuple[Floats, Frame | None]:
    """The anchors as (M, 3) metres, and how those relate to degrees, if that is known."""
    for column, values in zip(places.columns, places.pairs.T, strict=True):
        column.refuse(np.isnan(values), "must be the anchor's coordinate")
    xy, column = places.pairs, places.columns[0]
    frame: Frame | None = frame_of(scene)
    if places.in_degrees:
        if (
            scene is None
        ):  # a median that is one of the values ignores strays and the 180th meridian
            frame = Plane(*np.quantile(xy, 0.5, axis=0, method="lower").tolist())
        if frame is None:
            cause = "is in degrees, but the map is in plain metres: anchors must have 'x' and 'y'"
            raise ValueError(column.say(0, cause))
        xy = frame.to_local(*xy.T)
        if scene is None:
            column.refuse(
                ~(np.hypot(*xy.T) <= MAX_RADIUS),
                f"must be within {MAX_RADIUS / 1000:g} km of the other anchors, with its latitude",
            )
    elif not places.unit and 0 < np.ptp(xy, axis=0).max() < 0.05 and 1 < np.abs(xy).max() <= 180:
        cause = "looks like degrees: the headings must be 'lon' and 'lat', or else 'x_m' and 'y_m'"
        raise ValueError(column.say(0, cause))
    return np.column_stack([xy, _anchors_heights(table, places)]), frame


def read_heights(table: Table, places: Places) -> Floats:
    """NaN where there is none."""
    if not (quantity := find(table, "z")) or np.isnan((z := numbers(quantity)).values).all():
        return np.full(len(table.rows), np.nan)
    if places.in_degrees or z.has_unit == (places.unit is not None) or 1 in (z.unit, places.unit):
        return z.values
    column, values = quantity.column, z.values
    if places.unit is None:
        warn(f"{column.where} has a unit, but x and y have none and are read as metres")
        return values
    # Nobody means 2.5 cm by a height of 2.5.
    is_metres = places.unit > 1 or (
        places.unit < 0.02 and np.nanmax(np.abs(values)) < _HIGH_CEILING
    )
    unit = "metres" if is_metres else "theirs"
    warn(f"{column.where} has no unit, though x and y have, and is read in {unit}: state it")
    return values if is_metres else scaled(values, places.unit)


def _anchors_heights(table: Table, places: Places) -> Floats:
    if np.isnan(z := read_heights(table, places)).all():
        return np.zeros(len(z))
    index, heading = candidates(table, "z")[0]
    column = table.column(index)
    column.refuse(~(np.abs(z) <= _MAX_COORDINATE), "must be a height, as the other anchors have")
    if z.min() > _HIGHEST_MAST and (heading.unit is None or heading_of(column)[0] not in "zZ"):
        cause = "is read as metres above the level that the receiver's z is measured from"
        warn(column.say(0, f"{cause}: if that is right, head it 'z_m'"))
    return z


def check_on_map(
    scene: Scene, places: Places, xy: Floats, names: Sequence[str], ranges: Floats
) -> None:
    """An anchor may stand outside the map, if it is heard from as far as the map is."""
    low, high = np.reshape(scene.bounds, (2, 2))

    def distances(points: Floats) -> Floats:
        return np.hypot(*(points - np.clip(points, low, high)).T)  # type: ignore[no-any-return]

    away = distances(xy)
    if not (off := away > _USUAL_REACH).any():
        return
    farthest = np.fmax.reduce(ranges, axis=0)  # NaN for an anchor that is never heard
    wrong = off & ((away > farthest) | (away > MAX_REACH) | (off & np.isnan(farthest)).all())
    row = int((wrong if wrong.any() else off).argmax())
    cause = f"puts anchor {names[row]!r} {away[row]:,.0f} m off the map{in_all(off.sum())}"
    if not wrong.any():
        return warn(places.columns[0].say(row, f"{cause}, where no buildings are known"))
    advice = "anchors and map must be of one place"
    if frame := frame_of(scene):
        lon, lat = places.pairs[row]
        if not places.in_degrees:
            advice = (
                "x and y must be the scene's own metres, so give 'lon' and 'lat' instead; or, if "
                "the map's file is in the same metres as they are, read it with the crs 'local'"
            )
        elif abs(lon) <= 90 and distances(frame.to_local(lat, lon)) <= _USUAL_REACH:
            advice = "longitude and latitude must be swapped"
    raise ValueError(places.columns[0].say(row, f"{cause}: {advice}"))
