"""Whether the numbers can be what they claim: ranges at all, and in metres as the anchors are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .headings import LENGTHS
from .numbers import is_marker
from .places import MAX_REACH
from .table import in_all, text, warn

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .layout import Layout
    from .measurements import Measurements
    from .places import Places
    from .table import Indices

_SAMPLE = 500  # epochs
# Two ranges of one epoch differ by at most their anchors' distance, whatever the receiver's clock.
# Reflections add to that, but not so many times over, and so many metres more.
_TIMES, _METRES = 5, 50
MARKED = "is taken to mean not heard"
_IMPERIAL = {LENGTHS[name] for name in ("ft", "in", "yd")}  # too near a metre for sizes to tell


def remove_markers(measured: Measurements, epochs: Indices, is_difference: bool) -> None:
    """Puts NaN in the ranges for a number that stands for "not heard". `epochs` are the rows'.

    A true range has neighbours. A marker is an extreme that has itself alone, over and over.
    """
    ranges = measured.ranges
    for extreme in np.fmin.reduce(ranges, axis=None), np.fmax.reduce(ranges, axis=None):
        column, row = measured.cell(marked := ranges == extreme)
        if not is_marker(text(column.cells[row])):
            continue
        heard = ~np.isnan(ranges)
        zeros, all_heard = (
            np.bincount(epochs + 1, each.reshape(len(each), -1).sum(axis=1))[1:]
            for each in (marked, heard)
        )
        if extreme == 0 and (is_difference or np.array_equal(zeros, all_heard > 0)):
            continue  # one in every epoch: the reference of time differences
        near = np.abs(ranges - extreme) < max(1.0, abs(extreme) / 2)
        if max(2, near.sum() / 2) < (count := marked.sum()) < heard.sum():
            warn(column.say(row, f"{MARKED}{in_all(count)}: leave it empty"))
            ranges[marked] = np.nan


def check_units(
    layout: Layout, measured: Measurements, places: Places, anchors: Floats, ranges: Floats
) -> None:
    """Refuses (E, M) ranges that cannot be metres, for these anchors."""
    if layout.is_difference:
        _check_differences(measured, anchors, ranges)
    _check_scale(measured, places, anchors, ranges)


def _check_differences(measured: Measurements, anchors: Floats, ranges: Floats) -> None:
    """Those with no unit are read as metres. No two differ by more than their anchors' distance."""
    ranges = ranges[(~np.isnan(ranges)).sum(axis=1) > 1]
    if measured.unit is not None or not len(ranges := ranges[:: 1 + len(ranges) // _SAMPLE]):
        return
    spreads = np.nanmax(ranges, axis=1) - np.nanmin(ranges, axis=1)
    apart = anchors[np.nanargmax(ranges, axis=1)] - anchors[np.nanargmin(ranges, axis=1)]
    lengths = np.linalg.norm(apart, axis=1)
    is_long = np.median(spreads - 1.1 * lengths) > 1
    if is_long or 0 < spreads.max() < 1e-3:
        raise ValueError(
            f"{measured.columns[0].where} is not in metres, for these anchors: the heading must "
            "state a unit, such as ns or m"
        )


def _check_scale(measured: Measurements, places: Places, anchors: Floats, ranges: Floats) -> None:
    if measured.unit is None and places.unit in _IMPERIAL:
        where = measured.columns[0].where
        warn(f"{where} has no unit and is read as metres, unlike the anchors: state it")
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
    if impossible or (not measured.unit and (too_long or counted)):
        column, row = measured.cell(np.abs(measured.ranges) >= typical)
        apart = f"anchors that are within {extent:,.1f} m of each other"
        if measured.unit:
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
    if not places.in_degrees and not places.unit and several.any() and values.min() > 0:
        spans = [np.ptp(anchors[each, :2], axis=0).max() for each in heard[several]]
        if np.median(spans) > 2 * _TIMES * np.median(np.nanmax(ranges[several], axis=1)) + _METRES:
            warn(
                places.columns[0].say(
                    np.abs(anchors[:, 0]).argmax(),
                    f"is read as metres, too far for ranges of about {typical:.3g} m: if it is "
                    "not, state the unit in the headings, as in 'x_mm'",
                )
            )
