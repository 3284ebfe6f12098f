"""One receiver's timer in a stream, which may wrap, start again, or be garbled in a row."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..timers import MEMORY, RESTARTED, WRAPPED, Timer, restart_gap
from ..times import SECOND, of_hhmmss

if TYPE_CHECKING:
    from .cells import Entry
    from .lines import Row

LATE = "is earlier than rows that came before it"
_EARLY = "is far later than the rows around it"
_PATIENCE = 3  # times in a row that go on from one step back, after which the timer has restarted
_MAX_HELD = 1000  # rows


class Clock:
    """Gives rows a time that runs on where their timer wraps or starts again."""

    def __init__(
        self, timer: Timer, may_be_hhmmss: bool, say: Callable[[Row, str, bool], None]
    ) -> None:
        self._timer, self._say, self._may_be_hhmmss = timer, say, may_be_hhmmss
        self._last: int | None = None
        self._offset, self._period = 0, 0
        self._steps: deque[int] = deque(maxlen=MEMORY)
        self._held: list[Entry] = []  # those after a leap, until it is plain what that was

    def place(self, entry: Entry) -> list[Entry]:
        """The entries that can now be given their time."""
        if self._may_be_hhmmss and self._last is not None:
            self._skip_to_the_minute(self._last, entry.time)
        time, last = entry.time, entry.time if self._last is None else self._last
        slack = self._timer.slack(self._steps)
        if self._period and abs(time - self._period - last) <= slack:  # from just before the wrap
            return [entry._replace(time=time - self._period + self._offset)]
        if time < last - slack and (period := self._timer.wrap(last, time, slack)):
            self._say(entry.row, WRAPPED, False)
            self._offset, self._period, last = self._offset + period, period, last - period
        leap = slack + self._timer.jitter  # one that is longer, the next row must confirm
        if last - self._timer.jitter <= time and (time <= last + leap or not self._steps):
            self.release()
            if time > last:
                self._steps.append(time - last)
            self._last = max(time, last)
            return [entry._replace(time=time + self._offset)]
        if self._held and (
            time < self._held[-1].time - self._timer.jitter
            or (time > last) != (self._held[-1].time > last)
        ):
            self.release()
        self._held.append(entry)
        if not self._is_confirmed(last, slack):
            return []
        held, self._held, self._last = self._held, [], time
        if time < last:
            self._say(held[0].row, RESTARTED, False)
            self._offset += last + restart_gap(last, held[0].time, slack) - held[0].time
        else:
            self._steps.append(time - held[0].time)  # the pace itself may have slowed
        return [each._replace(time=each.time + self._offset) for each in held]

    def _is_confirmed(self, last: int, slack: int) -> bool:
        """Whether the held rows show where the timer now is."""
        first, count = self._held[0].time, len(self._held)
        if first > last or count == _MAX_HELD:
            return count > 1
        # A timer starts again from little. Anything else that goes back is more likely late.
        patience = _PATIENCE if 2 * first < last else 10 * _PATIENCE
        lasts = 3 * (self._held[-1].time - first) >= slack
        return lasts and len({entry.time for entry in self._held}) >= patience

    def release(self) -> None:
        """What was held was out of place."""
        for entry in self._held:
            self._say(entry.row, LATE if entry.time < (self._last or 0) else _EARLY, True)
        self._held = []

    def _skip_to_the_minute(self, last: int, time: int) -> None:
        """In ISO's basic form, 123100.0 comes a second after 123059.0."""
        if time // SECOND % 100 >= 60 or not 0 <= time < 240000 * SECOND:
            self._may_be_hhmmss = False
        elif self._steps and max(self._steps) < 20 * SECOND and abs(time - last) > 40 * SECOND:
            before, after = of_hhmmss(np.array([last, time]) / SECOND)
            if (step := (after - before) % 86400) < 20:
                self._offset += last + round(step * SECOND) - time
                self._last = time
