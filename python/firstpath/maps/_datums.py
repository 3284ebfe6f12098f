"""How well PROJ can shift a map's datum to WGS 84."""

from __future__ import annotations

import re
import warnings
from typing import Any

import pyproj

_WGS84_RADIUS = 6378137.0
_NAMELESS = re.compile("unknown|unnamed|not.specified|ellipsoid", re.IGNORECASE)


def doubts(system: pyproj.CRS, lon: float, lat: float) -> list[str]:
    """A warning if the shift there is a ballpark, or would be better with a grid."""
    shape, datum = system.ellipsoid, system.datum
    if shape is None or datum is None or shape.name == "WGS 84":
        return []
    # A named datum on GRS 80 is off by the drift of its plate, which no grid mends.
    is_modern = abs(shape.semi_major_metre - _WGS84_RADIUS) < 1
    if is_modern and not _NAMELESS.search(datum.name):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj's own, of the missing grid
        x, y = 0.999999 * ((lon + 180) % 360 - 180), 0.999999 * lat  # off the edge of the world
        here: Any = pyproj.aoi.AreaOfInterest(x - 1e-5, y - 1e-5, x + 1e-5, y + 1e-5)
        group: Any = pyproj.transformer.TransformerGroup(system, 4326, area_of_interest=here)
    used = next(iter(group.transformers), None)
    missing = [each for each in group.unavailable_operations if each.accuracy >= 0 and each.grids]
    best = min(missing, key=lambda each: each.accuracy, default=None)

    if used is None or "ballpark" in used.description.lower():
        how = "cannot shift to WGS 84 there"
        error = "a few metres, or rarely hundreds" if is_modern else "100 m or more"
    elif best is not None and best.accuracy < used.accuracy:
        how, error = "shifts only roughly", f"{used.accuracy:g} m, and in places by more"
    else:
        return []
    way_out = "name the map's full system with crs= (--crs)"
    if best is not None:
        way_out = f"install PROJ's grid {best.grids[0].short_name} (pyproj sync)"
    return [
        f"is on a datum ({datum.name!r}) that PROJ {how}, so its longitudes and latitudes are "
        f"likely off by {error}: {way_out}"
    ]
