"""Whether the numbers can be what they claim: ranges at all, and in metres as the anchors are."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from .places import MAX_REACH
from .table import in_all, text, warn

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .measurements import Measurements
    from .places import Places

_SAMPLE = 500  # epochs
# Two ranges of one epoch differ by at most their anchors' distance, whatever the receiver's clock.
# Reflections add to that, but not so many times over, and so many metres more.
_TIMES, _METRES = 5, 50
# What firmware writes for a failed measurement, in the column's own unit.
_MARKERS = 0, -1, -999, -9999, 999, 9999, 99999, 999999, 100000, 2**16 - 1, 2**31 - 1, 2**32 - 1


def remove_markers(measured: Measurements, ranges: Floats) -> None:
    """Puts NaN in (E, M) `ranges` for a number that stands for "not heard".

    A true range has neighbours. A marker is an extreme that has itself alone, over and over.
    """
    for extreme in np.fmin.reduce(ranges, axis=None), np.fmax.reduce(ranges, axis=None):
        column, row = measured.cell(measured.ranges == extreme)
        if re.sub(r"[.,]0*$", "", text(column.cells[row])) not in map(str, _MARKERS):
            continue
        marked, heard = ranges == extreme, ~np.isnan(ranges)
        if extreme == 0 and np.array_equal(marked.sum(axis=1), heard.any(axis=1)):
            continue  # one in every epoch: the reference of time differences
        near = np.abs(ranges - extreme) < max(1.0, abs(extreme) / 2)
        if max(2, near.sum() / 2) < (count := marked.sum()) < heard.sum():
            warn(column.say(row, f"is taken to mean not heard{in_all(count)}: leave it empty"))
            ranges[marked] = np.nan


def check_scale(measured: Measurements, places: Places, anchors: Floats, ranges: Floats) -> None:
    ranges = ranges[~np.isnan(ranges).all(axis=1)]
    if not len(ranges := ranges[:: 1 + len(ranges) // _SAMPLE]):
        return
    heard = ~np.isnan(ranges)
    values, several = ranges[heard], heard.sum(axis=1) > 1
    typical, extent = np.median(np.abs(values)), np.linalg.norm(np.ptp(anchors, axis=0))
    spreads = (np.nanmax(ranges, axis=1) - np.nanmin(ranges, axis=1))[several]
    spread = np.median(spreads) if several.any() else np.nan

    impossible = spread > _TIMES * extent + _METRES
    too_long = typical > MAX_REACH and not spread < MAX_REACH / 5
    counted = typical > MAX_REACH / 5 and (values == np.rint(values)).all()
    if impossible or (not measured.has_unit and (too_long or counted)):
        column, row = measured.cell(np.abs(measured.ranges) >= typical)
        apart = f"anchors that are within {extent:,.1f} m of each other"
        if measured.has_unit:
            return warn(column.say(row, f"is too long for {apart}: check the units of both"))
        unit = (
            "centimetres or millimetres"
            if 0 < typical < 150 * extent < 150 * typical
            else "millimetres"
        )
        raise ValueError(
            column.say(
                row,
                f"looks like {unit}, for {apart}: the heading must state the unit, as in "
                f"'{column.heading}_mm', '{column.heading}_cm' or '{column.heading}_m'",
            )
        )
    # Nor can two ranges add up to less than their anchors' distance.
    if not places.in_degrees and not places.has_unit and several.any() and values.min() > 0:
        spans = [np.ptp(anchors[each, :2], axis=0).max() for each in heard[several]]
        if np.median(spans) > 2 * _TIMES * np.median(np.nanmax(ranges[several], axis=1)) + _METRES:
            warn(
                places.columns[0].say(
                    np.abs(anchors[:, 0]).argmax(),
                    f"is read as metres, too far for ranges of about {typical:.3g} m: if it is "
                    "not, state the unit in the headings, as in 'x_mm'",
                )
            )
