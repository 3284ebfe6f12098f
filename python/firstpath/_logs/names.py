"""The anchors' names, and how a log refers to them: in a column, or in its headings."""

from __future__ import annotations

import re
from collections import Counter
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .headings import Heading, candidates, meaning, words
from .table import Column, Table, listed

if TYPE_CHECKING:
    from .table import Indices

MAX_ANCHORS = 10_000
NOBODY = -1  # the anchor of a row that names none


class Names:
    """One column of the anchors' table that may hold their names."""

    def __init__(self, column: Column) -> None:
        labels, codes = column.labels()
        self.column, self.names = column, tuple(labels[code] for code in codes)
        self.of_heading = cache(self._of_heading)
        self._exact = {name: i for i, name in enumerate(self.names) if name}
        counts = Counter(map(_loosely, self._exact))
        self._loose = {_loosely(n): i for n, i in self._exact.items() if counts[_loosely(n)] == 1}

    def index(self, name: str) -> int | None:
        return self._exact.get(name, self._loose.get(_loosely(name)))

    def check(self) -> None:
        seen: dict[str, int] = {}
        for row, name in enumerate(self.names):
            if not name:
                raise ValueError(self.column.say(row, "must be the anchor's name"))
            if (first := seen.setdefault(name, row)) != row:
                cause = f"is there twice, first in row {self.column.table.rows[first]}"
                raise ValueError(self.column.say(row, f"{cause}: a name must be one anchor's"))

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
        if len(heading) > 100 or len(cuts := [m.start() for m in _CUT.finditer(heading)]) > 24:
            return None
        spans = sorted(((a, b) for a in cuts for b in cuts if a < b), key=lambda s: s[0] - s[1])
        other = None
        for start, end in spans:
            if (index := self.index(heading[start:end])) is not None:
                rest = " ".join(
                    w for w in words(f"{heading[:start]} {heading[end:]}") if w not in _TITLES
                )
                for found in meaning(rest), meaning(f"range {rest}"):
                    if found and found.role in ("range", "angle") and found.is_certain:
                        return index, found
                other = other or (index, None)
        return other


# Where a name may begin or end within a heading: not within a word or a number.
_CUT = re.compile(r"(?<![^\W_])|(?![^\W_])|(?<=[^\W\d])(?=\d)|(?<=[a-z])(?=[A-Z])")
_TITLES = {"anchor", "ap", "beacon", "to"}


def possible_names(table: Table) -> list[Names]:
    """An anchors' table may have an id, a name and an address, and a log may use any of them."""
    if len(table.rows) > MAX_ANCHORS:
        raise ValueError(
            f"{table.source} must have at most {MAX_ANCHORS:,} anchors, got {len(table.rows):,}"
        )
    columns = [index for index, _ in candidates(table, "anchor")]
    columns = columns or [i for i, h in enumerate(table.headings) if not meaning(h)][:2]
    if not columns:
        raise table.lacks("a column 'anchor', 'id' or 'name'")
    return [Names(table.column(index)) for index in columns]


def _loosely(name: str) -> str:
    """Without what spreadsheets and drivers change: the case, and the ".0" of a whole number."""
    return name.removesuffix(".0").casefold() if name[:1].isdigit() else name.casefold()
