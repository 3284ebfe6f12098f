"""What a receiver measured, and several receivers as one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .. import Log
    from .._support.checks import Floats

_PAUSE = 86_400.0  # seconds between two receivers' epochs: too long for one to tell of the other


class Measurements(NamedTuple):
    """Arrays of one shape, (M,) or (E, M). The times are each range's own."""

    times: Floats
    ranges: Floats
    angles: Floats | None
    los: Floats | None

    @classmethod
    def of(cls, log: Log) -> Measurements:
        """An epoch in which nothing was heard has its time in every column."""
        times = log.range_times
        if (is_silent := np.isnan(times).all(axis=1, keepdims=True)).any():
            times = np.where(is_silent, log.times[:, np.newaxis], times)
        return cls(times, log.ranges, log.angles, log.los)

    def indexed(self, index: Any) -> Measurements:
        return Measurements._make(None if array is None else array[index] for array in self)

    def heard(self) -> NDArray[np.intp]:
        """How many anchors gave a range or an angle, in each epoch."""
        counts: NDArray[np.intp] = self._is_heard().sum(axis=-1)
        return counts

    def mean_times(self) -> Floats:
        """Those of a track's fixes: of what was heard, or else of the epoch."""
        is_heard = self._is_heard()
        counts = is_heard | ~is_heard.any(axis=-1, keepdims=True)
        times: Floats = np.nanmean(np.where(counts, self.times, np.nan), axis=-1)
        return times

    def _is_heard(self) -> NDArray[np.bool_]:
        return np.isfinite(
            self.ranges if self.angles is None else np.fmax(self.ranges, self.angles)
        )


def joined(parts: Sequence[Measurements]) -> Measurements:
    """Several receivers' epochs, as if one receiver had made their walks on successive days."""
    if len(parts) == 1:
        return parts[0]

    def stacked(arrays: Sequence[Floats | None]) -> Floats | None:
        if all(array is None for array in arrays):
            return None
        pairs = zip(arrays, parts, strict=True)
        return np.vstack([part.ranges * np.nan if a is None else a for a, part in pairs])

    times, ranges, angles, los = zip(*parts, strict=True)
    starts = np.cumsum([0, *(np.nanmax(own) + _PAUSE for own in times[:-1])])
    shifted = [own + start for own, start in zip(times, starts, strict=True)]
    return Measurements(np.vstack(shifted), np.vstack(ranges), stacked(angles), stacked(los))
