"""The anchors' names, and how a log refers to them: in a column, or in its headings."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .columns import candidates
from .headings import Heading, is_difference, meaning, roles, words
from .table import Column, Table, listed, warn

if TYPE_CHECKING:
    from .table import Indices

MAX_ANCHORS = 10_000
NOBODY = -1  # the anchor of a row that names none

_HEXADECIMAL = re.compile("(?:0x)?[0-9a-f]{1,32}")
_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[-:]){5,7}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}")


class Names:
    """One column of the anchors' table that may hold their names."""

    def __init__(self, column: Column, respell: Callable[[str], str] | None = None) -> None:
        labels, codes = column.labels()
        self.column, self.names = column, tuple(labels[code] for code in codes)
        self.of_heading, self._respell = cache(self._of_heading), respell
        self.index = finder(list(map(respell, self.names)) if respell else self.names)

    def check(self) -> None:
        seen: dict[str, int] = {}
        for row, name in enumerate(self.names):
            if not name:
                raise ValueError(self.column.say(row, "must be the anchor's name"))
            if (first := seen.setdefault(name, row)) != row:
                cause = f"is there twice, first in row {self.column.table.rows[first]}"
                raise ValueError(self.column.say(row, f"{cause}: a name must be one anchor's"))
        if self._respell:
            warn(self.column.say(0, f"is taken for the log's {self._respell(self.names[0])!r}"))

    def check_last(self, is_heard: bool) -> None:
        if not is_heard and self.names[-1].casefold() in ("total", "sum", "mean", "average"):
            cause = "looks like a spreadsheet's summary: each row must be an anchor"
            raise ValueError(self.column.say(-1, cause))

    def unknown(self, name: str) -> str:
        """Why this is no anchor."""
        cause = f"must be an anchor of {self.column.table.source}, which has {listed(self.names)}"
        if name.lstrip("0") in {known.lstrip("0") for known in self.names}:
            cause += ". Leading zeros are part of a name: keep the column as text (dtype=str)"
        return cause

    def of_rows(self, column: Column, labels: list[str], codes: Indices) -> Indices:
        """The anchor of each row of a long log."""
        found = []
        for code, label in enumerate(labels):
            if (index := self.index(label) if label else NOBODY) is None:
                raise ValueError(column.say((codes == code).argmax(), self.unknown(label)))
            found.append(index)
        return np.array(found, np.intp)[codes]

    def _of_heading(self, heading: str) -> tuple[int, Heading | None] | None:
        """The anchor in a wide log's heading, such as "A1", "A1 (mm)" or "angle_A1_deg", and what
        the column holds: None for something else, as under "A1_rssi"."""
        if (index := self.index(heading)) is not None:
            return index, meaning("range")
        other = None
        for index, before, after in self.within(heading):
            if found := _measured(f"{before} {after}"):
                return index, found
            other = other or (index, None)
        return other

    def of_pair(self, heading: str) -> tuple[int, int, Heading] | None:
        """The two anchors in "A2 - A1" or "tdoa_A2_A1_ns", and what the column holds."""
        for first, before, after in self.within(heading):
            for second, between, rest in self.within(after):
                found = _measured(f"{before} {between.replace('minus', '')} {rest}")
                is_pair = is_difference(heading) or between.strip(" _") in ("-", "−", "minus")
                if found and found.role == "range" and is_pair and first != second:
                    return first, second, found
        return None

    def within(self, heading: str) -> list[tuple[int, str, str]]:
        """The anchors that it names, the longest name first, with what stands before and after."""
        if len(heading) > 100 or len(cuts := [m.start() for m in _CUT.finditer(heading)]) > 24:
            return []
        spans = sorted(((a, b) for a in cuts for b in cuts if a < b), key=lambda s: s[0] - s[1])
        found = [(self.index(heading[a:b]), heading[:a], heading[b:]) for a, b in spans]
        return [(index, before, after) for index, before, after in found if index is not None]


def _measured(rest: str) -> Heading | None:
    """What a heading says without its anchor, if that is a measurement."""
    rest = " ".join(word for word in words(rest) if word not in _TITLES)
    for found in meaning(rest), meaning(f"range {rest}"):
        if found and found.role in ("range", "angle", "los") and found.is_certain:
            return found
    return None


# Where a name may begin or end within a heading: not within a word or a number.
_CUT = re.compile(r"(?<![^\W_])|(?![^\W_])|(?<=[^\W\d])(?=\d)|(?<=[a-z])(?=[A-Z])")
_TITLES = {"anchor", "ap", "beacon", "to"}


def possible_names(table: Table) -> list[Names]:
    """An anchors' table may have an id, a name and an address, and a log may use any of them."""
    if len(table.rows) > MAX_ANCHORS:
        raise ValueError(
            f"{table.source} must have at most {MAX_ANCHORS:,} anchors, got {len(table.rows):,}"
        )
    columns = [index for role in ("anchor", "end") for index, _ in candidates(table, role)]
    columns = columns or [i for i, h in enumerate(table.headings) if roles([h]) <= {"counter"}][:2]
    if not columns:
        raise table.lacks("a column 'anchor', 'id' or 'name'")
    found = [Names(table.column(index)) for index in columns]
    return [*found, *(other for names in found for other in _other_bases(names))]


def finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """What gives a name's index, in any spelling that is one name's alone."""
    exact = {name: i for i, name in enumerate(names) if name}
    counts = Counter(key for name in exact for key in set(_spellings(name)))
    loose = {key: i for name, i in exact.items() for key in _spellings(name) if counts[key] == 1}

    def index(name: str) -> int | None:
        if name in exact:
            return exact[name]
        return next((loose[key] for key in _spellings(name) if key in loose), None)

    return index


def _spellings(name: str) -> list[str]:
    """Without what spreadsheets and drivers change: the case, the ".0" of a whole number, the "0x"
    and the leading zeros of a hexadecimal one, and the punctuation of an address."""
    name = name.removesuffix(".0").casefold() if name[:1].isdigit() else name.casefold()
    if _ADDRESS.fullmatch(name):
        return [re.sub("[-:.]", "", name)]
    if _HEXADECIMAL.fullmatch(name) and not name.isdigit():
        digits = name.removeprefix("0x")
        return [name, digits, digits.lstrip("0") or "0", digits.zfill(4)]
    return [name]


def _other_bases(names: Names) -> list[Names]:
    """A radio's address is printed in decimal by one program, and in hexadecimal by the next."""
    if all(re.fullmatch("[0-9]{3,20}", name) for name in names.names):
        return [Names(names.column, lambda name: f"{int(name):#x}")]
    if all(_HEXADECIMAL.fullmatch(name.lower()) and len(name) > 3 for name in names.names):
        return [Names(names.column, lambda name: str(int(name, 16)))]
    return []
