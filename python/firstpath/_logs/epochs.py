"""Which rows of a file were measured together."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .headings import LIGHT
from .labels import Labels, read_labels
from .rounds import Series, pauses, repeats, rounds, unlabelled, without_bursts
from .table import Column, changes, distinct, for_each, in_all, warn
from .timers import COUNTER, Timer, mended
from .times import MAX_SECONDS, SECOND, UNIX_TIMES, Times, read_times

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .measurements import Measurements
    from .table import Indices
    from .tags import Tags
    from .times import Integers


class Epochs(NamedTuple):
    of_rows: Indices  # −1 for a row that is left out
    first_rows: Indices  # each epoch's earliest
    ends: list[int]  # of each receiver's epochs
    labels: Labels | None
    times: Times | None
    counts: Integers  # each row's time, or else its label, on a count that never starts again


def find_epochs(measured: Measurements, tags: Tags) -> Epochs:
    """Those of each receiver in turn, in order of time."""
    links, heard = measured.links(), measured.heard()
    own = tags.rows[0]
    regular = own[links[own] == links[own[0]]]
    times = read_times(measured.rest, regular)
    labels = read_labels(measured.rest, times is not None)
    times = times or arrival_times(measured, is_needed=labels is None)
    if times:
        counts, timer, column = times.nanoseconds, Timer.of(times), times.column
    elif labels:
        counts, timer, column = labels.codes.astype(np.int64), None, labels.column
        if labels.values.dtype.kind == "i":
            counts, timer = labels.values[labels.codes], COUNTER
    else:
        counts, timer, column = np.arange(len(links)), None, measured.columns[0]
        if measured.ranges.ndim == 1:
            warn(
                f"{column.table.source} has no column 'time' or 'epoch', so an epoch ends where "
                "an anchor repeats"
            )
    marks = None if not labels else labels.codes if times else counts
    series = Series(
        links,
        counts if times else None,
        marks,
        measured.ranges,
        measured.angles,
        measured.rest.rows,
        lambda row, cause: warn(measured.columns[0].say(row, cause)),
    )

    def of_receiver(rows: Indices) -> tuple[Indices, Indices]:
        """The rows that are read, in order, and a code for each one's epoch."""
        if timer and (np.diff(own := counts[rows]) < 0).any():
            counts[rows] = mended(timer, column, own, rows, links[rows], measured.ranges[rows])
        keys = [labels.codes[rows], counts[rows]] if labels and times else [counts[rows]]
        order = rows[np.lexsort(keys)]  # by time, then by label, then as in the file
        if measured.ranges.ndim == 2:
            breaks = None if marks is None else changes(marks[order])
            return order, np.cumsum(_wide_starts(heard[order], counts[order], breaks))
        order = without_bursts(series, order)
        if labels:
            return order, _labelled(measured, series, order, heard[order], labels.column)
        order, starts = unlabelled(series, order)
        return order, np.cumsum(starts)

    of_rows, firsts, ends = np.full(len(links), -1), [], [0]
    for order, codes in for_each(of_receiver, tags.rows):
        if (np.diff(codes) < 0).any():  # labels that are not in order of time
            first, codes = distinct(codes)
        else:
            first, codes = np.flatnonzero(is_new := changes(codes)), np.cumsum(is_new) - 1
        of_rows[order] = ends[-1] + codes
        firsts.append(order[first])
        ends.append(ends[-1] + len(first))
    if times:
        for_each(partial(_check_resolution, times), firsts)
    return Epochs(of_rows, np.concatenate(firsts), ends[1:], labels, times, counts)


def arrival_times(measured: Measurements, is_needed: bool) -> Times | None:
    """They are the rows' times too, if they count from 1970 or nothing else tells the epochs."""
    if measured.seconds is None:
        return None
    seconds, rest = (each.reshape(len(each), -1) for each in (measured.seconds, measured.ranges))
    at = np.arange(len(seconds)), (~np.isnan(seconds + rest)).argmax(axis=1)
    known = ~np.isnan(seconds[at] + rest[at])
    if not known.any():
        return None
    rows = np.maximum.accumulate(np.where(known, at[0], known.argmax()))  # or the last one heard
    whole, rest = seconds[at][rows], rest[at][rows]
    if np.abs(whole).max() > MAX_SECONDS or (whole.min() < UNIX_TIMES[0] and not is_needed):
        return None
    exact = whole.astype(np.int64) * SECOND + np.rint(rest * (SECOND / LIGHT)).astype(np.int64)
    return Times(measured.columns[0], exact) if known.all() or is_needed else None


def _check_resolution(times: Times, rows: Indices) -> None:
    steps = np.diff(times.nanoseconds[rows])
    if (same := steps == 0).sum() > max(3, len(steps) / 2) and not (steps[~same] <= SECOND).any():
        cause = (
            f"is the time of several epochs{in_all(same.sum() + 1)}, which cannot be tracked: if a "
            "spreadsheet has rounded away the times' last digits, use the original file"
        )
        warn(times.column.say(rows[same.argmax()], cause))


def _wide_starts(
    heard: NDArray[np.bool_], times: Integers, breaks: NDArray[np.bool_] | None
) -> NDArray[np.bool_]:
    """Each row is an epoch, unless each holds one range: then the anchors were polled in turn."""
    if heard.shape[1] == 1 or heard.sum(axis=1).max() != 1:
        return np.ones(len(heard), np.bool_)
    anchors = np.where(heard.any(axis=1), heard.argmax(axis=1), heard.shape[1])
    return rounds(anchors, pauses(times, anchors) if breaks is None else breaks)


def _labelled(
    measured: Measurements,
    series: Series,
    order: Indices,
    is_heard: NDArray[np.bool_],
    column: Column,
) -> Indices:
    """The epoch of each row in `order`: that of its label, unless the counter starts again."""
    assert series.labels is not None
    codes, links, heard = series.labels[order], series.links[order], np.flatnonzero(is_heard)
    if not heard.size:
        return codes
    again, before = (heard[each] for each in repeats(codes[heard], links[heard]))
    if series.times is not None and again.size:
        runs = np.cumsum(changes(codes)) - 1
        if (recurs := again[runs[again] != runs[before]]).size:
            cause = "was an earlier epoch's too: the counter is taken to have started again"
            warn(column.say(order[recurs.min()], cause))
            codes = runs
            again, before = (heard[each] for each in repeats(codes[heard], links[heard]))
    rows, others = order[again], order[before]
    if (differ := np.flatnonzero(~series.agree(rows, others))).size:
        row, other = rows[differ[0]], others[differ[0]]
        raise ValueError(
            measured.columns[0].say(
                row,
                f"is a second measurement of anchor {measured.names.names[measured.anchors[row]]!r}"
                f" in one epoch, after row {measured.rest.rows[other]}: an epoch must have one. "
                f"With times and no column {column.heading!r}, each repeat starts an epoch",
            )
        )
    series.warn_of_copies(rows, others)
    return codes
