"""One row of a stream at a time, as the columns of a file are read.

NumPy costs too much for single cells, so the plain ones are read here. Any other goes to the file's
reader, in a table of two rows: the first, which shows how the stream writes things, and its own.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..columns import Quantity, candidates, heading_of, is_settled
from ..epochs import arrival_times
from ..headings import LIGHT
from ..labels import read_labels
from ..layout import find_layout
from ..measurements import (
    ARRIVAL,
    Measurements,
    digits_of_a_second,
    is_failure,
    link_of,
    los_of,
    read_angles,
    read_lengths,
    read_measurements,
    status_column,
)
from ..names import NOBODY, Names
from ..numbers import FINE, NO_VALUE, is_marker, scaled
from ..plausibility import MARKED
from ..reading import is_tdoa
from ..table import MAX_CELL, Column, Table, warn, warnings_to
from ..tags import TAKEN, are_names, headed_tags
from ..times import DAY, MAX_SECONDS, SECOND, nanoseconds, read_times, time_columns
from .lines import Row, Rows

if TYPE_CHECKING:
    from ..layout import Layout, Link

WHOLE = -1  # the link of a wide row that is an epoch by itself
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:([.,])([0-9]{0,30}))?")
_SECONDS = re.compile(r"(.*?[0-9]:[0-9]{2}:)([0-5][0-9])(?:[.,]([0-9]{1,9}))?([^0-9:.,].*)?")


class Reading(NamedTuple):
    anchor: int
    reference: int
    range: float
    seconds: float  # of an arrival time: the whole ones, whose light `range` lacks
    angle: float
    los: float

    @property
    def is_heard(self) -> bool:
        return not (math.isnan(self.range) and math.isnan(self.angle))


class Entry(NamedTuple):
    """A row, read."""

    row: Row
    time: int  # nanoseconds; where there are none, the epoch's number or 0
    label: str | None
    readings: list[Reading]
    link: int  # as `link_of` numbers them, or WHOLE
    measurement: tuple[float, float]  # that link's range and angle


class Cells:
    """What the first rows show the columns to be. A row that is garbled raises ValueError."""

    def __init__(self, rows: Rows, first: list[Row], choices: Sequence[Names]) -> None:
        self._rows, self._first = rows, first[0]
        self.layout = layout = find_layout(rows.table(first), choices)
        self.measured = measured = read_measurements(layout)
        self.times = read_times(layout.rest)
        labels = read_labels(layout.rest, self.times is not None)
        self.is_numbered = labels is not None and labels.values.dtype.kind == "i"
        self._is_by_arrival = not self.times and bool(arrival_times(measured, labels is None))
        self.has_times = bool(self.times) or self._is_by_arrival
        self.is_tdoa = is_tdoa(layout, measured)
        self.tag, self._label = _tag_column(layout, choices), labels and labels.column
        self.written = {
            k: v.column.index for k, v in (("epoch", labels), ("time", self.times)) if v
        }
        self._clocks = time_columns(layout.rest)
        self._clock = [*self._clocks, *self.written.values(), measured.columns[0].index][0]
        self._index = lru_cache(4096)(layout.names.index)
        self._status = status_column(layout.rest) if layout.is_long else None
        self._is_polled = True  # until a wide row has two ranges
        self._minutes: dict[tuple[str, ...], int] = {}

    def say(self, row: Row, cause: str, index: int | None = None) -> str:
        """About one of its cells, or else its time."""
        return self._rows.table([row]).column(self._clock if index is None else index).say(0, cause)

    def read(self, row: Row) -> tuple[str, Entry] | None:
        """Its tag and the rest, unless it is of a request that failed and tells nothing."""
        readings = [self._reading(row, link) for link in self.layout.links]
        if self._status and is_failure(row.cells[self._status.index], heading_of(self._status)):
            readings = [each._replace(range=math.nan, angle=math.nan) for each in readings]
        heard = [each for each in readings if each.is_heard]
        tag = row.cells[self.tag.index] if self.tag else ""
        label = row.cells[self._label.index] if self._label else None
        is_timeless = self.has_times and row.cells[self._clock].casefold() in NO_VALUE
        if not heard and (is_timeless or self._is_by_arrival or (self.tag and not tag)):
            return None
        for column, cell in (self.tag, tag), (self._label, label):
            if column and not (cell and len(cell) <= MAX_CELL):
                raise ValueError(self.say(row, "must be a name or a number", column.index))
        time = 0
        if self.times:
            time = self._instant(row)
        elif self._is_by_arrival:
            time = round(heard[0].seconds) * SECOND + round(heard[0].range / LIGHT * SECOND)
        elif self.is_numbered and label:
            if not re.fullmatch(r"-?[0-9]{1,15}(?:\.0)?", label):
                raise ValueError(self.say(row, "must be a whole number, as the first is"))
            time = int(float(label))
        own = (heard or readings)[0]
        link = link_of(own.anchor, own.reference, self.layout.names)
        if not self.layout.is_long:
            self._is_polled &= len(heard) < 2 and len(readings) > 1
            link = link * len(heard) if self._is_polled else WHOLE
        return tag, Entry(row, time, label, readings, link, (own.range, own.angle))

    def measurements(self, entries: Sequence[Entry]) -> Measurements:
        """As a file of these rows would have them."""
        first, table = self.measured, self._rows.table([entry.row for entry in entries])
        values = np.array([entry.readings for entry in entries]).transpose(2, 0, 1)
        anchors, references, ranges, seconds, angles, los = (
            values[..., 0] if self.layout.is_long else values
        )
        return Measurements(
            first.names,
            anchors.astype(np.intp) if self.layout.is_long else first.anchors,
            ranges,
            None if first.references is None else references.astype(np.intp),
            None if first.seconds is None and not (np.abs(seconds) > 0).any() else seconds,
            None if first.angles is None else angles,
            None if first.los is None else los,
            [table.column(column.index) for column in first.columns],
            first.unit,
            replace(table, headings=first.rest.headings),
        )

    def _reading(self, row: Row, link: Link) -> Reading:
        length, seconds = self._length(row, link.range)
        # Only its epoch tells what a 0 is, and a small difference is no marker.
        if (
            is_marker(cell := row.cells[link.range.column.index])
            and abs(length) > 1e3 * self.is_tdoa
        ):
            warn(f"{link.range.column.where}: {cell!r} {MARKED}")
            length = math.nan
        angle = los = math.nan
        if link.angle:
            plain = self._plain(row, link.angle)
            if plain is None or (not link.angle.unit and abs(plain) > math.pi):
                plain = float(read_angles(link.angle.on(self._beside_first(row)))[-1])
            angle = plain
        if link.los:
            said = los_of(row.cells[link.los.column.index], heading_of(link.los.column))
            los = math.nan if said is None else said
        is_heard = not (math.isnan(length) and math.isnan(angle))
        anchor = self._anchor(row, link.anchor, is_heard)
        reference = self._anchor(row, link.reference, is_heard and length != 0)
        return Reading(anchor, reference, length, seconds, angle, los)

    def _anchor(self, row: Row, named: Column | int | None, is_needed: bool) -> int:
        if not isinstance(named, Column):
            return NOBODY if named is None else named
        name = row.cells[named.index]
        if not name and not is_needed:
            return NOBODY
        if (anchor := self._index(name[:MAX_CELL])) is None:
            raise ValueError(self.say(row, self.layout.names.unknown(name), named.index))
        return anchor

    def _plain(self, row: Row, quantity: Quantity) -> float | None:
        """Its value, if that can be read in one way only."""
        index, unit = quantity.column.index, quantity.unit
        if (cell := row.cells[index]).casefold() in NO_VALUE:
            return math.nan
        if not (match := _PLAIN.fullmatch(cell)):
            return None
        if quantity.unit_column:
            own = quantity.units.get(row.cells[quantity.unit_column.index].casefold())
            if own is None or unit not in (None, own):
                return None
            unit = own
        elif unit is None and self._first.cells[index][-1:].isalpha():  # its cells have units
            return None
        is_suspect = match[1] == self.layout.rest.separator or (
            0 < (unit or 1) <= FINE and cell.count(".") != (self.layout.rest.separator == ",")
        )
        if is_suspect and len(match[2] or "") == 3:
            return None
        return scaled(float(cell.replace(",", ".")), unit)

    def _length(self, row: Row, quantity: Quantity) -> tuple[float, float]:
        plain = self._plain(row, quantity)
        if plain is not None and not abs(plain) > ARRIVAL:
            return plain, 0.0
        digits = digits_of_a_second(quantity, quantity.unit)
        if plain is not None and digits is not None and abs(plain) < 2**32 * LIGHT:
            whole, rest = divmod(
                Decimal(row.cells[quantity.column.index].replace(",", ".")), 10**digits
            )
            return float(rest) * LIGHT / 10**digits, float(whole)
        with warnings_to(lambda _: None):  # the first row has given them
            read, seconds = read_lengths(quantity.on(self._beside_first(row)))
        return float(read.values[-1]), 0.0 if seconds is None else float(seconds[-1])

    def _beside_first(self, row: Row) -> Table:
        return self._rows.table([self._first, row])

    def _instant(self, row: Row) -> int:
        """In nanoseconds, before any wrap is undone."""
        assert self.times
        index, unit = self.times.column.index, self.times.unit
        if unit is not None:  # a count needs no date, since it wraps at midnight
            plain = self._plain(row, Quantity(self.times.column, {}, None))
            if plain is not None and abs(seconds := scaled(plain, unit)) <= MAX_SECONDS:
                return int(nanoseconds(seconds, unit))
        if not (match := _SECONDS.fullmatch(row.cells[index])):
            return self._time(row)
        cells = [*row.cells[:index], f"{match[1]}00{match[4] or ''}", *row.cells[index + 1 :]]
        if (key := tuple(cells[i] for i in self._clocks)) not in self._minutes:
            if len(self._minutes) > 1000:
                self._minutes.clear()
            self._minutes[key] = self._time(Row(row.number, cells))
        return self._minutes[key] + int(match[2] + (match[3] or "").ljust(9, "0"))

    def _time(self, row: Row) -> int:
        assert self.times
        table = replace(self._beside_first(row), headings=self.layout.rest.headings)
        with warnings_to(lambda _: None):
            times = read_times(table, unit=self.times.unit)
        assert times
        first, own = times.nanoseconds.tolist()
        is_time_of_day = (
            times.unit is None
            and self.times.nanoseconds[0] < DAY
            and ":" in row.cells[times.column.index]
        )
        return int(own % DAY if is_time_of_day else own - first + self.times.nanoseconds[0])


def _tag_column(layout: Layout, choices: Sequence[Names]) -> Column | None:
    """One row cannot show that tags take turns, so any "device" that is no anchor is the tag."""
    if (column := headed_tags(layout.rest)) or is_settled(layout.rest, "tag"):
        return column
    others = [names for names in choices if names.column is not layout.names.column]
    for index, _ in candidates(layout.rest, "end"):
        labels = (column := layout.rest.column(index)).labels()[0]
        if labels[0] and are_names(labels) and all(n.index(labels[0]) is None for n in others):
            warn(f"{column.where} {TAKEN}")
            return column
    return None
