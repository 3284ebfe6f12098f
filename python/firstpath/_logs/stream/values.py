"""An epoch of a stream, from its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Arrays
from ..plausibility import MARKED, check_units
from ..table import warn
from ..times import SECOND

if TYPE_CHECKING:
    from ..._support.checks import Floats
    from ..measurements import Measurements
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
    def __init__(self, cells: Cells, site: Anchors) -> None:
        self._cells, self._site, self._gather = cells, site, Arrays(cells.layout, site.positions)
        self._epochs = self._with_one_zero = 0
        self._is_plausible = False

    def epoch(self, tag: str, index: int, entries: list[Entry], origin: int) -> Epoch:
        """Of entries in order of time. Raises ValueError if its ranges cannot be metres, and no
        epoch's yet could."""
        cells, measured = self._cells, self._cells.measurements(entries)
        times = np.array([(entry.time - origin) / SECOND for entry in entries])
        if not cells.has_times:
            times[:] = entries[0].time - origin if cells.is_numbered else index
        if not cells.is_tdoa:
            self._remove_zeros(measured)
        arrays = self._gather(measured, np.zeros(len(entries), np.intp), times)
        if not self._is_plausible and not np.isnan(ranges := arrays["ranges"]).all():
            check_units(cells.layout, measured, self._site.given, self._site.positions, ranges)
            self._is_plausible = True
        own = {name: values[0] for name, values in arrays.items()}
        heard = ~np.isnan(np.fmax(own["ranges"], own.get("angles", np.nan)))
        return Epoch(
            tag,
            float(times[0]),
            np.where(heard, np.fmax(own["times"], times[0]), np.nan),  # a reference has no row
            own["ranges"],
            own.get("angles"),
            own.get("los"),
            {role: entries[0].row.cells[at] for role, at in cells.written.items()},
            index,
        )

    def _remove_zeros(self, measured: Measurements) -> None:
        """Among ranges a 0 is a failure, unless each epoch has one."""
        zeros = measured.ranges == 0
        self._epochs += not np.isnan(measured.ranges).all()
        self._with_one_zero += (count := np.count_nonzero(zeros)) == 1
        if count and self._with_one_zero < 0.9 * self._epochs:
            warn(f"{measured.cell(zeros)[0].where}: '0' {MARKED}")
            measured.ranges[zeros] = np.nan
