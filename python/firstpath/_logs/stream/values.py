"""An epoch of a stream, from its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..conventions import from_compass, is_compass, is_reversed
from ..differences import (
    UNJOINED,
    from_arrivals,
    from_pairs,
    have_references,
    unstated_references,
    warn_of_references,
)
from ..names import NOBODY
from ..plausibility import MARKED, check_differences, check_scale
from ..table import warn
from ..times import SECOND
from .cells import Reading

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..._support.checks import Floats
    from ..reading import Anchors
    from .cells import Cells, Entry


class Epoch(NamedTuple):
    tag: str
    time: float  # its earliest row's, in seconds from the stream's first; or else a count
    range_times: Floats  # (M,), as are the next three
    ranges: Floats
    angles: Floats | None
    los: Floats | None
    written: dict[str, str]  # its "epoch" and "time", if the stream has them
    index: int  # type: ignore[assignment]  # among its tag's


class Values:
    """What a file tells by all of its epochs, this tells by those so far."""

    def __init__(self, cells: Cells, site: Anchors) -> None:
        self._cells, self._site, layout = cells, site, cells.layout
        self._column, self._count = cells.measured.columns[0], len(site.positions)
        self._ever_heard = np.zeros(self._count, np.bool_)
        self._epochs = self._with_reference = 0
        self._is_plausible = False
        unseen = np.empty((0, self._count))
        angles = [link.angle.column for link in layout.links if link.angle]
        self._is_compass = bool(angles) and is_compass(angles[0], site.positions, unseen, unseen)
        if not layout.is_sign_known:
            is_reversed(layout, site.positions, unseen)  # says which way it is read

    def epoch(self, tag: str, index: int, entries: list[Entry], origin: int) -> Epoch:
        """Raises ValueError if its ranges cannot be metres, and no epoch's yet could."""
        cells, first = self._cells, min(entries, key=lambda entry: entry.time)
        time = (first.time - origin) / (SECOND if cells.has_times else 1)
        time = time if cells.has_times or cells.is_numbered else float(index)
        given = [
            (*reading, (entry.time - origin) / SECOND if cells.has_times else time)
            for entry in entries
            for reading in entry.readings
            if reading.anchor != NOBODY
        ]
        rows = np.array(given).reshape(-1, len(Reading._fields) + 1)
        by_anchor = np.full((5, 1, self._count), np.nan)
        by_anchor[:, 0, rows[:, 0].astype(np.intp)] = rows[:, 2:].T
        ranges, seconds, angles, los, times = by_anchor
        if cells.measured.references is not None:
            ranges = self._from_pairs(*rows[~np.isnan(rows[:, 2]), :3].T)
        elif cells.measured.seconds is not None or np.nansum(seconds):
            ranges = from_arrivals(seconds, ranges)
        else:
            self._settle_zeros(ranges, ~np.isnan(times))
        if not self._is_plausible and not np.isnan(ranges).all():
            if cells.layout.is_difference:
                check_differences(cells.measured, self._site.positions, ranges)
            check_scale(cells.measured, self._site.given, self._site.positions, ranges)
            self._is_plausible = True
        heard = ~np.isnan(np.fmax(ranges, angles))
        angles = from_compass(angles) if self._is_compass else angles
        return Epoch(
            tag,
            time,
            np.where(heard, np.fmax(times, time), np.nan)[0],
            ranges[0],
            None if cells.measured.angles is None else angles[0],
            None if cells.measured.los is None else np.where(heard, los, np.nan)[0],
            {role: first.row.cells[at] for role, at in cells.written.items()},
            index,
        )

    def _from_pairs(self, anchors: Floats, references: Floats, values: Floats) -> Floats:
        ends = anchors.astype(np.intp), references.astype(np.intp)
        ranges, lost = from_pairs((1, self._count), np.zeros_like(ends[0]), *ends, values)
        if lost.any():
            warn(f"{self._column.where} has a row that {UNJOINED}")
        return ranges

    def _settle_zeros(self, ranges: Floats, is_listed: NDArray[np.bool_]) -> None:
        """Among ranges a 0 is a failure, unless each epoch has one. Differences need theirs."""
        if not (heard := ~np.isnan(ranges[0])).any():
            return
        self._epochs += 1
        if not self._cells.layout.is_difference:
            zeros = ranges == 0
            self._with_reference += int(zeros.sum() == 1)
            if zeros.any() and self._with_reference < 0.9 * self._epochs:
                warn(f"{self._column.where}: '0' {MARKED}")
                ranges[zeros] = np.nan
            return
        self._ever_heard |= heard
        self._with_reference += (has_own := bool(have_references(ranges)[0]))
        if not has_own and 2 * self._with_reference < self._epochs:
            references = unstated_references(ranges, is_listed, self._ever_heard)
            ranges[0, references[references != NOBODY]] = 0
            warn_of_references(self._column, self._cells.layout.names, references)
