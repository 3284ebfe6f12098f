"""The part of a log that a fit uses: short runs of epochs, from all over it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _core

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

    Indices = NDArray[np.intp]

_RUN_RANGES = 64  # more in one run add little continuity, and cost variety of places
_SHORTEST_RUN, _LONGEST_RUN = 8, 40  # epochs
_NEIGHBOURS = 8  # epochs each way, from which a sparse one borrows ranges for its first fix


def masts_of(anchors: Floats) -> Indices:
    """For each anchor, the first that stands at its place."""
    return np.array(_core.masts_of(np.ascontiguousarray(anchors)), np.intp)


class Epochs(NamedTuple):
    """A log. Each array has shape (E, M)."""

    ranges: Floats
    angles: Floats | None = None
    times: Floats | None = None
    has_clock: bool = False  # an unknown one, in each epoch
    ties: Indices | None = None  # (M,): the anchor whose offset each shares

    def heard(self) -> NDArray[np.bool_]:
        either = self.ranges if self.angles is None else np.fmax(self.ranges, self.angles)
        return np.isfinite(either)

    def counts(self) -> Indices:
        """Each epoch's measurements, less one that only tells its clock."""
        ranges = np.isfinite(self.ranges).sum(axis=1)
        counts: Indices = np.maximum(ranges - self.has_clock, 0)
        return counts if self.angles is None else counts + np.isfinite(self.angles).sum(axis=1)

    def telling(self) -> Indices:
        """The epochs that say something of the radios, beyond where the receiver is."""
        if self.times is None or self.heard().any(axis=0).sum() < 3:
            return np.flatnonzero(self.counts() >= 3)
        return np.flatnonzero(self.counts() >= 1)

    def take(self, rows: Indices) -> Epochs:
        ranges, angles, times = (None if each is None else each[rows] for each in self[:3])
        assert ranges is not None
        return Epochs(ranges, angles, times, self.has_clock, self.ties)


class Observations(NamedTuple):
    """Ranges, or angles, in order of epoch."""

    epoch: Indices
    anchor: Indices
    lag: Floats  # seconds after the epoch's mean time
    value: Floats


class Excerpt:
    """Runs of equally many epochs, one after another. Without times, a run is one epoch."""

    def __init__(self, epochs: Epochs, run: int) -> None:
        self.epochs, self.run = epochs, run
        heard = epochs.heard()
        times = np.zeros(heard.shape) if epochs.times is None else epochs.times
        means = np.where(heard, times, 0).sum(axis=1) / np.maximum(heard.sum(axis=1), 1)
        self.steps = np.diff(means.reshape(-1, run))  # negative where another walk starts

        def listed(values: Floats) -> Observations:
            epoch, anchor = np.nonzero(np.isfinite(values))
            lag = (times[epoch, anchor] - means[epoch]) * (run > 1)
            return Observations(epoch, anchor, lag, values[epoch, anchor])

        self.ranges = listed(epochs.ranges)
        self.angles = listed(np.empty((0, 0)) if epochs.angles is None else epochs.angles)

    @classmethod
    def of(cls, log: Epochs, budget: int, random: np.random.Generator) -> Excerpt:
        """Of about `budget` measurements, or the whole log if that has no more."""
        rows = log.telling()
        each = log.counts()[rows].mean()
        run = 1
        if log.times is not None:
            run = min(int(np.clip(_RUN_RANGES / each, _SHORTEST_RUN, _LONGEST_RUN)), len(rows))
        count = min(len(rows) // run, max(round(budget / each / run), 30 // run + 1))
        room = len(rows) // count  # each run lies at random in a stretch of its own
        starts = np.arange(count) * len(rows) // count + random.integers(0, room - run + 1, count)
        return cls(log.take(rows[(starts[:, np.newaxis] + np.arange(run)).ravel()]), run)

    def __len__(self) -> int:
        return len(self.epochs.ranges)

    def with_ranges(self, ranges: Floats, *, has_clock: bool | None = None) -> Excerpt:
        clock = self.epochs.has_clock if has_clock is None else has_clock
        return Excerpt(self.epochs._replace(ranges=ranges, has_clock=clock), self.run)

    def filled(self) -> Floats:
        """The ranges, where an epoch too sparse for a fix has those nearest to it in time too."""
        ranges = self.epochs.ranges
        if self.epochs.has_clock:
            return ranges
        filled, epoch = ranges.copy(), np.arange(len(self))
        for step in range(1, min(self.run, _NEIGHBOURS + 1)):
            for other in epoch - step, epoch + step:
                sparse = (other // self.run == epoch // self.run) & (np.isfinite(filled).sum(1) < 4)
                own = filled[sparse]
                filled[sparse] = np.where(np.isnan(own), ranges[other[sparse]], own)
        return filled
