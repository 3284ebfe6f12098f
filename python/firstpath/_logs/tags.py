"""Which receiver each row is of."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .columns import candidates, is_settled
from .headings import ASIDES, roles, words
from .table import Column, Table, changes, distinct, rows_of_each, warn

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .measurements import Measurements
    from .table import Indices

TAKEN = "is taken for the tag: if it is not, say that there is none (--column tag=)"
_ROUGHER = 3  # two receivers' ranges, taken for one's, jump so many times more than each one's own
_JUMP = 0.3  # metres: and by at least this


class Tags(NamedTuple):
    column: Column | None
    names: list[str]
    rows: list[Indices]  # of each


def headed_tags(table: Table) -> Column | None:
    """Of several, such as a group's name and an address, that which tells most apart."""
    columns = [table.column(index) for index, _ in candidates(table, "tag")]
    if len(columns) > 1:
        return max(columns, key=lambda column: len(distinct(column.cells)[0]))
    return columns[0] if columns else None


def are_names(labels: list[str]) -> bool:
    """As opposed to powers and readings."""
    return not any(re.fullmatch(r"-\d.*|\d*[.,]\d*[1-9]\d*", label) for label in labels)


def find_tags(measured: Measurements) -> Tags:
    table = measured.rest
    column = headed_tags(table)
    if column is None and not is_settled(table, "tag"):
        column = _told_by_cells(measured)
    tags = part(column, len(table.rows))
    if column and "" in tags.names and len(tags.names) > 1:
        at = tags.names.index("")
        nameless = tags.rows[at]
        if (wrong := nameless[measured.heard_rows()[nameless]]).size:
            raise ValueError(column.say(wrong[0], "must name the tag, as the other rows do"))
        del tags.names[at], tags.rows[at]
    return tags


def part(column: Column | None, count: int) -> Tags:
    """The rows of each name. A name that stands alone is that of the empty cells too."""
    labels, codes = column.labels() if column else ([], np.empty(0, np.intp))
    merged = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    if len(named := [label for label in merged if label]) < 2:
        return Tags(column, named or [""], [np.arange(count)])
    codes = np.array([merged[label] for label in labels])[codes]
    return Tags(column, list(merged), rows_of_each(codes))


def _told_by_cells(measured: Measurements) -> Column | None:
    """A "device" or a "from" that is not the anchor; or any column, if the ranges show it."""
    table, links = measured.rest, measured.links()
    for index, _ in candidates(table, "end"):
        column = table.column(index)
        labels, codes = column.labels()
        first, own = distinct(links)
        differs = codes != (codes[first][own] if measured.ranges.ndim == 1 else 0)
        if differs.any() and are_names(labels):
            if 2 * len(distinct(own * len(labels) + codes)[0]) <= len(codes):
                return column
            if len(labels) < len(codes) or len(codes) < 4:
                cause = "may be a second receiver: if so, head its column 'tag'"
                warn(column.say(differs.argmax(), cause))
    for index, column in table.head.items():
        heading, rows = column.heading, np.arange(len(column.cells))
        if not heading or index in table.chosen.values() or not roles([heading]) <= {"anchor"}:
            continue
        labels, codes = column.labels()
        takes_turns = len(labels) > 1 and changes(codes).sum() > 2 * len(labels)
        if takes_turns and are_names(labels) and not ASIDES.intersection(words(heading)):
            ranges = (
                measured.ranges[rows]
                if measured.ranges.ndim == 1
                else measured.ranges[rows, links[rows]]
            )
            together, apart = (
                _jump(ranges, links[rows]),
                _jump(ranges, links[rows] * len(labels) + codes),
            )
            if np.inf > together > max(_JUMP, _ROUGHER * apart):
                warn(f"{column.where} {TAKEN}")
                return table.column(index)
    return None


def _jump(ranges: Floats, groups: Indices) -> float:
    """From one range to the next of its group, usually. Infinite if most groups have but one."""
    order = np.argsort(groups, kind="stable")
    order = order[~np.isnan(ranges[order])]
    jumps = np.abs(np.diff(ranges[order]))[np.diff(groups[order]) == 0]
    return float(np.median(jumps)) if len(jumps) > max(10, len(order) / 2) else np.inf
