"""A scene from a map of building footprints."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._scene.buildings import Buildings
from .._scene.scene import Scene
from .._support import checks, files
from .._support.optional import extra
from ._errors import MapError

if TYPE_CHECKING:
    import os

    from numpy.typing import ArrayLike

    from .._support.checks import Floats

_SOURCES = {
    "stated": "as stated",
    "geometry": "by their geometry",
    "levels": "by their levels",
    "parts": "by their parts",
    "given": "as given",
}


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
    _height_sources: Mapping[str, int] = {}  # an older pickle has none
    _origin: tuple[float, float] | None

    def __init__(
        self,
        polygons: Iterable[ArrayLike] | Scene,
        origin: tuple[float, float] | None,
        read: int,
        skipped: Mapping[str, int],
        heights: Mapping[str, int] | None = None,
    ) -> None:
        """A scene is taken as it is, with its buildings."""
        scene = polygons if isinstance(polygons, Scene) else Scene(polygons)
        self._set(_native=scene._native, _origin=origin, footprints_read=read)
        self._set(_skipped=dict(skipped), _height_sources=dict(heights or {}))

    def _provenance(self) -> dict[str, Any]:
        """All that it has besides a scene, for JSON."""
        counts = {"skipped": self._skipped, "heights": dict(self._height_sources)}
        return {"origin": self._origin, "read": self.footprints_read} | counts

    @classmethod
    def _from_provenance(cls, scene: Scene, fields: Mapping[str, Any]) -> MapScene:
        origin = fields["origin"] and (float(fields["origin"][0]), float(fields["origin"][1]))
        heights = {key: int(count) for key, count in fields.get("heights", {}).items()}
        return cls(scene, origin, int(fields["read"]), fields["skipped"], heights)

    @property
    def footprints_skipped(self) -> Mapping[str, int]:
        """How many features were left out, for each reason that occurred."""
        return MappingProxyType(self._skipped)

    @property
    def heights_read(self) -> int:
        """How many of the footprints have a height. If any has, the others' are guessed."""
        return sum(self.height_sources.values())

    @property
    def height_sources(self) -> Mapping[str, int]:
        """How many have it from each source: "stated", "geometry", "levels", "parts" or "given"."""
        return MappingProxyType({k: n for k, n in self._height_sources.items() if k in _SOURCES})

    def describe_heights(self) -> str:
        """A sentence on how many footprints have a height, and on what the rest were given."""
        counts = self._height_sources
        if "unused" in counts:
            return (
                f"Heights are known for only {counts['unused']} of {self.footprints_read:,} "
                "footprints, too few to guess from, so every wall is endlessly high."
            )
        if not counts:
            return "No footprint has a height, so every wall is endlessly high."
        sources = ", ".join(f"{counts[k]:,} {how}" for k, how in _SOURCES.items() if k in counts)
        rest = "; the rest are guessed from their neighbours"
        return (
            f"Heights are known for {self.heights_read:,} of {self.footprints_read:,} footprints "
            f"({sources}){rest * (self.heights_read < self.footprints_read)}."
        )

    def __repr__(self) -> str:
        known = f"; heights known for {self.heights_read} of {self.footprints_read} footprints"
        return f"{super().__repr__()[:-1]}{known * bool(self.heights_read)}>"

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
    source: str | os.PathLike[str] | Any,
    *,
    crs: Any = None,
    layer: str | None = None,
    heights: str | float | None = "auto",
    height_unit: str | None = None,
) -> MapScene:
    """Reads building footprints, as a scene in true local metres.

    Only what has walls at street level is kept: not points, lines, parks, roofs, cellars or raised
    structures, as far as the tags tell. Invalid rings are repaired, touching footprints are merged
    and courtyards are filled. Beside those blocks the scene keeps each building with its courtyards
    and its height.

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
    heights : "auto", None, str or float
        By default they are read where the map has them, and the rest are guessed from their
        neighbours. With None, or if the map has none or next to none (under eight, and under 1%),
        walls are endlessly high. Or the name of the column that holds them, however few; "z" for
        the outlines' own; or one height for all.
    height_unit : {"m", "ft", "dm", "cm", "mm"}, optional
        That of heights which name none, in place of what is usual for their source.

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
        from ._buildings import footprints_of
        from ._heights import request_of
        from ._prisms import prisms_of
        from ._workspace import Workspace

    request = request_of(heights, height_unit)
    mapping = source if isinstance(source, dict) else getattr(source, "__geo_interface__", None)
    name = files.path_text("source", source) if mapping is None else f"the {type(source).__name__}"
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace(Path(scratch), request.column)
        try:
            if mapping is None:
                features = _formats.read_path(name, layer, workspace)
            else:
                features = _json.read_mapping(mapping, layer, workspace)
                crs = getattr(source, "crs", None) if crs is None else crs
            footprints = footprints_of(features, features.crs if crs is None else crs, workspace)
            prisms, sources = prisms_of(footprints, features, request, workspace)
        except MapError as error:
            raise ValueError(". It ".join([f"{name} {error}", *workspace.warnings])) from None
    for warning in dict.fromkeys(workspace.warnings):
        warnings.warn(f"{name} {warning}", stacklevel=2)
    scene = Scene(footprints.blocks())._with_buildings(Buildings.of(prisms.rings(), prisms.heights))
    read = int(footprints.kept.sum())
    return MapScene(scene, footprints.placement.origin, read, footprints.skipped, sources)


def _check_within(name: str, values: Floats, limit: float, unit: str) -> None:
    if (beyond := values[np.abs(values) > limit]).size:
        raise ValueError(f"{name} must be between {-limit:g} and {limit:g} {unit}, got {beyond[0]}")
