"""Positions from a table, in metres or in degrees: the anchors', and the true ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..maps import MapScene
from .headings import Quantity, find, roles
from .numbers import numbers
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
_NEEDED = "columns 'x' and 'y', or 'lon' and 'lat'"


class Places(NamedTuple):
    pairs: Floats  # (n, 2), NaN where a cell is empty
    in_degrees: bool
    has_unit: bool
    columns: tuple[Column, Column]


def has_places(headings: Sequence[str]) -> bool:
    return any(pair <= roles(headings) for pair in ({"x", "y"}, {"lon", "lat"}))


def read_places(table: Table, prefer_degrees: bool) -> Places:
    if not has_places(table.headings):
        raise table.lacks(_NEEDED)
    found = roles(table.headings)
    in_degrees = {"lon", "lat"} <= found and (prefer_degrees or not {"x", "y"} <= found)
    limits = {"lon": 360.0, "lat": 90.0} if in_degrees else dict.fromkeys("xy", _MAX_COORDINATE)
    first, second = (quantity for role in limits if (quantity := find(table, role)))
    x, y = numbers(first), numbers(second)
    if not in_degrees and x.has_unit != y.has_unit and (first.unit or second.unit or 1) != 1:
        raise table.lacks("a unit for both of x and y, or for neither")
    for quantity, values, limit in zip((first, second), (x, y), limits.values(), strict=True):
        quantity.column.refuse(
            np.abs(values.values) > limit, f"must be within ±{limit:g}{'°' if in_degrees else ' m'}"
        )
    pairs = np.column_stack([x.values, y.values])
    return Places(pairs, in_degrees, x.has_unit, (first.column, second.column))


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
    elif (
        not places.has_unit and 0 < np.ptp(xy, axis=0).max() < 0.05 and 1 < np.abs(xy).max() <= 180
    ):
        cause = "looks like degrees: the headings must be 'lon' and 'lat', or else 'x_m' and 'y_m'"
        raise ValueError(column.say(0, cause))
    return np.column_stack([xy, _heights(find(table, "z"), len(xy))]), frame


def _heights(quantity: Quantity | None, count: int) -> Floats:
    if quantity is None or np.isnan(z := numbers(quantity).values).all():
        return np.zeros(count)
    column = quantity.column
    column.refuse(~(np.abs(z) <= _MAX_COORDINATE), "must be a height, as the other anchors have")
    if z.min() > _HIGHEST_MAST and (quantity.unit is None or column.heading[0] not in "zZ"):
        warn(
            column.say(
                0,
                "is read as metres above the level that the receiver's z is measured from: if "
                "that is right, head it 'z_m'",
            )
        )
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
