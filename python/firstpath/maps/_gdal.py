"""The formats that GDAL reads for us.

GDAL picks a driver by content, and some drivers open other files or the network. So it gets only
files of known formats, alone in a scratch folder, that hold no such pointer.
"""

from __future__ import annotations

import re
import sqlite3
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyogrio
import pyproj
import shapely

from . import _downloads, _solids, _wkb
from ._archives import SIDECARS
from ._errors import MapError, NoMapError, damaged
from ._features import Features, read_layers
from ._workspace import MAX_BYTES, Workspace, link, open_text

_POINTERS = re.compile(rb"<OGR(VRT|WFS)DataSource|WFS_Capabilities|gdal_streamed_alg", re.I)
_SQL_POINTERS = re.compile(
    r"Virtual(OGR|Shape|Text|Dbf|XL|GeoJSON|Postgres)|ogr_datasource_load|BlobFromFile", re.I
)
_POINTS_ELSEWHERE = "points to other data, which is not opened: export the map itself"
_SNIFFED = 2**16  # more than any driver looks at
_GML_OPTIONS = {"DOWNLOAD_SCHEMA": "NO", "WRITE_GFS": "NO"}
_SHP_HEADER = 100

# pyogrio reads solids, but refuses a layer that is declared to hold them, or anything in 3-D, as it
# has no name for that. These are GDAL's codes: polyhedral surfaces, TINs, triangles, and Unknown Z.
for _code in [*(z + kind for z in range(0, 4000, 1000) for kind in (15, 16, 17)), 2**31, -(2**31)]:
    getattr(pyogrio._geometry, "GEOMETRY_TYPES", {}).setdefault(_code, "Unknown")


def read(
    path: Path, layer: str | None, workspace: Workspace, driver: str = "", **options: str
) -> Features:
    """A file in the scratch folder, with the suffix of its format."""
    files = list((path if path.is_dir() else path.parent).iterdir())
    size = sum(file.stat().st_size for file in files)
    if size > MAX_BYTES:
        workspace.admit(size)
    if path.is_file():
        with path.open("rb") as stream:
            if _POINTERS.search(stream.read(_SNIFFED)):
                raise MapError(_POINTS_ELSEWHERE)
    source = f"{driver}:{path}" if driver else str(path)
    one = partial(_read_layer, source, size, workspace, options)
    if layer is None and driver.startswith("GeoJSON"):  # listing its one layer would parse it all
        return one(None)
    with _errors():
        kinds = dict(pyogrio.list_layers(source).tolist())
    if not kinds and path.suffix == ".fgb":
        raise damaged("it has no layers")
    if not kinds:
        raise NoMapError("has no buildings (it has no layers): export the buildings' outlines")
    if layer is None:
        kinds = {n: k for n, k in kinds.items() if k and not re.search("Point|Line", k)} or kinds
    layers = {name: partial(one, name) for name in kinds}
    return read_layers(layers, layer, workspace, belong_together=path.suffix == ".kml")


def read_flatgeobuf(file: Path, layer: str | None, workspace: Workspace) -> Features:
    link(file, target := workspace.path(file.stem + ".fgb"))
    return read(target, layer, workspace)


def read_geodatabase(folder: Path, layer: str | None, workspace: Workspace) -> Features:
    (target := workspace.path("map.gdb")).mkdir()
    for file in folder.iterdir():
        if file.is_file():
            link(file, target / file.name)
    return read(target, layer, workspace)


def read_database(file: Path, layer: str | None, workspace: Workspace) -> Features:
    """A GeoPackage or SpatiaLite."""
    try:
        with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as database:
            schema = dict(database.execute("SELECT name, sql FROM sqlite_master"))
    except (sqlite3.Error, UnicodeError) as error:
        raise damaged(error) from None
    if _SQL_POINTERS.search(str(schema)):
        raise MapError(_POINTS_ELSEWHERE)
    suffix = ".gpkg" if "gpkg_geometry_columns" in schema else ".sqlite"
    link(file, target := workspace.path(file.stem + suffix))
    return read(target, layer, workspace)


def read_shapefile(file: Path, layer: str | None, workspace: Workspace) -> Features:
    parts = {
        other.suffix.lower(): other
        for other in file.parent.iterdir()
        if other.stem.lower() == file.stem.lower() and other.suffix.lower() in SIDECARS
        if other.stem == file.stem or not file.with_suffix(other.suffix).exists()
    }
    if file.suffix.lower() == ".shx":
        raise MapError("is the index of a Shapefile: name its .shp")
    with file.open("rb") as stream:
        declared = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if file.stat().st_size < max(declared, _SHP_HEADER):
        raise damaged("it is shorter than its header says")
    # Without the .cpg GDAL takes text for Latin-1, which cannot fail, and tags are ASCII.
    target = workspace.path(file.stem + ".shp")
    for suffix, part in (parts | {".shp": file}).items():
        link(part, target.with_suffix(suffix))
    if ".shx" not in parts:
        target.with_suffix(".shx").write_bytes(_index_of(file, declared))
    if ".dbf" not in parts:
        workspace.warnings.append(
            "lacks its .dbf file, so every polygon is taken for a building: keep all of a "
            "Shapefile's files together"
        )
    return read(target, layer, workspace)


def read_xml(suffix: str, file: Path, layer: str | None, workspace: Workspace) -> Features:
    """KML or GML, passed on in UTF-8 and without a document type."""
    with open_text(file) as stream:
        text = stream.read()
    if "<!ENTITY" in text:
        raise MapError("declares XML entities, which are not expanded: export it again")
    text = re.sub(r"<(\?xml\s|!DOCTYPE)[^<>]*>", " ", text).strip()
    if not re.search(r"(</([\w.-]+:)?(kml|FeatureCollection|CityModel)\s*|--|/)>$", text[-200:]):
        raise damaged("its XML does not end")
    if "<NetworkLink" in text:
        workspace.warnings.append("links to other KML, and links are not followed: save that too")
    target = workspace.path(file.stem + suffix)
    target.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', "utf-8")
    if suffix == ".kml":
        return read(target, layer, workspace)
    # Listing the layers takes no options, so the schema's address must go.
    target.write_text(re.sub(r"schemaLocation\s*=", "ignored=", target.read_text("utf-8")), "utf-8")
    features = read(target, layer, workspace, **_GML_OPTIONS)
    _downloads.check(text[:_SNIFFED].lower(), None, workspace)
    return features


def _read_layer(
    source: str, size: int, workspace: Workspace, options: dict[str, str], layer: str | None
) -> Features:
    with _errors():
        info = pyogrio.read_info(source, layer=layer, **options)
        if info["features"] > size:  # pyogrio would allocate for all of them
            raise damaged(f"it claims {info['features']:,} features in {size:,} bytes")
        wanted = [name for name in info["fields"] if workspace.wants(name)]
        meta, _, wkb, values = pyogrio.raw.read(
            source, layer=layer, columns=wanted, datetime_as_string=True, **options
        )
        if wkb is None:
            raise NoMapError(f"has no geometry in layer {layer!r}: choose another with layer=")
        if len(wkb) < info["features"] and info["driver"] == "FlatGeobuf":
            raise damaged(f"{len(wkb)} of {info['features']} features are there")
        columns = {name: each.tolist() for name, each in zip(meta["fields"], values, strict=True)}
        crs = _known_crs(meta["crs"], workspace)
    return _solids.flattened(*_wkb.geometries(wkb), columns, crs)


@contextmanager
def _errors() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on single features, which we count
        try:
            yield
        except MapError:
            raise
        except (RuntimeError, ValueError) as error:
            without_paths = re.sub(r"'?\S*[/\\]\S*\s*", "", str(error).split(";")[0])
            raise damaged(without_paths.strip(" .")) from None


def _known_crs(crs: str | None, workspace: Workspace) -> Any:
    """GDAL names a system by a code that pyproj's database may be too old for: it spells it out."""
    try:
        return crs and pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        path = workspace.path("system.shp")
        point = shapely.to_wkb([shapely.Point(0, 0)])
        pyogrio.raw.write(str(path), point, [], [], geometry_type="Point", crs=crs)
        definition = path.with_suffix(".prj")
        return definition.read_text("utf-8", "replace") if definition.exists() else crs


def _index_of(file: Path, size: int) -> bytes:
    """A .shx: the header, then the offset and the length of each record, in 16-bit words."""
    entries, offset = bytearray(), _SHP_HEADER
    with file.open("rb") as stream:
        header = stream.read(_SHP_HEADER)
        while offset + 8 <= size:
            stream.seek(offset + 4)
            words = int.from_bytes(stream.read(4), "big")
            entries += struct.pack(">II", offset // 2, words)
            offset += 8 + 2 * words
    if offset != size:
        raise damaged("its last record does not end with the file")
    return (
        header[:24] + struct.pack(">I", (_SHP_HEADER + len(entries)) // 2) + header[28:] + entries
    )
