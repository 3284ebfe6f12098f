"""From rows and their epochs to arrays by epoch and anchor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .conventions import Conventions
from .differences import References, from_arrivals, from_pairs
from .names import NOBODY
from .table import in_all, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .layout import Layout
    from .measurements import Measurements
    from .table import Indices


class Arrays:
    """A file gives it all of its epochs at once, and a stream one at a time. What the headings
    leave open is judged by the epochs so far."""

    def __init__(self, layout: Layout, anchors: Floats) -> None:
        self._count = len(anchors)
        self._references, self._conventions = References(layout), Conventions(layout, anchors)

    def __call__(
        self, measured: Measurements, epochs: Indices, times: Floats | None
    ) -> dict[str, Floats]:
        """Whichever (E, M) `ranges`, `angles`, `los` and `times` there are. `epochs` and `times`
        are the rows', and an epoch of −1 leaves a row out."""
        shape, of_cells = (int(epochs.max()) + 1, self._count), _spread(epochs, measured)
        cells = of_cells * shape[1] + measured.anchors
        is_read = (of_cells >= 0) & (measured.anchors != NOBODY)
        heard = measured.heard() & is_read
        which = ... if (is_full := bool(heard.all())) else heard  # which saves two copies

        def gathered(values: Floats) -> Floats:
            result = np.full(shape, np.nan)
            result.ravel()[cells[which]] = values[which]
            return result

        if measured.references is not None:
            ranges = _of_pairs(measured, shape, of_cells, heard & ~np.isnan(measured.ranges))
        elif measured.seconds is not None:
            ranges = from_arrivals(gathered(measured.seconds), gathered(measured.ranges))
        else:
            ranges, is_listed = gathered(measured.ranges), np.zeros(shape, np.bool_)
            is_listed.ravel()[cells if is_full else cells[is_read]] = True
            self._references.add(ranges, is_listed)
        angles = None if measured.angles is None else gathered(measured.angles)
        arrays = dict(zip(("ranges", "angles"), self._conventions(ranges, angles), strict=True))
        arrays["los"] = None if measured.los is None else gathered(measured.los)
        arrays["times"] = None if times is None else gathered(_spread(times, measured))
        return {name: values for name, values in arrays.items() if values is not None}


def _spread(of_rows: NDArray[Any], measured: Measurements) -> NDArray[Any]:
    if measured.ranges.ndim == 1:
        return of_rows
    return np.broadcast_to(of_rows[:, None], measured.ranges.shape)


def _of_pairs(
    measured: Measurements, shape: tuple[int, int], epochs: Indices, given: NDArray[np.bool_]
) -> Floats:
    assert measured.references is not None
    ends = np.broadcast_to(measured.anchors, given.shape)[given], measured.references[given]
    ranges, lost = from_pairs(shape, epochs[given], *ends, measured.ranges[given])
    if lost.any():
        given[given] = lost
        column, row = measured.cell(given)
        cause = "is of a pair that no other joins to the rest of its epoch, and is not read"
        warn(column.say(row, cause + in_all(lost.sum())))
    return ranges
