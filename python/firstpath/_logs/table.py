"""Columns of cells, and messages that say where a cell is."""

from __future__ import annotations

import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import NDArray

    Indices: TypeAlias = NDArray[np.intp]

T = TypeVar("T", bound=np.generic)
Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_ROWS = 20_000_000
MAX_CELL = 200  # bytes: every cell of a column takes the room of its longest
_HEAD = 4000  # rows: enough to tell what a column holds

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@dataclass(frozen=True)
class Table:
    """A file or a data frame. A column is cut out only when it is asked for."""

    source: str
    headings: Sequence[str]
    rows: Indices  # the number that the user sees beside each row
    # Some rows of one column: UTF-8 text, or a data frame's numbers.
    cut: Callable[[int, Indices | slice], NDArray[Any]]
    separator: str = ""
    sample: Sequence[str] = ()  # the first rows' cells, which show how numbers are written
    # The user's word on headings: the index of the column that each stands for, or None for none.
    chosen: Mapping[str, int | None] = field(default_factory=dict)
    kept: Indices | None = None  # which of the source's rows it has, if not all
    preamble: str = ""  # what stands above the header

    def cells(self, index: int) -> NDArray[Any]:
        return self.cut(index, slice(None) if self.kept is None else self.kept)

    def take(self, rows: Indices) -> Table:
        kept = rows if self.kept is None else self.kept[rows]
        return replace(self, rows=self.rows[rows], kept=kept)

    def column(self, index: int) -> Column:
        return Column(self, index, self.cells(index))

    @cached_property
    def head(self) -> dict[int, Column]:
        """The first rows of each column, but for those of long text."""
        table, columns = self.take(np.arange(min(len(self.rows), _HEAD))), {}
        for index in range(len(self.headings)):
            with suppress(ValueError):
                columns[index] = table.column(index)
        return columns

    def lacks(self, what: str) -> ValueError:
        return ValueError(
            f"{self.source} must have {what}, but its headings are {listed(self.headings)}"
        )


@dataclass(frozen=True)
class Column:
    table: Table
    index: int
    cells: NDArray[Any]

    @property
    def heading(self) -> str:
        return self.table.headings[self.index]

    @property
    def where(self) -> str:
        return f"{self.table.source}, column {self.heading!r}"

    def take(self, rows: Indices) -> Column:
        return Column(self.table.take(rows), self.index, self.cells[rows])

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "S"

    def say(self, row: Any, cause: str) -> str:
        value = text(self.cells[row])
        return (
            f"{self.table.source}, row {self.table.rows[row]}, column {self.heading!r}: "
            f"{repr(value) if value else 'an empty cell'} {cause}"
        )

    def refuse(self, wrong: NDArray[np.bool_], cause: str) -> None:
        """Raises for the first row that is wrong, if any is."""
        if wrong.any():
            raise ValueError(self.say(wrong.argmax(), cause))

    def labels(self) -> tuple[list[str], Indices]:
        """The distinct cells as text, in order of appearance, and which of them each row has."""
        first, codes = distinct(self.cells)
        return [text(cell) for cell in self.cells[first].tolist()], codes

    def parsed(self, parse: Callable[[Column], NDArray[T]]) -> NDArray[T]:
        """What `parse` makes of each row. It sees a run of equal cells, as in an epoch, once."""
        if self.cells.itemsize % 8 == 0:
            is_new = np.arange(len(self.cells)) == 0
            for word in self.cells.view(np.uint64).reshape(len(self.cells), -1).T:
                is_new[1:] |= word[1:] != word[:-1]
            if 2 * len(rows := np.flatnonzero(is_new)) <= len(is_new):
                return parse(self.take(rows)).repeat(np.diff(rows, append=len(is_new)))
        return parse(self)

    def shapes(self) -> Iterator[tuple[bytes, Indices, NDArray[np.uint8]]]:
        """The cells by shape, such as b"99.999": each shape, its rows and their characters.

        A million cells have a handful of shapes. So Python parses each shape once, to learn what
        stands where, and NumPy does the arithmetic on whole columns of digits.
        """
        characters = self.cells.view(np.uint8)
        nines = characters - np.uint8(ord("0"))
        np.less(nines, 10, out=nines.view(np.bool_))
        nines *= np.uint8(ord("9"))
        shapes = np.maximum(nines, characters, out=nines).view(self.cells.dtype)
        first, codes = distinct(shapes)
        order, counts = grouped(codes), np.bincount(codes)
        for row, count, end in zip(first, counts, np.cumsum(counts), strict=True):
            rows = order[end - count : end]
            yield bytes(shapes[row]), rows, self.cells.take(rows).view(np.uint8).reshape(count, -1)


def whole_numbers(characters: NDArray[np.uint8], places: Sequence[int]) -> NDArray[np.int64]:
    """The number that the digits at these places spell, in each row. It wraps around at 2⁶⁴."""
    result = np.zeros(len(characters), np.int64)
    for start in range(0, len(places), 4):  # four digits fit 16 bits, which are quicker
        four, part = places[start : start + 4], np.zeros(len(characters), np.uint16)
        for place in four:
            part *= 10
            part += characters[:, place] - np.uint8(ord("0"))
        result *= 10 ** len(four)
        result += part
    return result


def printable(name: str) -> str:
    """On one line, and with whatever a terminal would obey spelled out."""
    if name.isprintable():
        return name
    return _UNPRINTABLE.sub(lambda m: " " if m[0] in "\t\n\r" else ascii(m[0])[1:-1], name)


def as_cells(texts: Sequence[bytes]) -> NDArray[np.bytes_]:
    """In whole words of eight bytes, which compare quickly."""
    return np.array(texts, f"S{max(map(len, texts)) // 8 * 8 + 8}")


def text(cell: Any) -> str:
    if isinstance(cell, bytes):
        name = unicodedata.normalize("NFC", cell.decode(errors="replace")).replace('""', '"')
        is_kept_as_text = name.startswith('="') and name.endswith('"')  # a spreadsheet's ="007"
        return printable((name[2:-1] if is_kept_as_text else name).strip())
    return "" if cell != cell else str(cell).removesuffix(".0")


def distinct(cells: NDArray[Any]) -> tuple[Indices, Indices]:
    """The first row of each distinct value, ascending, and each row's index among those."""
    keys = cells
    if cells.dtype.kind == "S" and cells.itemsize % 8 == 0:  # integers sort far faster than text
        words = cells.view(np.uint64).reshape(len(cells), -1)
        keys = words[:, 0]
        for word in words.T[1:]:
            keys = (keys ^ keys >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) + word
        first, codes = distinct(keys)
        if words.shape[1] == 1 or np.array_equal(
            cells[first].take(codes).view(np.uint64), words.ravel()
        ):
            return first, codes
        keys = cells  # two texts share a hash
    values = np.unique(keys[:: 1 + len(keys) // 4096])  # a sample has all but the rare ones
    codes = np.searchsorted(values, keys)
    if (missed := np.flatnonzero(values.take(codes, mode="clip") != keys)).size:
        rare, rare_codes = np.unique(keys[missed], return_inverse=True)
        codes[missed], values = len(values) + rare_codes, np.concatenate([values, rare])
    first = np.full(len(values), len(keys))
    np.minimum.at(first, codes, np.arange(len(keys)))
    order = np.argsort(first)
    return first[order], np.argsort(order).take(codes)


def grouped(codes: Indices) -> Indices:
    """A stable argsort, which for small integers NumPy does in linear time."""
    return np.argsort(codes.astype(np.min_scalar_type(codes.max(initial=0))), kind="stable")


def rows_of_each(codes: Indices) -> list[Indices]:
    return np.split(grouped(codes), np.cumsum(np.bincount(codes))[:-1])


def changes(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.concatenate([[True], values[1:] != values[:-1]])


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def in_all(count: int) -> str:
    return f" ({count:,} in all)" if count > 1 else ""


def warn(message: str) -> None:
    """Warns from the line that called into this package."""
    if listener := _listener.get():
        return listener(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__package__")).startswith(__package__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Once:
    """Passes on the first message of each kind, so that a thousand tags give one warning."""

    def __init__(self, listener: Callable[[str], None]) -> None:
        self._listener, self._kinds = listener, set[str]()

    def __call__(self, message: str) -> None:
        kind = re.sub(r"""'.*?'|".*?"|\(.*?\)|[\d.,+ ]""", "", message)
        if kind not in self._kinds:
            self._kinds.add(kind)
            self._listener(message)


def for_each(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results, with each kind of warning once."""
    said: list[str] = []
    with warnings_to(Once(said.append)):
        results = [function(item) for item in items]
    for message in said:
        warn(message)
    return results
