"""What a receiver measured, and several receivers as one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._logs.log import Log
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

    @classmethod
    def stacked(cls, parts: Sequence[Measurements]) -> Measurements:
        """Of one table, so that all have angles or none has."""
        return cls._make(
            None if each[0] is None else np.vstack(each) for each in zip(*parts, strict=True)
        )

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
    shifted, start = [], 0.0
    for part in parts:
        shifted.append(part._replace(times=part.times - np.nanmin(part.times) + start))
        start = np.nanmax(shifted[-1].times) + _PAUSE
    return Measurements.stacked(shifted)
