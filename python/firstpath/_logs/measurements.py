"""The measurements of a long or a wide table, row by row."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .columns import Quantity, candidates, heading_of
from .headings import LIGHT, is_difference, words
from .names import NOBODY
from .numbers import NO_VALUE, Numbers, is_empty, is_number, numbers
from .table import Column, for_each, in_all, text, warn
from .times import SECOND, instants, time_columns

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .layout import Layout
    from .names import Names
    from .table import Indices, Table

MAX_RANGE = 1e12  # metres: a clock that is an hour off
ARRIVAL = 1e9  # metres of light, past which a time is read as whole seconds and the rest
_COARSEST = 3.0  # metres of light: the last digit of an arrival time is worth at most this
_TRUTHS = {"1": 1.0, "true": 1.0, "t": 1.0, "yes": 1.0, "y": 1.0}
_TRUTHS |= {"0": 0.0, "false": 0.0, "f": 0.0, "no": 0.0, "n": 0.0}
_FAILURE = re.compile("fail|err|time.?out|invalid|bad|lost|^false$|^no$")


class Measurements(NamedTuple):
    """Each array of values has the shape (rows,) for a long table, and (rows, links) for a wide."""

    names: Names
    anchors: Indices  # long: of each row; wide: of each link
    ranges: Floats
    references: Indices | None
    seconds: Floats | None  # of arrival times: the whole ones, whose light `ranges` lack
    angles: Floats | None
    los: Floats | None
    columns: list[Column]  # of the ranges
    unit: float | None  # of the ranges, if all state one
    rest: Table  # in which to look for tags, epochs and times

    def cell(self, where: NDArray[np.bool_]) -> tuple[Column, int]:
        """The column and the row of the first of `ranges` for which this holds."""
        row, k = divmod(int(where.argmax()), len(self.columns))
        return self.columns[k], row

    def heard(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.ranges if self.angles is None else np.fmax(self.ranges, self.angles))

    def heard_rows(self) -> NDArray[np.bool_]:
        return np.asarray(self.heard().reshape(len(self.ranges), -1).any(axis=1))

    def links(self) -> Indices:
        """For each row, a number for its anchor or its pair. Of a wide row, the first heard."""
        if self.ranges.ndim == 2:
            return self.heard().argmax(axis=1)  # type: ignore[no-any-return]
        references = NOBODY if self.references is None else self.references
        return link_of(self.anchors, references, self.names)  # type: ignore[no-any-return]

    def take(self, rows: Indices) -> Measurements:
        fields = ["ranges", "references", "seconds", "angles", "los"]
        fields += ["anchors"] * (self.ranges.ndim == 1)
        taken: dict[str, Any] = {
            name: values[rows] for name in fields if (values := getattr(self, name)) is not None
        }
        columns = [column.take(rows) for column in self.columns]
        return self._replace(columns=columns, rest=self.rest.take(rows), **taken)


def link_of(anchors: Any, references: Any, names: Names) -> Any:
    """A number for each anchor or pair, and 0 for a row that names none."""
    return anchors + 1 + (references + 1) * (len(names.names) + 1)


def read_measurements(layout: Layout) -> Measurements:
    names, links, count = layout.names, layout.links, len(layout.rest.rows)

    def stacked(columns: Sequence[NDArray[Any] | None]) -> Any:
        if layout.is_long or all(each is None for each in columns):
            return columns[0]
        return np.column_stack([np.full(count, np.nan) if c is None else c for c in columns])

    def of_rows(named: Column | int) -> Indices:
        return (
            names.of_rows(named, *named.labels())
            if isinstance(named, Column)
            else np.full(count, named)
        )

    status = status_column(layout.rest) if layout.is_long else None
    read = for_each(read_lengths, [_without_excuses(link.range, status) for link in links])
    units = [each.unit for each, _ in read]
    if None in units and any(link.range.unit not in (None, 1) for link in links):
        where = links[units.index(None)].range.column.where
        raise ValueError(f"{where}: the heading must state a unit, as the other anchors' do")
    first = links[0]
    measured = Measurements(
        names,
        of_rows(first.anchor) if layout.is_long else np.array([link.anchor for link in links]),
        stacked([each.values for each, _ in read]),
        stacked([None if link.reference is None else of_rows(link.reference) for link in links]),
        stacked([seconds for _, seconds in read]),
        stacked([link.angle and read_angles(link.angle) for link in links]),
        stacked([link.los and read_los(link.los.column) for link in links]),
        [link.range.column for link in links],
        None if None in units else units[0],
        layout.rest,
    )
    if status:
        _remove_failures(measured, status)
    for named, anchors in (first.anchor, measured.anchors), (first.reference, measured.references):
        if isinstance(named, Column) and anchors is not None and (anchors == NOBODY).any():
            # A reference's own row may leave the reference out.
            wrong = (anchors == NOBODY) & measured.heard()
            wrong &= named is first.anchor or measured.ranges != 0
            named.refuse(
                wrong.reshape(count, -1).any(axis=1), "must name the anchor that was measured"
            )
    return measured


def read_lengths(quantity: Quantity) -> tuple[Numbers, Floats | None]:
    """Metres, and for arrival times the whole seconds that those leave out."""
    column, is_time = quantity.column, "ns" in quantity.units
    if is_time and column.is_text and re.match(r"[-\d]+[T ]\d+:", text(column.cells[0])):
        rows = np.flatnonzero(~is_empty(column))
        seconds, metres = np.full((2, len(column.cells)), np.nan)
        seconds[rows], rest = np.divmod(instants(column.take(rows)), SECOND)
        metres[rows] = rest * (LIGHT / SECOND)
        return Numbers(metres, LIGHT), seconds
    read = numbers(quantity)
    if is_time and not read.has_unit:
        if not is_difference(heading_of(column)):
            raise ValueError(f"{column.where}: the heading must state a unit, such as ns or m")
        warn(f"{column.where} has no unit, and is read as metres: state it, as in 'tdoa_ns'")
    if (digits := digits_of_a_second(quantity, read.unit)) is not None and (
        np.abs(read.values) > ARRIVAL
    ).any():
        _check_digits(column, read)
        fraction = numbers(quantity, digits)
        return fraction, np.rint((read.values - fraction.values) / LIGHT)
    column.refuse(np.abs(read.values) > MAX_RANGE, f"must be a range of at most {MAX_RANGE:g} m")
    return read, None


def digits_of_a_second(quantity: Quantity, unit: float | None) -> int | None:
    """9 for a nanosecond's light, and None for what is no such unit."""
    if not unit or "ns" not in quantity.units:
        return None
    digits = round(math.log10(LIGHT / unit))
    return digits if math.isclose(unit * 10**digits, LIGHT) else None


def _check_digits(column: Column, read: Numbers) -> None:
    cause = (
        "has lost the last digits of its arrival time, which must be kept as text or as a whole "
        "number: a spreadsheet keeps 15 digits, and a float 16"
    )
    if column.is_text:
        letters = column.cells.view(np.uint8).reshape(len(column.cells), -1) | 32
        column.refuse((letters == ord("e")).any(axis=1) & ~np.isnan(read.values), cause)
    elif column.cells.dtype.kind == "f":
        column.refuse(np.spacing(np.abs(column.cells)) * (read.unit or 1) > _COARSEST, cause)
    column.refuse(np.abs(read.values) > 2**40 * LIGHT, "must be a time in the unit of its heading")


def read_angles(quantity: Quantity) -> Floats:
    read = numbers(quantity)
    if not read.has_unit:
        quantity.column.refuse(
            np.abs(read.values) > 3 * np.pi,  # a turn, and room for noise
            "looks like degrees: the heading must state the unit, as 'angle_deg' or 'angle_rad'",
        )
    return read.values


def los_of(cell: str, heading: str) -> float | None:
    """1 for a line of sight, 0 for none, NaN if the cell is empty, and None if it is neither."""
    word = cell.casefold().removesuffix(".0")
    if word in _TRUTHS:
        return 1 - _TRUTHS[word] if "nlos" in heading.casefold() else _TRUTHS[word]
    if word in NO_VALUE or word in ("-1", "unknown", "?"):
        return math.nan
    return {"los": 1.0, "nlos": 0.0}.get(word)


def read_los(column: Column) -> Floats | None:
    labels, codes = column.labels()
    values = [los_of(label, heading_of(column)) for label in labels]
    if None in values:
        row = (codes == values.index(None)).argmax()
        warn(column.say(row, "is neither true nor false, so its column is not read"))
        return None
    return np.array(values)[codes]


def is_failure(cell: str, heading: str) -> bool:
    """Whether a status says so in words. A number may mean anything, but under "valid"."""
    word = cell.casefold().removesuffix(".0")
    if word == "0":
        return "status" not in words(heading)
    return bool(_FAILURE.search(word)) and not word.startswith(("no_err", "no err", "noerr"))


def status_column(table: Table) -> Column | None:
    found = [index for index, _ in candidates(table, "status") if index in table.head]
    return table.column(found[0]) if found else None


def _failed(status: Column) -> NDArray[np.bool_]:
    labels, codes = status.labels()
    return np.array([is_failure(label, heading_of(status)) for label in labels])[codes]


def _without_excuses(quantity: Quantity, status: Column | None) -> Quantity:
    """A request that failed may have a word for its range."""
    if status is None or not (column := quantity.column).is_text:
        return quantity
    cells, rows = column.cells.copy(), np.flatnonzero(_failed(status))
    cells[rows[[not is_number(text(cell)) for cell in cells[rows]]]] = b""
    return quantity._replace(column=replace(column, cells=cells))


def _remove_failures(measured: Measurements, column: Column) -> None:
    """A request that failed may still have a number for its range."""
    (labels, codes), failed = column.labels(), _failed(column)
    if "0" in labels and not is_failure("0", heading_of(column)):  # Android's word for success
        others = (codes != labels.index("0")) & (measured.ranges <= 0)
        failed |= others & np.array(list(map(is_number, labels)))[codes]
    if (lost := failed & measured.heard()).any():
        cause = f"says that the measurement failed, so it is not read{in_all(lost.sum())}"
        warn(column.say(lost.argmax(), cause))
        for values in measured.ranges, measured.angles:
            if values is not None:
                values[lost] = np.nan


def without_void_rows(measured: Measurements) -> Measurements:
    """A request that failed may have neither a range nor a time, or a time of 0 amid others."""
    unheard = ~measured.heard_rows()
    if unheard.all() or not unheard.any() or not (indices := time_columns(measured.rest)):
        return measured
    rows = np.flatnonzero(unheard)
    column = measured.rest.take(rows).column(indices[0])
    void = is_empty(column)
    first = text(measured.rest.take(np.flatnonzero(~unheard)[:1]).cells(indices[0])[0])
    if re.match(r"[1-9]\d{3}", first):
        void |= np.isin(column.cells, [b"0", b"-1", b"0.0"] if column.is_text else [0, -1])
    return measured.take(np.delete(np.arange(len(unheard)), rows[void])) if void.any() else measured
