"""Tables that go with a log, as its truth does: whose their rows are, and when on its clock."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .headings import roles
from .names import finder
from .table import Table, for_each, listed, warn, warnings_to
from .tags import headed_tags, part
from .timers import Timer, mended
from .times import DAY, SECOND, UNIX_TIMES, Times, read_times

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .log import Log
    from .table import Indices


def rows_by_tag(table: Table, logs: Mapping[str, Log]) -> dict[str, Indices]:
    """For those of the logs that have any."""
    names = list(logs)
    index, column = finder(names), headed_tags(table)
    for i, head in table.head.items() if column is None else ():
        if head.heading and roles([head.heading]) <= {"anchor", "end"}:
            known = [index(label) is not None for label in head.labels()[0]]
            if np.mean(known) > 0.5 or (any(known) and not all(map(str.isdigit, names))):
                column = table.column(i)
                break
    tags = part(column, len(table.rows))
    if len(names) == len(tags.names) == 1:
        if column and names[0] and tags.names[0] and index(tags.names[0]) is None:
            warn(column.say(0, f"is taken for the log's tag, {names[0]!r}"))
        return {names[0]: tags.rows[0]}
    if column is None:
        raise table.lacks(f"a column 'tag', since the log has {len(names):,} tags")
    found = [(index(tag), rows) for tag, rows in zip(tags.names, tags.rows, strict=True)]
    if all(at is None for at, _ in found):
        cause = f"must be a tag of the log, which has {listed(names) if names[0] else 'no tags'}"
        raise ValueError(column.say(0, cause))
    if strays := [rows[0] for at, rows in found if at is None and len(names) > 1]:
        warn(column.say(strays[0], "is no tag of the log, so its rows are not read"))
    own: dict[str, Indices] = {}
    for at, rows in found:
        if at is not None:  # perhaps in two spellings
            own[names[at]] = np.union1d(own[names[at]], rows) if names[at] in own else rows
    return own


def seconds_on(
    logs: Mapping[str, Log], table: Table, rows: Mapping[str, Indices], values: Floats
) -> tuple[Times, Floats]:
    """The times as they are read, and each row's on the `times` of its tag's log.

    `values` tell a row that is a copy from one whose timer has started again.
    """
    starts = {tag: log._start or 0 for tag, log in logs.items()}
    first = min(starts.values())
    last = max(starts[tag] + round(log.times[-1] * SECOND) for tag, log in logs.items())
    times, origin = _reading(table, first, last, next(iter(logs.values()))._unit)
    seconds, timer = np.full(len(table.rows), np.nan), Timer.of(times)

    def place(tag: str) -> None:
        own = rows[tag]
        counts = mended(timer, times.column, times.nanoseconds[own], own, 0 * own, values[own])
        seconds[own] = (counts - (starts[tag] - origin)) / SECOND

    for_each(place, rows)
    return times, seconds


def _reading(table: Table, first: int, last: int, unit: float | None) -> tuple[Times, int]:
    """The times, and where they count from on the log's clock, which runs from first to last."""

    def overlap(times: Times, origin: int) -> float:
        """The share of the two spans that is common to both, or less than 0."""
        low, high = (int(f(times.nanoseconds)) + origin for f in (np.min, np.max))
        return (min(high, last) - max(low, first) + 1) / (max(high, last) - min(low, first) + 1)

    alike = None
    if unit not in (None, 1):
        with suppress(ValueError), warnings_to(lambda _: None):
            alike = read_times(table, unit=unit)
    if alike and alike.is_unit_assumed and overlap(alike, 0) > 0.5:
        if first < UNIX_TIMES[0] * SECOND:
            warn(f"{alike.column.where} has no unit, and is read in that of the log's times")
        return alike, 0
    times = read_times(table)
    assert times
    if overlap(times, 0) > 0:
        return times, 0
    low, high = int(times.nanoseconds.min()), int(times.nanoseconds.max())
    if first > UNIX_TIMES[0] * SECOND and high < 1e6 * SECOND:
        if overlap(times, midnight := first // DAY * DAY) > max(0, overlap(times, first)):
            return times, midnight
        if times.is_unit_assumed:
            warn(times.column.say(0, "is taken for seconds since the log's first epoch"))
            return times, first
    if low > UNIX_TIMES[0] * SECOND and last < 2 * DAY:  # it has dates, and the log has none
        return times, -(low // DAY * DAY)
    return times, 0
