"""Which rows were measured together."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .headings import Quantity, find
from .numbers import numbers
from .table import Column, distinct, grouped, in_all, warn
from .times import SECOND, UNIX_TIMES, Times, read_times

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .measurements import Measurements
    from .table import Indices, Table
    from .times import Integers

_PAUSE = 10  # times the usual step from one anchor to the next
_COARSE = 0.1  # the share of rows whose anchor recurs at one time, past which the clock is coarse
_SLOWEST = 50  # seconds between epochs, past which whole numbers are more likely milliseconds


class Labels(NamedTuple):
    column: Column
    values: NDArray[Any]  # the distinct ones, in order: integers, floats or text
    codes: Indices  # each row's, among them


class Epochs(NamedTuple):
    of_rows: Indices
    first_rows: Indices  # each epoch's earliest
    labels: Labels | None
    times: Times | None


def read_labels(table: Table, is_timed: bool) -> Labels | None:
    """A "seq" or a "sample" may count rows or epochs, so it serves only where there is no time."""
    quantity = find(table, "epoch") or (None if is_timed else find(table, "counter"))
    if quantity is None:
        return None
    column = quantity.column
    try:
        values: NDArray[Any] = numbers(Quantity(column, {}, None)).values
    except ValueError:
        return _text_labels(column)
    column.refuse(np.isnan(values), "must be an epoch")
    if np.abs(values).max() >= 2**53:  # doubles would run neighbours together
        return _text_labels(column)
    if (values == np.rint(values)).all():
        values = values.astype(np.int64)
    return Labels(column, *_ranked(values))


def _text_labels(column: Column) -> Labels:
    labels, codes = column.labels()
    column.refuse(np.array([not label for label in labels])[codes], "must be an epoch")
    order = list(dict.fromkeys(labels))
    if len({re.sub("[0-9]+", "0", label) for label in order}) == 1:  # "P2" before "P10"
        order.sort(key=lambda label: [int(digits) for digits in re.findall("[0-9]+", label)])
    rank = {label: i for i, label in enumerate(order)}
    return Labels(column, np.array(order), np.array([rank[label] for label in labels])[codes])


def _ranked(values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """As `np.unique` with its inverse, but in linear time where the values are in order."""
    order = np.argsort(values, kind="stable")
    is_new = _changes(values[order])
    codes = np.empty(len(values), np.intp)
    codes[order] = np.cumsum(is_new) - 1
    return values[order[is_new]], codes


def _changes(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.concatenate([[True], values[1:] != values[:-1]])


def find_epochs(measured: Measurements) -> Epochs:
    times = read_times(measured.rest)
    labels = read_labels(measured.rest, times is not None)
    keys = [
        each for each in (labels and labels.codes, times and times.nanoseconds) if each is not None
    ]
    order = np.lexsort(keys)  # by time, then by label, then as in the file
    if measured.ranges.ndim == 2:
        starts = _wide_starts(measured, order, keys)
        codes = np.cumsum(starts) - 1
    elif labels:
        codes = _labelled(measured, order, labels, times)
    else:
        codes = np.cumsum(_timed_starts(measured, order, keys[0][order])) - 1
    if (np.diff(codes) < 0).any():  # labels that are not in order of time
        first, codes = distinct(codes)
    else:
        first = np.flatnonzero(_changes(codes))
    of_rows = np.empty(len(order), np.intp)
    of_rows[order] = codes
    if times:
        _check_pace(times, order[first])
    return Epochs(of_rows, order[first], labels, times)


def _check_pace(times: Times, rows: Indices) -> None:
    instants = times.nanoseconds[rows]
    if not times.is_unit_assumed or len(rows) < 3 or instants[0] > UNIX_TIMES[0] * SECOND:
        return
    step = np.median(np.diff(instants)) / SECOND
    if step >= _SLOWEST and not (instants % SECOND).any():
        cause = f"is read as seconds, so epochs are {step:g} s apart"
        warn(times.column.say(rows[1], f"{cause}: head it 'time_ms' or 'time_s'"))


def _wide_starts(
    measured: Measurements, order: Indices, keys: list[NDArray[Any]]
) -> NDArray[np.bool_]:
    """Each row is an epoch, unless each holds one range: then the anchors were polled in turn."""
    heard = ~np.isnan(measured.ranges[order])
    if heard.shape[1] > 1 and heard.sum(axis=1).max() == 1:
        anchors = np.where(heard.any(axis=1), heard.argmax(axis=1), heard.shape[1])
        is_timed = len(keys) == 1 and not find(measured.rest, "epoch")
        breaks = _pauses(keys[0][order], anchors) if is_timed else _changes(keys[0][order])
        return _rounds(anchors, breaks)
    return np.ones(len(order), np.bool_)


def _repeats(groups: Indices, anchors: Indices) -> tuple[Indices, Indices]:
    """The rows whose anchor was already in their group, and the row where it last was."""
    keys = groups * (anchors.max() + 2) + anchors
    order = np.argsort(keys, kind="stable")
    again = np.flatnonzero(~_changes(keys[order]))
    return order[again], order[again - 1]


def _agree(measured: Measurements, rows: Indices, others: Indices) -> NDArray[np.bool_]:
    same = np.ones(len(rows), np.bool_)
    for values in measured.ranges, measured.angles:
        if values is not None:
            same &= (values[rows] == values[others]) | np.isnan(values[rows]) & np.isnan(
                values[others]
            )
    return same


def _warn_of_copies(measured: Measurements, rows: Indices, others: Indices) -> None:
    if rows.size:
        first = rows.argmin()
        cause = f"repeats row {measured.rest.rows[others[first]]}{in_all(len(rows))}"
        warn(measured.columns[0].say(rows[first], f"{cause}, and is counted once"))


def _labelled(
    measured: Measurements, order: Indices, labels: Labels, times: Times | None
) -> Indices:
    """The epoch of each row in `order`: that of its label, unless the counter starts again."""
    codes, anchors = labels.codes[order], measured.anchors[order]
    values = (
        measured.ranges if measured.angles is None else np.fmax(measured.ranges, measured.angles)
    )
    heard = np.flatnonzero(~np.isnan(values[order]))
    if not heard.size:
        return codes
    again, before = (heard[each] for each in _repeats(codes[heard], anchors[heard]))
    if times and again.size:
        runs = np.cumsum(_changes(codes)) - 1
        if (recurs := again[runs[again] != runs[before]]).size:
            cause = "was an earlier epoch's too: the counter is taken to have started again"
            warn(labels.column.say(order[recurs.min()], cause))
            codes = runs
            again, before = (heard[each] for each in _repeats(codes[heard], anchors[heard]))
    rows, others = order[again], order[before]
    if (differ := np.flatnonzero(~_agree(measured, rows, others))).size:
        row, other = rows[differ[0]], others[differ[0]]
        raise ValueError(
            measured.columns[0].say(
                row,
                f"is a second measurement of anchor {measured.names.names[measured.anchors[row]]!r}"
                f" in one epoch, after row {measured.rest.rows[other]}: an epoch must have one. "
                f"With times and no column {labels.column.heading!r}, each repeat starts an epoch",
            )
        )
    _warn_of_copies(measured, rows, others)
    return codes


def _timed_starts(measured: Measurements, order: Indices, times: Integers) -> NDArray[np.bool_]:
    """Whether each row in `order` starts an epoch, in a log that has times alone."""
    anchors, ticks = measured.anchors[order] + 1, _changes(times)
    again, before = _repeats(np.cumsum(ticks), anchors)
    copies = _agree(measured, order[again], order[before])
    if (~copies).sum() > _COARSE * len(order):  # several rounds share each time
        return _rounds(anchors, _pauses(times, anchors))
    _warn_of_copies(measured, order[again[copies]], order[before[copies]])
    kept = np.delete(np.arange(len(order)), again[copies])
    anchors, ticks, times = anchors[kept], ticks[kept], times[kept]
    alone = ticks & np.append(ticks[1:], True)
    starts = np.zeros(len(order), np.bool_)
    if alone.mean() > 0.5:  # polled one at a time
        starts[kept] = _rounds(anchors, _pauses(times, anchors))
    else:
        starts[kept] = ticks if copies.all() else _rounds(anchors, ticks)
    return starts


def _next_of_each(anchors: Indices) -> Indices:
    """The next row with the same anchor, or the number of rows."""
    order = grouped(anchors)
    same = anchors[order[1:]] == anchors[order[:-1]]
    following = np.full(len(anchors), len(anchors))
    following[order[:-1][same]] = order[1:][same]
    return following


def _pauses(times: Integers, anchors: Indices) -> NDArray[np.bool_]:
    """The rows after a silence that is long beside a step, and takes up most of a round."""
    steps, following = np.diff(times, prepend=times[0]), _next_of_each(anchors)
    if not steps.any():
        return steps > 0
    recurs = following < len(times)
    period = np.median(times[following[recurs]] - times[recurs]) if recurs.any() else 0
    pauses: NDArray[np.bool_] = (steps > _PAUSE * np.median(steps[steps > 0])) & (
        steps > period / 2
    )
    return pauses


def _rounds(anchors: Indices, breaks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether each row starts a round: it does at a break, and where its anchor repeats."""
    limits = _next_of_each(anchors)
    after = np.flatnonzero(breaks[1:])
    limits[after] = after + 1
    ends = np.minimum.accumulate(limits[::-1])[::-1]  # of the round that would start at each row
    starts, row = np.zeros(len(anchors), np.bool_), 0
    while row < len(anchors):
        starts[row], row = True, ends.item(row)
    return starts
