"""Which way a log counts, where its headings do not say: the geometry tells."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from .columns import heading_of
from .table import Column, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .layout import Layout

_SAMPLE = 40  # epochs
_CLEARLY = 3  # times better than the other reading
_GRID = 32  # places along each side
_COMPASS = re.compile(
    r"compass|north|(?<!counter)(?<!anti)(?<!counter.)(?<!anti.)clockwise|(?<![a-z])cw"
)


class Conventions:
    """The sign of a pair's difference and the sense of an angle, by the epochs so far."""

    def __init__(self, layout: Layout, anchors: Floats) -> None:
        self._layout, self._anchors = layout, anchors
        self._column = next((link.angle.column for link in layout.links if link.angle), None)
        self._is_reversed = self._is_compass = False
        self._seen = np.empty((2, 0, len(anchors)))  # ranges and angles, of epochs that can tell
        self._due = 0  # at how many of those to judge again

    def __call__(self, ranges: Floats, angles: Floats | None) -> tuple[Floats, Floats | None]:
        """(E, M) ranges and angles, as a log has them."""
        if self._due <= _SAMPLE and (angles is not None or not self._layout.is_sign_known):
            self._judge(ranges, ranges if angles is None else angles)
        ranges = 0 - ranges if self._is_reversed else ranges
        return ranges, _from_compass(angles) if angles is not None and self._is_compass else angles

    def _judge(self, ranges: Floats, angles: Floats) -> None:
        is_open = not self._layout.is_sign_known
        rows = _sample(~np.isnan(ranges), 4) if is_open else _sample(~np.isnan(ranges + angles), 2)
        self._seen = np.concatenate([self._seen, [ranges[rows], angles[rows]]], axis=1)
        if (count := self._seen.shape[1]) < self._due:
            return
        self._due, (ranges, angles) = 2 * count + 1, self._seen
        self._is_reversed = is_open and _is_reversed(self._layout, self._anchors, ranges)
        if self._column:
            ranges = -ranges if self._is_reversed else ranges
            self._is_compass = _is_compass(self._column, self._anchors, ranges, angles)


def _from_compass(bearings: Floats) -> Floats:
    return np.pi - (np.pi / 2 + bearings) % (2 * np.pi)


def _is_compass(column: Column, anchors: Floats, ranges: Floats, angles: Floats) -> bool:
    """Whether (E, M) `angles` run clockwise from north. With ranges, each points to one place."""
    heading = heading_of(column).casefold()
    if _COMPASS.search(heading):
        return True
    rows = _sample(~np.isnan(ranges + angles), least=2)
    if rows.size:
        plain, compass = (
            _scatter(anchors, ranges[rows], each)
            for each in (angles[rows], _from_compass(angles[rows]))
        )
        if _CLEARLY * plain < compass:
            return False
        if _CLEARLY * compass < plain:
            cause = "fits the ranges as compass bearings, clockwise from north, and is read so"
            warn(f"{column.where} {cause}: head it 'compass_deg' to confirm that")
            return True
    if re.search("bearing|azimuth", heading):
        warn(
            f"{column.where} is read counter-clockwise from +x: head it 'angle_deg' to confirm "
            "that, or 'compass_deg' if it runs clockwise from north"
        )
    return False


def _sample(heard: NDArray[np.bool_], least: int) -> NDArray[np.intp]:
    rows = np.flatnonzero(heard.sum(axis=1) >= least)
    return rows[:: 1 + len(rows) // _SAMPLE]


def _scatter(anchors: Floats, ranges: Floats, angles: Floats) -> float:
    """How far apart the places are that an epoch's anchors point to, or that point to them."""
    steps, starts = ranges * np.exp(1j * angles), anchors[:, 0] + 1j * anchors[:, 1]
    return min(float(np.median(np.nanstd(starts + s * steps, axis=1))) for s in (1, -1))


def _is_reversed(layout: Layout, anchors: Floats, ranges: Floats) -> bool:
    """Whether (E, M) differences of pairs fit a position only with the other sign."""
    link = layout.links[0]
    first, second = (
        repr(end.heading if isinstance(end, Column) else layout.names.names[end or 0])
        for end in (link.anchor, link.reference)
    )
    if len(ranges):
        same, other = (np.median([_misfit(anchors, s * own) for own in ranges]) for s in (1, -1))
        if _CLEARLY * same < other:
            return False
        if _CLEARLY * other < same:
            return True
    warn(
        f"{link.range.column.where} is read as the range to {first} less that to {second}: head "
        "the column of the one that is subtracted 'reference', or a wide one as 'A2 - A1'"
    )
    return False


def _misfit(anchors: Floats, ranges: Floats) -> float:
    """The least deviation of one epoch's residuals, over a grid that closes in on the best."""
    heard = np.flatnonzero(~np.isnan(ranges))[:16]
    places, ranges = anchors[heard, 0] + 1j * anchors[heard, 1], ranges[heard]
    centre, reach = places.mean(), 1.5 * np.abs(places - places.mean()).max()
    side = np.linspace(-1, 1, _GRID)
    for _ in range(3):
        grid = centre + reach * (side + 1j * side[:, None]).ravel()
        misfits = (np.abs(grid[:, None] - places) - ranges).std(axis=1)
        centre, reach = grid[misfits.argmin()], reach / 6
    return float(misfits.min())
