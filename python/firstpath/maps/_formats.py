"""Tells a file's format from its content, and hands it to its reader."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import _archives, _gdal, _json, _osm, _pbf, _tables
from ._errors import MapError, NoMapError
from ._features import Features, read_layers
from ._workspace import Workspace, open_text

_SIGNATURES = {
    "gpkg": rb"SQLite format 3\0",
    "fgb": rb"fgb.fgb",
    "shp": rb"\0\0\x27\x0a",
    "parquet": rb"PAR1",
    "pbf": rb".{6}OSMHeader",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar[\0 ]",
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
}
_XML_ROOTS = {"osm": "osm", "kml": "kml", "FeatureCollection": "gml", "CityModel": "gml"}
_WITH_LAYERS: dict[str, Callable[[Path, str | None, Workspace], Features]] = {
    "gpkg": _gdal.read_database,
    "gdb": _gdal.read_geodatabase,
    "fgb": _gdal.read_flatgeobuf,
    "shp": _gdal.read_shapefile,
    "kml": partial(_gdal.read_xml, ".kml"),
    "gml": partial(_gdal.read_xml, ".gml"),
    "json": _json.read_file,
}
_WITHOUT_LAYERS = {
    "osm": _osm.read_xml,
    "pbf": _pbf.read,
    "csv": _tables.read_csv,
    "parquet": _tables.read_parquet,
}
_HEAD = 2**16
_MAX_NESTING = 4


def read_path(path: str, layer: str | None, workspace: Workspace) -> Features:
    if re.match(r"[A-Za-z][\w+.-]+://|/vsi", path):
        raise MapError("is a URL, and only local files are read: download it first")
    if not os.path.exists(path):
        raise FileNotFoundError(f"{path} does not exist: check its name and folder")
    file = Path(path).absolute()
    if file.is_file():
        workspace.admit(file.stat().st_size)
    elif not any(file.glob("*.gdbtable")):
        raise MapError("is not a file: name the map itself, such as a .geojson or a .shp")
    return _read(file, layer, workspace, 0)


def _read(file: Path, layer: str | None, workspace: Workspace, depth: int) -> Features:
    kind = _format_of(file)
    if kind in _WITH_LAYERS:
        return _WITH_LAYERS[kind](file, layer, workspace)
    if kind in _WITHOUT_LAYERS:
        name = "multipolygons" if kind in ("osm", "pbf") else file.stem  # as GDAL calls it
        only = partial(_WITHOUT_LAYERS[kind], file, workspace)
        return read_layers({name: only}, layer, workspace)
    if depth == _MAX_NESTING:
        raise MapError("is packed too many times over: unpack it first")
    if kind not in ("zip", "tar"):
        return _read(_archives.decompressed(file, kind, workspace), layer, workspace, depth + 1)

    with _archives.maps_in(file, kind, workspace) as maps:
        # `layer` names one of several members, or else a layer within a member.
        outer, inner = (layer, None) if len(maps) > 1 and layer in maps else (None, layer)

        def member(name: str, extract: Callable[[], Path]) -> Features:
            unpacked = extract()
            try:
                return _read(unpacked, inner, workspace, depth + 1)
            except MapError as error:
                raise type(error)(f"holds {name!r}, which {error}") from None

        members = {name: partial(member, name, extract) for name, extract in maps.items()}
        try:
            return read_layers(members, outer, workspace)
        except NoMapError:
            if inner is None or len(maps) == 1:
                raise
        return read_layers(members, layer, workspace)  # which lists the members


def _format_of(file: Path) -> str:
    if file.is_dir():
        return "gdb"
    with file.open("rb") as stream:
        head = stream.read(512)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    with open_text(file) as lines:
        text = lines.read(_HEAD)
    if not text.strip() and len(text) < _HEAD:
        raise NoMapError("is empty: export it again")
    if re.match(r"\s*(\{|\[\s*[\[\]{]|$)", _json.PREAMBLE.sub("", text, count=1)):
        return "json"
    if text.lstrip().startswith("<"):
        markup = re.sub(r"<!--.*?(-->|$)", "", text, flags=re.DOTALL)
        root = re.search(r"<(?:[\w.-]+:)?(\w+)", markup)
        if root and root[1] in _XML_ROOTS:
            return _XML_ROOTS[root[1]]
    elif _tables.GEOMETRY.search(text) or file.suffix.lower() in (".csv", ".tsv"):
        return "csv"
    raise NoMapError(
        "is not in a known format: export it as GeoJSON, GeoPackage, Shapefile (name the .shp or a "
        ".zip), GeoParquet, FlatGeobuf, KML, CSV with polygons in WKT, or an OpenStreetMap extract"
    )
