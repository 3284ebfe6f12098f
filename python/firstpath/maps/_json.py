"""Maps in JSON. GDAL reads them, after we have mended what it would refuse or misread."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely

from . import _downloads, _gdal, _osm
from ._errors import MapError, NoMapError, damaged
from ._features import BROKEN, DEGREES, Features, read_layers
from ._workspace import Workspace, open_text

_Object = dict[str, Any]

_KEYS = ('"coordinates"', '"features"', '"geometry"', '"elements"', '"arcs"', '"crs"')
_NOT_GEOJSON = "is JSON, but not GeoJSON: export it as GeoJSON"
_BETWEEN_VALUES = re.compile(r"[\s,\ufeff]*")
_POLYGON_DEPTH = 3

# What may stand before the JSON: lines of comment, a Markdown fence, or a web map's assignment.
PREAMBLE = re.compile(r"(\s*(//|#|```).*\n)*\s*((var|let|const) +\w+ *=)?")


def read_file(file: Path, layer: str | None, workspace: Workspace) -> Features:
    with open_text(file) as stream:
        return _read(stream.read(), file.stem, layer, workspace)


def read_mapping(mapping: object, layer: str | None, workspace: Workspace) -> Features:
    def plain(value: object) -> object:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return _read(json.dumps(mapping, default=plain, skipkeys=True), "features", layer, workspace)


def _read(text: str, name: str, layer: str | None, workspace: Workspace) -> Features:
    text = PREAMBLE.sub("", text, count=1).strip(" \t\n\0\x1a;`")
    lower = text.lower()
    if not any(key in lower for key in _KEYS):
        raise NoMapError(_NOT_GEOJSON)
    if not text.rstrip(",").endswith(("}", "]")):
        raise damaged("its JSON does not end with a brace")

    def by_gdal(driver: str, content: str) -> Features:
        (path := workspace.path(f"{name}.json")).write_bytes(content.encode())
        return _gdal.read(path, layer, workspace, driver)

    if driver := _plain_driver(lower):
        with suppress(MapError):
            features = by_gdal(driver, text)
            # GDAL passes over what is malformed without a word.
            count = len(features.geometries)
            expected = lower.count('"geometry"') if driver == "GeoJSON" else text.count("\n") + 1
            absent = len(re.findall(r'"geometry"\s*:\s*null', lower))
            if count == expected and shapely.is_missing(features.geometries).sum() == absent:
                _downloads.check(lower, count, workspace)
                return features
    del lower

    try:
        documents, broken = _documents(text)
        if any(isinstance(each.get("elements"), list) for each in documents):
            only = {"multipolygons": lambda: _osm.read_json(documents, workspace)}
            return read_layers(only, layer, workspace)
        driver, whole = _as_one(documents, workspace)
        features = by_gdal(driver, json.dumps(whole))
    except RecursionError:
        raise damaged("its JSON is nested too deeply") from None
    features.skipped[BROKEN] += broken
    if driver == "TopoJSON":
        features.crs = features.crs or DEGREES
    envelope = {key: value for key, value in documents[-1].items() if key != "features"}
    if driver != "TopoJSON":
        _downloads.check(json.dumps(envelope).lower(), len(features.geometries), workspace)
    return features


def _plain_driver(lower: str) -> str | None:
    """The driver for one collection or one feature a line, unless it may link to its `crs`."""
    may_link = re.search("crs[\"']", lower) and re.search("[\"'](link|url)", lower)
    if may_link or re.search(r"\\u00(00|[4-7])", lower) or '"coordinates"' not in lower:
        return None
    collections = lower.count('"featurecollection"')
    if collections == 1 and lower.startswith("{"):
        return "GeoJSON"
    is_sequence = collections == 0 and '"crs"' not in lower and re.match(r"\x1e?\{.*\}\n", lower)
    return "GeoJSONSeq" if is_sequence else None


def _documents(text: str) -> tuple[list[_Object], int]:
    """The objects that follow one another or fill a list, and how many lines were no JSON."""
    decoder, values, broken = json.JSONDecoder(strict=False), [], 0

    def decode(part: str) -> None:
        at = 0
        while (at := _BETWEEN_VALUES.match(part, at).end()) < len(part):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(part, at)
            values.append(value)

    try:
        decode(text)
    except ValueError as error:
        failure = damaged(f"it is not valid JSON: {error}")
        if '"features"' in text:  # a lost line is then no single feature
            raise failure from None
        values.clear()
        lines = [line for line in text.split("\x1e" if "\x1e" in text else "\n") if line.strip()]
        for line in lines:
            try:
                decode(line)
            except ValueError:
                broken += 1
        if 2 * broken > len(lines):
            raise failure from None
    documents = list(_objects_in(values))
    if not documents:
        raise NoMapError(_NOT_GEOJSON)
    return documents, broken


def _objects_in(value: object) -> Iterator[_Object]:
    """Maps and features, also inside lists and inside the envelope of a web service."""
    if isinstance(value, list):
        for each in value:
            yield from _objects_in(each)
    elif isinstance(value, dict):
        if value.keys() & {"features", "geometry", "coordinates", "geometries", "elements", "arcs"}:
            yield value
        else:
            _check_crs(value)
            yield from _objects_in(list(value.values()))


def _as_one(documents: list[_Object], workspace: Workspace) -> tuple[str, _Object]:
    """GDAL's driver, and one document for it that holds nothing but what we need."""
    for document in documents:
        _check_crs(document)
    first = documents[0]
    systems = [
        each[key] for each in documents for key in ("crs", "spatialReference") if key in each
    ]
    if any(system != systems[0] for system in systems) and "features" in first:
        raise MapError("joins maps in different coordinate systems: export them in one")
    crs = {"crs": first["crs"]} if "crs" in first else {}
    kept: _Object
    if "arcs" in first:
        if len(documents) > 1:
            raise MapError("joins several TopoJSON maps: export them as one")
        _spend_on_arcs(first, workspace)
        kept = {key: first[key] for key in ("transform", "objects", "arcs") if key in first}
        return "TopoJSON", {"type": "Topology"} | crs | kept

    records = list(_records_in(documents))
    if any(isinstance(shape := r.get("geometry"), dict) and "rings" in shape for r in records):
        kept = {key: first[key] for key in ("spatialReference", "hasZ") if key in first}
        tables = [r["attributes"] for r in records if isinstance(r.get("attributes"), dict)]
        names = filter(workspace.wants, sorted(set().union(*tables)))
        kept["fields"] = [{"name": name, "type": "esriFieldTypeString"} for name in names]
        return "ESRIJSON", {"geometryType": "esriGeometryPolygon"} | kept | {"features": records}
    kept = {"name": first.get("name"), "features": [_feature(r, workspace) for r in records]}
    return "GeoJSON", {"type": "FeatureCollection"} | crs | kept


def _records_in(values: list[Any]) -> Iterator[_Object]:
    for value in values:
        if not isinstance(value, dict):
            yield {}
        elif isinstance(value.get("features"), list):
            yield from _records_in(value["features"])
        elif "geometry" not in value and isinstance(value.get("geometries"), list):
            yield from _records_in(value["geometries"])
        else:
            yield value


def _feature(record: _Object, workspace: Workspace) -> _Object:
    properties = record.get("properties")
    tags = (properties if isinstance(properties, dict) else record).items()
    return {
        "type": "Feature",
        "properties": {key: value for key, value in tags if workspace.wants(key)},
        "geometry": geometry(record.get("geometry", record)),
    }


def geometry(value: Any) -> _Object | None:
    """A sound geometry from GeoJSON that may be quoted, in whole or in part, or nested amiss."""
    try:
        value = json.loads(value) if isinstance(value, str) else value
        if "geometries" in value:
            parts = [geometry(part) for part in value["geometries"]]
            return {"type": "GeometryCollection", "geometries": parts} if all(parts) else None
        kind, coordinates = str(value["type"]), _numbers(value["coordinates"])
        if "polygon" in kind.lower():
            depth, inner = 0, coordinates
            while isinstance(inner, list):
                depth, inner = depth + 1, inner[0]
            coordinates = [coordinates] if depth < _POLYGON_DEPTH else coordinates
            kind = "MultiPolygon" if depth > _POLYGON_DEPTH else "Polygon"
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        return None
    return {"type": kind, "coordinates": coordinates}


def _numbers(value: Any) -> Any:
    if isinstance(value, list):
        if len(value) > 2 and not isinstance(value[0], list):
            value = value[: 3 if isinstance(value[2], (int, float)) else 2]  # z may be null
        return [_numbers(each) for each in value]
    if isinstance(value, str):
        return _numbers(json.loads(value)) if "[" in value else float(value.replace(",", "."))
    return float(value)


def _check_crs(document: _Object) -> None:
    if re.search(r'"(link|url|href)', json.dumps(document.get("crs")), re.IGNORECASE):
        raise MapError('links to its "crs", and links are not followed: remove it and pass crs=')


def _spend_on_arcs(topology: _Object, workspace: Workspace) -> None:
    """Each use of an arc copies its points, of 16 bytes."""
    arcs = topology["arcs"] if isinstance(topology["arcs"], list) else []

    def points(value: object) -> int:
        if isinstance(value, dict):
            return sum(points(each) for key, each in value.items() if key != "properties")
        if isinstance(value, list):
            return sum(map(points, value))
        index = max(value, ~value) if isinstance(value, int) else len(arcs)
        return len(arcs[index]) if index < len(arcs) and isinstance(arcs[index], list) else 0

    workspace.spend(16 * points(topology.get("objects")))
