"""Tells a map's format from its content, and puts it in a form that GDAL reads.

GDAL opens much else, some of it by way of the network, so only known formats get that far.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ._errors import MapError

MAX_BYTES = 2 * 10**9
DAMAGED = "is damaged or cut short ({}): export or download it again"

_SIGNATURES = {
    ".gpkg": rb"SQLite format 3\0",
    ".fgb": rb"fgb.fgb",
    ".shp": rb"\0\0\x27\x0a",
    ".zip": rb"PK(\x03\x04|\x05\x06)",
    ".pbf": rb".{6}OSMHeader",
    ".osm": rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<osm[\s>]",
}
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = (".shp", ".gpkg", ".fgb", ".geojson", ".geojsonl", ".json", ".osm", ".pbf")


class Dataset(NamedTuple):
    path: Path  # in a scratch folder, with the suffix of its format
    layer: str | None  # still to be chosen within it


def from_file(path: str, layer: str | None, scratch: Path) -> Dataset:
    if re.match(r"[A-Za-z][\w+.-]+://|/vsi", path):
        raise MapError("is a URL, and only local files are read: download it first")
    if not os.path.exists(path):
        raise FileNotFoundError(f"{path} does not exist: check its name and folder")
    if not os.path.isfile(path):
        raise MapError("is not a file: name the map itself, such as a .geojson or a .shp")
    file = Path(path).absolute()
    if _format_of(file) == ".zip":
        file, layer = _unzipped(file, layer, scratch / "unzipped")
    suffix = _format_of(file)
    if suffix == ".zip":
        raise MapError("holds another archive: unzip it first")

    # GDAL goes by a lower-case suffix, and pyogrio reads some characters as parts of a URL.
    target = scratch / (re.sub(r"[!#?;]", "_", file.stem) + suffix)
    if suffix == ".geojson":
        content = file.read_bytes()
        # Only coordinates and the building tag matter, so a legacy code page needs no guess.
        _write_geojson(content.decode(json.detect_encoding(content), "replace"), target)
        return Dataset(target, layer)
    for ending, part in (_shapefile_parts(file) if suffix == ".shp" else {suffix: file}).items():
        try:
            target.with_suffix(ending).symlink_to(part)
        except OSError:
            shutil.copyfile(part, target.with_suffix(ending))
    return Dataset(target, layer)


def from_geo_interface(mapping: object, layer: str | None, scratch: Path) -> Dataset:
    def plain(value: object) -> object:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    target = scratch / "features.geojson"
    _write_geojson(json.dumps(mapping, default=plain, skipkeys=True), target)
    return Dataset(target, layer)


def choose_layer(names: Sequence[str], candidates: Sequence[str], layer: str | None) -> str:
    """The layer that was asked for, or else the only one that may hold buildings."""
    if layer is not None and layer not in names:
        raise MapError(f"has no layer {layer!r}: choose one of {', '.join(map(repr, names))}")
    if layer is None and len(candidates) > 1:
        raise MapError(
            f"has several layers that may hold buildings ({', '.join(map(repr, candidates))}): "
            "choose one with layer= (--layer)"
        )
    if layer is None and not candidates:
        raise MapError("has no buildings (no layer of polygons): export the buildings' outlines")
    return candidates[0] if layer is None else layer


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise MapError(f"holds {size:,} bytes, past the limit of 2 GB: export a smaller area")


def _format_of(file: Path) -> str:
    _check_size(file.stat().st_size)
    with file.open("rb") as stream:
        head = stream.read(1024)
    for suffix, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return suffix
    text = head.decode(json.detect_encoding(head), "replace").strip()
    if not text and len(head) < 1024:
        raise MapError("is empty: export it again")
    if text[:1] in ("{", ""):
        return ".geojson"
    raise MapError(
        "is not in a known format: export it as GeoJSON, GeoPackage, Shapefile (name the .shp or a "
        ".zip), FlatGeobuf or an OpenStreetMap extract"
    )


def _write_geojson(text: str, target: Path) -> None:
    text = text.replace("\r", "\n").strip(" \t\n")
    if not text.endswith("}"):
        raise MapError(DAMAGED.format("its JSON does not end with a brace"))
    if re.search(r'"crs"\s*:\s*\{[^}]*"(href|url)"', text, re.IGNORECASE):
        raise MapError('links to its "crs", and links are not followed: remove it and pass crs=')
    target.write_bytes(text.encode())


def _shapefile_parts(file: Path) -> dict[str, Path]:
    with file.open("rb") as stream:
        declared = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if file.stat().st_size < max(declared, 100):
        raise MapError(DAMAGED.format("it is shorter than its header says"))
    sidecars = {
        other.suffix.lower(): other
        for other in file.parent.iterdir()
        if other.stem == file.stem and other.suffix.lower() in _SIDECARS
    }
    for needed in (".shx", ".dbf"):
        if needed not in sidecars:
            raise MapError(f"lacks its {needed} file: keep all of a Shapefile's files together")
    parts = sidecars | {".shp": file}
    _check_size(sum(part.stat().st_size for part in parts.values()))
    return parts


def _unzipped(file: Path, layer: str | None, scratch: Path) -> tuple[Path, str | None]:
    """Extracts one map. Where an archive holds several, `layer` names one by its stem."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = {PurePosixPath(member.filename): member for member in archive.infolist()}
            maps = [p for p in members if p.suffix.lower() in _ZIPPED and p.name[0] != "."]
            if not maps:
                raise MapError("is an archive with no map in it: zip a Shapefile's files together")
            chosen = maps[0]
            if len(maps) > 1:
                is_unique = len({path.stem for path in maps}) == len(maps)
                names = [path.stem if is_unique else str(path) for path in maps]
                chosen, layer = maps[names.index(choose_layer(names, names, layer))], None
            parts = {
                path: member
                for path, member in members.items()
                if (path.parent, path.stem) == (chosen.parent, chosen.stem)
            }
            _check_size(sum(member.file_size for member in parts.values()))
            extracted = {path: archive.extract(member, scratch) for path, member in parts.items()}
            return Path(extracted[chosen]), layer
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise MapError(DAMAGED.format(error)) from None
    except RuntimeError as error:  # a password, or a rare kind of compression
        raise MapError(f"cannot be unzipped ({error}): unzip it first") from None
