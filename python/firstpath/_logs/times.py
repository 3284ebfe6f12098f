"""Instants from cells: numbers, dates and times of day. All become whole nanoseconds."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .headings import Quantity, find
from .numbers import is_number, numbers
from .table import Column, Table, text, whole_numbers

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import NDArray

    Integers: TypeAlias = NDArray[np.int64]

SECOND = 10**9
_DAY = 86400 * SECOND
_MAX_SECONDS = 4.5e9  # the year 2112. The difference of two times then fits 64 bits.
UNIX_TIMES = 9e8, _MAX_SECONDS  # from 1998
_SERIAL_DAYS = 36526, 73050  # the years 2000 to 2099, as spreadsheets count them
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()

_CLOCK = (
    rb"(?P<hour>99?)(?P<colon>:?)(?P<minute>99)(?:(?P=colon)(?P<second>99)"
    rb"(?:[.,](?P<fraction>9+)|:(?P<milli>999))?)? ?(?P<half>[ap]m)?"
    rb" ?(?P<zone>z|utc|gmt|"
    rb"(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?"
)
_DATES = [
    rb"(?P<year>9999)[-/.](?P<month>99?)[-/.](?P<day>99?)",
    rb"(?P<year>9999)(?P<month>99)(?P<day>99)",
    rb"(?P<day>99?)\. ?(?P<month>99?)\. ?(?P<year>9999)",
    rb"(?P<either>99?)[-/](?P<other>99?)[-/](?P<year>9999)",
    rb"(?P<day>99?)[-. ]+(?P<name>[a-z]{3})[a-z]*[-., ]+(?P<year>9999)",
    rb"(?P<name>[a-z]{3})[a-z]*\.? (?P<day>99?),? (?P<year>9999)",
]
_FORMS = [rb"(?=99?:99:99)" + _CLOCK, *(date + rb"(?:(?:t|_|,? +)%b)?" % _CLOCK for date in _DATES)]


class Times(NamedTuple):
    column: Column
    nanoseconds: Integers  # since 1970 for dates, since midnight for times of day
    is_unit_assumed: bool = False


def read_times(table: Table) -> Times | None:
    """The time of each row, from a column of times, one of dates, or both."""
    time, date = find(table, "time"), find(table, "date")
    if (quantity := time or date) is None:
        return None
    column = quantity.column
    start = re.sub("[0-9]", "9", text(column.cells[0])).encode()
    if not column.is_text or not start or (is_number(start) and b":" not in start):
        return _counted(quantity)
    if time and date and date.column.is_text and re.match(rb"99?:", start):
        joined = np.char.add(np.char.add(date.column.cells, b" "), column.cells)
        column = Column(table, f"{date.column.heading} {column.heading}", joined)
    return Times(column, column.parsed(_calendar))


def _counted(quantity: Quantity) -> Times:
    column = quantity.column
    seconds, has_unit = numbers(quantity)
    column.refuse(np.isnan(seconds), "must be a time")
    if not has_unit:
        for per_second in 1e3, 1e6, 1e9:
            if UNIX_TIMES[0] < seconds[0] / per_second < UNIX_TIMES[1]:
                seconds, has_unit = seconds / per_second, True
        if _SERIAL_DAYS[0] < seconds.min() < seconds.max() < _SERIAL_DAYS[1] and (
            np.median(np.diff(np.unique(seconds))) < 1e-3
        ):
            cause = "looks like a spreadsheet's date: the heading must say 'time_days' or 'time_s'"
            raise ValueError(column.say(0, cause))
    column.refuse(
        np.abs(seconds) > _MAX_SECONDS,
        f"must be at most {_MAX_SECONDS:g} seconds: state its unit in the heading, as in 'time_us'",
    )
    # A double holds a Unix time to a microsecond, and a spreadsheet's date to a millisecond.
    tick = 10**6 if quantity.unit == 86400 else 1000 if np.abs(seconds).max() > 1e6 else 1
    return Times(column, np.rint(seconds * (SECOND // tick)).astype(np.int64) * tick, not has_unit)


def _calendar(column: Column) -> Integers:
    year, month, day, clock = np.zeros((4, len(column.cells)), np.int64)
    unordered, wrong = np.zeros((2, len(column.cells)), np.bool_)
    kind = None
    for shape, rows, characters in column.shapes():
        match = next(filter(None, (re.fullmatch(form, shape.lower()) for form in _FORMS)), None)
        if not match:
            cause = "must be a time like the others: seconds, or ISO 8601 as in 2024-01-31T09:30:05"
            raise ValueError(column.say(rows[0], cause))
        has = {name: value for name, value in match.groupdict().items() if value}
        kind = kind or ("year" in has, "zone" in has)
        if kind != ("year" in has, "zone" in has):
            cause = f"must have a date and a time zone just where {text(column.cells[0])!r} has"
            raise ValueError(column.say(rows[0], cause))
        clock[rows], wrong[rows] = _time_of_day(match, characters)
        if "year" in has:
            year[rows] = _field(match, characters, "year")
            day[rows] = _field(match, characters, "day", "either")
            month[rows] = _field(match, characters, "month", "other")
            unordered[rows] = "either" in has
            if has.get("name") in _MONTHS:
                month[rows] = _MONTHS.index(has["name"]) + 1
    column.refuse(wrong, "must be a time of day that exists")
    if kind and not kind[0]:
        return _across_midnight(column, clock)

    if (month[unordered] > 12).any():
        column.refuse(unordered & (day > 12), "must have day and month in the other rows' order")
        day, month = np.where(unordered, month, day), np.where(unordered, day, month)
    elif not (day[unordered] > 12).any():
        column.refuse(
            unordered & (day != month),
            "could be read two ways, day first or month first: it must be ISO 8601, as 2024-01-31",
        )
    column.refuse((year < 1900) | (year > 2100), "must be in the years 1900 to 2100")
    starts = np.arange("1900-01", "2101-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
    index = (year - 1900) * 12 + np.clip(month, 1, 12) - 1
    days = starts[index] + day - 1
    wrong = (month < 1) | (month > 12) | (day < 1) | (days >= starts[index + 1])
    column.refuse(wrong, "must be a date that exists")
    result: Integers = days * _DAY + clock
    return result


def _field(match: re.Match[bytes], characters: NDArray[np.uint8], *names: str) -> Integers:
    """The first nine digits of whichever of these groups matched, or zeros."""
    places = [i for name in names if name in match.re.groupindex for i in range(*match.span(name))]
    return whole_numbers(characters, places[:9])


def _time_of_day(
    match: re.Match[bytes], characters: NDArray[np.uint8]
) -> tuple[Integers, NDArray[np.bool_]]:
    """In UTC if it has a zone; and whether it is impossible."""
    hour, minute, second = (_field(match, characters, n) for n in ("hour", "minute", "second"))
    wrong = (hour > 24) | (minute > 59) | (second > 60)
    if match["half"]:
        wrong |= hour > 12
        hour = hour % 12 + 12 * (match["half"] == b"pm")
    if match["sign"]:
        ahead = 60 * _field(match, characters, "zone_hour") + _field(
            match, characters, "zone_minute"
        )
        wrong |= ahead > 15 * 60
        minute -= ahead if match["sign"] == b"+" else -ahead
    digits = min(len(match["fraction"] or match["milli"] or b""), 9)
    fraction = _field(match, characters, "fraction", "milli") * 10 ** (9 - digits)
    return ((hour * 60 + minute) * 60 + second) * SECOND + fraction, wrong


def _across_midnight(column: Column, clock: Integers) -> Integers:
    """Times of day with no date: those before a gap of over twelve hours are the next day's."""
    backwards = np.diff(clock, prepend=clock[0]) < 0
    if not backwards.any() and len(np.unique(clock // (_DAY // 24))) > 2:
        return clock
    ordered = np.sort(clock)
    if (gaps := np.diff(ordered)).max(initial=0) > _DAY // 2:
        return np.where(clock <= ordered[gaps.argmax()], clock + _DAY, clock)
    column.refuse(
        np.diff(clock, prepend=clock[0]) < -_DAY // 2,
        "could be on the same day as the row before, or on the next: it must have a date",
    )
    return clock
