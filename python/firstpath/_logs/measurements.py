"""The measurements of a long or a wide table, row by row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .headings import ASIDES, Quantity, candidates, find, meaning, roles, words
from .names import NOBODY, Names
from .numbers import numbers
from .table import Column, Table, distinct, listed, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .table import Indices

_MAX_RANGE = 1e12  # metres: a clock that is an hour off
_CLOCKS = {"time", "date", "epoch", "counter"}
_SLOTS = ["id"], ["anchor", "id"], ["name"], ["mac"], ["address"]  # as in "id1,range1,id2,range2"
_EITHER_END = {"device", "node", "sensor", "source", "from", "to"}
_OTHER_COLUMNS = ASIDES | {"index", "unnamed", "row", "battery", "temperature", "note", "comment"}


class Measurements(NamedTuple):
    """A long table has one range a row, and says whose. A wide one has a column for each anchor."""

    names: Names
    anchors: Indices  # long: of each row; wide: of each column of `ranges`
    ranges: Floats  # long: (rows,); wide: (rows, columns)
    angles: Floats | None
    columns: list[Column]  # of the ranges
    has_unit: bool
    rest: Table  # in which to look for epochs and times

    def cell(self, where: NDArray[np.bool_]) -> tuple[Column, int]:
        """The column and the row of the first of `ranges` for which this holds."""
        row, k = divmod(int(where.argmax()), len(self.columns))
        return self.columns[k], row


def is_header(headings: Sequence[str], choices: Sequence[Names]) -> bool:
    found = roles(headings)
    if not found & _CLOCKS:
        return False
    return {"anchor", "range"} <= found or any(_wide_columns(headings, each) for each in choices)


def read_measurements(table: Table, choices: Sequence[Names]) -> Measurements:
    found = roles([*table.headings, *table.chosen])
    if not found & _CLOCKS:
        raise table.lacks("a header with a column 'time' or 'epoch'")
    if not is_header([*table.headings, *table.chosen], choices):
        raise table.lacks(
            "columns 'anchor' and 'range', or else a column for each anchor "
            f"({listed(choices[0].names, 3)})"
        )
    names = max(choices, key=lambda each: len(_wide_columns(table.headings, each)))
    is_long = {"anchor", "range"} <= found and (
        candidates(table, "range")[0][1].is_certain or not _wide_columns(table.headings, names)
    )
    return _long(table, choices) if is_long else _wide(table, names)


def _long(table: Table, choices: Sequence[Names]) -> Measurements:
    # Of several columns that may name the anchor, it is the one that does so in the most rows.
    # A bare "id" may well count the rows, so it is not tried beside an "anchor".
    found = candidates(table, "anchor")
    indices = [i for i, _ in found if "anchor" in table.headings[i].casefold()]
    pairs = []
    for index in indices or [i for i, _ in found]:
        column = table.column(index)
        labels, codes = column.labels()
        for names in choices:
            known = np.array([names.index(label) is not None for label in labels])
            share = np.bincount(codes)[known].sum() / len(codes)
            is_unique = len(set(names.names)) == len(names.names)
            pairs.append(((round(share, 1), is_unique), names, column, labels, codes))
    _, names, column, labels, codes = max(pairs, key=lambda pair: pair[0])
    names.check()
    anchors = names.of_rows(column, labels, codes)
    for index, _ in found:
        if _EITHER_END.intersection(words(table.headings[index])):
            _check_one_for_each_anchor(table.column(index), anchors)
    quantity, angle = find(table, "range"), find(table, "angle")
    assert quantity
    ranges, has_unit = _ranges([quantity])
    angles = _angles(angle) if angle else None
    measured = ~np.isnan(ranges[:, 0] if angles is None else np.fmax(ranges[:, 0], angles))
    column.refuse((anchors == NOBODY) & measured, "must name the anchor that was measured")
    return Measurements(names, anchors, ranges[:, 0], angles, [quantity.column], has_unit, table)


def _check_one_for_each_anchor(column: Column, anchors: Indices) -> None:
    """A "device" that is not another name of the anchor may be the receiver."""
    devices, (first, codes) = column.labels()[1], distinct(anchors)
    if (differs := devices != devices[first][codes]).any():
        cause = "may be a second receiver: if so, split the log, and if not, remove the column"
        warn(column.say(differs.argmax(), cause))


def _wide_columns(headings: Sequence[str], names: Names) -> list[int]:
    found = [(i, names.of_heading(heading)) for i, heading in enumerate(headings)]
    return [i for i, each in found if each and each[1] and headings[i] not in ("time", "epoch")]


def _wide(table: Table, names: Names) -> Measurements:
    names.check()
    used = _wide_columns(table.headings, names)
    quantities: dict[str, dict[int, Quantity]] = {"range": {}, "angle": {}}
    for index in used:
        anchor, heading = names.of_heading(table.headings[index]) or (NOBODY, None)
        assert heading
        if other := quantities[heading.role].get(anchor):
            raise ValueError(
                f"{table.source} must have one column for the {heading.role} of anchor "
                f"{names.names[anchor]!r}, but has {other.column.heading!r} and "
                f"{table.headings[index]!r}"
            )
        quantities[heading.role][anchor] = Quantity(
            table.column(index), heading.units, heading.unit
        )
    if not quantities["range"] or quantities["angle"].keys() - quantities["range"].keys():
        raise table.lacks("a column of ranges for each anchor that has one of angles")
    others = sorted(set(range(len(table.headings))) - set(used))
    _check_unused(table, others, names, {_shape(table.headings[i]) for i in used})

    ranges, has_unit = _ranges(list(quantities["range"].values()))
    angles = np.full(ranges.shape, np.nan) if quantities["angle"] else None
    for k, anchor in enumerate(quantities["range"]):
        if angles is not None and anchor in quantities["angle"]:
            angles[:, k] = _angles(quantities["angle"][anchor])
    rest = replace(table, headings=[h if i in others else "" for i, h in enumerate(table.headings)])
    columns = [quantity.column for quantity in quantities["range"].values()]
    anchors = np.array(list(quantities["range"]), np.intp)
    return Measurements(names, anchors, ranges, angles, columns, has_unit, rest)


def _shape(heading: str) -> str:
    return re.sub(r"[^\W_]", "a", re.sub(r"\d+", "9", heading))


def _check_unused(table: Table, indices: Sequence[int], names: Names, shapes: set[str]) -> None:
    """A column of numbers that is not known to be something else may be an anchor's."""
    for index in indices:
        heading = table.headings[index]
        found = meaning(heading)
        is_known = found and found.role not in ("range", "angle")
        stem = re.sub(r"\d+", " ", heading)
        if not heading or is_known or _OTHER_COLUMNS.intersection(words(stem)):
            continue
        if stem != heading and words(stem) in _SLOTS:
            raise table.lacks(
                "a column for each anchor or a row for each range, not numbered pairs"
            )
        try:
            cells = table.cells(index)
        except ValueError:  # long text
            continue
        if cells.dtype.kind == "S" and not any(
            re.match(rb"-?\d", c) for c in cells[distinct(cells)[0][:9]]
        ):
            continue
        where = f"{table.source}, column {index + 1}: the heading {heading!r}"
        if _shape(heading) in shapes:
            raise ValueError(f"{where} {names.unknown(heading)}")
        warn(f"{where} is no anchor of {names.column.table.source}, so its column is not read")


def _ranges(quantities: Sequence[Quantity]) -> tuple[Floats, bool]:
    """(rows, columns) metres, and whether all columns state their unit."""
    read = [numbers(quantity) for quantity in quantities]
    for (column, units, _), (values, has_unit) in zip(quantities, read, strict=True):
        where = f"{column.table.source}, column {column.heading!r}"
        if not has_unit and "ns" in units:
            raise ValueError(f"{where}: the heading must state a unit, such as ns or m")
        if not has_unit and any(other.unit not in (None, 1) for other in quantities):
            raise ValueError(f"{where}: the heading must state a unit, as the other anchors' do")
        column.refuse(np.abs(values) > _MAX_RANGE, f"must be a range of at most {_MAX_RANGE:g} m")
    return np.column_stack([each.values for each in read]), all(each.has_unit for each in read)


def _angles(quantity: Quantity) -> Floats:
    values, has_unit = numbers(quantity)
    if not has_unit:
        quantity.column.refuse(
            np.abs(values) > 3 * np.pi,  # a turn, and room for noise
            "looks like degrees: the heading must state the unit, as 'angle_deg' or 'angle_rad'",
        )
    return values
