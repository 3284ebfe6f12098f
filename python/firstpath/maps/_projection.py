"""From a map's coordinates to true metres around its middle."""

from __future__ import annotations

from array import array
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import shapely

from ._errors import MapError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# Lengths at r from the origin are off by up to (r / the Earth's radius)² / 6: here, by 0.07%.
MAX_RADIUS = 400e3

_IF_METRES = 'if they are plain metres, pass crs="local" (--crs local)'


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


def _checked_crs(crs: Any) -> pyproj.CRS:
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
    if not (system.is_geographic or system.is_projected):
        raise MapError(
            f"has coordinates in {system.name!r}, which is no map of the Earth: pass crs=, or, "
            + _IF_METRES
        )
    return system


def check_metres(buildings: NDArray[Any]) -> None:
    if 0 < (size := _typical_size(buildings)) < 0.01:
        raise MapError(
            f"has buildings {size:.2g} wide, which cannot be metres: if they are degrees, leave "
            'out crs="local"'
        )


def project(
    points: Floats, buildings: NDArray[Any], crs: Any
) -> tuple[Floats, tuple[float, float]]:
    """The buildings' vertices in local metres, NaN where they are off the Earth, and the origin."""
    system = _checked_crs(crs)
    if system.is_geographic and (size := _typical_size(buildings)) > 0.1:
        raise MapError(
            f"claims to be in degrees, but its buildings are {size:.3g} wide: {_IF_METRES}, or "
            "else name their system with crs="
        )
    try:
        degrees = apply(pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True), points)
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
    return apply(local_projection((lon, lat)), degrees), (lon, lat)


def _typical_size(buildings: NDArray[Any]) -> float:
    boxes = shapely.bounds(buildings)
    return float(np.median(np.max(boxes[:, 2:] - boxes[:, :2], axis=1)))
