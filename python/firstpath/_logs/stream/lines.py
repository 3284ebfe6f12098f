"""The lines of a stream as they come, and a table's header among them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np

from ..columns import chosen_in
from ..csv_file import as_utf8, wide_encoding
from ..header import (
    MAX_PREAMBLE,
    PERFECT,
    Header,
    Kind,
    find_header,
    fitting_header,
    skeleton,
    split,
    with_units,
)
from ..sources import told
from ..table import MAX_CELL, Table, as_cells, text

MAX_LINE = 2**16  # bytes
_RECENT = 8  # lines, among which a header is looked for
_ALIKE = 20  # lines of one form, after which no header is going to come


class Row(NamedTuple):
    number: int  # from 1
    cells: list[str]


def read_lines(name: str, source: IO[bytes]) -> Iterator[bytes]:
    """In UTF-8. None waits for the next, and one that is too long is cut just past the limit."""
    read = getattr(source, "read1", source.readline)
    chunks, start = iter(lambda: read(MAX_LINE), b""), b""
    for chunk in chunks:
        if len(start := start + chunk) >= 4:
            break
    texts: Iterator[bytes] = chain([start], chunks)
    if encoding := wide_encoding(name, start):
        texts = (each.encode() for each in codecs.iterdecode(texts, encoding, "replace"))
    rest, after_return = b"", False
    for chunk in texts:
        skips_feed, after_return = after_return, chunk.endswith(b"\r")
        *lines, rest = re.split(
            rb"\r*\n|\r", rest + (chunk.removeprefix(b"\n") if skips_feed else chunk)
        )
        yield from map(as_utf8, lines)
        rest = rest[: MAX_LINE + 1]
    if rest := rest.rstrip(b"\0\x1a"):
        yield as_utf8(rest)


class Rows:
    """The rows under the first header of a stream."""

    def __init__(
        self, name: str, source: IO[bytes], kind: Kind, columns: Mapping[str, str]
    ) -> None:
        lines, kind = read_lines(name, source), told(kind, columns)
        header, above = _first_header(name, lines, kind)
        self.name, self.fits, self._header = name, bool(kind.fit(header.headings)), header
        self._lines = enumerate(chain(above[header.row :], lines), header.row + 1)
        self._no_data, self._is_first = header.no_data(), True
        self._table = Table(
            name, header.headings, np.empty(0, np.intp), lambda *_: np.empty(0, "S8")
        )
        self._table = replace(
            self._table,
            separator=header.separator.decode(),
            preamble=header.preamble,
            chosen=chosen_in(self._table, columns),
        )
        self._width = max(
            (i + 1 for i, heading in enumerate(header.headings) if heading), default=0
        )
        for _ in range(header.line.count(b"\n") + bool(header.line)):
            next(self._lines)

    def __iter__(self) -> Iterator[Row | str]:
        """Each row, or what is wrong with it."""
        separator = self._header.separator
        for number, line in self._lines:
            bare = b" ".join(line.lstrip(b"#% \t").split()) if separator == b" " else line
            if self._no_data.match(bare + b"\n"):
                continue
            cells = split(line[: MAX_LINE + 1], separator)
            if self._is_first:
                self._is_first = False
                if headings := with_units(self._table.headings, cells):
                    self._table = replace(self._table, headings=headings)
                    continue
            if len(cells) < self._width or any(cells[self._width :]) or len(line) > MAX_LINE:
                yield (
                    f"{self.name}, row {number}: {text(line[:80])!r} must have {self._width} "
                    "cells, as the header has"
                )
            else:
                yield Row(number, cells)

    def table(self, rows: list[Row]) -> Table:
        """These rows, as a file's would be."""

        def cut(index: int, kept: Any) -> Any:
            cells = as_cells(
                [b"".join(c.encode() for c in row.cells[index : index + 1]) for row in rows]
            )
            if cells.itemsize > MAX_CELL + 8:
                raise ValueError(
                    f"{self.name}, row {rows[-1].number}: a cell must have at most {MAX_CELL} bytes"
                )
            return cells[kept]

        if not rows:
            return self._table
        numbers, sample = (
            np.array([row.number for row in rows]),
            [c for row in rows for c in row.cells],
        )
        return replace(self._table, rows=numbers, cut=cut, sample=sample)


def _first_header(name: str, lines: Iterator[bytes], kind: Kind) -> tuple[Header, list[bytes]]:
    """The header, and the lines that it took to find it."""
    above: list[bytes] = []
    for line in lines:
        above.append(line)
        # The line below shows whether a line is a header, or has labels beside its numbers.
        start = max(len(above) - _RECENT, 0)
        if (header := fitting_header(above[start:], kind)) and not header.line.count(b'"') % 2:
            row = start + header.row
            is_within_quotes = b"".join(above[start:row]).count(b'"') % 2
            is_doubtful = is_within_quotes or header.separator == b" "  # or a title
            is_followed = row + header.line.count(b"\n") + 1 < len(above)
            if is_followed and (not is_doubtful or kind.fit(header.headings) == PERFECT):
                return header._replace(row=row, preamble=text(b" ".join(above[:row]))), above
        forms = set(map(skeleton, above[-_ALIKE:]))
        if len(above) >= MAX_PREAMBLE or (
            len(above) >= _ALIKE and len(forms) == 1 and b"9" in min(forms)
        ):
            break
    return find_header(name, above, kind), above
