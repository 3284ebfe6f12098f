"""From a map's coordinates to true metres around its middle."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyproj
import shapely

from . import _datums
from ._errors import MapError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# Lengths at r from the origin are off by up to (r / the Earth's radius)² / 6: here, by 0.07%.
MAX_RADIUS = 400e3

_MAX_DEGREES_WIDE = 0.01  # of a usual building; in metres it would be a centimetre
_BEYOND_AREA = 10.0  # how many degrees outside its area a projection may still be in honest use
_IF_METRES = 'if they are plain metres, pass crs="local" (--crs local)'


class Placement(NamedTuple):
    origin: tuple[float, float] | None  # longitude and latitude, unless the map is in plain metres
    convert: Callable[[Floats], Floats]  # from the map's coordinates to local metres
    z_unit: float


PLAIN = Placement(None, lambda points: points, 1.0)


@lru_cache(maxsize=16)
def local_projection(origin: tuple[float, float]) -> pyproj.Proj:
    """Azimuthal equidistant, with x east and y north at `origin` = (longitude, latitude)."""
    return pyproj.Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], datum="WGS84")


def apply(transformer: pyproj.Transformer, pairs: Floats, inverse: bool = False) -> Floats:
    """Transforms an array of shape (..., 2). A pair with a NaN gives NaN."""
    # pyproj takes a NumPy array of one element for a number, but not a buffer of the standard kind.
    x, y = (array("d", pairs[..., axis].tobytes()) for axis in (0, 1))
    transformer.transform(x, y, direction="INVERSE" if inverse else "FORWARD", inplace=True)
    result = np.column_stack([x, y]).reshape(pairs.shape)
    result[np.isnan(pairs).any(axis=-1)] = np.nan
    return result


def _checked_crs(crs: Any) -> tuple[pyproj.CRS, float]:
    """The horizontal system, and the unit of z in metres."""
    if crs is None:
        raise MapError(
            "does not say what its coordinates are (a Shapefile does so in its .prj file): pass "
            f'crs=, such as "EPSG:32633" (--crs EPSG:32633), or, {_IF_METRES}'
        )
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise MapError(
            f'cannot be placed: crs must be "local" or a system like "EPSG:32633", got {crs!r}'
        ) from None
    upward = [axis for axis in system.axis_info if axis.direction == "up"]
    if system.is_compound:
        system = system.sub_crs_list[0]
    if not (system.is_geographic or system.is_projected):
        raise MapError(
            f"has coordinates in {system.name!r}, which is no map of the Earth: pass crs=, or, "
            + _IF_METRES
        )
    lengths = upward or (system.axis_info if system.is_projected else [])
    return system, lengths[0].unit_conversion_factor if lengths else 1.0


def check_metres(buildings: NDArray[Any]) -> None:
    if 0 < (size := _typical_size(buildings)) < _MAX_DEGREES_WIDE:
        raise MapError(
            f"has buildings {size:.2g} wide, which cannot be metres: if they are degrees, leave "
            'out crs="local"'
        )


def project(
    points: Floats, buildings: NDArray[Any], crs: Any, warnings: list[str]
) -> tuple[Floats, Placement]:
    """The buildings' vertices in local metres, NaN where they are off the Earth."""
    size = _typical_size(buildings)
    if crs is None and 0 < size < _MAX_DEGREES_WIDE and np.median(np.abs(points)) <= 180:
        warnings.append("does not say what its coordinates are: they were taken for WGS 84 degrees")
        crs = "EPSG:4326"
    system, z_unit = _checked_crs(crs)
    if system.is_geographic and size > 10 * _MAX_DEGREES_WIDE:
        raise MapError(
            f"claims to be in degrees, but its buildings are {size:.3g} wide: {_IF_METRES}, or "
            "else name their system with crs="
        )
    try:
        to_degrees = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        if swapped := _is_swapped(points, system, to_degrees):
            warnings.append(
                "has its coordinates swapped, with latitude or northing first: they were read the "
                "other way round"
            )
            points = points[:, ::-1]
        elif system.is_geographic and _is_squarer_swapped(points):
            warnings.append(
                "may have latitude and longitude swapped, as its corners are right angles only the "
                "other way round: it was read as it is, so check where it lies"
            )
        degrees = apply(to_degrees, points)
    except pyproj.exceptions.ProjError:
        raise MapError(f"is in {system.name!r}, which cannot be converted: pass crs=") from None
    on_earth = (np.abs(degrees) <= (360, 90)).all(axis=1)
    if on_earth.mean() < 0.5:
        raise MapError(
            f"has coordinates that are out of range for {system.name!r} (x, or longitude, comes "
            f"first): name their system with crs=, or, {_IF_METRES}"
        )
    # A median that is one of the values ignores strays, and stays off the far side of the Earth
    # for a map across the 180th meridian.
    lon, lat = np.quantile(degrees[on_earth], 0.5, axis=0, method="lower").tolist()
    degrees[~on_earth] = np.nan
    warnings += _datums.doubts(system, lon, lat)
    to_local = local_projection((lon, lat))

    def convert(others: Floats) -> Floats:
        return apply(to_local, apply(to_degrees, others[:, ::-1] if swapped else others))

    return apply(to_local, degrees), Placement((lon, lat), convert, z_unit)


def _is_swapped(points: Floats, system: pyproj.CRS, to_degrees: pyproj.Transformer) -> bool:
    """Whether the map's middle is impossible as it stands, and possible with its axes exchanged."""
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    if system.is_geographic:
        return bool(abs(middle[0]) <= 90 < abs(middle[1]) <= 180)
    if system.area_of_use is None and (code := system.to_epsg()):
        system = pyproj.CRS.from_epsg(code)
    if system.area_of_use is None:
        return False
    west, south, east, north = system.area_of_use.bounds
    width = (east - west) % 360 or 360

    def is_within(point: Floats, margin: float) -> bool:
        lon, lat = apply(to_degrees, point).tolist()
        return bool(
            south - margin <= lat <= north + margin
            and (lon - west + margin) % 360 <= width + 2 * margin
        )

    return not is_within(middle, _BEYOND_AREA) and is_within(middle[::-1], 0)


def _is_squarer_swapped(points: Floats) -> bool:
    """A degree of longitude shrinks with cos(latitude), so a wrong latitude skews right angles."""
    sample = points[:5000]
    if len(sample) < 50 or np.abs(sample).max() > 90:
        return False

    def skew(degrees: Floats) -> float:
        edges = np.diff(degrees, axis=0) * (np.cos(np.radians(np.median(degrees[:, 1]))), 1)
        turns = np.diff(np.arctan2(edges[:, 1], edges[:, 0]))
        return float(np.quantile(np.abs(np.cos(turns)), 0.25))  # the others may be no corners

    return skew(sample) > max(0.02, 5 * skew(sample[:, ::-1]))


def _typical_size(buildings: NDArray[Any]) -> float:
    boxes = shapely.bounds(buildings)
    return float(np.median(np.max(boxes[:, 2:] - boxes[:, :2], axis=1)))
