"""Timers and counters that go back: those that wrap round, and those that start again."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .table import in_all, warn
from .times import SECOND, UNIX_TIMES

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .table import Column, Indices
    from .times import Integers, Times

WRAPPED = "is where the count wraps round, and is carried on from the row before"
RESTARTED = (
    "goes backwards, so the count is taken to have started again: the rows from here on are put "
    "after those before, with a gap of unknown length"
)
MEMORY = 128  # steps forward: enough to hold one from epoch to epoch
_MOSTLY = 10  # steps forward to one backward, in rows that are as they were logged


class Timer(NamedTuple):
    """A kind of count: nanoseconds, or the numbers of epochs."""

    periods: list[int]  # after which it may wrap
    jitter: int  # how far it may step back, and mean nothing by that
    is_absolute: bool  # whether rows may simply be earlier than all before them

    @staticmethod
    def of(times: Times) -> Timer:
        binary = [round(2**bits * times.unit * SECOND) for bits in range(16, 49) if times.unit]
        civil = [seconds * SECOND for seconds in (3600, 86400, 7 * 86400)]
        is_dated = bool(times.nanoseconds[0] > UNIX_TIMES[0] * SECOND)
        is_absolute = is_dated or times.unit is None
        return Timer(sorted(p for p in binary + civil if p < 2**62), SECOND, is_absolute)

    def slack(self, steps: Iterable[int]) -> int:
        """The longest step that would be no surprise, after the last `MEMORY` of these."""
        return max(self.jitter, 3 * max(steps, default=0))

    def wrap(self, before: int, after: int, slack: int) -> int | None:
        """The period that makes a small step of this one, if the count stays within one."""
        fitting = (p for p in self.periods if before < p and 0 <= after + p - before <= slack)
        return next(fitting, None)


COUNTER = Timer([2**8, 2**12, 2**16, 2**32], 0, True)


def restart_gap(before: int, after: int, slack: int) -> int:
    """A timer that starts from nothing has run at least as long as it says."""
    return max(slack, after if after < before // 2 else 0)


def mended(
    timer: Timer, column: Column, counts: Integers, rows: Indices, links: Indices, values: Floats
) -> Integers:
    """One receiver's `counts`, in the table's order, made to run on where they wrap or restart.

    `rows` are theirs in `column`, `links` tell their anchors apart, and `values` their copies.
    Rows that are merely out of order are left for sorting.
    """
    steps = np.diff(counts)
    backward, forward = np.count_nonzero(steps < -timer.jitter), steps[steps > 0]
    if not backward or _MOSTLY * (backward - 1) + 3 > len(forward):
        return counts
    slack = timer.slack([int(np.quantile(forward, 0.9, method="lower"))])
    starts = [0, *(np.flatnonzero(steps < -slack) + 1).tolist(), len(counts)]
    restarts = []
    for (first, at), (_, end) in pairwise(pairwise(starts)):
        if steps[at - 1] >= -slack:  # a wrap, mended with the first
            continue
        before, after = counts[first:at], counts[at:end]
        own = first + np.flatnonzero(links[first:at] == links[at])
        if not own.size or counts[own[-1]] <= after[0]:  # the rows go by anchor
            continue
        size = min(5, end - at)
        if any(
            np.array_equal(values[row : row + size], values[at : at + size], equal_nan=True)
            for row in own[counts[own] == after[0]][:9]
        ):
            continue
        recent = steps[max(at - MEMORY, first) : at - 1].tolist()
        if period := timer.wrap(
            int(before[-1]), int(after[0]), wide := max(slack, timer.slack(recent))
        ):
            wraps = np.abs(np.abs(steps) - period) <= max(slack, min(wide, period // 4))
            steps[wraps] -= np.sign(steps[wraps]) * period
            warn(column.say(rows[at], WRAPPED))
        elif not _is_misplaced(timer, before, after, slack):
            steps[at - 1] = restart_gap(int(before[-1]), int(after[0]), slack)
            restarts.append(at)
    if restarts:
        warn(column.say(rows[restarts[0]], RESTARTED + in_all(len(restarts))))
    if np.abs(counts[0] + np.cumsum(steps, dtype=float)).max() > 2**62:
        raise ValueError(column.say(rows[starts[1]], "must not go backwards so far and so often"))
    return np.concatenate([counts[:1], counts[0] + np.cumsum(steps)])


def _is_misplaced(timer: Timer, before: Integers, after: Integers, slack: int) -> bool:
    """Whether a step back is that of some rows which came early or late, on one timer."""
    resumes = after[1:][np.diff(after) > slack] - before[-1]
    left_off = after[0] - before[:-1][np.diff(before) > slack]
    if any(((gaps >= 0) & (gaps <= slack)).any() for gaps in (resumes, left_off)):
        return True
    if np.ptp(before) == 0 or np.ptp(after) == 0:
        return True
    return bool(after[-1] < before[0] and (timer.is_absolute or before[0] - after[-1] <= slack))
