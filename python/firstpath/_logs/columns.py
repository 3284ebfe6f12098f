"""Which column of a table has a role, and in what unit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support import checks
from .headings import Heading, meaning, roles, stated_unit, words
from .table import Column, Table, listed, printable, warn

_OF_ANCHORS = {"x", "y", "z", "lon", "lat"}
_FOR_UNIT = {"unit", "units", "uom", "einheit"}
_UNIT_IN_TITLE = re.compile(r"(?i)\b(?:units?|in)\W+(mm|cm|ft|feet|inches|(?:milli|centi)met\w+)\b")


class Quantity(NamedTuple):
    column: Column
    units: dict[str, float]
    unit: float | None  # the heading's
    unit_column: Column | None = None

    def on(self, table: Table) -> Quantity:
        """The same, in other rows."""
        units = self.unit_column and table.column(self.unit_column.index)
        return self._replace(column=table.column(self.column.index), unit_column=units)


def checked_columns(columns: Any) -> tuple[dict[str, str], dict[str, str]]:
    """The user's `columns`: those of the anchors' table, and those of the ranges'."""
    of_anchors: dict[str, str] = {}
    of_ranges: dict[str, str] = {}
    if columns is not None and not isinstance(columns, Mapping):
        raise checks.wrong_kind("columns", "a dict such as {'range': 'D1'}", columns)
    for key, name in (columns or {}).items():
        found = meaning(key) if isinstance(key, str) else None
        if not found or not found.is_certain or found.role in ("end", "travel", "turn"):
            raise ValueError(
                "a column's role must be time, date, epoch, tag, anchor, reference, range, tdoa, "
                "toa, angle, compass, los or status, or the anchors' name, x, y, z, lon or lat, "
                f"perhaps with a unit as in range_mm, got {key!r}"
            )
        part = of_anchors if key == "name" or found.role in _OF_ANCHORS else of_ranges
        if found.role in roles(part):
            raise ValueError(f"columns must name one column for the {found.role}, got {columns!r}")
        part[key] = "" if name is None else printable(str(name).strip())
    return of_anchors, of_ranges


def chosen_in(table: Table, columns: Mapping[str, str]) -> dict[str, int | None]:
    """What `Table.chosen` is, for these headings."""
    chosen: dict[str, int | None] = {}
    for key, name in columns.items():
        found = [i for i, heading in enumerate(table.headings) if heading == name]
        found = found or [i for i, h in enumerate(table.headings) if words(h) == words(name)]
        if name and len(found) != 1:
            raise table.lacks(f"one column {name!r}, for the {key}")
        if name and found[0] in chosen.values():
            raise ValueError(f"columns must give {name!r} one role, got {dict(columns)!r}")
        chosen[key] = found[0] if name else None
    return chosen


def heading_of(column: Column) -> str:
    """The user's word for it, or else its own."""
    said = [key for key, index in column.table.chosen.items() if index == column.index]
    return said[0] if said else column.heading


def is_settled(table: Table, role: str) -> bool:
    """Whether the user has said which column has this role, or that none has."""
    return role in roles(table.chosen)


def candidates(table: Table, role: str) -> list[tuple[int, Heading]]:
    """The columns that may have this role, the likeliest first."""
    for key, index in table.chosen.items():
        if (said := meaning(key)) and said.role == role:
            if index is None:
                return []
            own = meaning(heading := table.headings[index])
            if own and own.role == role and not said.unit and key == role and own.is_certain:
                return [(index, own)]
            unit = said.unit or stated_unit(words(heading)[1:], said.units)
            return [(index, said._replace(unit=unit))]
    found = [(i, m) for i, h in enumerate(table.headings) if (m := meaning(h)) and m.role == role]
    found = [(i, m) for i, m in found if i not in table.chosen.values()]
    return sorted(found, key=lambda each: each[1].rank)


def find(table: Table, role: str) -> Quantity | None:
    """The column that has this role, if there is one."""
    if not (found := candidates(table, role)):
        return None
    index, best = found[0]
    if len(tied := [table.headings[i] for i, other in found if other.rank == best.rank]) > 1:
        raise ValueError(
            f"{table.source} must have one column for the {role}, but has {listed(tied)}: "
            "rename or remove all but one"
        )
    where = f"{table.source}, column {table.headings[index]!r}"
    measured = quantity(table, index, best)
    if not best.is_certain:
        warn(f"{where} is taken for the {role}: head it {role!r}, with its unit, to confirm that")
    return measured


def quantity(table: Table, index: int, heading: Heading) -> Quantity:
    """A column, with that of its unit if it has one."""
    if heading.unit is not None and math.isnan(heading.unit):
        shortest = {size: unit for unit, size in reversed(heading.units.items())}
        raise ValueError(
            f"{table.source}, column {table.headings[index]!r}: the unit must be one of "
            f"{', '.join(reversed(shortest.values()))}"
        )
    units = _unit_column(table, index, heading) if heading.units else None
    is_bare = heading.unit is None and units is None and "ft" in heading.units
    if is_bare and (title := _UNIT_IN_TITLE.search(table.preamble)):
        warn(
            f"{table.source} says {title[0]!r} above its header, but a length with no unit in its "
            "heading is read as metres: state the unit there"
        )
    return Quantity(table.column(index), heading.units, heading.unit, units)


def _unit_column(table: Table, index: int, heading: Heading) -> Column | None:
    """It is headed as one, or comes next; and it holds units of this kind."""
    for other, name in enumerate(table.headings):
        parts, is_next = words(name), other == index + 1
        if is_headed := bool(_FOR_UNIT.intersection(parts)):
            of = roles([" ".join(word for word in parts if word not in _FOR_UNIT)])
            if of - {heading.role} or (heading.role == "time" and not of and not is_next):
                continue
        elif not is_next or meaning(name) or heading.unit is not None:
            continue
        if other == index or other not in table.head or not table.head[other].is_text:
            continue
        labels = {label.casefold() for label in table.head[other].labels()[0]} - {""}
        if labels & heading.units.keys() and (is_headed or labels <= heading.units.keys()):
            return table.column(other)
        if is_headed and is_next and heading.unit is None and len(labels) == 1:
            warn(table.head[other].say(0, "is no unit that is known, and is not read"))
    return None
