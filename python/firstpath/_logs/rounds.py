"""Which of a receiver's rows make one round of its anchors, in a file or in a stream."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .table import changes, grouped, in_all
from .times import SECOND

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .table import Indices

BRIEF = 4  # times shorter than the step between epochs, a step is within one
QUICK = SECOND // 10  # a step within a burst; and within an epoch, if no anchor comes twice
_PAUSE = 10  # times the usual step from one anchor to the next
_COARSE = 0.1  # the share of rows whose anchor recurs at one time, past which the clock is coarse
_BURST = 2 * SECOND  # at the longest


class Series(NamedTuple):
    """The rows of a long table. Each rule takes an `order`: one receiver's rows, by time."""

    links: Indices  # a number for each one's anchor or pair
    times: NDArray[Any] | None  # nanoseconds
    labels: NDArray[Any] | None
    ranges: Floats
    angles: Floats | None
    numbers: NDArray[Any]  # that the user sees beside them
    warn: Callable[[Any, str], None]  # of a row, and the cause

    def agree(self, rows: Indices, others: Indices) -> NDArray[np.bool_]:
        same = np.ones(len(rows), np.bool_)
        for values in self.ranges, self.angles:
            if values is not None:
                first, second = values[rows], values[others]
                same &= (first == second) | np.isnan(first) & np.isnan(second)
        return same

    def warn_of_copies(self, rows: Indices, others: Indices) -> None:
        if rows.size:
            cause = f"repeats row {self.numbers[others[rows.argmin()]]:.0f}{in_all(len(rows))}"
            self.warn(rows.min(), f"{cause}, and is counted once")


def without_bursts(series: Series, order: Indices) -> Indices:
    """Where each anchor is asked several times in a row, the row of each burst's median range."""
    starts = changes(series.links[order])
    if 1.5 * starts.sum() > len(order) or starts.sum() < 2:
        return order
    if series.labels is not None:
        starts |= changes(series.labels[order])
    if series.times is not None:
        steps = np.diff(times := series.times[order], prepend=times[0])
        if starts.all() or np.median(steps[~starts]) > 2 * np.median(steps[starts][1:]):
            return order
        starts |= steps > _BURST
    first = np.flatnonzero(starts)
    sizes = np.diff(first, append=len(order))
    size, again = int(np.median(sizes)), np.flatnonzero(~starts)
    if np.quantile(sizes, 0.25) < 2 or series.agree(order[again], order[again - 1]).all():
        return order
    if series.times is not None and series.labels is None:
        is_long = np.median(times[first + sizes - 1] - times[first]) > _BURST
        if is_long or np.median(steps[again]) > QUICK:  # the receiver moves meanwhile
            if series.angles is None:
                cause = "is of one anchor twice in a row, as most are: each such starts an epoch"
                series.warn(order[again[0]], cause)
            return order
    places = np.arange(len(order)) - first.repeat(sizes)  # one anchor alone has burst after burst
    starts |= (places % size == 0) & (places + size <= sizes.repeat(sizes))
    first, ranges = np.flatnonzero(starts), series.ranges[order]
    counts = np.add.reduceat(~np.isnan(ranges), first, dtype=np.intp)
    medians = np.lexsort([ranges, np.cumsum(starts)])[first + np.maximum(counts - 1, 0) // 2]
    cause = "is in a burst, with one anchor several times in a row: each burst's median is read"
    series.warn(order[again[0]], cause)
    return np.asarray(order[medians])


def unlabelled(series: Series, order: Indices, past: int = 0) -> tuple[Indices, NDArray[np.bool_]]:
    """The rows that are no copies, and whether each starts an epoch, where no labels tell that.

    The rows below `past` are left out as well: they only show how the receiver goes about it.
    """
    links = series.links[order]
    times = np.arange(len(order)) if series.times is None else series.times[order]
    ticks = changes(times)
    again, before = repeats(np.cumsum(ticks), links)
    copies = series.agree(order[again], order[before])
    is_coarse = (~copies).sum() > _COARSE * len(order)  # several rounds share each time
    if copies.any() and not is_coarse:
        series.warn_of_copies(order[again[copies]], order[before[copies]])
        kept = np.delete(np.arange(len(order)), again[copies])
        order, links, ticks, times = order[kept], links[kept], ticks[kept], times[kept]
    is_polled = is_coarse or (ticks & np.append(ticks[1:], True)).mean() > 0.5
    breaks = pauses(times, links) if is_polled else _joined(times, links, ticks)
    if past:
        is_new = order >= past
        order, links, breaks = order[is_new], links[is_new], breaks[is_new]
    return order, rounds(links, breaks) if past or is_polled or not copies.all() else breaks


def repeats(groups: Indices, links: Indices) -> tuple[Indices, Indices]:
    """The rows whose link was already in their group, and the row where it last was."""
    keys = (groups - groups.min()) * (links.max() + 1) + links
    order = np.argsort(keys, kind="stable")
    again = np.flatnonzero(~changes(keys[order]))
    return order[again], order[again - 1]


def pauses(times: NDArray[Any], links: Indices) -> NDArray[np.bool_]:
    """The rows after a silence that is long beside a step, and takes up most of a round."""
    steps = np.diff(times, prepend=times[0])
    if not steps.any():
        return steps > 0
    period = _period(times, links)
    longest = max(_PAUSE * _middle(steps[steps > 0]), QUICK if period is None else period / 2)
    return steps > longest


def rounds(links: Indices, breaks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether each row starts a round: it does at a break, and where its link repeats."""
    limits = _next_of_each(links)
    after = np.flatnonzero(breaks[1:])
    limits[after] = after + 1
    ends = np.minimum.accumulate(limits[::-1])[::-1]  # of the round that would start at each row
    starts, row = np.zeros(len(links), np.bool_), 0
    while row < len(links):
        starts[row], row = True, ends.item(row)
    return starts


def _joined(times: NDArray[Any], links: Indices, ticks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The ticks but those within a request, which are short and bring no anchor back."""
    steps = np.diff(times[ticks])
    is_young = len(links) <= links.max() + 1 and _period(times, links) is None
    if not steps.size or (steps.max() / BRIEF < steps.min() and not is_young):
        return ticks
    ordered = np.sort(steps)  # the step within which half of the time passes is between epochs
    between = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    longest = QUICK if is_young else min(between, _period(times, links) or between) / BRIEF
    starts = ticks.copy()
    starts[np.flatnonzero(ticks)[1:][steps < longest]] = False
    groups = np.cumsum(starts, dtype=np.intp)
    return starts | ticks & np.isin(groups, groups[repeats(groups, links)[0]])


def _period(times: NDArray[Any], links: Indices) -> float | None:
    """The usual time until an anchor is heard again, if any is."""
    following = _next_of_each(links)
    recurs = following < len(times)
    return _middle(times[following[recurs]] - times[recurs]) if recurs.any() else None


def _middle(values: NDArray[Any]) -> float:
    """The lower median."""
    return float(np.partition(values, middle := (len(values) - 1) // 2)[middle])


def _next_of_each(links: Indices) -> Indices:
    """The next row with the same link, or the number of rows."""
    order = grouped(links)
    same = links[order[1:]] == links[order[:-1]]
    following = np.full(len(links), len(links))
    following[order[:-1][same]] = order[1:][same]
    return following
