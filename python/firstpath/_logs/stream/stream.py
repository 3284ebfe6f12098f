"""The rows of a stream, dealt out to its receivers."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import IO, TYPE_CHECKING, Any

from ..._support import checks
from ..columns import checked_columns
from ..layout import find_layout, ranges_kind
from ..reading import read_anchors
from ..table import Once, warn, warnings_to
from ..timers import COUNTER, Timer
from ..times import SECOND, doubt_of_pace
from .cells import Cells, Entry
from .clock import Clock
from .hidden_tags import HiddenTags
from .lines import Row, Rows
from .rounds import Rounds
from .values import Epoch, Values

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..._scene.scene import Scene
    from ..._support.checks import Floats

MAX_TAGS = 10_000  # past these, the one that has been silent longest is forgotten
_ROWS = 20  # that cannot be read, before any could, after which the header is at fault
_EPOCHS = 3  # that show whether the units can be right
_SILENCE = 5 * SECOND  # after which a tag's epoch is complete, while others are heard


@dataclass
class _Tag:
    name: str
    clock: Clock | None
    rounds: Rounds
    ahead: int  # its timer less the stream's, for each tag may have its own
    heard_at: int = 0  # on the stream's
    count: int = 0  # of its epochs


class Stream:
    """Reads `source` row by row, in the forms that `read_logs` takes.

    Iterating gives each `Epoch` as soon as it is complete: when it has every anchor, or a row of
    the next one comes. A garbled or late row goes to `report` and is skipped. Each doubt goes there
    once. The attributes below hold once `start` has returned.
    """

    has_tags: bool
    has_times: bool
    has_angles: bool
    is_tdoa: bool
    written: tuple[str, ...]  # which of "epoch" and "time" it has

    def __init__(
        self,
        anchors: Any,
        source: IO[bytes],
        *,
        scene: Scene | None = None,
        columns: Mapping[str, str | None] | None = None,
        name: str = "standard input",
        report: Callable[[str], None] | None = None,
    ) -> None:
        of_anchors, self._columns = checked_columns(columns)
        self._site = read_anchors(anchors, scene, of_anchors)
        self.anchors, self.names = self._site.positions, self._site.choices[0].names
        self._source, self._name, self._report = source, name, report or warn
        self._messages: list[str] = []
        self._doubt = Once(self._messages.append)
        self._rows: Iterator[Row | str] | None = None
        self._tags: OrderedDict[str, _Tag] = OrderedDict()  # the one heard last comes last
        self._waiting: OrderedDict[str, _Tag] = OrderedDict()  # those with an epoch under way
        self._origin: int | None = None
        self._now = self._refused = 0
        self._said: set[str] = set()

    def to_lonlat(self, points: ArrayLike) -> tuple[Floats, Floats] | None:
        frame = self._site.frame
        return None if frame is None else frame.to_lonlat(checks.points("points", points))

    def start(self) -> None:
        """Waits for the header, and for a row that shows what the columns hold."""
        if self._rows is not None:
            return
        with warnings_to(self._doubt):
            rows = self._first_rows()
            self._hidden = HiddenTags(self._cells)
            self._rows = chain(self._hidden.look_ahead(rows), rows)
            self._values = Values(cells := self._cells, self._site)
        self.names, self.is_tdoa, self.has_times = (
            cells.layout.names.names,
            cells.is_tdoa,
            cells.has_times,
        )
        self.has_tags, self.has_angles = cells.tag is not None, cells.measured.angles is not None
        self.written = tuple(cells.written)
        self._tell()

    def _first_rows(self) -> Iterator[Row | str]:
        """All rows, once the first have been seen."""
        choices = self._site.choices
        table = Rows(self._name, self._source, ranges_kind(choices), self._columns)
        if not table.fits:
            find_layout(table.table([]), choices)  # says what the headings lack
        rows, good, faults = iter(table), list[Row](), list[str]()
        for row in rows:
            doubts: list[str] = []
            try:
                if isinstance(row, str):
                    raise ValueError(row)
                with warnings_to(doubts.append):
                    self._cells, kept = Cells(table, [*good, row], choices), doubts
                good.append(row)
            except ValueError as error:
                faults.append(str(error))
            if _ROWS in (len(good), len(faults)) or (good and not self._cells.layout.has_rival):
                break
        if not good:
            empty = f"{self._name} must have rows below its header, but has none"
            raise ValueError(faults[-1] if faults else empty)
        for doubt in kept:
            warn(doubt)
        return chain(faults, good, rows)

    def __iter__(self) -> Iterator[Epoch]:
        self.start()
        for row in self._rows or ():
            with warnings_to(self._doubt):
                epochs = list(self._add(row))
            self._tell()
            yield from epochs
        with warnings_to(self._doubt):
            epochs = [epoch for tag in self._tags.values() for epoch in self._close(tag)]
        self._tell()
        yield from epochs

    def _tell(self) -> None:
        while self._messages:
            self._report(self._messages.pop(0))

    def _say(self, row: Row, cause: str, is_skipped: bool) -> None:
        if is_skipped:
            self._messages.append(f"{self._cells.say(row, cause)}; the row is skipped")
        elif cause not in self._said:
            self._said.add(cause)
            warn(self._cells.say(row, cause))

    def _add(self, row: Row | str) -> Iterator[Epoch]:
        try:
            if isinstance(row, str):
                raise ValueError(row)
            if not (read := self._cells.read(row)):
                return
        except ValueError as error:
            self._messages.append(f"{error}; the row is skipped")
            return
        name, entry = read
        self._hidden.watch(entry)
        if name not in self._tags:
            if len(self._tags) == MAX_TAGS:
                yield from self._close(self._tags.popitem(last=False)[1])
            self._tags[name] = self._new_tag(name, entry.time)
        self._tags.move_to_end(name)
        tag = self._tags[name]
        for placed in tag.clock.place(entry) if tag.clock else [entry]:
            yield from self._gather(tag, placed)
        self._waiting.pop(name, None)
        if tag.rounds.pending and self.has_times:
            self._waiting[name] = tag
        while oldest := next(iter(self._waiting.values()), None):
            if self._now - oldest.heard_at <= max(_SILENCE, 2 * oldest.rounds.period):
                break
            del self._waiting[oldest.name]
            yield from self._epochs(oldest, oldest.rounds.finish())

    def _new_tag(self, name: str, time: int) -> _Tag:
        cells, clock = self._cells, None
        if times := cells.times:
            may_be_hhmmss = times.is_unit_assumed and times.unit == 1 and time > 10000 * SECOND
            clock = Clock(Timer.of(times), may_be_hhmmss, self._say)
        elif cells.is_numbered and not self.has_times:
            clock = Clock(COUNTER, False, self._say)
        has_pairs = cells.layout.is_difference and cells.layout.is_long
        rounds = Rounds(len(self.names), self.has_times, has_pairs, self._say)
        return _Tag(name, clock, rounds, time - self._now)

    def _gather(self, tag: _Tag, entry: Entry) -> Iterator[Epoch]:
        self._origin = entry.time if self._origin is None else self._origin
        tag.heard_at = self._now = max(self._now, entry.time - tag.ahead)
        tag.ahead = entry.time - self._now
        yield from self._epochs(tag, tag.rounds.add(entry))

    def _close(self, tag: _Tag) -> Iterator[Epoch]:
        self._waiting.pop(tag.name, None)
        if tag.clock:
            tag.clock.release()
        yield from self._epochs(tag, tag.rounds.finish())

    def _epochs(self, tag: _Tag, rounds: Iterator[list[Entry]]) -> Iterator[Epoch]:
        for entries in rounds:
            if tag.count == _EPOCHS and (times := self._cells.times) and times.is_unit_assumed:
                start, step = entries[0].time / SECOND, tag.rounds.period / SECOND
                if doubt := doubt_of_pace(start, step, times.unit or 1):
                    warn(self._cells.say(entries[0].row, doubt))
            try:
                epoch = self._values.epoch(tag.name, tag.count, entries, self._origin or 0)
            except ValueError as error:
                self._refused += 1
                if self._refused == _EPOCHS:
                    raise
                self._messages.append(f"{error}; the epoch is skipped")
            else:
                tag.count += 1
                yield epoch
