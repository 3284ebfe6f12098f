"""Which receiver each row is of."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .columns import candidates, is_settled
from .headings import ASIDES, roles, words
from .table import Column, Table, changes, distinct, rows_of_each, warn

if TYPE_CHECKING:
    from collections.abc import Iterator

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
    if hidden := hidden_tags(measured):
        warn(f"{hidden.where} {TAKEN}")
    return hidden


def unheaded_names(table: Table) -> Iterator[Column]:
    """The first rows of each column that could hold tags, under a heading that is not known."""
    for index, column in table.head.items():
        heading = column.heading
        is_free = heading and index not in table.chosen.values() and roles([heading]) <= {"anchor"}
        if is_free and not ASIDES.intersection(words(heading)) and are_names(column.labels()[0]):
            yield column


def hidden_tags(measured: Measurements) -> Column | None:
    """A column whose names take turns, and part ranges that jump into some that do not."""
    for column in unheaded_names(measured.rest):
        labels, codes = column.labels()
        if len(labels) > 1 and changes(codes).sum() > 2 * len(labels):
            together, apart = (_jump(measured, groups) for groups in (0 * codes, codes))
            if np.inf > together > max(_JUMP, _ROUGHER * apart):
                return measured.rest.column(column.index)
    return None


def _jump(measured: Measurements, groups: Indices) -> float:
    """From one of the first ranges to the next of its anchor and group, usually. Infinite if most
    have no next."""
    links, ranges = measured.links()[: len(groups)], measured.ranges[: len(groups)]
    ranges = ranges if ranges.ndim == 1 else ranges[np.arange(len(links)), links]
    groups = links * (groups.max() + 1) + groups
    order = np.argsort(groups, kind="stable")
    order = order[~np.isnan(ranges[order])]
    jumps = np.abs(np.diff(ranges[order]))[np.diff(groups[order]) == 0]
    return float(np.median(jumps)) if len(jumps) > max(10, len(order) / 2) else np.inf
