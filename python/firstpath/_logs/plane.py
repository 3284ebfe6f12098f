"""True metres around a place on the Earth, for anchors in degrees that come with no map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats

# Lengths at r from the origin are short by up to (r / the Earth's radius)² / 2: here, by 0.012%.
MAX_RADIUS = 100e3

_SEMI_AXES = 6378137.0 * np.array([1, 1, 1 - 1 / 298.257223563])  # WGS 84


@dataclass(frozen=True)
class Plane:
    """The plane that touches the ellipsoid at (lon, lat), with x east and y north.

    It converts as a `MapScene` does. A point on the far side of the Earth, or past its rim, is NaN.
    """

    lon: float
    lat: float

    def to_local(self, lon: Floats, lat: Floats) -> Floats:
        origin, (east, north, up) = self._frame()
        normal = _normal(lon, lat)
        local = (_surface(normal) - origin) @ np.column_stack([east, north])
        return np.where((normal @ up > 0)[..., None], local, np.nan)

    def to_lonlat(self, points: Floats) -> tuple[Floats, Floats]:
        origin, (east, north, up) = self._frame()
        # Where the ellipsoid is the unit sphere, go from p along u to the root of |p + s u| = 1.
        with np.errstate(invalid="ignore", over="ignore"):
            p, u = (origin + points @ np.array([east, north])) / _SEMI_AXES, up / _SEMI_AXES
            b, c = p @ u, (p * p).sum(axis=-1) - 1
            s = -c / (b + np.sqrt(b * b - (u @ u) * c))
            x, y, z = np.moveaxis((p + s[..., None] * u) / _SEMI_AXES, -1, 0)  # the normal there
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def _frame(self) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
        up, east = _normal(self.lon, self.lat), _normal(self.lon + 90, 0.0)
        return _surface(up), (east, np.cross(up, east).astype(np.float64), up)


def _normal(lon: Floats | float, lat: Floats | float) -> Floats:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _surface(normal: Floats) -> Floats:
    """The point of the ellipsoid that has this normal."""
    stretched = normal * _SEMI_AXES
    point: Floats = stretched * _SEMI_AXES / np.linalg.norm(stretched, axis=-1, keepdims=True)
    return point
