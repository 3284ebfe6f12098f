"""One receiver's epochs in a stream: the rules for a file, on what has come so far."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby
from statistics import median_low
from typing import TYPE_CHECKING

from ..epochs import BURST, BURSTS, PAUSE, QUICK
from ..names import NOBODY
from .clock import LATE, MEMORY

if TYPE_CHECKING:
    from .cells import Entry
    from .lines import Row

_LONGEST_BURST = 100  # rows


class Rounds:
    """Gathers entries, and gives each epoch's as soon as it can have no more."""

    def __init__(
        self, anchors: int, is_timed: bool, has_pairs: bool, say: Callable[[Row, str, bool], None]
    ) -> None:
        self._anchors, self._say = anchors, say
        self._is_timed, self._has_pairs = is_timed, has_pairs
        self.pending: list[Entry] = []
        self.period = 0  # the usual time from one epoch to the next, once that is known
        self._links: set[tuple[int, int]] = set()
        self._done: list[Entry] = []  # the first and the last of the epoch before
        self._most = 0  # links in an epoch
        self._steps: deque[int] = deque(maxlen=MEMORY)
        self._periods: deque[int] = deque(maxlen=MEMORY)
        self._repeats = self._turns = 0  # rows with the anchor of the row before, and with another
        self._run = self._last_run = 0

    def add(self, entry: Entry, is_whole: bool) -> Iterator[list[Entry]]:
        """`is_whole` says that it is an epoch by itself."""
        link, last = _link(entry), next(reversed(self.pending or self._done), None)
        if last is not None and self._is_late(entry, last, is_whole):
            return self._say(entry.row, LATE, True)
        step = entry.time - last.time if last and self._is_timed else 0
        is_repeat = last is not None and link == _link(last) and not is_whole
        if last and is_repeat and entry[1:] == last[1:] and self._is_timed and not self._bursts():
            return self._say(entry.row, f"repeats row {last.row.number}", True)
        in_burst = is_repeat and bool(self.pending) and self._in_burst(entry, step)
        if self.pending and not in_burst:
            if entry.label is not None and entry.label == self.pending[0].label and not is_whole:
                if link in self._links:
                    return self._say(entry.row, "must have one measurement of each anchor", True)
            elif is_whole or entry.label is not None or link in self._links or self._is_pause(step):
                if any(entry.time < each.time for each in self.pending):
                    return self._say(entry.row, LATE, True)
                yield self.finish()
        if last is not None:
            self._steps.append(max(step, 0))
            self._repeats += is_repeat and step <= QUICK
            self._turns += not is_repeat
        if in_burst:
            self._say(entry.row, BURSTS, False)
            self._run += 1
        else:
            self._run, self._last_run = 1, self._run
        self.pending.append(entry)
        self._links.add(link)
        if is_whole or self._is_complete():
            yield self.finish()

    def finish(self) -> list[Entry]:
        entries, self.pending = self.pending, []
        first = min(entries, key=lambda entry: entry.time)
        if self._done:
            self._periods.append(first.time - self._done[0].time)
            self.period = median_low(self._periods)
        self._done = [first, max(reversed(entries), key=lambda entry: entry.time)]
        self._most, self._links = max(self._most, len(self._links)), set()
        if len(entries) == len({_link(entry) for entry in entries}):
            return entries
        return [_median(list(burst)) for _, burst in groupby(entries, _link)]

    def _is_late(self, entry: Entry, last: Entry, is_whole: bool) -> bool:
        if self._done and entry.label is not None and entry.label == self._done[0].label:
            return not is_whole
        if not self._is_timed:
            return entry.time < last.time
        if self._done and entry.time < self._done[-1].time:
            return True
        return (
            bool(self.pending)
            and entry.time < self.pending[0].time - (self.period or 4 * QUICK) // 4
        )

    def _bursts(self) -> bool:
        return self._repeats >= max(0.8 * self._turns, 1)

    def _in_burst(self, entry: Entry, step: int) -> bool:
        if self._anchors == 1 or entry.label != self.pending[-1].label:
            return False
        if self._run >= _LONGEST_BURST or entry.time - self.pending[-self._run].time > BURST:
            return False
        if self._turns:
            return self._bursts() and not self._is_pause(step)
        return step <= QUICK and self._repeats < MEMORY

    def _is_pause(self, step: int) -> bool:
        if not self._steps or (self._periods and not self.period):  # a clock too coarse to tell
            return False
        return step > (self.period / 2 or QUICK) and step > PAUSE * median_low(self._steps)

    def _is_complete(self) -> bool:
        if self._has_pairs:  # how many there will be, only the epochs before can tell
            is_all = len(self._links) >= max(self._most or math.inf, self._anchors - 1)
        else:
            is_all = len(self._links - {(NOBODY, NOBODY)}) >= self._anchors
        return is_all and (self._run >= self._last_run or not self._bursts())


def _link(entry: Entry) -> tuple[int, int]:
    return entry.readings[0][:2] if entry.readings else (NOBODY, NOBODY)


def _median(burst: list[Entry]) -> Entry:
    heard = [entry for entry in burst if entry.readings and not math.isnan(entry.readings[0].range)]
    heard.sort(key=lambda entry: entry.readings[0].range)
    return heard[(len(heard) - 1) // 2] if heard else burst[0]
