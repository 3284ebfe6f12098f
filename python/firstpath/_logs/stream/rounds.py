"""One receiver's epochs in a stream: the rules for a file, on its latest rows."""

from __future__ import annotations

from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby, islice, pairwise
from statistics import median_low
from typing import TYPE_CHECKING

import numpy as np

from ..rounds import BRIEF, QUICK, Series, unlabelled, without_bursts
from ..table import changes
from .cells import WHOLE
from .clock import LATE

if TYPE_CHECKING:
    from ..._support.checks import Floats
    from .cells import Entry
    from .lines import Row

_PAST = 64  # rows that the rules see beside those that wait, or else three epochs' worth
_PERIODS = 16  # from which the usual one is judged
_FIRST_BURST, _LONGEST_BURST = 16, 100  # rows: before any is known to be one, and after
_TELLING = 3  # epochs after the first, which show every pair that is measured
_SECOND = "must have one measurement of each anchor"


class Rounds:
    """Gathers entries, and gives each epoch's as soon as it can have no more.

    The rules cost too much for every row, so they are asked where an epoch may have ended: at a
    repeated anchor, after a long step, and once every anchor is heard.
    """

    def __init__(
        self, anchors: int, is_timed: bool, has_pairs: bool, say: Callable[[Row, str, bool], None]
    ) -> None:
        self._anchors, self._say = anchors, say
        self._is_timed, self._has_pairs = is_timed, has_pairs
        self.pending: list[Entry] = []
        self.period = 0  # the usual time from one epoch to the next, once that is known
        self._periods: deque[int] = deque(maxlen=_PERIODS)
        self._links: set[int] = set()  # of the pending
        self._past: Floats = np.empty((0, 6))  # as `_table` gives them
        self._label: str | None = None  # of the epoch before, as are these times
        self._start = self._end = 0
        self._has_bursts: bool | None = None

    def add(self, entry: Entry) -> Iterator[list[Entry]]:
        is_whole = entry.link == WHOLE
        last, is_repeat = self.pending[-1] if self.pending else entry, entry.link in self._links
        is_next = is_whole or entry.label != last.label
        if self._is_late(entry, is_whole) or ((is_next or is_repeat) and entry.time < last.time):
            return self._say(entry.row, LATE, True)
        if is_next:
            yield from self.finish()
        elif is_repeat and entry.label is not None and not self._may_be_burst(entry):
            return self._say(entry.row, _SECOND, True)
        may_have_ended = entry.label is None and (
            not self._may_be_burst(entry)
            if is_repeat
            else 0 < self.period < BRIEF * (entry.time - last.time)
        )
        insort(self.pending, entry, key=lambda each: each.time)
        self._links.add(entry.link)
        if is_whole or may_have_ended or self._is_complete():
            yield from self.finish(is_final=is_whole)

    def finish(self, is_final: bool = True) -> Iterator[list[Entry]]:
        """Unless `is_final`, the last epoch goes on if it is not complete."""
        entries, done = self.pending, 0
        for rows, end in self._epochs() if entries else ():
            if end == len(entries) and not is_final and not self._is_complete():
                return
            self._remember(entries[done:end])
            done, self.pending = end, entries[end:]
            self._links = {entry.link for entry in self.pending}
            if rows:
                yield [entries[row] for row in rows]

    def _epochs(self) -> list[tuple[list[int], int]]:
        """For each epoch among the pending: those that are read, and where the next begins."""
        entries, past = self.pending, len(self._past)
        is_labelled, count = entries[0].label is not None, len(entries)
        is_at_once = entries[0].time == entries[-1].time and not (
            past and entries[0].time == self._end
        )
        if len(self._links) == count and (is_labelled or is_at_once or entries[0].link == WHOLE):
            return [(list(range(count)), count)]

        def warn(row: int, cause: str) -> None:
            self._say(entries[max(row - past, 0)].row, cause, False)

        links, times, labels, ranges, angles, numbers = np.vstack(
            [self._past, self._table(entries)]
        ).T
        series = Series(
            links.astype(np.intp),
            times if self._is_timed else None,
            labels if is_labelled else None,
            ranges,
            None if np.isnan(angles).all() else angles,
            numbers,
            warn,
        )
        # A burst that has only just begun says nothing about their size.
        rows, ripe = np.arange(len(links)), len(links) - int(changes(links[-2:])[-1])
        order = np.r_[without_bursts(series, rows[:ripe]) if ripe else rows[:0], rows[ripe:]]
        self._has_bursts = len(order) < len(rows)
        if is_labelled:
            firsts: dict[int, int] = {}
            for row in (order[order >= past] - past).tolist():
                if firsts.setdefault(entries[row].link, row) != row:
                    self._say(entries[row].row, _SECOND, True)
            return [(list(firsts.values()), count)]
        order, starts = unlabelled(series, order, past)
        epochs = [(each - past).tolist() for each in np.split(order, np.flatnonzero(starts)[1:])]
        ends = []
        for before, after in pairwise(epochs):  # a burst begins before its median
            end = after[0]
            while end > before[-1] + 1 and entries[end - 1].link == entries[end].link:
                end -= 1
            ends.append(end)
        return list(zip(epochs, [*ends, count], strict=True))

    def _table(self, entries: list[Entry]) -> Floats:
        """Times count from the end of the epoch before, and all have the next label."""
        label = self._past[-1, 2] + 1 if len(self._past) else 0
        origin = self._end if len(self._past) else entries[0].time
        return np.array(
            [(e.link, e.time - origin, label, *e.measurement, e.row.number) for e in entries], float
        )

    def _remember(self, entries: list[Entry]) -> None:
        if len(self._past):
            self._periods.append(entries[0].time - self._start)
            self.period = median_low(self._periods)
        past = np.concatenate([self._past, self._table(entries)])
        self._past = past[-max(_PAST, 3 * len(entries)) :]
        self._past[:, 1] -= past[-1, 1]
        self._label, self._start, self._end = entries[0].label, entries[0].time, entries[-1].time

    def _is_late(self, entry: Entry, is_whole: bool) -> bool:
        if entry.label is not None and entry.label == self._label:
            return not is_whole or entry.time < self._end
        if len(self._past) and entry.time < self._end:
            return True
        jitter = (self.period // BRIEF or QUICK) * self._is_timed
        return bool(self.pending) and entry.time < self.pending[0].time - jitter

    def _runs(self) -> list[int]:
        """How many rows the last anchor has had on end, and the one before it."""
        runs = groupby(entry.link for entry in reversed(self.pending))
        return [len(list(run)) for _, run in islice(runs, 2)]

    def _may_be_burst(self, entry: Entry) -> bool:
        last = self.pending[-1]
        if entry.link != last.link or self._anchors == 1 or self._runs()[0] >= _LONGEST_BURST:
            return False
        if entry.label is not None:
            return True
        is_open = self._has_bursts is None and self._runs()[0] < _FIRST_BURST
        return (is_open or bool(self._has_bursts)) and entry.time - last.time <= QUICK

    def _is_complete(self) -> bool:
        if self._has_pairs:  # which there will be, only the epochs before can tell
            is_all = len(self._links) >= self._anchors - 1 and len(self._periods) >= _TELLING
            is_all = is_all and self._links.issuperset(self._past[:, 0].tolist())
        else:
            is_all = len(self._links) - (0 in self._links) >= self._anchors
        return is_all and (runs := self._runs())[0] >= runs[-1]
