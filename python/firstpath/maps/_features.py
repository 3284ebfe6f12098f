"""Reads a map's features: their geometry, and their building tags."""

from __future__ import annotations

import json
import re
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyogrio  # type: ignore[import-untyped]
import shapely

from ._errors import MapError
from ._formats import DAMAGED, Dataset, choose_layer

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Features(NamedTuple):
    geometries: NDArray[Any]  # None where one is missing or cannot be read
    tags: list[str] | None  # each one's building tag, or "", unless the map has no such tags
    crs: str | None


def read_features(dataset: Dataset) -> Features:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on single features, which we count
        try:
            layer = _layer(dataset)
            info = pyogrio.read_info(dataset.path, layer=layer)
            columns = [name for name in info["fields"] if name.lower() in ("building", "tags")]
            meta, _, wkb, values = pyogrio.raw.read(
                dataset.path, layer=layer, columns=columns, force_2d=True
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise MapError(DAMAGED.format(_cause(error, dataset))) from None
        if wkb is None:
            raise MapError(f"has no geometry in layer {layer!r}: choose another with layer=")
        if len(wkb) < info["features"] and info["driver"] == "FlatGeobuf":
            raise MapError(DAMAGED.format(f"{len(wkb)} of {info['features']} features are there"))
        can_close_rings = not shapely.__version__.startswith("2.0.")
        geometries = shapely.from_wkb(wkb, on_invalid="fix" if can_close_rings else "ignore")

    tags = [""] * len(geometries)
    for name, column in zip(meta["fields"], values, strict=True):
        read = _tag if name.lower() == "building" else _nested_tag
        tags = [tag or read(value) for tag, value in zip(tags, column, strict=True)]
    if dataset.path.suffix == ".geojson":
        lost = max(0, _records_in(dataset.path.read_bytes(), info["driver"]) - len(geometries))
        geometries, tags = np.append(geometries, np.full(lost, None)), tags + [""] * lost
    return Features(geometries, tags if _is_osm(dataset) or any(tags) else None, meta["crs"])


def _is_osm(dataset: Dataset) -> bool:
    return dataset.path.suffix in (".osm", ".pbf")


def _layer(dataset: Dataset) -> str:
    layers = dict(pyogrio.list_layers(dataset.path))
    if not layers:
        raise MapError(DAMAGED.format("it has no layers"))
    candidates = [
        name for name, kind in layers.items() if kind and not re.search("Point|Line", kind)
    ]
    if _is_osm(dataset):
        candidates = ["multipolygons"]
    return choose_layer(list(layers), candidates, dataset.layer)


def _records_in(text: bytes, driver: str) -> int:
    """How many features GeoJSON means to hold. GDAL passes over malformed ones without a word."""
    if driver != "GeoJSONSeq":
        return len(re.findall(rb'"geometry"\s*:\s*\{', text))
    return sum(1 for record in text.split(b"\x1e" if b"\x1e" in text else b"\n") if record.strip())


def _cause(error: Exception, dataset: Dataset) -> str:
    if dataset.path.suffix == ".geojson" and "not recognized" in str(error):
        raise MapError("is JSON, but not GeoJSON: export it as GeoJSON") from None
    if dataset.path.suffix == ".geojson":
        return "it is not valid JSON in UTF-8"
    return re.sub(r"'?\S*[/\\]\S*\s*", "", str(error).split(";")[0]).strip(" .")  # no scratch path


def _tag(value: object) -> str:
    is_null = value is None or (isinstance(value, (float, np.floating)) and np.isnan(value))
    return "" if is_null else str(value).strip().lower()


def _nested_tag(value: object) -> str:
    """Some converters keep OpenStreetMap's tags in one property, which GDAL gives as JSON."""
    try:
        return _tag(json.loads(str(value)).get("building"))
    except (ValueError, AttributeError):
        return ""
