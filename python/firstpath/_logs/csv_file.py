"""A table from delimited text, whatever its encoding, separator and preamble."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .header import MAX_PREAMBLE, find_header, quoted, split, with_units
from .table import MAX_CELL, MAX_ROWS, Table, in_all, text, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .header import Header, Kind
    from .table import Indices

MAX_BYTES = 4 * 2**30
_MAX_HEADER = 2**20  # bytes
_SAMPLE = 2**14  # bytes

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed",
    b"\xfd7zXZ": "compressed",
    b"PAR1": "a Parquet file",
}
_NEWLINE, _QUOTE = b'\n"'


def read_csv(path: str, kind: Kind) -> Table:
    data = _utf8(path)
    lines = data[:_MAX_HEADER].split(b"\n", MAX_PREAMBLE)[:-1]
    header = find_header(path, lines, kind)
    headings, separator = header.headings, header.separator
    if not kind.fit(headings):  # the caller says what they lack
        return Table(path, headings, np.empty(0, np.intp), lambda *_: np.empty(0, "S8"))
    data = data[sum(len(line) + 1 for line in lines[: header.row]) :]
    if separator == b" ":
        data = re.sub(rb"(?m)^[#% \t]+|[ \t]+$", b"", re.sub(rb"[ \t]+", b" ", data))

    grid = _Grid(path, data, separator, header.row + 1)
    grid.drop_rows_without_data(data, header)
    if len(grid.rows) and (fuller := with_units(headings, split(grid.line(0), separator))):
        headings = fuller
        grid.keep(np.arange(len(grid.rows)) > 0)
    if not len(grid.rows):
        raise ValueError(f"{path} must have rows below its header, but has none")
    grid.check_lengths(headings)
    sample = [cell for each in data[:_SAMPLE].split(b"\n")[1:-1] for cell in split(each, separator)]
    return Table(
        path, headings, grid.rows, grid.cells, separator.decode(), sample, preamble=header.preamble
    )


def _utf8(path: str) -> bytes:
    """The file as UTF-8, in which every line ends in a line feed."""
    with open(path, "rb") as stream:
        if stream.seekable() and stream.seek(0, 2) > MAX_BYTES:
            raise ValueError(f"{path} must be at most {MAX_BYTES >> 30} GB: split it by time")
        if stream.seekable():
            stream.seek(0)
        data = stream.read()
    encoding = wide_encoding(path, data)
    try:
        data = data.decode(encoding).encode() if encoding else data
    except UnicodeDecodeError:
        cause = f"is binary, or {encoding} that is cut short"
        raise ValueError(f"{path} must be CSV text, but {cause}") from None
    data = as_utf8(data)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\0\x1a")  # a memory card's padding, and DOS's end of file
    if (at := data.find(b"\0")) >= 0:
        row = data.count(b"\n", 0, at) + 1
        raise ValueError(f"{path} must be CSV text, but row {row} has a zero byte")
    rows = np.count_nonzero(np.frombuffer(data, np.uint8) == _NEWLINE)
    if rows > MAX_ROWS + MAX_PREAMBLE:
        raise ValueError(f"{path} must have at most {MAX_ROWS:,} rows, got {rows:,}: split it")
    return data if data.endswith(b"\n") else data + b"\n"


def wide_encoding(path: str, start: bytes) -> str | None:
    """UTF-16 or UTF-32, if text that starts so is in either."""
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise ValueError(
                f"{path} must be CSV text, but is {kind}: save it as CSV, or pass a data frame"
            )
    head = start[:200].rstrip(b"\0")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 4 * head.count(0) > len(head) and b"\0\0" not in head:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def as_utf8(data: bytes) -> bytes:
    """From UTF-8 or a code page, and without byte order marks."""
    if data.isascii():
        return data
    data = data.replace(codecs.BOM_UTF8, b"")
    for encoding in "utf-8", "cp1252":
        with suppress(UnicodeDecodeError):
            return data.decode(encoding).encode()
    return data.decode("latin-1").encode()


class _Grid:
    """Where the cells are: cell k of a row lies between `edges[first + k]` and the next edge."""

    def __init__(self, path: str, data: bytes, separator: bytes, first_line: int) -> None:
        self.path, self.separator = path, separator
        self.bytes = np.frombuffer(data + bytes(MAX_CELL + 8), np.uint8)
        is_end = self.bytes == separator[0]
        is_end |= self.bytes == _NEWLINE
        ends = np.flatnonzero(is_end)
        self.has_quotes = b'"' in data
        self.has_spaces = any(space in data for space in {b" ", b"\t"} - {separator})
        if self.has_quotes:
            ends = ends[~self._within_quotes(data)[ends]]
        self.edges = np.concatenate([[-1], ends])
        last = np.flatnonzero(self.bytes.take(ends) == _NEWLINE) + 1
        self.counts = np.diff(last, prepend=0)
        self.first = last - self.counts
        self.rows = np.arange(len(last)) + first_line

    def _within_quotes(self, data: bytes) -> NDArray[np.bool_]:
        marks = self.bytes == _QUOTE
        opening = np.flatnonzero(marks)[::2]
        starts_a_cell = np.isin(self.bytes[opening - 1], [0, _NEWLINE, _QUOTE, self.separator[0]])
        if data.count(b'"') % 2 or not starts_a_cell.all():
            marks[:] = False
            for match in re.finditer(quoted(self.separator), data):
                marks[[match.start(), match.end() - 1]] = True
        return np.logical_xor.accumulate(marks)

    def drop_rows_without_data(self, data: bytes, header: Header) -> None:
        pattern = header.no_data()
        # Few rows begin as any of these do, and only they are shown to the pattern.
        starts = self.edges.take(self.first) + 1
        first, second = self.bytes.take(starts), self.bytes.take(starts + 1)
        blank = np.isin(np.arange(256), [*b' \t"\n', *self.separator])
        like_header = np.flatnonzero(first == (header.line or b"\n")[0])
        for i, byte in enumerate(header.line[:8]):
            like_header = like_header[self.bytes[starts[like_header] + i] == byte]
        suspects = np.isin(first, [*b"#`\n"]) | blank.take(first) & blank.take(second)
        suspects[like_header] = True
        suspects[suspects] = [bool(pattern.match(data, at)) for at in starts[suspects].tolist()]
        self.keep(~suspects)

    def line(self, row: int | np.intp, skip: int = 0) -> bytes:
        """A row as it is written, without its first `skip` cells."""
        start, end = self.edges[self.first[row] + [skip, self.counts[row]]]
        return self.bytes[start + 1 : end].tobytes()

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.first, self.counts, self.rows = self.first[rows], self.counts[rows], self.rows[rows]

    def check_lengths(self, headings: Sequence[str]) -> None:
        def say(row: np.intp) -> str:
            return (
                f"{self.path}, row {self.rows[row]}: {text(self.line(row))[:80]!r}"
                f" has {self.counts[row]} cells under {named} headings"
            )

        named = max(i + 1 for i, heading in enumerate(headings) if heading)
        # Cells past the header must be empty. So must be those under a separator that ends it.
        long = np.flatnonzero(self.counts > named)
        first, counts = self.first[long], self.counts[long]
        spare = self.edges[first + counts] - self.edges[first + named] - (counts - named)
        for row in long[spare > 0]:
            if self.line(row, named).strip(b' \t"' + self.separator):
                raise ValueError(
                    f"{say(row)}: each must have a heading, and one that holds the separator "
                    f"{self.separator.decode()!r} must be in quotes"
                )
        if (short := np.flatnonzero(self.counts < named)).size:
            if self.separator == b" ":
                raise ValueError(f"{say(short[0])}: between spaces, an empty cell must be NaN")
            warn(f"{say(short[0])}{in_all(len(short))}: the last are taken to be empty")

    def cells(self, column: int, rows: Indices | slice) -> NDArray[np.bytes_]:
        start = self.edges[column:].take(self.first[rows], mode="clip") + 1
        end = self.edges[column + 1 :].take(self.first[rows], mode="clip")
        np.copyto(end, start, where=self.counts[rows] <= column)
        self._trim(start, end)
        if self.has_quotes:
            inside = (self.bytes[start] == _QUOTE) & (self.bytes[end - 1] == _QUOTE)
            inside &= end - start > 1
            start, end = start + inside, end - inside
            self._trim(start, end)
        lengths = end - start
        if (longest := lengths.max(initial=1)) > MAX_CELL:
            row = lengths.argmax()
            raise ValueError(
                f"{self.path}, row {self.rows[rows][row]}: a cell must have at most "
                f"{MAX_CELL} bytes, got {text(self.bytes[start[row] :][:40].tobytes())!r}..."
            )
        width = -(-longest // 8) * 8
        # Every run of `width` bytes as one string, and for each length the mask that keeps so many.
        windows = np.ndarray(len(self.bytes) - width, f"S{width}", self.bytes.data, strides=(1,))
        masks = (np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)).view(np.uint64)
        cells: NDArray[np.bytes_] = windows[start]
        words = cells.view(np.uint64).reshape(len(cells), -1)
        words &= masks.take(lengths, axis=0)
        return cells

    def _trim(self, start: Indices, end: Indices) -> None:
        if not self.has_spaces:
            return
        for edge, offset, step in (start, 0, 1), (end, -1, -1):
            rows = np.flatnonzero(self.bytes[edge + offset] <= ord(" "))
            for _ in range(MAX_CELL):
                rows = rows[
                    (self.bytes[edge[rows] + offset] <= ord(" ")) & (start[rows] < end[rows])
                ]
                if not rows.size:
                    break
                edge[rows] += step
