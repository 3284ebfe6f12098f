"""A row for each epoch, as CSV or GeoJSON."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._evaluation.scores import ellipses
from .._support.optional import progress_bar
from ._options import wants_progress

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .. import Fix, Log
    from .._support.checks import Floats

    Columns = dict[str, NDArray[Any]]

_ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"\s*[=+@]|\s*-(?!\d+\.?\d*(e[-+]?\d+)?\Z)|[\t\r]", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")  # so not the name 007
_PLAIN_METRES = {"type": "name", "properties": {"name": 'LOCAL_CS["local",UNIT["metre",1]]'}}


def columns_of(log: Log, fixes: Fix, heard: NDArray[Any], **lengths: Floats) -> Columns:
    """Lengths are rounded to 0.1 mm, and degrees on the Earth about as finely."""
    columns: Columns = {}
    for role, values in (("epoch", log.epochs), ("time", log.times)):
        written = log._written(role)
        columns[role] = values if written is None else np.array(written, dtype=object)
    columns["seconds"] = log.times
    shape = ("x", "y", "semi_major", "semi_minor", "orientation_deg")
    for name, values in zip(shape, (*fixes.mean.T, *ellipses(fixes.covariance)), strict=True):
        columns[name] = values.round(4) + 0.0
    columns |= {"heard": heard, "unexplained": fixes.unexplained}
    is_fixed = np.isfinite(fixes.mean[:, 0])
    if (degrees := log.to_lonlat(fixes.mean[is_fixed])) is not None:
        for name, values in zip(("lon", "lat"), degrees, strict=True):
            columns[name] = np.full(len(is_fixed), np.nan)
            columns[name][is_fixed] = values.round(9)
    return columns | {name: values.round(4) for name, values in lengths.items()}


def writer(path: str) -> Callable[[BinaryIO, Columns], None]:
    writers = {".csv": write_csv, ".geojson": _write_geojson}
    if write := writers.get(os.path.splitext(path)[1].lower()):
        return write
    raise ValueError(f"--out must end in .csv or .geojson, got {path!r}")


def write_csv(stream: BinaryIO, columns: Columns) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    texts = {
        name: np.array(["'" * bool(_FORMULA.match(cell)) + cell for cell in cells], dtype=object)
        for name, cells in columns.items()
        if cells.dtype == object
    }
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    is_ascii = all(cell.isascii() for cells in texts.values() for cell in cells)
    stream.write(f"{','.join(columns)}\r\n".encode("utf-8" if is_ascii else "utf-8-sig"))
    for rows in _blocks(columns | texts):
        csv.writer(text := io.StringIO()).writerows(rows)
        stream.write(text.getvalue().encode(errors="replace"))


def _write_geojson(stream: BinaryIO, columns: Columns) -> None:
    """A point for each epoch. In plain metres, it says so in a way that GDAL and QGIS read."""
    columns = columns | {
        name: np.array([json.loads(cell) for cell in cells], dtype=object)
        for name, cells in columns.items()
        if cells.dtype == object and all(map(_PLAIN_NUMBER.fullmatch, cells))
    }
    axes = ("lon", "lat") if "lon" in columns else ("x", "y")
    crs = "" if "lon" in columns else f'"crs": {json.dumps(_PLAIN_METRES)}, '
    stream.write(f'{{"type": "FeatureCollection", {crs}"features": ['.encode())
    separator = "\n"
    for rows in _blocks(columns):
        for row in rows:
            properties = dict(zip(columns, row, strict=True))
            place = [properties[axis] for axis in axes]
            point = None if None in place else {"type": "Point", "coordinates": place}
            feature = {"type": "Feature", "geometry": point, "properties": properties}
            stream.write((separator + json.dumps(feature)).encode())
            separator = ",\n"
    stream.write(b"\n]}\n")


def _blocks(columns: Columns) -> Iterator[Iterator[tuple[Any, ...]]]:
    """Rows of plain values, with None for NaN."""
    total = len(next(iter(columns.values())))
    with progress_bar(wants_progress(), total, "writing", "row") as bar:
        for first in range(0, total, _ROWS_AT_ONCE):
            block = [cells[first : first + _ROWS_AT_ONCE] for cells in columns.values()]
            plain = [np.where(cells != cells, None, cells).tolist() for cells in block]  # type: ignore[call-overload]
            yield zip(*plain, strict=True)
            bar.update(len(block[0]))
