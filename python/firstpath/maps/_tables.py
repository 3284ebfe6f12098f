"""Tables with a column of geometry: CSV and Parquet."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._support.optional import extra
from . import _json, _solids, _wkb
from ._errors import NoMapError, damaged
from ._features import DEGREES, Features
from ._workspace import MAX_BYTES, Workspace, open_text

# The start of a polygon or a solid in WKT, in GeoJSON, or in hexadecimal WKB.
GEOMETRY = re.compile(
    r'(POLYGON|POLYHEDRALSURFACE|\bTIN)\s?Z?M?\s*\(\s*\(|Polygon["\']'
    r"|(\b|(?<=x))01(0[367F]|10|E[BEF]|F[78])0[03]00[0-9A-F]{100}",
    re.IGNORECASE,
)
_NO_GEOMETRY = "is a table with no column of polygons: export the outlines as WKT or WKB"
_SOLID = re.compile(r"POLYHEDRALSURFACE|\bTIN\b", re.IGNORECASE)
_SRID = re.compile(r"\s*SRID=(\d{1,9});", re.IGNORECASE)
_SAMPLE = 1000  # cells, by which a column is judged
_BYTES_PER_ROW = 100  # about what the smallest polygon takes


def read_csv(file: Path, workspace: Workspace) -> Features:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    with open_text(file) as stream:
        lines = (line.replace("\0", "").replace("\xa0", " ") for line in stream)
        head = []
        for line in lines:
            head.append(line)
            if GEOMETRY.search(line):
                break
        delimiter = _delimiter(head[-1])
        try:
            table = csv.reader(chain(head, lines), delimiter=delimiter, skipinitialspace=True)
            rows = (row for row in table if any(map(str.strip, row)))
            above: list[list[str]] = []
            for first in rows:
                if polygons := [i for i, cell in enumerate(first) if GEOMETRY.search(cell)]:
                    break
                above.append(first)
            else:
                raise NoMapError(_NO_GEOMETRY)
            header, earlier, column = _header(above, polygons)
            wanted = {name: i for i, name in enumerate(header) if workspace.wants(name)}
            indices = [column, *wanted.values()]
            cells = [
                [row[i] if i < len(row) else "" for i in indices]
                for row in chain(earlier, [first], rows)
                if row != header  # which comes again where files were joined
            ]
        except csv.Error as error:
            raise damaged(error) from None
    texts, *values = map(list, zip(*cells, strict=True))
    features = _from_cells(texts, dict(zip(wanted, values, strict=True)), DEGREES)
    if features.geometries[-1] is None and texts[-1].count("(") > texts[-1].count(")"):
        raise damaged("its last polygon does not end")
    return features


def _delimiter(line: str) -> str:
    """The one that gives the most cells and leaves the polygon whole."""

    def merit(delimiter: str) -> tuple[bool, int]:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        shapes = [cell for cell in cells if GEOMETRY.search(cell)]
        return bool(shapes) and _from_cells(shapes[:1], {}, None).geometries[0] is not None, len(
            cells
        )

    return max(",;\t|", key=merit)


def _header(above: list[list[str]], polygons: list[int]) -> tuple[list[str], list[list[str]], int]:
    """Of the rows above the first polygon: the header and those below it. And its column."""
    for at, row in enumerate(above):
        for i in polygons:
            if i < len(row) and re.fullmatch(
                r"\W*(\w*(geom|wk[tb])\w*|geo|shape)\W*", row[i], re.I
            ):
                return row, above[at + 1 :], i
    widest = max(above, key=lambda row: sum(map(bool, row)), default=[])
    return widest, above[above.index(widest) + 1 :] if above else [], polygons[0]


def _from_cells(cells: Sequence[Any], columns: dict[str, list[Any]], crs: Any) -> Features:
    """From geometries in WKB, WKT or GeoJSON. They are in `crs`, unless PostGIS has named one."""
    result, is_solid = np.full(len(cells), None), np.zeros(len(cells), dtype=bool)
    binary, text, codes = {}, {}, set()
    for i, cell in enumerate(cells):
        if isinstance(cell, bytes):
            binary[i] = cell
        elif not isinstance(cell, str):
            continue
        elif (cell := cell.strip()).startswith("{"):
            shape = json.dumps(_json.geometry(cell.replace("'", '"')))
            if shapely.geos_version < (3, 12):  # which refuses a third coordinate
                shape = re.sub(r"(\[[^][,]+,[^][,]+),[^][,]+\]", r"\1]", shape)
            result[i] = shapely.from_geojson(shape, on_invalid="ignore")
        elif hexadecimal := re.fullmatch(r"(?:[\\0]x)?((?:[0-9A-Fa-f]{2})+)", cell):
            binary[i] = bytes.fromhex(hexadecimal[1])
        else:
            if srid := _SRID.match(cell):
                codes.add(int(srid[1]))
                cell = cell[srid.end() :]
            if _SOLID.match(cell):
                is_solid[i] = True
                cell = _SOLID.sub("MULTIPOLYGON", cell)
            is_curved = re.match("CURVE|MULTI(SURF|CURVE)|CIRC|COMP", cell, re.IGNORECASE)
            text[i] = None if is_curved else cell
    result[list(binary)], is_solid[list(binary)] = _wkb.geometries(list(binary.values()))
    with np.errstate(invalid="ignore", over="ignore"):
        texts = np.array(list(text.values()), dtype=object)
        result[list(text)] = shapely.from_wkt(texts, on_invalid=_wkb.ON_INVALID)
    code = max([*codes, shapely.get_srid(result).max(initial=0)])
    return _solids.flattened(result, is_solid, columns, f"EPSG:{code}" if code else crs)


def read_parquet(file: Path, workspace: Workspace) -> Features:
    with extra("maps"):
        import pyarrow
        import pyarrow.parquet

    try:
        with file.open("rb") as stream:
            table = pyarrow.parquet.ParquetFile(stream)
            names = table.schema_arrow.names
            column, description = _geometry_column(table, workspace)
            wanted = [name for name in names if workspace.wants(name) and name != column]
            columns = _read_columns(table, [column, *wanted], workspace)
        cells = columns.pop(column)
        if (kind := description.get("encoding")) in ("polygon", "multipolygon"):  # GeoArrow
            cells = [json.dumps({"type": kind, "coordinates": _pairs(cell)}) for cell in cells]
    except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError, KeyError) as error:
        raise damaged(str(error).partition("\n")[0].strip(" .")) from None
    return _from_cells(cells, columns, description.get("crs", DEGREES))


def _geometry_column(table: Any, workspace: Workspace) -> tuple[str, dict[str, Any]]:
    """Its name, and what GeoParquet or Parquet's own type says of it."""
    names = table.schema_arrow.names
    metadata = (table.metadata.metadata or {}) | (table.schema_arrow.metadata or {})
    typed = {
        column.path: {"crs": _system_of(str(column.logical_type), metadata)}
        for column in table.schema
        if str(column.logical_type).startswith(("Geometry", "Geography")) and column.path in names
    }
    if b"geo" in metadata:
        try:
            geo = json.loads(metadata[b"geo"])
            name = names[names.index(geo["primary_column"])]
            return name, typed.get(name, {}) | dict(geo["columns"][name])
        except (ValueError, TypeError, LookupError):
            raise damaged("its GeoParquet metadata names no column") from None
    # A column like `geom_source` only speaks of the geometry, so the cells decide among several.
    named = [*typed] or [name for name in names if re.search("(?i)geom|wk[tb]|^shape$", name)]
    if not named:
        raise NoMapError(_NO_GEOMETRY)
    for name in named[:-1]:
        cells = _read_columns(table, [name], workspace)[name]
        sample = cells[:: 1 + len(cells) // _SAMPLE]
        if _from_cells(sample, {}, None).has_outlines():
            return name, typed.get(name, {})
    return named[-1], typed.get(named[-1], {})


def _system_of(logical_type: str, metadata: dict[bytes, bytes]) -> Any:
    """That of a type as pyarrow prints it. It is named, given in full, or kept in the metadata."""
    crs = re.sub(r"^\w+\((crs=)?|(, algorithm=\w+)?\)$", "", logical_type)
    kind, _, identifier = crs.partition(":")
    if kind == "projjson":
        return metadata[identifier.encode()].decode()
    if kind == "srid":
        return None if identifier == "0" else f"EPSG:{identifier}"
    return crs or DEGREES


def _read_columns(table: Any, names: list[str], workspace: Workspace) -> dict[str, list[Any]]:
    """A value may be stored once for many rows, so the size is known only batch by batch."""
    groups = [table.metadata.row_group(i) for i in range(table.metadata.num_row_groups)]
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    sizes = [c.total_uncompressed_size for c in chunks if c.path_in_schema.split(".")[0] in names]
    workspace.spend(max(sum(sizes), _BYTES_PER_ROW * sum(group.num_rows for group in groups)))
    rows = min(max(1, workspace.budget // 4 // max([1, *sizes])), 2**16)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    paid = sum(sizes)
    for batch in table.iter_batches(rows, columns=list(columns), use_threads=False):
        for name, values in columns.items():
            array = batch.column(name)
            array = array.dictionary_decode() if hasattr(array, "dictionary") else array
            workspace.spend(array.nbytes - paid)
            paid = max(0, paid - array.nbytes)
            values += array.to_pylist()
    return columns


def _pairs(value: Any) -> Any:
    if isinstance(value, dict):
        return [value.get("x"), value.get("y")]
    return [_pairs(each) for each in value] if isinstance(value, list) else value
