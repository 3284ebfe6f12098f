"""Instants from cells: numbers, dates and times of day. All become whole nanoseconds."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .columns import Quantity, candidates, find, is_settled
from .headings import DURATIONS, meaning
from .numbers import is_number, numbers, scaled
from .table import Column, Table, as_cells, changes, text, warn, whole_numbers

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .table import Indices

    Integers: TypeAlias = NDArray[np.int64]

SECOND = 10**9
_HOUR = 3600 * SECOND
DAY = 24 * _HOUR
MAX_SECONDS = 4.5e9  # the year 2112. The difference of two times then fits 64 bits.
UNIX_TIMES = 9e8, MAX_SECONDS  # from 1998
_SERIAL_DAYS = 36526, 73050  # the years 2000 to 2099, as spreadsheets count them
_FINER = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# Seconds between epochs. If a count with no unit makes them absurd, it is in one that is brisk.
_ABSURD, _BRISK = 5000, 5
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
_FORMS = [
    rb"(?=99?:99:99|t999999|999999[.,9]*z)t?" + _CLOCK,
    rb"(?P<days>9+) days?,? " + _CLOCK,  # a duration, as pandas saves one
    *(date + rb"(?:(?:t|_|,? +|-(?=999999)|(?=999999))%b)?" % _CLOCK for date in _DATES),
]
_TIME_OF_DAY = re.compile(r"\d\d?:|[Tt]\d|\d{6}[.,\d]*[Zz]$")
_COMPACT = re.compile(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d(?:[.,]\d+)?")
_ISO = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")


class Times(NamedTuple):
    column: Column
    nanoseconds: Integers  # since 1970 for dates, since midnight for times of day
    unit: float | None = None  # seconds, where the cells are counts
    is_unit_assumed: bool = False


def time_columns(table: Table) -> list[int]:
    """That of times, that of dates, or both. One that holds ISO 8601 needs no heading."""
    found = [each[0][0] for role in ("time", "date") if (each := candidates(table, role))]
    if found or is_settled(table, "time"):
        return found
    return [
        index
        for index, column in table.head.items()
        if not meaning(column.heading) and column.is_text and _ISO.match(column.cells[0])
    ][:1]


def read_times(
    table: Table, regular: Indices | None = None, unit: float | None = None
) -> Times | None:
    """The time of each row, from a column of times, one of dates, or both.

    A count with no unit is in `unit`, or else told by its size, and by its pace in the `regular`
    rows, which come once an epoch.
    """
    if not (indices := time_columns(table)):
        return None
    parts = _seconds_and_fraction(table)
    quantity = parts[0] if parts else find(table, "time") or find(table, "date")
    quantity = quantity or Quantity(table.column(indices[0]), DURATIONS, None)
    column, start = quantity.column, text(quantity.column.cells[0])
    if column.is_text and start and (_TIME_OF_DAY.match(start) or not is_number(start)):
        times = Times(column, instants(column))
        if not _TIME_OF_DAY.match(start):
            return times
    elif quantity.unit is None and _COMPACT.fullmatch(start):
        return Times(column, instants(_as_text(column)))
    else:
        times = _counted(quantity, regular, unit)
    if parts:
        return Times(column, times.nanoseconds + _counted(parts[1], None, None).nanoseconds)
    if len(indices) > 1:
        return _on_dates(times, table.column(indices[1]))
    return times if times.unit else Times(column, _across_midnight(column, times.nanoseconds))


def _seconds_and_fraction(table: Table) -> list[Quantity]:
    """ROS writes a stamp as "sec" and "nanosec"."""
    found = []
    for unit, pattern in (1.0, "secs?"), (1e-9, "n(?:ano)?secs?"):
        headings = [re.fullmatch(rf"(?:.*[._])?{pattern}", each) for each in table.headings]
        indices = [i for i, match in enumerate(headings) if match]
        found += [(indices[0], unit)] if len(indices) == 1 else []
    if len(found) < 2 or is_settled(table, "time"):
        return []
    return [Quantity(table.column(index), DURATIONS, unit) for index, unit in found]


def _as_text(column: Column) -> Column:
    if column.is_text:
        return column
    labels, codes = column.labels()
    return replace(column, cells=as_cells([label.encode() for label in labels])[codes])


def _on_dates(times: Times, dates: Column) -> Times:
    """Times of day on their dates. A count that does not start again each day needs none."""
    clock = times.nanoseconds
    if times.unit is not None and not 0 <= clock.min() <= clock.max() <= DAY + SECOND:
        return times
    try:
        days = _as_text(dates).parsed(partial(_calendar, is_local=True))
    except ValueError:
        if times.unit is None:
            raise
        if (later := dates.cells != dates.cells[0]).any():
            warn(dates.say(later.argmax(), "is not ISO 8601, so the dates are not read"))
        return times
    runs_on = np.diff(clock)[np.diff(days) == DAY]
    if times.unit is not None and runs_on.size and ((runs_on >= 0) & (runs_on < _HOUR)).all():
        return times
    return times._replace(nanoseconds=days + clock, is_unit_assumed=False)


def _counted(quantity: Quantity, regular: Indices | None, unit: float | None) -> Times:
    column = quantity.column
    seconds, stated = numbers(quantity)
    column.refuse(np.isnan(seconds), "must be a time")
    if stated is None:
        if unit is None and _is_hhmmss(column, seconds):
            return Times(column, nanoseconds(of_hhmmss(seconds)))
        unit = unit or _unit_of(column, seconds, regular)
        seconds = scaled(seconds, unit)
    column.refuse(
        np.abs(seconds) > MAX_SECONDS,
        f"must be at most {MAX_SECONDS:g} seconds: state its unit in the heading, as in 'time_us'",
    )
    return Times(column, nanoseconds(seconds, stated), stated or unit, stated is None)


def nanoseconds(seconds: Floats | float, unit: float | None = None) -> Integers:
    # A double holds a Unix time to a microsecond, and a spreadsheet's date to a millisecond.
    tick = 10**6 if unit == 86400 else 1000 if np.abs(seconds).max() > 1e6 else 1
    return np.rint(seconds * (SECOND // tick)).astype(np.int64) * tick


def _pace(counts: Floats) -> float:
    """The usual step, or 0."""
    ordered = np.sort(counts)
    steps = np.diff(ordered[changes(ordered)])
    return float(np.median(steps)) if len(steps) > 1 else 0.0


def _unit_of(column: Column, counts: Floats, regular: Indices | None) -> float:
    unit = next((u for u in _FINER if UNIX_TIMES[0] < counts[0] * u < UNIX_TIMES[1]), 1.0)
    if _SERIAL_DAYS[0] < counts.min() < counts.max() < _SERIAL_DAYS[1] and (
        np.median(np.diff(np.unique(counts))) < 1e-3
    ):
        cause = "looks like a spreadsheet's date: the heading must say 'time_days' or 'time_s'"
        raise ValueError(column.say(0, cause))
    if regular is None or not (pace := _pace(counts[regular])):
        return unit
    longest = np.abs(counts).max()
    if longest * unit > MAX_SECONDS or (pace * unit > _ABSURD and pace * unit % 3600):
        fitting = [u for u in _FINER if u < unit and pace * u < _BRISK]
        if fitting and longest * fitting[0] <= MAX_SECONDS:
            unit = fitting[0]
            warn(column.say(0, _reading(unit, pace * unit)))
    elif doubt := doubt_of_pace(counts.min() * unit, pace * unit, unit):
        warn(column.say(regular[1], doubt))
    return unit


def doubt_of_pace(start: float, step: float, unit: float) -> str | None:
    """What to say of a count with no unit, if its epochs are as far apart as milliseconds are."""
    if start > UNIX_TIMES[0]:
        return _reading(unit, step) if step > 1.5 * 60 else None
    is_uptime = step >= 10 and start > 10 * step and start % 1 == 0
    return _reading(unit, step) if step >= 50 or is_uptime else None


def _reading(unit: float, step: float) -> str:
    return (
        f"is read as {_FINER.get(unit, 'seconds')}, so epochs are {step:g} s apart: state the unit "
        "in the heading, as in 'time_ms' or 'time_s'"
    )


def of_hhmmss(counts: Floats) -> Floats:
    """The seconds in ISO's basic form, 093059.00; NaN where there is no such time."""
    minutes, seconds = np.divmod(counts, 100)
    hours, minutes = np.divmod(minutes, 100)
    exists = (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return np.where(exists, 3600 * hours + 60 * minutes + np.round(seconds, 9), np.nan)


def _is_hhmmss(column: Column, counts: Floats) -> bool:
    """Within one minute it hardly matters. Past one, seconds would have run on to 60."""
    is_padded = bool(re.fullmatch(r"0\d{5}(?:[.,]\d*)?", text(column.cells[0])))
    if not is_padded and counts[0] < 10000:
        return False
    if np.isnan(of_hhmmss(counts[:1000])).any() or np.isnan(seconds := of_hhmmss(counts)).any():
        return False
    if re.search("(?i)hh?mmss", column.heading) or (is_padded and counts[0] >= 10000):
        return _pace(counts) < 40
    steps = np.abs(np.diff(seconds)) % (DAY / SECOND)
    across = np.minimum(steps, DAY / SECOND - steps)[np.diff(counts // 100) != 0]
    return bool(across.size and _pace(counts) < 40 and np.median(across) < 20)


def instants(column: Column) -> Integers:
    """Of dates with times, or of times of day."""
    return column.parsed(_calendar)


def _calendar(column: Column, is_local: bool = False) -> Integers:
    """With `is_local`, the midnight that starts each date, whatever its time and zone."""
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
        if "days" in has:
            clock[rows] += _field(match, characters, "days").clip(max=10**4) * DAY
        if "year" in has:
            year[rows] = _field(match, characters, "year")
            day[rows] = _field(match, characters, "day", "either")
            month[rows] = _field(match, characters, "month", "other")
            unordered[rows] = "either" in has
            if has.get("name") in _MONTHS:
                month[rows] = _MONTHS.index(has["name"]) + 1
    column.refuse(wrong, "must be a time of day that exists")
    if kind and not kind[0]:
        return clock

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
    result: Integers = days * DAY + (0 if is_local else clock)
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
    if not backwards.any() and len(np.unique(clock // (DAY // 24))) > 2:
        return clock
    ordered = np.sort(clock)
    if (gaps := np.diff(ordered)).max(initial=0) > DAY // 2:
        return np.where(clock <= ordered[gaps.argmax()], clock + DAY, clock)
    column.refuse(
        np.diff(clock, prepend=clock[0]) < -DAY // 2,
        "could be on the same day as the row before, or on the next: it must have a date",
    )
    return clock
