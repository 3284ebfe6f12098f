"""From two tables to a log for each receiver."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._scene.scene import Scene
from .._support import checks
from . import places
from .columns import checked_columns
from .conventions import from_compass, is_compass, is_reversed
from .differences import (
    UNJOINED,
    from_arrivals,
    from_pairs,
    have_references,
    unstated_references,
    warn_of_references,
)
from .epochs import find_epochs
from .layout import find_layout, ranges_kind
from .measurements import read_measurements, without_void_rows
from .names import NOBODY, Names, possible_names
from .plausibility import check_differences, check_scale, remove_markers
from .sources import open_table
from .table import in_all, warn
from .tags import find_tags
from .times import SECOND

if TYPE_CHECKING:
    from collections.abc import Mapping

    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .epochs import Epochs
    from .layout import Layout
    from .measurements import Measurements
    from .tags import Tags

MAX_CELLS = 250_000_000  # epochs times anchors: 2 GB of ranges
_FAR = 1e5  # metres of light, past which times are on a clock of their own and no times of flight


class Anchors(NamedTuple):
    positions: Floats  # (M, 3)
    given: places.Places
    frame: places.Frame | None
    choices: list[Names]


def read_anchors(source: Any, scene: Scene | None, columns: Mapping[str, str]) -> Anchors:
    if scene is not None and not isinstance(scene, Scene):
        raise checks.wrong_kind("scene", "a Scene, as read_footprints gives", scene)
    table = open_table("anchors", source, places.ANCHORS, columns)
    given = places.read_places(table, prefer_degrees=places.frame_of(scene) is not None)
    positions, frame = places.place_anchors(table, given, scene)
    return Anchors(positions, given, frame, possible_names(table))


def read(
    anchors: Any, ranges: Any, scene: Scene | None, columns: Any, is_one: bool
) -> dict[str, dict[str, Any]]:
    """The attributes of each receiver's `Log`."""
    of_anchors, of_ranges = checked_columns(columns)
    site = read_anchors(anchors, scene, of_anchors)
    table = open_table("ranges", ranges, ranges_kind(site.choices), of_ranges)
    layout = find_layout(table, site.choices)
    measured = without_void_rows(read_measurements(layout))
    tags = find_tags(measured)
    if is_one:
        _check_one(tags)
    epochs = find_epochs(measured, tags)
    _check_size(measured, epochs)
    remove_markers(measured, epochs.of_rows, layout.is_difference)

    arrays = _arrays(layout, measured, epochs, site.positions)
    by_epoch, names = arrays["ranges"], layout.names.names
    layout.names.check_last(is_heard=not np.isnan(by_epoch[:, -1]).all())
    if scene is not None:
        places.check_on_map(scene, site.given, site.positions[:, :2], names, by_epoch)
    check_scale(measured, site.given, site.positions, by_epoch)

    common = {
        "names": names,
        "anchors": site.positions,
        "angles": None,
        "is_tdoa": is_tdoa(layout, measured),
        "_frame": site.frame,
        "_in_degrees": site.given.in_degrees,
        "_unit": epochs.times and epochs.times.unit,
    }
    logs = {}
    for tag, span in zip(tags.names, pairwise([0, *epochs.ends]), strict=True):
        own = {name: values[slice(*span)] for name, values in arrays.items()}
        logs[tag] = {**common, **own, **_timeline(epochs, slice(*span)), "_tag": tag}
    return logs


def is_tdoa(layout: Layout, measured: Measurements) -> bool:
    if layout.is_difference or measured.seconds is not None:
        return True
    is_time = "ns" in layout.links[0].range.units
    return is_time and bool((np.abs(measured.ranges) > _FAR).sum() > measured.heard().sum() / 10)


def _check_one(tags: Tags) -> None:
    if tags.column and len(tags.names) > 1:
        cause = (
            f"is a second receiver, after {tags.names[0]!r}: a log must be of one, and read_logs "
            "gives one for each"
        )
        raise ValueError(tags.column.say(tags.rows[1][0], cause))


def _check_size(measured: Measurements, epochs: Epochs) -> None:
    count, anchors = len(epochs.first_rows), len(measured.names.names)
    if (cells := count * anchors * (1 if measured.angles is None else 2)) > MAX_CELLS:
        raise ValueError(
            f"{measured.rest.source} has {count:,} epochs of {anchors:,} anchors, which would take "
            f"{8e-9 * cells:.1f} GB, and must take at most {8e-9 * MAX_CELLS:g}: split it by time, "
            "and give each part only the anchors that it hears"
        )


def _arrays(
    layout: Layout, measured: Measurements, epochs: Epochs, anchors: Floats
) -> dict[str, Floats]:
    """What a log has for each epoch and anchor, for all receivers' epochs together."""
    shape = len(epochs.first_rows), len(anchors)

    def spread(of_rows: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(
            of_rows.reshape(-1, *[1] * (measured.ranges.ndim - 1)), measured.ranges.shape
        )

    of_cells = spread(epochs.of_rows)
    cells = of_cells * shape[1] + measured.anchors
    is_read = (of_cells >= 0) & (measured.anchors != NOBODY)
    heard = measured.heard() & is_read

    def gathered(values: Floats, where: NDArray[np.bool_] = heard) -> Floats:
        result = np.full(shape, np.nan)
        result.ravel()[cells[where]] = values[where]
        return result

    if measured.references is None:
        ranges = gathered(measured.ranges)
        is_listed = np.zeros(shape, np.bool_)
        is_listed.ravel()[cells[is_read]] = True
        if measured.seconds is not None:
            ranges = from_arrivals(gathered(measured.seconds), ranges)
        elif layout.is_difference:
            _add_references(measured, ranges, is_listed)
        else:
            _doubt_ranges(measured, ranges, is_listed)
    else:
        given = heard & ~np.isnan(measured.ranges)
        anchors_of = np.broadcast_to(measured.anchors, given.shape)
        ends = anchors_of[given], measured.references[given]
        ranges, lost = from_pairs(shape, of_cells[given], *ends, measured.ranges[given])
        if lost.any():
            given[given] = lost
            column, row = measured.cell(given)
            warn(column.say(row, f"{UNJOINED}{in_all(lost.sum())}"))
    if layout.is_difference:
        check_differences(measured, anchors, ranges)
    if not layout.is_sign_known and is_reversed(layout, anchors, ranges):
        ranges = 0 - ranges
    arrays = {"ranges": ranges}
    if measured.angles is not None:
        angles = gathered(measured.angles)
        column = next(link.angle.column for link in layout.links if link.angle)
        arrays["angles"] = (
            from_compass(angles) if is_compass(column, anchors, ranges, angles) else angles
        )
    if measured.los is not None:
        arrays["los"] = gathered(measured.los)
    if epochs.times:
        firsts = epochs.counts[epochs.first_rows]
        if (epochs.counts != firsts[epochs.of_rows]).any():
            origins = firsts[[0, *epochs.ends[:-1]]].repeat(np.diff([0, *epochs.ends]))
            own = gathered(spread((epochs.counts - origins[epochs.of_rows]) / SECOND))
            # A reference has no row of its own.
            arrays["_own_times"] = np.where(
                np.isnan(own), ((firsts - origins) / SECOND)[:, None], own
            )
    return arrays


def _add_references(measured: Measurements, ranges: Floats, is_listed: NDArray[np.bool_]) -> None:
    """Puts a 0 in (E, M) differences for the reference, unless they have it."""
    heard = ~np.isnan(ranges)
    some, has_own = heard.any(axis=1), have_references(ranges)
    if 2 * has_own.sum() >= some.sum():
        return
    references = unstated_references(ranges, is_listed, np.asarray(heard.any(axis=0)))
    rows = np.flatnonzero(references != NOBODY)
    ranges[rows, references[rows]] = 0
    warn_of_references(measured.columns[0], measured.names, references[some & ~has_own])


def _doubt_ranges(measured: Measurements, ranges: Floats, is_listed: NDArray[np.bool_]) -> None:
    """Differences that are headed as ranges would lose their reference in silence."""
    step = 1 + len(ranges) // 1000
    ranges, empty = ranges[::step], is_listed[::step] & np.isnan(ranges[::step])
    is_signed = (ranges < -1).sum() > max(np.isfinite(ranges).sum() / 5, 3)
    takes_turns = len(ranges) >= 20 and (empty.sum(axis=1) == 1).all() and not empty.all(0).any()
    if (is_signed or takes_turns) and not have_references(ranges).any():
        warn(
            f"{measured.columns[0].where} looks like differences whose reference has no row, or an "
            "empty one: if so, head it 'range_difference', or that anchor is lost"
        )


def _timeline(epochs: Epochs, own: slice) -> dict[str, Any]:
    rows, labels, times = epochs.first_rows[own], epochs.labels, epochs.times
    values = labels.values[labels.codes[rows]] if labels else np.arange(len(rows))
    counted = np.arange(len(rows)) if values.dtype.kind == "U" else values
    if times or (labels and values.dtype.kind == "i"):
        counted = epochs.counts[rows]
    cells = {k: v.column.cells[rows] for k, v in (("epoch", labels), ("time", times)) if v}
    return {
        "epochs": values,
        "times": (counted - counted[0]) / (SECOND if times else 1),
        "_start": int(counted[0]) if times else None,
        "_cells": cells,
    }
