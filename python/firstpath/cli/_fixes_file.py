"""A row for each epoch, as CSV, GeoJSON, JSON lines or a TUM trajectory."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._evaluation.scores import ellipses
from .._pipeline.receivers import Receiver, all_errors, concatenated
from .._support.optional import progress_bar
from ._options import wants_progress

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .. import Fix
    from .._pipeline.site import Site
    from .._support.checks import Floats

    Columns = dict[str, NDArray[Any]]

_ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"\s*[=+@]|\s*-(?!\d+\.?\d*(e[-+]?\d+)?\Z)|[\t\r]", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")  # so not the name 007
_PLAIN_METRES = {"type": "name", "properties": {"name": 'LOCAL_CS["local",UNIT["metre",1]]'}}


def columns_of(
    fixes: Fix,
    heard: NDArray[Any],
    site: Site,
    to_lonlat: Callable[[Floats], tuple[Floats, Floats] | None],
    errors: Floats | None = None,
) -> Columns:
    """Lengths are rounded to 0.1 mm, and degrees on the Earth about as finely."""

    def rounded(names: Sequence[str], *values: Floats) -> Columns:
        return {name: each.round(4) + 0.0 for name, each in zip(names, values, strict=True)}

    columns = rounded(("x", "y"), *fixes.mean.T)
    columns |= rounded(("semi_major", "semi_minor", "orientation_deg"), *ellipses(fixes.covariance))
    columns |= {"heard": heard, "unexplained": fixes.unexplained}
    is_fixed = np.isfinite(fixes.mean[:, 0])
    if (degrees := to_lonlat(fixes.mean[is_fixed])) is not None:
        for name, values in zip(("lon", "lat"), degrees, strict=True):
            columns[name] = np.full(len(is_fixed), np.nan)
            columns[name][is_fixed] = values.round(9)
    if site.clock == "unknown":
        columns |= rounded(["clock"], fixes.clock)
    if errors is not None:
        columns |= rounded(["error"], errors)
    if isinstance(site.localizer.z, tuple):
        columns |= rounded(("z", "z_std"), fixes.z, fixes.z_std)
    if fixes.velocity is not None:
        columns |= rounded(("vx", "vy"), *fixes.velocity.T)
    return columns


def table_of(receivers: Sequence[Receiver], site: Site) -> Columns:
    """One receiver's rows after another's."""

    def labels(receiver: Receiver, role: str) -> NDArray[Any]:
        if (written := receiver.log._written(role)) is not None:
            return np.array(written, dtype=object)
        return receiver.log.epochs if role == "epoch" else receiver.log.times

    columns = {
        role: np.concatenate([labels(r, role) for r in receivers]) for role in ("epoch", "time")
    }
    columns["seconds"] = np.concatenate([r.seconds for r in receivers]).round(9)
    columns |= columns_of(
        concatenated([r.fixes for r in receivers]),
        np.concatenate([r.measured.heard() for r in receivers]),
        site,
        receivers[0].log.to_lonlat,
        None if receivers[0].truth is None else all_errors(receivers)[0],
    )
    if any(tags := [r.tag for r in receivers]):
        columns["tag"] = np.array(tags, dtype=object).repeat([len(r.seconds) for r in receivers])
    return columns


def writer(path: str) -> Callable[[BinaryIO, Sequence[Receiver], Site], None]:
    kind = os.path.splitext(path)[1].lower()
    if kind == ".tum":
        return lambda stream, receivers, _: _write_tum(stream, receivers[0])
    if write := {".csv": write_csv, ".geojson": write_geojson}.get(kind):
        return lambda stream, receivers, site: write(stream, table_of(receivers, site))
    raise ValueError(f"--out must end in .csv, .geojson or .tum, or be '-', got {path!r}")


def write_csv(stream: BinaryIO, columns: Columns) -> None:
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    texts = (cells for cells in columns.values() if cells.dtype == object)
    stream.write(b"" if all(c.isascii() for cells in texts for c in cells) else b"\xef\xbb\xbf")
    for text in csv_text(columns):
        stream.write(text.encode(errors="replace"))


def print_rows(columns: Columns, *, as_json: bool, has_header: bool = True) -> None:
    """A pipe gets UTF-8, as a file does: in another encoding two tags might become one."""
    if has_header and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    lines = (f"{json.dumps(record)}\n" for record in _records(columns))
    for text in lines if as_json else csv_text(columns, "\n", has_header=has_header):
        print(text, end="")
    print(end="", flush=True)


def csv_text(columns: Columns, end: str = "\r\n", *, has_header: bool = True) -> Iterator[str]:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    texts = {
        name: np.array(["'" * bool(_FORMULA.match(cell)) + cell for cell in cells], dtype=object)
        for name, cells in columns.items()
        if cells.dtype == object
    }
    if has_header:
        yield ",".join(columns) + end
    for rows in _blocks(columns | texts):
        csv.writer(text := io.StringIO(), lineterminator=end).writerows(rows)
        yield text.getvalue()


def write_geojson(stream: BinaryIO, columns: Columns) -> None:
    """A point for each epoch. In plain metres, it says so in a way that GDAL and QGIS read."""
    axes = ("lon", "lat") if "lon" in columns else ("x", "y")
    crs = "" if "lon" in columns else f'"crs": {json.dumps(_PLAIN_METRES)}, '
    stream.write(f'{{"type": "FeatureCollection", {crs}"features": ['.encode())
    separator = "\n"
    for properties in _records(columns):
        place = [properties[axis] for axis in axes]
        point = None if None in place else {"type": "Point", "coordinates": place}
        feature = {"type": "Feature", "geometry": point, "properties": properties}
        stream.write((separator + json.dumps(feature)).encode())
        separator = ",\n"
    stream.write(b"\n]}\n")


def _write_tum(stream: BinaryIO, receiver: Receiver) -> None:
    """Seconds on the log's own clock, x, y, z, and the quaternion of no rotation."""
    times = (receiver.log.start_time or 0) + receiver.measured.mean_times()
    rows = np.column_stack([times, receiver.fixes.mean, receiver.fixes.z])
    np.savetxt(stream, rows[np.isfinite(rows).all(axis=1)], "%.6f %.4f %.4f %.4f 0 0 0 1")


def _records(columns: Columns) -> Iterator[dict[str, Any]]:
    """Rows for JSON, in which epochs and times that were written as numbers are numbers."""
    columns = columns | {
        name: np.array([json.loads(cell) for cell in cells], dtype=object)
        for name, cells in columns.items()
        if name != "tag" and cells.dtype == object and all(map(_PLAIN_NUMBER.fullmatch, cells))
    }
    for rows in _blocks(columns):
        yield from (dict(zip(columns, row, strict=True)) for row in rows)


def _blocks(columns: Columns) -> Iterator[Iterator[tuple[Any, ...]]]:
    """Rows of plain values, with None for NaN."""
    total = len(next(iter(columns.values())))
    is_long = total > _ROWS_AT_ONCE and wants_progress()
    with progress_bar(True, total, "writing", "row") if is_long else nullcontext() as bar:
        for first in range(0, total, _ROWS_AT_ONCE):
            block = [cells[first : first + _ROWS_AT_ONCE].tolist() for cells in columns.values()]
            yield zip(*([c if c == c else None for c in cells] for cells in block), strict=True)
            if bar is not None:
                bar.update(len(block[0]))
