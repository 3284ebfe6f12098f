"""Tags under a heading that is not known, which only the ranges of many rows give away."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from ..columns import is_settled
from ..table import warn
from ..tags import TAKEN, hidden_tags, unheaded_names
from ..times import SECOND
from .cells import WHOLE

if TYPE_CHECKING:
    from .cells import Cells, Entry
    from .lines import Row

_ROUNDS, _SPAN = 16, 5 * SECOND  # that are held back while a column is in doubt: both, at least
_ROWS = 1000  # that are held back at most, and that are judged at a time later on


class HiddenTags:
    def __init__(self, cells: Cells) -> None:
        self._cells, rest = cells, cells.layout.rest
        is_open = cells.tag is None and not is_settled(rest, "tag")
        self._suspects = [column.index for column in unheaded_names(rest)] if is_open else []
        self._entries: list[Entry] = []

    def look_ahead(self, rows: Iterator[Row | str]) -> list[Row | str]:
        """The first rows, which it takes to tell whether a column has the tags."""
        held: list[Row | str] = []
        entries: list[Entry] = []
        for row in rows if self._suspects else ():
            held.append(row)
            with suppress(ValueError):  # it is reported when it is read in earnest
                if not isinstance(row, str) and (read := self._cells.read(row)):
                    entries.append(read[1])
            if len(held) == _ROWS or (entries and self._is_enough(entries)):
                break
        if entries and (column := hidden_tags(self._cells.measurements(entries))):
            warn(f"{column.where} {TAKEN}")
            self._cells.tag, self._suspects = column, []
        return held

    def _is_enough(self, entries: list[Entry]) -> bool:
        """It is at once, if the first anchor comes round again with the same names beside it."""
        first, last = entries[0], entries[-1]
        if last.link != first.link or len(entries) == 1:
            return False
        rounds = [entry.row.cells for entry in entries if entry.link == first.link]
        is_alike = all(own[i] == rounds[0][i] for own in rounds for i in self._suspects)
        # A burst is no round, and one tag may have two wide rows on end.
        if is_alike and (len(rounds) > 2 if first.link == WHOLE else len(rounds) < len(entries)):
            return True
        is_long = abs(last.time - first.time) >= _SPAN or not self._cells.has_times
        return len(rounds) >= _ROUNDS and (is_alike or is_long)

    def watch(self, entry: Entry) -> None:
        """Warns of a second tag that comes too late for the fixes to have a column of tags."""
        if not self._suspects:
            return
        self._entries.append(entry)
        if len(self._entries) == _ROWS:
            entries, self._entries = self._entries, []
            if column := hidden_tags(self._cells.measurements(entries)):
                self._suspects = []
                warn(
                    f"{column.where} seems to tell several tags apart, which the fixes mix up: "
                    f"start again with --column tag={column.heading!r}"
                )
