"""Which rows were measured together."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .headings import LIGHT
from .labels import Labels, read_labels
from .table import Column, changes, distinct, for_each, grouped, in_all, warn
from .timers import COUNTER, Timer, mended
from .times import MAX_SECONDS, SECOND, UNIX_TIMES, Times, read_times

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .measurements import Measurements
    from .table import Indices
    from .tags import Tags
    from .times import Integers

PAUSE = 10  # times the usual step from one anchor to the next
_COARSE = 0.1  # the share of rows whose anchor recurs at one time, past which the clock is coarse
_BRIEF = 4  # times shorter than the step between epochs, a step is within one
QUICK = SECOND // 10  # a step within a burst
BURST = 2 * SECOND  # at the longest
BURSTS = "is in a burst, with one anchor several times in a row: each burst's median is read"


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

    def of_receiver(rows: Indices) -> tuple[Indices, Indices]:
        """The rows that are read, in order, and a code for each one's epoch."""
        if timer and (np.diff(own := counts[rows]) < 0).any():
            counts[rows] = mended(timer, column, own, rows, links[rows], measured.ranges[rows])
        keys = [labels.codes[rows], counts[rows]] if labels and times else [counts[rows]]
        order = rows[np.lexsort(keys)]  # by time, then by label, then as in the file
        if measured.ranges.ndim == 2:
            breaks = None if marks is None else changes(marks[order])
            return order, np.cumsum(_wide_starts(heard[order], counts[order], breaks))
        order = _without_bursts(measured, order, links, times, marks)
        if labels and marks is not None:
            found = links[order], heard[order], marks[order]
            return order, _labelled(measured, order, *found, labels.column, bool(times))
        return order, np.cumsum(_timed_starts(measured, order, links[order], counts[order]))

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
    return _rounds(anchors, _pauses(times, anchors) if breaks is None else breaks)


def _without_bursts(
    measured: Measurements,
    order: Indices,
    links: Indices,
    times: Times | None,
    labels: Indices | None,
) -> Indices:
    """Where each anchor is asked several times in a row, the row of each burst's median range."""
    starts = changes(links[order])
    if 1.5 * starts.sum() > len(order) or starts.sum() < 2:
        return order
    if labels is not None:
        starts |= changes(labels[order])
    if times:
        steps = np.diff(instants := times.nanoseconds[order], prepend=instants[0])
        if starts.all() or np.median(steps[~starts]) > 2 * np.median(steps[starts][1:]):
            return order
        starts |= steps > BURST
    first = np.flatnonzero(starts)
    sizes = np.diff(first, append=len(order))
    size, again = int(np.median(sizes)), np.flatnonzero(~starts)
    if np.quantile(sizes, 0.25) < 2 or _agree(measured, order[again], order[again - 1]).all():
        return order
    if times and labels is None:
        is_long = np.median(instants[first + sizes - 1] - instants[first]) > BURST
        if is_long or np.median(steps[again]) > QUICK:  # the receiver moves meanwhile
            if measured.angles is None:
                cause = "is of one anchor twice in a row, as most are: each such starts an epoch"
                warn(measured.columns[0].say(order[again[0]], cause))
            return order
    places = np.arange(len(order)) - first.repeat(sizes)  # one anchor alone has burst after burst
    starts |= (places % size == 0) & (places + size <= sizes.repeat(sizes))
    first, ranges = np.flatnonzero(starts), measured.ranges[order]
    counts = np.add.reduceat(~np.isnan(ranges), first, dtype=np.intp)
    medians = np.lexsort([ranges, np.cumsum(starts)])[first + np.maximum(counts - 1, 0) // 2]
    warn(measured.columns[0].say(order[again[0]], BURSTS))
    return np.asarray(order[medians])


def _repeats(groups: Indices, anchors: Indices) -> tuple[Indices, Indices]:
    """The rows whose anchor was already in their group, and the row where it last was."""
    keys = (groups - groups.min()) * (anchors.max() + 1) + anchors
    order = np.argsort(keys, kind="stable")
    again = np.flatnonzero(~changes(keys[order]))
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
    measured: Measurements,
    order: Indices,
    anchors: Indices,
    is_heard: NDArray[np.bool_],
    codes: Indices,
    column: Column,
    is_timed: bool,
) -> Indices:
    """The epoch of each row in `order`: that of its label, unless the counter starts again."""
    heard = np.flatnonzero(is_heard)
    if not heard.size:
        return codes
    again, before = (heard[each] for each in _repeats(codes[heard], anchors[heard]))
    if is_timed and again.size:
        runs = np.cumsum(changes(codes)) - 1
        if (recurs := again[runs[again] != runs[before]]).size:
            cause = "was an earlier epoch's too: the counter is taken to have started again"
            warn(column.say(order[recurs.min()], cause))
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
                f"With times and no column {column.heading!r}, each repeat starts an epoch",
            )
        )
    _warn_of_copies(measured, rows, others)
    return codes


def _timed_starts(
    measured: Measurements, order: Indices, anchors: Indices, times: Integers
) -> NDArray[np.bool_]:
    """Whether each row in `order` starts an epoch, in a log that has times alone."""
    ticks = changes(times)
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
        ticks = _joined(times, anchors, ticks)
        starts[kept] = ticks if copies.all() else _rounds(anchors, ticks)
    return starts


def _joined(times: Integers, anchors: Indices, ticks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The ticks but those within a request, which are short and bring no anchor back."""
    steps = np.diff(times[ticks])
    if not steps.size or steps.max() / _BRIEF < steps.min():
        return ticks
    ordered = np.sort(steps)  # the step within which half of the time passes is between epochs
    between = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    longest = min(between, _period(times, anchors) or between) / _BRIEF
    starts = ticks.copy()
    starts[np.flatnonzero(ticks)[1:][steps < longest]] = False
    groups = np.cumsum(starts, dtype=np.intp)
    return starts | ticks & np.isin(groups, groups[_repeats(groups, anchors)[0]])


def _period(times: Integers, anchors: Indices) -> float:
    """The usual time until an anchor is heard again, or 0."""
    following = _next_of_each(anchors)
    recurs = following < len(times)
    return float(np.median(times[following[recurs]] - times[recurs])) if recurs.any() else 0.0


def _next_of_each(anchors: Indices) -> Indices:
    """The next row with the same anchor, or the number of rows."""
    order = grouped(anchors)
    same = anchors[order[1:]] == anchors[order[:-1]]
    following = np.full(len(anchors), len(anchors))
    following[order[:-1][same]] = order[1:][same]
    return following


def _pauses(times: Integers, anchors: Indices) -> NDArray[np.bool_]:
    """The rows after a silence that is long beside a step, and takes up most of a round."""
    steps = np.diff(times, prepend=times[0])
    if not steps.any():
        return steps > 0
    period = _period(times, anchors)
    pauses: NDArray[np.bool_] = (steps > PAUSE * np.median(steps[steps > 0])) & (steps > period / 2)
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
