"""A scene from a map of building footprints."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._scene.scene import Scene
from .._support import checks, files
from .._support.optional import extra
from ._errors import MapError

if TYPE_CHECKING:
    import os

    from numpy.typing import ArrayLike

    from .._support.checks import Floats


class MapScene(Scene):
    """The scene that `read_footprints` gives: in metres, with x east and y north.

    Attributes
    ----------
    footprints_read : int
        How many features were taken for buildings, before merging.

    Examples
    --------
    >>> import firstpath as fp
    >>> ring = [[24.940, 60.170], [24.941, 60.170], [24.941, 60.171], [24.940, 60.170]]
    >>> scene = fp.read_footprints({"type": "Polygon", "coordinates": [ring]})
    >>> point = scene.to_local(24.941, 60.171)
    >>> point.round(1).tolist()
    [55.5, 111.4]
    >>> [round(float(degrees), 6) for degrees in scene.to_lonlat(point)]
    [24.941, 60.171]
    """

    footprints_read: int
    _skipped: dict[str, int]
    _origin: tuple[float, float] | None

    def __init__(
        self,
        polygons: Iterable[ArrayLike],
        origin: tuple[float, float] | None,
        read: int,
        skipped: Mapping[str, int],
    ) -> None:
        super().__init__(polygons)
        self._set(_origin=origin, footprints_read=read, _skipped=dict(skipped))

    @property
    def footprints_skipped(self) -> Mapping[str, int]:
        """How many features were left out, for each reason that occurred."""
        return MappingProxyType(self._skipped)

    def to_local(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """The points, of shape (..., 2), at these WGS 84 longitudes and latitudes in degrees."""
        lon, lat = checks.floats("lon", lon), checks.floats("lat", lat)
        checks.common_shape(lon=lon.shape, lat=lat.shape)
        _check_within("lon", lon, 360, "degrees")
        _check_within("lat", lat, 90, "degrees")
        return self._convert(np.stack(np.broadcast_arrays(lon, lat), axis=-1), inverse=False)

    def to_lonlat(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """The longitudes and the latitudes of points of shape (..., 2). It undoes `to_local`."""
        points = checks.points("points", points)
        _check_within("points", points, 2e7, "m")
        degrees = self._convert(points, inverse=True)
        return degrees[..., 0][()], degrees[..., 1][()]

    def _convert(self, pairs: Floats, inverse: bool) -> Floats:
        if self._origin is None:
            raise ValueError('a map that was read with crs="local" has no longitude or latitude')
        with extra("maps"):
            from ._projection import apply, local_projection

        return apply(local_projection(self._origin), pairs, inverse)


def read_footprints(
    source: str | os.PathLike[str] | Any, *, crs: Any = None, layer: str | None = None
) -> MapScene:
    """Reads building footprints, as a scene in true local metres.

    Only what has walls at street level is kept: not points, lines, parks, roofs, cellars or raised
    structures, as far as the tags tell. Invalid rings are repaired, touching footprints are merged
    and courtyards are filled.

    Parameters
    ----------
    source : path, or an object with ``__geo_interface__``
        A local file of at most 2 GB, which may be compressed or in an archive: GeoJSON, TopoJSON,
        Esri JSON, GeoPackage, Shapefile, a file geodatabase, FlatGeobuf, GeoParquet, CSV with WKT,
        KML, GML, or OpenStreetMap's XML, JSON or PBF. Or a GeoDataFrame, a Shapely geometry, a
        GeoJSON mapping or the like.
    crs : str or int or pyproj.CRS, optional
        The system of the coordinates, in place of what the source says. "local" stands for plain
        metres, which are kept as they are.
    layer : str, optional
        Which layer, or which file of an archive, to read where several may hold buildings.

    Raises
    ------
    FileNotFoundError, ValueError
        With the file's name, the cause and what to do.

    Warns
    -----
    UserWarning
        If buildings may be missing or misplaced: a download was cut short, nodes are missing,
        coordinates are swapped, a footprint is broken, or the map left something to guess.

    Examples
    --------
    >>> import firstpath as fp
    >>> with open("yard.csv", "w") as file:
    ...     print("building;outline", file=file)
    ...     print("house;POLYGON ((0 0, 20 0, 20 10, 0 10, 0 0))", file=file)
    ...     print("carport;POLYGON ((25 0, 30 0, 30 5, 25 5, 25 0))", file=file)
    >>> scene = fp.read_footprints("yard.csv", crs="local")
    >>> scene.footprints_read, dict(scene.footprints_skipped)
    (1, {'no walls': 1})
    >>> scene.bounds
    (0.0, 0.0, 20.0, 10.0)
    """
    if layer is not None and not isinstance(layer, str):
        raise checks.wrong_kind("layer", "the name of a layer", layer)
    import tempfile
    from pathlib import Path

    with extra("maps"):
        from . import _formats, _json
        from ._buildings import outlines_of
        from ._workspace import Workspace

    mapping = source if isinstance(source, dict) else getattr(source, "__geo_interface__", None)
    name = files.path_text("source", source) if mapping is None else f"the {type(source).__name__}"
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace(Path(scratch))
        try:
            if mapping is None:
                features = _formats.read_path(name, layer, workspace)
            else:
                features = _json.read_mapping(mapping, layer, workspace)
                crs = getattr(source, "crs", None) if crs is None else crs
            outlines = outlines_of(
                features, features.crs if crs is None else crs, workspace.warnings
            )
        except MapError as error:
            raise ValueError(". It ".join([f"{name} {error}", *workspace.warnings])) from None
    for warning in dict.fromkeys(workspace.warnings):
        warnings.warn(f"{name} {warning}", stacklevel=2)
    return MapScene(*outlines)


def _check_within(name: str, values: Floats, limit: float, unit: str) -> None:
    if (beyond := values[np.abs(values) > limit]).size:
        raise ValueError(f"{name} must be between {-limit:g} and {limit:g} {unit}, got {beyond[0]}")
