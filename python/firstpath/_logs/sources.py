"""A table from what the user passes: a path, or a data frame of any library."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import checks
from .columns import chosen_in
from .csv_file import read_csv
from .headings import words
from .table import MAX_CELL, MAX_ROWS, Table, as_cells, printable

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .header import Kind
    from .table import Indices

_NO_VALUE = {"None", "nan", "<NA>", "NaT"}  # as the libraries print it
_NULLS = {"NoneType", "NAType", "NaTType"}


def open_table(
    name: str, source: Any, kind: Kind, columns: Mapping[str, str] | None = None
) -> Table:
    """`name` is the argument's, and `columns` the user's word on this table's headings."""
    if isinstance(source, (str, os.PathLike)):
        table = read_csv(os.fsdecode(source), told(kind, columns or {}))
    else:
        table = _frame(name, source)
    return replace(table, chosen=chosen_in(table, columns or {}))


def told(kind: Kind, columns: Mapping[str, str]) -> Kind:
    """A line that has the columns which the user names is judged as if they had their roles."""
    named = {tuple(words(name)): key for key, name in columns.items() if name}

    def fit(headings: Sequence[str]) -> int:
        keys = [named[own] for heading in headings if (own := tuple(words(heading))) in named]
        return kind.fit([*headings, *keys])

    return kind._replace(fit=fit) if named else kind


def _frame(name: str, source: Any) -> Table:
    headings, columns = _columns(name, source)
    where = f"the {name} frame"
    arrays = [_array(column) for column in columns]
    if len({array.shape for array in arrays}) > 1 or any(array.ndim != 1 for array in arrays):
        shapes = ", ".join(str(array.shape) for array in arrays[:12])
        raise ValueError(f"{where} must have flat columns of one length, got shapes {shapes}")
    if (count := len(arrays[0]) if arrays else 0) > MAX_ROWS:
        raise ValueError(f"{where} must have at most {MAX_ROWS:,} rows, got {count:,}: split it")
    empty = np.arange(count)
    for array in sorted(arrays, key=lambda array: array.dtype.kind not in "iuf"):
        if array.dtype.kind in "iuf":
            empty = empty[np.isnan(array[empty])]
        else:
            empty = empty[[str(value) in _NO_VALUE for value in array[empty]]]
    rows = np.delete(np.arange(count), empty)
    if not rows.size:
        raise ValueError(f"{where} must have rows, but has none")

    def cells(index: int, kept: Indices | slice) -> NDArray[Any]:
        zoned = getattr(getattr(columns[index], "dtype", None), "tz", None) is not None
        return _cells(f"{where}, column {headings[index]!r}", arrays[index][rows[kept]], zoned)

    return Table(where, headings, rows, cells)


def _columns(name: str, frame: Any) -> tuple[list[str], list[Any]]:
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):  # pandas, whose index may be data
        index = frame.index
        pairs = list(frame.items())
        for level, label in enumerate(index.names):
            values = index.get_level_values(level)
            label = "time" if label is None and values.dtype.kind in "mM" else label
            if label not in frame.columns and (label is not None or values.dtype.kind == "O"):
                pairs.insert(0, ("" if label is None else label, values))
    elif isinstance(frame, Mapping):
        pairs = list(frame.items())
    elif isinstance(frame, np.ndarray) and frame.dtype.names:
        pairs = [(label, frame[label]) for label in frame.dtype.names]
    elif labels := getattr(frame, "column_names", None) or getattr(frame, "columns", None):
        pairs = [(label, frame[label]) for label in labels]  # Arrow, Polars
    else:
        raise checks.wrong_kind(name, "the path of a CSV file, or a data frame", frame)
    parts = [label if isinstance(label, tuple) else (label,) for label, _ in pairs]
    return [printable(" ".join(map(str, part)).strip()) for part in parts], [
        column for _, column in pairs
    ]


def _array(column: Any) -> NDArray[Any]:
    if isinstance(column, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(column), np.array(None), column.data)
    if getattr(getattr(column, "dtype", None), "tz", None) is not None:
        return np.asarray(getattr(column, "dt", column).tz_convert(None))  # in UTC
    array = np.asarray(column, dtype=object if isinstance(column, (list, tuple)) else None)
    kind = str(getattr(column, "dtype", None) or getattr(column, "type", "")).lower()
    if array.dtype.kind == "f" and "int64" in kind and (np.abs(array) > 2**53).any():
        # Its nulls made doubles of it, which drop a time's last digits.
        return np.array(
            column.to_pylist() if hasattr(column, "to_pylist") else list(column), object
        )
    return array


def _cells(where: str, array: NDArray[Any], zoned: bool) -> NDArray[Any]:
    """Numbers as they are, and all else as the text that a file would hold."""
    if array.dtype.kind == "O":
        array = _typed(array)
    if array.dtype.kind in "iuf":
        return array
    if array.dtype.kind == "m":
        array = np.array([f"{s:.9f} s" if s == s else "" for s in array / np.timedelta64(1, "s")])
    elif array.dtype.kind == "M":
        array = np.datetime_as_string(array, timezone="UTC" if zoned else "naive")
    texts = [v.decode(errors="replace") if type(v) is bytes else str(v) for v in array.tolist()]
    codes = {value: code for code, value in enumerate(dict.fromkeys(texts))}
    cells = [b"" if t in _NO_VALUE else t.strip().encode(errors="replace") for t in codes]
    if len(longest := max(cells, key=len)) > MAX_CELL:
        raise ValueError(
            f"{where}: a cell must have at most {MAX_CELL} bytes, got {longest[:40]!r}..."
        )
    return as_cells(cells)[[codes[t] for t in texts]]


def _typed(array: NDArray[Any]) -> NDArray[Any]:
    """Objects that are all numbers or all durations, as such: their text could be misread."""
    kinds = {kind for kind in set(map(type, array)) if kind.__name__ not in _NULLS}
    if kinds and all(issubclass(kind, dt.timedelta) for kind in kinds):
        given = [getattr(v, "asm8", v) if type(v) in kinds else None for v in array]
        return np.array([np.timedelta64("NaT" if v is None else v) for v in given], "m8[ns]")
    fractional = float, np.floating, Decimal
    if any(issubclass(kind, fractional) for kind in kinds) and all(
        issubclass(kind, (*fractional, int, np.integer)) for kind in kinds
    ):
        given = [v if type(v) in kinds and str(v).lower() != "snan" else np.nan for v in array]
        # Text keeps the digits that a double cannot.
        if all(isinstance(v, (float, np.floating)) or len(str(v)) < 17 for v in given):
            return np.array([float(str(v)) for v in given])
    return array
